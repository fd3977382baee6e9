//! Byte strings enter a hash family as one word.

use crate::Seeds;
use crate::field::{Mersenne61, draw};
use crate::mersenne::{finish, fold, product};
use emdict_core::bits;

/// A seeded map from byte strings to words.
///
/// A string of exactly 8 bytes is its own word, read big-endian, so a family sees `u64` keys as they
/// are. Any other is cut into 7-byte coefficients of a monic polynomial, which is evaluated at a
/// random point modulo 2^61 − 1. Two different strings of at most L bytes get the same word with
/// probability at most (⌈L / 7⌉ + 1) / (2^61 − 1): under 2^-47 for the longest keys.
#[derive(Clone, Copy, Debug)]
pub struct Reduction {
    point: u64,
}

impl Reduction {
    /// The map for `seed`.
    pub fn from_seed(seed: u64) -> Self {
        Self { point: draw::<Mersenne61>(&mut Seeds::new(seed)) }
    }

    /// The word for `bytes`.
    #[inline]
    pub fn word(&self, bytes: &[u8]) -> u64 {
        match bytes.try_into() {
            Ok(word) => u64::from_be_bytes(word),
            Err(_) => self.polynomial(bytes),
        }
    }

    fn polynomial(&self, bytes: &[u8]) -> u64 {
        let step = |sum, coefficient: u64| fold(product(sum, self.point) + u128::from(coefficient));
        let mut sum = step(1, bytes.len() as u64);
        let mut rest = bytes;
        while let Some(word) = rest.first_chunk::<8>() {
            sum = step(sum, u64::from_le_bytes(*word) & bits::mask(56));
            rest = &rest[7..];
        }
        if !rest.is_empty() {
            sum = step(sum, rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)));
        }
        finish(sum)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::HashSet;

    #[test]
    fn padding_length_and_every_byte_matter() {
        let reduction = Reduction::from_seed(1);
        let mut words = HashSet::new();
        for len in 0..40 {
            assert!(words.insert(reduction.word(&vec![0; len])));
            for at in 0..len {
                let mut bytes = vec![0; len];
                bytes[at] = 0x80;
                assert!(words.insert(reduction.word(&bytes)), "byte {at} of {len}");
            }
        }
        assert_ne!(reduction.word(b"abc"), Reduction::from_seed(2).word(b"abc"));
    }
}
