//! k-independent hashing: a random polynomial of degree k − 1 over the field of 2^61 − 1 elements.

use crate::Seeds;
use crate::mersenne::{PRIME, draw, finish, fold, product};
use emdict_core::typenum::Unsigned;
use emdict_core::{HashFamily, cpu};
use std::marker::PhantomData;

/// Words hashed side by side, so that one's multiplications fill the other's waits.
const CHAINS: usize = 2;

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
    /// Horner's rule in x⁴: four coefficients share one reduction.
    #[inline(always)]
    fn evaluate<const N: usize>(&self, words: [u64; N]) -> [u64; N] {
        let enter =
            |word: u64| product(word >> 61, self.top_bits_multiplier) + u128::from(word & PRIME);
        let x = words.map(|word| fold(enter(word)));
        let (singles, fours) = self.coefficients[1..K::USIZE].as_rchunks::<4>();
        let mut sums = [self.coefficients[0]; N];
        for &coefficient in singles {
            for i in 0..N {
                sums[i] = fold(product(sums[i], x[i]) + u128::from(coefficient));
            }
        }
        let x2 = x.map(|x| fold(product(x, x)));
        let x3: [u64; N] = std::array::from_fn(|i| fold(product(x2[i], x[i])));
        let x4 = x2.map(|x2| fold(product(x2, x2)));
        for &[c3, c2, c1, c0] in fours {
            for i in 0..N {
                let low = product(c3, x3[i]) + product(c2, x2[i]) + product(c1, x[i]);
                sums[i] = fold(low + u128::from(c0) + product(sums[i], x4[i]));
            }
        }
        sums.map(|sum| finish(sum) << 3)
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
        self.evaluate([word])[0]
    }

    fn hash_batch(&self, words: &mut [u64]) {
        let (groups, rest) = words.as_chunks_mut::<CHAINS>();
        cpu::run(
            #[inline(always)]
            |_| {
                for group in groups {
                    *group = self.evaluate(*group);
                }
            },
        );
        for word in rest {
            *word = self.hash(*word);
        }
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
    }

    #[test]
    fn lazy_reduction_gives_the_polynomial() {
        let properties: [fn(u64, Vec<u64>) -> bool; 3] = [
            equals_the_definition::<U2>,
            equals_the_definition::<U5>,
            equals_the_definition::<U32>,
        ];
        for property in properties {
            QuickCheck::new().rng(Gen::from_size_and_seed(50, 4)).quickcheck(property);
        }
    }
}
