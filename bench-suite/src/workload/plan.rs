//! A workload with its properties resolved: all that a stream needs besides n and the seed.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::records::{Keys, Values};
use super::requests::Requests;
use super::setting::Operations;
use crate::input::InputError;

/// The most records, and the most operations, that a workload may have.
pub(super) const MAX_COUNT: u64 = 1 << 48;

#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub keys: Keys,
    pub values: Values,
    pub default_n: Option<u64>,
    /// Operations that come before the measured ones, and are of the same mix.
    pub warm_up: Operations,
    pub operations: Operations,
    pub mix: Mix,
    pub requests: Requests,
    pub hit_share: f64,
    /// Whether updates and deletes take records oldest first, and not in a shuffled order.
    pub in_order: bool,
    /// Whether the run is to be sampled with the lookups that its mix lacks.
    pub probes: bool,
    pub caveat: Option<&'static str>,
}

/// The kinds of lookup that a run is sampled with.
#[derive(Clone, Copy, Debug)]
pub struct Probes {
    /// Lookups of present keys.
    pub hits: bool,
    /// Lookups of absent keys.
    pub misses: bool,
}

impl Plan {
    /// The length of the run, with its warm-up.
    pub(super) fn run_operations(&self, n: u64) -> u64 {
        self.warm_up.count(n).saturating_add(self.operations.count(n))
    }

    pub(super) fn probes(&self) -> Probes {
        let reads = self.mix.share(Action::Read);
        let hits = reads * self.hit_share + self.mix.share(Action::ReadModifyWrite);
        let misses = reads * (1.0 - self.hit_share);
        Probes { hits: self.probes && hits == 0.0, misses: self.probes && misses == 0.0 }
    }

    /// Checks that the workload can run over `n` records.
    pub(super) fn check(&self, n: u64) -> Result<(), InputError> {
        let operations = self.run_operations(n);
        if !(1..=MAX_COUNT).contains(&n) {
            return Err(InputError::new(format!("a workload needs 1 to 2^48 records, not {n}")));
        }
        if operations > MAX_COUNT {
            return Err(InputError::new("a workload may run at most 2^48 operations"));
        }
        // An update inserts when deletes have left nothing to update.
        let grows = self.mix.share(Action::Insert) > 0.0
            || self.mix.share(Action::Delete).min(self.mix.share(Action::Update)) > 0.0;
        let records = if grows { n + operations } else { n };
        if records > self.keys.capacity() {
            return Err(InputError::new(format!(
                "{}-byte keys are too short for {records} records and as many absent keys: \
                 set key_bytes to at least {}",
                self.keys.bytes().start(),
                (records.next_power_of_two().ilog2() + 1).div_ceil(8)
            )));
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Action {
    Read,
    Update,
    Insert,
    Delete,
    ReadModifyWrite,
}

/// The share of each action, in the order of [`Action`]. The shares sum to 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mix([f64; 5]);

impl Mix {
    /// Scales weights whose sum is positive.
    pub(super) fn new(weights: [f64; 5]) -> Self {
        let sum: f64 = weights.iter().sum();
        Self(weights.map(|weight| weight / sum))
    }

    pub(super) fn share(&self, action: Action) -> f64 {
        self.0[action as usize]
    }

    pub(super) fn draw(&self, rng: &mut Xoshiro256PlusPlus) -> Action {
        use Action::{Delete, Insert, Read, ReadModifyWrite, Update};
        let mut point: f64 = rng.random();
        let mut drawn = Read;
        for action in [Read, Update, Insert, Delete, ReadModifyWrite] {
            if self.share(action) > 0.0 && point >= 0.0 {
                drawn = action;
                point -= self.share(action);
            }
        }
        drawn
    }
}
