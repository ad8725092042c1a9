//! The match's randomness. All of it comes from the seed.

use rpl_stdlib::localization::Rng;

pub struct Chance(Rng);

impl Chance {
    pub fn new(seed: u64) -> Chance {
        Chance(Rng::with_seed(seed))
    }

    pub fn seed(&mut self) -> u64 {
        self.0.u64()
    }

    pub fn happens(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.f64()
    }

    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.0.index(items.len())]
    }

    /// Close to normal, as the sum of four even draws, and without its far tails.
    pub fn noise(&mut self, deviation: f64) -> f64 {
        let bits = self.0.u64();
        let sum: f64 = (0..4)
            .map(|part| f64::from((bits >> (16 * part)) as u16) / 65535.0)
            .sum();
        (sum - 2.0) * 3f64.sqrt() * deviation
    }
}
