//! Decides which merges keep all shards' lookups within a budget at the least cost.
//!
//! Any shard could merge its newest runs, two or more. Each such merge is ranked by the reads that
//! it saves, times how long those runs took to gather, over the cells that it writes. The best are
//! picked until they cover what lookups are over the budget, and a shard carries out its own when
//! it next flushes. So shards drift out of step, and their sawteeth cancel.

use crate::parts::filter;

/// The share of the budget that is left unused, for what the estimates miss.
const MARGIN: f64 = 0.005;

/// After a time under the budget, lookups may exceed it by this share until that is made up.
const MOST_CREDIT: f64 = 0.02;

/// Exponents in a merge's rank, from a simulation of loads and overwrites. The first favours merges
/// that rewrite little that is old. The second delays large ones, whose savings also lapse sooner.
const FRESHNESS: i32 = 2;
const SIZE: f32 = -0.3;

/// What is known of a run.
#[derive(Clone, Copy)]
pub(crate) struct Summary {
    pub(crate) cells: f64,
    /// The chance that its filter lets a lookup of another key through.
    pub(crate) passes: f64,
    /// Pages read in a search of it.
    pub(crate) probe_cost: f64,
    /// The cells that have been written to its shard since it was.
    pub(crate) arrived: f64,
}

/// Turns each run's cells, given newest first, into the keys that no newer cell hides. The cells
/// beyond the `live` keys are taken to have been overwritten at random.
pub(crate) fn keep_unhidden(runs: &mut [Summary], live: f64) {
    let cells = runs.iter().map(|run| run.cells).sum::<f64>();
    if live >= cells {
        return;
    }
    let unhidden = |run: &Summary, newer: f64, repeating: f64| {
        run.cells * (1.0 - repeating * newer / live).max(0.0)
    };
    let fewest = runs.iter().fold(0.0, |keys, run| keys + unhidden(run, keys, 1.0));
    let (repeating, mut newer) = (((cells - live) / (cells - fewest)).min(1.0), 0.0);
    for run in runs {
        run.cells = unhidden(run, newer, repeating);
        newer += run.cells;
    }
}

/// The filter level for the run with this many below it. The oldest run's filter saves reads for
/// misses only, and the others' for hits as well, so it gets a layer less.
pub(crate) fn level_at(level: f64, place: usize) -> f64 {
    if place == 0 { level - 1.0 } else { level }
}

struct Offer {
    rank: f32,
    saving: f32,
    shard: u16,
    merged: u16,
}

pub(crate) struct Budget {
    target: f64,
    /// Pages read for a record once its cell is found, and in vain for each cell of a shard.
    record_cost: f64,
    wrong_pages_per_cell: f64,
    /// What lookups have lately cost beyond the target, while picked merges awaited their turn.
    overdraft: f64,
}

/// One flush's survey of all shards.
pub(crate) struct Survey<'a> {
    budget: &'a mut Budget,
    filter_level: f64,
    flush_cells: f64,
    shards: usize,
    cost: f64,
    offers: Vec<Offer>,
}

impl Budget {
    /// For entries that keep `hash_bits` within their shard, or without those for whole records.
    pub(crate) fn new(reads: f64, hash_bits: Option<usize>) -> Self {
        Self {
            target: reads * (1.0 - MARGIN),
            record_cost: hash_bits.map_or(0.0, |_| 1.0),
            wrong_pages_per_cell: hash_bits.map_or(0.0, |bits| 0.5f64.powi(bits as i32)),
            overdraft: 0.0,
        }
    }

    /// Starts a survey of at most `runs`, given the level that new filters would get.
    pub(crate) fn survey(
        &mut self,
        runs: usize,
        filter_level: f64,
        flush_cells: f64,
    ) -> Survey<'_> {
        let offers = Vec::with_capacity(runs);
        Survey { budget: self, filter_level, flush_cells, shards: 0, cost: 0.0, offers }
    }
}

impl Survey<'_> {
    pub(crate) fn passes(&self, keys: f64, place: usize) -> f64 {
        let level = level_at(self.filter_level, place);
        filter::false_positive_rate(filter::layers_at(level, keys as u64))
    }

    /// Adds the next shard, by its [unhidden](keep_unhidden) keys in RAM and then in each run.
    pub(crate) fn add(&mut self, in_ram: f64, runs: &[Summary]) {
        let keys = (in_ram + runs.iter().map(|run| run.cells).sum::<f64>()).max(1.0);
        let (mut merged_keys, mut vain_reads, mut hit) = (0.0, 0.0, self.budget.record_cost);
        for (newer, run) in runs.iter().enumerate() {
            merged_keys += run.cells;
            // All misses pass a run, and the hits whose key is older.
            let passing = 1.0 - (in_ram + merged_keys) / keys / 2.0;
            vain_reads += passing * run.passes * run.probe_cost;
            hit += run.cells / keys * run.probe_cost;
            let after = self.passes(merged_keys, runs.len() - 1 - newer);
            let saving = (vain_reads - passing * after * run.probe_cost) as f32;
            self.offer(newer + 1, saving, run.arrived, merged_keys);
        }
        self.close_shard(hit / 2.0 + vain_reads + 0.75 * keys * self.budget.wrong_pages_per_cell);
    }

    /// Notes that merging the current shard's newest `runs` would write `cells` and save each lookup
    /// so many reads. `arrived` cells have come since the oldest of those runs was written.
    pub(crate) fn offer(&mut self, runs: usize, saving: f32, arrived: f64, cells: f64) {
        if runs > 1 && saving > 0.0 {
            let freshness = ((arrived + self.flush_cells) / cells.max(1.0)) as f32;
            let rank = saving * freshness.powi(FRESHNESS) * (cells.max(1.0) as f32).powf(SIZE);
            self.offers.push(Offer {
                rank,
                saving,
                shard: self.shards as u16,
                merged: runs as u16,
            });
        }
    }

    /// Ends the current shard, whose lookups cost so many reads as it is.
    pub(crate) fn close_shard(&mut self, cost: f64) {
        self.cost += cost;
        self.shards += 1;
    }

    /// How many of the runs that `shard` was added with should become one now; at least 1.
    pub(crate) fn runs_to_merge(mut self, shard: usize) -> usize {
        let (shards, over) =
            (self.shards as f64, self.cost / self.shards as f64 - self.budget.target);
        // A picked merge waits half a round of flushes on average, and each of those adds a run.
        let growth = self.passes(self.flush_cells, 1) / 2.0;
        let (target, overdraft) = (self.budget.target, &mut self.budget.overdraft);
        *overdraft = (*overdraft + over / shards / 2.0).clamp(-MOST_CREDIT * target, target / 4.0);
        let mut needed = ((over + *overdraft + growth) * shards) as f32;
        self.offers.sort_unstable_by(|a, b| b.rank.total_cmp(&a.rank));
        let mut picked = vec![(0.0, 1); self.shards];
        for offer in &self.offers {
            let (saving, merged) = &mut picked[usize::from(offer.shard)];
            if needed > 0.0 && offer.saving > *saving {
                needed -= offer.saving - *saving;
                (*saving, *merged) = (offer.saving, offer.merged);
            }
        }
        picked[shard].1.into()
    }
}
