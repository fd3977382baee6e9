//! The single source of randomness: everything is drawn from one seed through xoshiro256++.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// A reproducible stream of random words, for filling a hash function's tables.
#[derive(Clone, Debug)]
pub struct Seeds(Xoshiro256PlusPlus);

impl Seeds {
    /// The stream for `seed`.
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// The next word.
    #[inline]
    pub fn word(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A seed for the part called `label`, independent of those for other labels.
    pub fn derive(seed: u64, label: u64) -> u64 {
        Self::new(Self::new(seed).word() ^ label).word()
    }
}
