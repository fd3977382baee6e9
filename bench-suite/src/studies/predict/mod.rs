//! Costs from formulas, for any n, B and M, with 16-byte records and uniform keys.
//!
//! The formulas take every node and run at its expected size. They assume a size hint once n is past
//! what an index allows for by itself, and ignore the implementation's limit of 2^32 index pages.

mod lsm;
mod trees;

pub(crate) use lsm::Lsm;

use crate::{Knobs, Record, Scale, StudyInput};
use emdict::Schedule::{self, Binomial, Leveled, Tiered};

/// B and M in bytes, and n. Only the runs of whole records heed `record`, the bytes of one.
#[derive(Clone, Copy)]
struct Sizes {
    page: f64,
    memory: f64,
    n: f64,
    record: f64,
}

impl Sizes {
    fn of(scale: Scale) -> Self {
        Self {
            page: scale.page_bytes as f64,
            memory: scale.memory_bytes as f64,
            n: scale.n as f64,
            record: scale.record_bytes as f64,
        }
    }

    /// The unit of update cost.
    fn record_pages(self) -> f64 {
        self.n * 16.0 / self.page
    }

    fn log_cost(self) -> f64 {
        self.page / 16.0 / ((self.page - 9.0) / 16.0).floor()
    }
}

/// The sizes at which lookups are measured.
fn stops(n: f64) -> impl Iterator<Item = f64> {
    (1..=16).map(move |stop| n / 2.0 + f64::from(stop) * n / 34.0)
}

#[derive(Clone, Copy, Debug)]
struct Cost {
    update: f64,
    hit: f64,
    miss: f64,
}

impl Cost {
    fn new(update: f64, at_stops: impl Iterator<Item = (f64, f64)>) -> Self {
        let (hit, miss) = at_stops.fold((0.0, 0.0), |sum, stop| (sum.0 + stop.0, sum.1 + stop.1));
        Self { update, hit: hit / 16.0, miss: miss / 16.0 }
    }

    fn lookup(self) -> f64 {
        (self.hit + self.miss) / 2.0
    }

    fn towards(self, other: Self, share: f64) -> Self {
        let mix = |a: f64, b: f64| a + share * (b - a);
        Self {
            update: mix(self.update, other.update),
            hit: mix(self.hit, other.hit),
            miss: mix(self.miss, other.miss),
        }
    }
}

/// Every schedule and filter share that is worth trying, with its cost.
fn grid(kind: Lsm, sizes: Sizes) -> impl Iterator<Item = ((Schedule, f64), Cost)> {
    let fits = move |ratio: u32| 8.0 * f64::from(ratio) * sizes.page <= sizes.memory || ratio <= 4;
    let tiered = (2..=16).chain([20, 24, 32, 48, 64]).filter(move |&ratio| fits(ratio)).map(Tiered);
    let binomial = (1..=16).chain([20, 24, 32, 48]).filter(move |&most| fits(most)).map(Binomial);
    let schedules = binomial.chain(tiered).chain([2, 3, 4, 6, 8, 16].map(Leveled));
    let settings = schedules
        .flat_map(|schedule| (0..=8).map(move |tenths| (schedule, f64::from(tenths) / 10.0)));
    settings.map(move |setting| (setting, lsm::runs(kind, sizes, setting.0, setting.1)))
}

/// The schedule and filter share with the lowest predicted update cost within a lookup budget, or
/// with the cheapest lookups if none is within it.
pub(crate) fn best_settings(kind: Lsm, scale: Scale, budget: f64) -> (Schedule, f64) {
    let rank = |cost: &Cost| ((cost.lookup() - 0.99 * budget).max(0.0), cost.update);
    let best = grid(kind, Sizes::of(scale))
        .min_by(|a, b| rank(&a.1).partial_cmp(&rank(&b.1)).unwrap_or(std::cmp::Ordering::Equal));
    best.map_or((Binomial(3), 0.5), |best| best.0)
}

const LSMS: [(&str, Lsm); 3] =
    [("succinct-runs", Lsm::Succinct), ("value-log-runs", Lsm::ValueLog), ("runs", Lsm::Records)];

/// Every variant that has a formula, at every knob setting of its grid.
fn rows(scale: Scale) -> Vec<(&'static str, Knobs, Cost)> {
    let (sizes, knobs, mut rows) = (Sizes::of(scale), Knobs::new, Vec::new());
    rows.extend(
        crate::variants::t_mins(scale)
            .into_iter()
            .map(|t_min| ("paper", knobs().t_min(t_min), trees::paper(sizes, t_min))),
    );
    let budgets = [2.0, 2.5, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0, 24.0, 32.0];
    rows.extend(
        budgets.map(|budget| ("tuned", knobs().lookup_budget(budget), lsm::tuned(sizes, budget))),
    );
    for (name, kind) in LSMS {
        rows.extend(grid(kind, sizes).map(|((schedule, share), cost)| {
            (name, knobs().schedule(schedule).filter_share(share), cost)
        }));
    }
    rows.extend(
        [4, 8, 16, 32, 64]
            .map(|fan_in| ("routed-runs", knobs().fan_out(fan_in), lsm::routed(sizes, fan_in))),
    );
    for (fan_out, pages) in
        [(2, 1), (4, 1), (8, 1), (16, 1), (32, 1), (4, 4), (4, 16), (8, 8), (8, 32)]
    {
        if f64::from(fan_out) * 16.0 < sizes.page {
            rows.push((
                "buffer-tree",
                knobs().fan_out(fan_out).buffer_pages(pages),
                trees::buffer_tree(sizes, fan_out, pages),
            ));
        }
    }
    rows.extend([
        ("btree", knobs(), trees::btree(sizes)),
        ("hash-table", knobs(), trees::hash_table(sizes)),
    ]);
    rows
}

fn checked(input: &StudyInput) -> Result<Scale, String> {
    let options = emdict::Options::new()
        .page_bytes(input.page_bytes)
        .memory_bytes(input.memory_bytes.min(1 << 26));
    emdict::Dictionary::<u64, u64>::in_memory(&options).map_err(|error| error.to_string())?;
    if input.n > 1 << 56 {
        return Err(format!("n {} is past the formulas' limit of 2^56", input.n));
    }
    Ok(Scale::new(input.page_bytes, input.memory_bytes, input.n))
}

fn record(variant: &str, knobs: &Knobs, cost: Cost) -> Record {
    let record = Record::new()
        .text("variant", variant)
        .text("knob", knobs.to_string())
        .text("source", "predicted");
    let costs = [
        ("update_cost", cost.update),
        ("hit_cost", cost.hit),
        ("miss_cost", cost.miss),
        ("lookup_cost", cost.lookup()),
    ];
    costs
        .into_iter()
        .fold(record, |record, (name, value)| record.number(name, (value * 1e3).round() / 1e3))
}

/// Each variant's cheapest setting within each of some lookup budgets, and all of `paper`'s.
pub(super) fn predict(input: &StudyInput) -> Result<Vec<Record>, String> {
    let (rows, mut records) = (rows(checked(input)?), Vec::new());
    for rows in rows.chunk_by(|a, b| a.0 == b.0) {
        let best = |budget: f64| {
            let within = (0..rows.len()).filter(|&i| rows[i].2.lookup() <= budget);
            within.min_by(|&a, &b| rows[a].2.update.total_cmp(&rows[b].2.update))
        };
        let mut chosen: Vec<usize> =
            [2.0, 2.5, 4.0, 8.0, 16.0, 32.0].into_iter().filter_map(best).collect();
        chosen.dedup();
        if rows[0].0 == "paper" || chosen.is_empty() {
            chosen = (0..rows.len().min(8)).collect();
        }
        records.extend(chosen.into_iter().map(|i| record(rows[i].0, &rows[i].1, rows[i].2)));
    }
    Ok(records)
}

/// For each rival, `paper`'s best showing: the largest ratio of the rival's update cost to
/// `paper`'s, when the rival may read as much per lookup as that row of `paper`.
pub(super) fn crossover(input: &StudyInput) -> Result<Vec<Record>, String> {
    let rows = rows(checked(input)?);
    let mut variants = rows.chunk_by(|a, b| a.0 == b.0);
    let paper = variants.next().unwrap_or_default();
    let against = |rival: &[(&str, Knobs, Cost)]| {
        let ratio = |ours: Cost| {
            let cheapest_lookup = rival.iter().map(|row| row.2.lookup()).fold(f64::MAX, f64::min);
            let within =
                rival.iter().filter(|row| row.2.lookup() <= ours.lookup().max(cheapest_lookup));
            within.map(|row| row.2.update).fold(f64::MAX, f64::min) / ours.update
        };
        let best = paper.iter().map(|row| ratio(row.2)).fold(0.0, f64::max);
        Record::new()
            .text("rival", rival[0].0)
            .text("source", "predicted")
            .number("rival_over_paper", (best * 1e3).round() / 1e3)
    };
    Ok(variants.map(against).collect())
}

/// Points of t_q = c · lg n / lg(B·t_u), with c the largest that keeps it under every predicted row.
/// With B in words and two words to a record, B·t_u is twice the update cost.
pub(super) fn bound(input: &StudyInput) -> Result<Vec<Record>, String> {
    let (rows, lg_n) = (rows(checked(input)?), (input.n as f64).log2());
    let constant = rows
        .iter()
        .map(|row| row.2.lookup() * (2.0 * row.2.update).log2() / lg_n)
        .fold(f64::MAX, f64::min);
    let point = |step| {
        let update = 2f64.powf(f64::from(step) / 4.0);
        let record =
            Record::new().text("variant", "bound shape (fitted)").number("constant", constant);
        record
            .number("update_cost", update)
            .number("lookup_cost", constant * lg_n / (2.0 * update).log2())
    };
    Ok((0..=20).map(point).collect())
}

#[cfg(test)]
mod tests;
