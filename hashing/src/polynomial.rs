//! k-independent hashing: a random polynomial of degree k − 1 over the field of 2^61 − 1 elements.

use crate::Seeds;
use crate::mersenne::{PRIME, dot, draw, finish, fold, product};
use emdict_core::typenum::Unsigned;
use emdict_core::{HashFamily, cpu};
use std::marker::PhantomData;

/// Words hashed side by side.
const CHAINS: usize = 64;

/// The `K`-independent polynomial family, with `K` a `typenum` integer. Gives 61 bits.
///
/// A word is wider than the field, so its top three bits are first folded in with a random
/// multiplier. Two words meet in that step with probability at most 2^-60.
#[derive(Clone, Debug)]
pub struct Polynomial<K> {
    /// Highest degree first.
    coefficients: Box<[u64]>,
    top_bits_multiplier: u64,
    independence: PhantomData<fn() -> K>,
}

impl<K: Unsigned> Polynomial<K> {
    /// Horner's rule in x³, so that three coefficients share one reduction. Each step runs across
    /// all the words, as independent chains that compile to vector multiplications.
    #[inline(always)]
    fn evaluate(&self, words: &mut [u64]) {
        let (singles, threes) = self.coefficients[1..K::USIZE].as_rchunks::<3>();
        let mut powers = [[0; CHAINS]; 3];
        let [x, x2, x3] = powers.each_mut().map(|power| &mut power[..words.len()]);
        for (word, x) in words.iter_mut().zip(&mut *x) {
            *x = dot([(*word >> 61, self.top_bits_multiplier)], *word & PRIME);
            *word = singles.iter().fold(self.coefficients[0], |sum, &c| dot([(sum, *x)], c));
        }
        for i in 0..if threes.is_empty() { 0 } else { words.len() } {
            x2[i] = dot([(x[i], x[i])], 0);
            x3[i] = dot([(x2[i], x[i])], 0);
        }
        for &[c2, c1, c0] in threes {
            for i in 0..words.len() {
                words[i] = dot([(words[i], x3[i]), (c2, x2[i]), (c1, x[i])], c0);
            }
        }
        for word in words {
            *word = finish(*word) << 3;
        }
    }
}

impl<K: Unsigned> HashFamily for Polynomial<K> {
    fn from_seed(seed: u64) -> Self {
        const { assert!(K::USIZE >= 2, "a polynomial family needs an independence K of at least 2") };
        let mut seeds = Seeds::new(seed);
        Self {
            coefficients: (0..K::USIZE).map(|_| draw(&mut seeds)).collect(),
            top_bits_multiplier: draw(&mut seeds),
            independence: PhantomData,
        }
    }

    fn hash(&self, word: u64) -> u64 {
        let x = fold(product(word >> 61, self.top_bits_multiplier) + u128::from(word & PRIME));
        finish(self.coefficients.iter().fold(0, |sum, &c| fold(product(sum, x) + u128::from(c))))
            << 3
    }

    fn hash_batch(&self, words: &mut [u64]) {
        cpu::run(
            #[inline(always)]
            |_| {
                for words in words.chunks_mut(CHAINS) {
                    self.evaluate(words);
                }
            },
        );
    }

    fn state_bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.coefficients)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use emdict_core::typenum::{U2, U5, U32};
    use quickcheck::{Gen, QuickCheck};

    fn equals_the_definition<K: Unsigned>(seed: u64, words: Vec<u64>) -> bool {
        let (function, p) = (Polynomial::<K>::from_seed(seed), u128::from(PRIME));
        let plain = |&word: &u64| {
            let x =
                (product(word >> 61, function.top_bits_multiplier) + u128::from(word & PRIME)) % p;
            (function.coefficients.iter().fold(0, |sum, &c| (sum * x + u128::from(c)) % p) as u64)
                << 3
        };
        let mut hashed = words.clone();
        function.hash_batch(&mut hashed);
        words.iter().map(plain).eq(hashed)
            && words.iter().all(|word| function.hash(*word) == plain(word))
    }

    #[test]
    fn lazy_reduction_gives_the_polynomial() {
        let properties: [fn(u64, Vec<u64>) -> bool; 3] = [
            equals_the_definition::<U2>,
            equals_the_definition::<U5>,
            equals_the_definition::<U32>,
        ];
        for property in properties {
            QuickCheck::new().rng(Gen::from_size_and_seed(200, 4)).quickcheck(property);
        }
    }
}
