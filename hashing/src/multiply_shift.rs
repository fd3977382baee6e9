//! Multiply-add-shift hashing.

use crate::Seeds;
use emdict_core::HashFamily;

/// The top half of `a × word + b` modulo 2^128, for random `a` and `b`: 2-independent.
#[derive(Clone, Debug)]
pub struct MultiplyShift {
    multiplier: u128,
    addend: u128,
}

impl HashFamily for MultiplyShift {
    fn from_seed(seed: u64) -> Self {
        let mut seeds = Seeds::new(seed);
        let mut wide = || u128::from(seeds.word()) << 64 | u128::from(seeds.word());
        Self { multiplier: wide(), addend: wide() }
    }

    #[inline]
    fn hash(&self, word: u64) -> u64 {
        (self.multiplier.wrapping_mul(word.into()).wrapping_add(self.addend) >> 64) as u64
    }
}
