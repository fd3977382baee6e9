//! The model of merged runs that all their formulas share, and the costs of a fixed schedule.

use super::cost::{Cost, Sizes, stops};
use super::history::history;
use super::memory::{sharded_room, shards, succinct_room};
use emdict::Schedule;
use std::f64::consts::LOG2_E;

/// What the runs hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Lsm {
    Records,
    ValueLog,
    Succinct,
}

/// A table of entries of some width: its cost per entry moved, and the pages that a probe reads.
#[derive(Clone, Copy)]
pub(super) struct Table {
    pub(super) per_entry: f64,
    pub(super) probe: f64,
}

impl Table {
    fn per_page(sizes: Sizes, entry_bits: f64, header_bytes: f64) -> f64 {
        (8.0 * (sizes.page - header_bytes) / entry_bits).floor().max(1.0)
    }

    /// One whose pages are found by arithmetic.
    pub(super) fn new(sizes: Sizes, entry_bits: f64, header_bytes: f64) -> Self {
        let per_page = Self::per_page(sizes, entry_bits, header_bytes);
        let load = (per_page - 0.8 * per_page.sqrt()).max(0.5);
        Self { per_entry: sizes.page / sizes.record / load, probe: 1.0 + 0.45 / per_page.sqrt() }
    }
}

/// The keys that hits are drawn from.
#[derive(Clone, Copy)]
pub(super) enum Keys {
    /// This many, each in one run.
    New(f64),
    /// All n, of which each run holds a random set.
    Overwritten,
}

pub(super) struct Model {
    pub(super) sizes: Sizes,
    pub(super) table: Table,
    /// Entries in one flush, or in one of each shard.
    pub(super) flush: f64,
    pub(super) filter_bits: f64,
    /// Runs of more entries than this get no filter.
    pub(super) most_filtered: f64,
    /// Hash bits of an entry, if entries point into a log.
    pub(super) hash_bits: Option<f64>,
}

/// Check bits and positions as an index takes them with no hint, or with one once n is past that.
fn hash_bits(sizes: Sizes) -> f64 {
    let horizon = (8.0 * sizes.memory / 26.0).log2().floor() + 9.0;
    2.0 + if sizes.n.log2() <= horizon { horizon } else { sizes.n.log2().ceil() + 3.0 }
}

impl Model {
    pub(super) fn succinct(sizes: Sizes, filter_share: f64) -> Self {
        let (sizes, hash) = (Sizes { record: 16.0, ..sizes }, hash_bits(sizes));
        let (entry_bits, room) = (hash - (sizes.page / 16.0).log2() + 2.7, succinct_room(sizes));
        Self {
            sizes,
            table: Table::new(sizes, entry_bits, 11.0),
            // A resident run's descriptor, and its wider span of log pages, cost a tenth more.
            flush: 8.0 * room * (1.0 - filter_share) / entry_bits / 1.1,
            filter_bits: 8.0 * room * filter_share,
            most_filtered: f64::MAX,
            hash_bits: Some(hash),
        }
    }

    /// A baseline whose shards have this many runs on average, and whose merges keep `cursors` pages.
    pub(super) fn sharded(
        kind: Lsm,
        sizes: Sizes,
        filter_share: f64,
        runs: f64,
        cursors: f64,
    ) -> Self {
        let (has_log, hash, shards) = (kind != Lsm::Records, hash_bits(sizes), shards(sizes));
        let sizes = if has_log { Sizes { record: 16.0, ..sizes } } else { sizes };
        let entry_bits = match has_log {
            true => 2.0 * hash - 2.0 - (sizes.page / 16.0).log2() - shards.log2(),
            false => 8.0 * sizes.record + 1.0,
        };
        let (room, per_page) =
            (sharded_room(sizes, has_log, cursors), Table::per_page(sizes, entry_bits, 6.0));
        // Fences take five bits to a page. Where they are too many, the small runs still have them.
        let all_fences = 0.625 * sizes.n / per_page;
        let fenced = (room / 16.0 / all_fences).min(1.0);
        let (computed, full) =
            (Table::new(sizes, entry_bits, 6.0), sizes.page / sizes.record / per_page);
        let taken = 0.75 * fenced * all_fences + runs * (200.0 * shards + sizes.page / 2.0);
        let buffer_bytes = (room * (1.0 - filter_share) - taken).max(room / 20.0);
        let mix = |with: f64, without: f64| without + fenced.powf(0.25) * (with - without);
        Self {
            sizes,
            table: Table {
                per_entry: 1.01 * mix(full, computed.per_entry),
                probe: mix(1.0 + 0.09 / per_page.sqrt() + 0.5 / per_page, computed.probe),
            },
            flush: 2.0 * shards / (shards + 1.0) * 8.0 * buffer_bytes / (1.05 * entry_bits),
            filter_bits: 8.0 * room * filter_share,
            most_filtered: f64::MAX,
            hash_bits: has_log.then_some(hash),
        }
    }

    /// The reads of a hit and a miss, with filters as in Monkey.
    pub(super) fn lookup(&self, runs: &[(f64, f64)], keys: Keys) -> (f64, f64) {
        let lg_sizes: Vec<f64> = runs.iter().map(|run| (run.0 * self.flush).log2()).collect();
        let layers = |level: f64, run: usize| (level - lg_sizes[run]).clamp(0.0, 12.0);
        let bits = |level| {
            let each = runs
                .iter()
                .enumerate()
                .map(|(run, (size, count))| count * size * layers(level, run));
            each.sum::<f64>() * self.flush * LOG2_E
        };
        let raise = |level: f64, step| {
            Some(level + 0.5f64.powi(step))
                .filter(|&level| bits(level) <= self.filter_bits)
                .unwrap_or(level)
        };
        let level = (-5..7).fold(0.0, raise).min(self.most_filtered.log2());
        let (log_read, per_entry) =
            self.hash_bits.map_or((0.0, 0.0), |bits| (1.0, 0.5f64.powf(bits)));
        let n = if let Keys::New(n) = keys { n } else { self.sizes.n };
        let (mut hit, mut miss, mut unmet) = (log_read + n * per_entry / 2.0, 0.0, 1.0);
        for (run, &(size, count)) in runs.iter().enumerate().rev() {
            let (layers, share) = (layers(level, run), size * self.flush / n);
            let passes =
                0.5f64.powi(layers as i32) * (1.0 - layers.fract() / 2.0) * self.table.probe;
            let met = match keys {
                Keys::New(_) => count * share,
                Keys::Overwritten => unmet * (1.0 - (1.0 - share).max(0.0).powf(count)),
            };
            hit += met * (miss + passes * (count - 1.0) / 2.0 + self.table.probe);
            (miss, unmet) = (miss + count * passes, unmet - met);
        }
        (hit, miss + n * per_entry)
    }

    /// The cost of a load that writes each entry this many times.
    pub(super) fn loading(&self, writes: f64) -> f64 {
        self.hash_bits.map_or(0.0, |_| self.sizes.log_cost())
            + (2.0 * writes - 1.0) * self.table.per_entry
    }

    pub(super) fn update(&self, schedule: Schedule, n: f64) -> f64 {
        let flushes = (n / self.flush).floor();
        self.loading(1.0 + (history(schedule, flushes).1 - flushes) * self.flush / n)
    }

    pub(super) fn cost(&self, schedule: Schedule) -> Cost {
        let lookups = stops(self.sizes.n)
            .map(|n| self.lookup(&history(schedule, (n / self.flush).floor()).0, Keys::New(n)));
        Cost::new(self.update(schedule, self.sizes.n), lookups)
    }
}

pub(super) fn scheduled(kind: Lsm, sizes: Sizes, schedule: Schedule, filter_share: f64) -> Cost {
    if kind == Lsm::Succinct {
        return Model::succinct(sizes, filter_share).cost(schedule);
    }
    let runs = match schedule {
        Schedule::Tiered(ratio) | Schedule::Lazy(ratio) | Schedule::Binomial(ratio) => ratio,
        _ => 3,
    };
    Model::sharded(kind, sizes, filter_share, runs.into(), 0.0).cost(schedule)
}
