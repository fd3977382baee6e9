//! Decides, for the index over one log, how many runs a flushed shard merges with.
//!
//! It keeps the expected lookup cost over all shards within the budget at every moment. A flush adds
//! a run if the budget has room, and otherwise merges as a binomial schedule would. Shards that take
//! the room get ahead of the others, so they drift out of step and their sawteeth cancel.

use super::shard::Shard;
use crate::parts::filter;
use crate::parts::schedule::Age;

/// The most of the index's RAM that filters may take.
pub(super) const FILTER_SHARE: f64 = 0.6;

/// The share of the budget that a flush which adds a run must leave unused.
const MARGIN: f64 = 0.01;

/// How much of the common room a shard must leave to others for each read that it is over the
/// budget. Without it the first shards to flush would hoard runs.
const FAIRNESS: f64 = 0.12;

/// A run of this many flushes gets no filter, and each halving of that earns one a layer. Under a
/// tight budget a saved read is worth more of the buffer.
pub(super) fn unfiltered_flushes(budget: f64) -> f64 {
    if budget < 3.0 { 8.0 } else { 4.0 }
}

pub(super) struct Planner {
    pub(super) budget: f64,
    pub(super) hash_bits: u32,
    /// Pages read in one table.
    pub(super) probe_cost: f64,
    pub(super) filter_level: f64,
}

impl Planner {
    /// The mean of a hit's and a miss's reads, given each paged run's (entries, false-positive rate)
    /// newest first.
    fn cost(&self, in_ram: u64, runs: impl Iterator<Item = (u64, f64)>) -> f64 {
        let per_entry = 0.5f64.powi(self.hash_bits as i32);
        let (mut miss, mut entries) = (in_ram as f64 * per_entry, in_ram as f64);
        let mut hits = entries;
        for (count, passes) in runs {
            let wrong_pages = count as f64 * per_entry;
            hits += count as f64 * (miss + self.probe_cost + wrong_pages / 2.0 + 1.0);
            miss += passes * self.probe_cost + wrong_pages;
            entries += count as f64;
        }
        (hits / entries.max(1.0) + miss) / 2.0
    }

    fn cost_now(&self, shard: &Shard) -> f64 {
        self.cost(shard.entries_in_ram(), shard.runs())
    }

    /// The shard's cost once its RAM part is merged with its `merged` newest runs.
    fn cost_after(&self, shard: &Shard, merged: usize) -> f64 {
        let count =
            shard.entries_in_ram() + shard.runs().take(merged).map(|run| run.0).sum::<u64>();
        let passes = filter::false_positive_rate(filter::layers_at(self.filter_level, count));
        self.cost(0, std::iter::once((count, passes)).chain(shard.runs().skip(merged)))
    }

    pub(super) fn runs_to_merge(&self, shards: &[Shard], flushed: usize, ages: &[Age]) -> usize {
        let (shard, target) = (&shards[flushed], self.budget * (1.0 - MARGIN));
        let others =
            shards.iter().map(|shard| self.cost_now(shard)).sum::<f64>() - self.cost_now(shard);
        let mut merged = 0;
        while merged < ages.len() {
            let after = self.cost_after(shard, merged);
            let overall = (others + after) / shards.len() as f64;
            let has_room = overall + FAIRNESS * (after - target) <= target;
            if has_room || (merged > 0 && overall <= self.budget) {
                break;
            }
            merged += Age::newest_group(&ages[..ages.len() - merged]);
        }
        merged
    }
}
