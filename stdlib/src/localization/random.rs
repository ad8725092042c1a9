//! The random numbers of the library and the simulator: Wang Yi's wyrand.
//!
//! A replay draws them again, so the sequence for a seed must never change, and must be the same on every platform.

/// A generator. It is not for cryptography.
#[derive(Clone, Debug)]
pub struct Rng(u64);

impl Rng {
    pub fn with_seed(seed: u64) -> Rng {
        Rng(seed)
    }

    /// 64 random bits.
    #[inline]
    pub fn u64(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x2d35_8dcc_aa6c_78a5);
        let product = u128::from(self.0) * u128::from(self.0 ^ 0x8bb8_4b93_962e_acc9);
        product as u64 ^ (product >> 64) as u64
    }

    /// A number from 0 up to 1, but never 1.
    #[inline]
    pub fn f64(&mut self) -> f64 {
        loop {
            // The conversion rounds the very largest draws up to 1.
            let number = (self.u64() >> 1) as f64 / (1u64 << 63) as f64;
            if number < 1.0 {
                return number;
            }
        }
    }

    /// A position in a list of `len` items. The list must not be empty.
    #[inline]
    pub fn index(&mut self, len: usize) -> usize {
        // Lemire's method: the high half of `bits * len` is the result. Rejecting the few smallest low halves makes
        // all results equally likely.
        let len = len as u64;
        loop {
            let product = u128::from(self.u64()) * u128::from(len);
            let low = product as u64;
            if low >= len || low >= len.wrapping_neg() % len {
                return (product >> 64) as usize;
            }
        }
    }
}
