//! Cost formulas for tiered runs with routing filters.

use super::cost::{Cost, SPACE_BUDGET, Sizes, Steady, distinct, stops};
use super::history::history;
use super::lsm::{Lsm, Model, Table};
use emdict::Schedule::{self, Tiered};

pub(super) struct Routed {
    model: Model,
    filter: Table,
    schedule: Schedule,
    ratio: f64,
    record_read: f64,
}

impl Routed {
    pub(super) fn new(kind: Lsm, sizes: Sizes, fan_out: u32) -> Self {
        let (ratio, cursors) = (f64::from(fan_out), (fan_out - 1) * 1024u32.ilog(fan_out) + 14);
        let model = Model::sharded(kind, sizes, 0.0, ratio / 3.0, cursors.into());
        let filter = Table::new(model.sizes, ratio.log2() + 7.3, 11.0);
        let record_read = if kind == Lsm::Records { 0.0 } else { 1.0 };
        Self { model, filter, schedule: Tiered(fan_out), ratio, record_read }
    }

    /// The filters' entries that this many flushes move, in flushes. The d-th run of a level rewrites
    /// its filter: d runs' worth written, and one less read.
    fn filter_traffic(&self, flushes: f64) -> f64 {
        let units = std::iter::successors(Some(1.0), |unit| Some(unit * self.ratio));
        let per_level = units.take_while(|&unit| unit <= flushes).map(|unit| {
            let (arrivals, ratio) = ((flushes / unit).floor(), self.ratio);
            unit * ((arrivals / ratio).floor() * (ratio - 1.0).powi(2) + (arrivals % ratio).powi(2))
        });
        per_level.sum()
    }

    /// A hit's and a miss's reads, given each level's runs and its share of the hits, newest first.
    fn lookup(&self, levels: impl Iterator<Item = (f64, f64)>) -> (f64, f64) {
        let (mut hit, mut miss, probe) = (self.record_read, 0.0, self.model.table.probe);
        for (runs, share) in levels {
            let routing =
                if runs > 1.0 { self.filter.probe + 0.045 * runs / self.ratio } else { 0.0 };
            hit += share * (miss + routing + probe);
            miss += if runs > 1.0 { routing } else { probe };
        }
        (hit, miss)
    }

    pub(super) fn load(&self) -> Cost {
        let Model { sizes, flush, .. } = self.model;
        let lookups = stops(sizes.n).map(|n| {
            let levels = history(self.schedule, (n / flush).floor()).0.into_iter().rev();
            self.lookup(levels.map(|(size, runs)| (runs, size * runs * flush / n)))
        });
        let flushes = (sizes.n / flush).floor();
        let filters = self.filter_traffic(flushes) / flushes.max(1.0) * self.filter.per_entry;
        Cost::new(self.model.update(self.schedule, sizes.n) + filters, lookups)
    }

    /// All keys and the size of the runs on their level, in flushes.
    fn top_level(&self) -> (f64, f64) {
        let all = (self.model.sizes.n / self.model.flush).max(1.0);
        (all, self.ratio.powf(all.log(self.ratio).floor()))
    }

    /// For whole records. A full merge comes when the space budget is spent, and puts all keys in one
    /// run on the level of their size. If that level fills first, they move up for the next cycle.
    pub(super) fn steady(&self) -> Steady {
        let ((all, unit), per_key) =
            (self.top_level(), self.model.table.per_entry + self.filter.per_entry);
        let dead_keys = 2.0 * (SPACE_BUDGET / per_key - 1.0) * all;
        let by_space = (dead_keys * unit / distinct(unit, all)).max(1.0).floor();
        let by_level = (self.ratio - 1.0) * unit;
        let cost = match by_space < by_level {
            true => self.cycle(by_space, true),
            false => self
                .cycle(by_level, true)
                .towards(self.cycle(by_space, false), by_space / (by_space + by_level)),
        };
        Steady { cost, space: SPACE_BUDGET }
    }

    /// From one full merge to the next, when new runs join the oldest one's level or stay below it.
    fn cycle(&self, flushes: f64, shares_level: bool) -> Cost {
        let (model, (all, unit)) = (&self.model, self.top_level());
        let distinct = |size| distinct(size, all);
        let lookups = (0..16).map(|stop| {
            let so_far = ((f64::from(stop) + 0.5) / 16.0 * flushes).floor();
            let (mut levels, mut unmet, mut top_runs) = (Vec::new(), 1.0, 1.0);
            for (size, runs) in history(self.schedule, so_far).0.into_iter().rev() {
                if shares_level && size == unit {
                    top_runs += runs;
                } else {
                    levels.push((runs, unmet * distinct(size * runs) / all));
                    unmet *= 1.0 - distinct(size * runs) / all;
                }
            }
            self.lookup(levels.into_iter().chain([(top_runs, unmet)]))
        });
        let shrinkage = distinct(unit) / unit;
        let written = history(self.schedule, flushes - 1.0).1 * shrinkage.sqrt() + all;
        let rewrites = if shares_level { (flushes / unit).floor() } else { 0.0 };
        let filters = self.filter_traffic(flushes - 1.0) * shrinkage + (1.0 + 2.0 * rewrites) * all;
        let moved = 2.0 * written * model.table.per_entry + filters * self.filter.per_entry;
        Cost::new(moved / flushes, lookups)
    }
}
