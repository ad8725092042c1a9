//! Random numbers and transcendental functions give these very bits, on every platform and in every release.
//!
//! A replay computes them again. If an update of `libm` or `glam` fails a test here, old recordings will depart.

use glam::DVec2;
use rpl_stdlib::localization::Rng;

#[test]
fn the_generator_gives_its_pinned_sequence() {
    let mut random = Rng::with_seed(7);
    assert_eq!(
        [random.u64(), random.u64()],
        [14266376187910451857, 4104141878723513376]
    );
    assert_eq!(
        [random.f64(), random.f64()],
        [0.7182904091670301, 0.48112690533948305]
    );
    assert_eq!(
        [1, 6, 120, 1_000_000].map(|len| random.index(len)),
        [0, 0, 94, 92550]
    );
}

/// Older recordings were made with `fastrand` 2 on 64-bit machines.
#[test]
#[cfg(target_pointer_width = "64")]
fn the_generator_agrees_with_fastrand() {
    for seed in [0, 1, 42, u64::MAX] {
        let (mut ours, mut theirs) = (Rng::with_seed(seed), fastrand::Rng::with_seed(seed));
        // The last length has half of its draws rejected.
        for len in [1, 6, 120, usize::MAX, usize::MAX / 2 + 2].repeat(1_000) {
            assert_eq!(ours.u64(), theirs.u64(..));
            assert_eq!(ours.f64(), theirs.f64());
            assert_eq!(ours.index(len), theirs.usize(..len));
        }
    }
}

/// A checksum of a function's results for 10,000 arguments from 0 to 1.
fn checksum(function: fn(f64) -> f64) -> u32 {
    let mut random = Rng::with_seed(1);
    let bytes: Vec<u8> = (0..10_000)
        .flat_map(|_| function(random.f64()).to_le_bytes())
        .collect();
    crc32fast::hash(&bytes)
}

#[test]
fn transcendental_functions_give_their_pinned_bits() {
    let functions: [fn(f64) -> f64; 15] = [
        |x| libm::sin(7.0 * x),
        |x| libm::cos(7.0 * x),
        |x| libm::tan(7.0 * x),
        libm::asin,
        libm::acos,
        |x| libm::atan(7.0 * x),
        |x| libm::atan2(x - 0.5, 0.3 - x),
        |x| libm::exp(7.0 * x),
        libm::log,
        libm::log10,
        |x| libm::pow(x, 7.0 * x),
        |x| libm::hypot(x, 0.3),
        |x| f64::from(libm::logf(x as f32)),
        |x| DVec2::from_angle(7.0 * x).element_product(),
        |x| DVec2::new(x - 0.5, 0.3).to_angle() + DVec2::new(x, 0.3).angle_to(DVec2::NEG_Y),
    ];
    assert_eq!(
        functions.map(checksum),
        [
            4139098450, 2997358567, 2895339642, 823780341, 3879138721, 2728117854, 1194954582,
            1392207134, 740519753, 976289991, 956029754, 1385522033, 866544289, 1340629389,
            1675454716
        ]
    );
}
