//! Costs from formulas, for any n, B and M, with 16-byte records and uniform keys.
//!
//! The formulas take every node and run at its expected size. They assume a size hint once n is past
//! what an index allows for by itself, and ignore the implementation's limit of 2^32 index pages.

mod budgeted;
mod contest;
mod cost;
mod history;
mod lsm;
mod memory;
mod partitioned;
mod routed;
mod rows;
mod settings;
mod trees;
mod tuned;

pub(super) use contest::{Contender, Contest};
pub(crate) use lsm::Lsm;
pub(crate) use settings::{best_fan_outs, best_settings};

use crate::{Record, StudyInput};
use cost::{Cost, checked};
use rows::{Row, rows};

fn record(row: &Row) -> Record {
    let fields = |cost: Cost| [cost.update, cost.hit, cost.miss, cost.lookup()];
    let load =
        ["update_cost", "hit_cost", "miss_cost", "lookup_cost"].into_iter().zip(fields(row.load));
    let steady = row.steady.iter().map(|steady| steady()).flat_map(|steady| {
        let names = ["run_update_cost", "run_hit_cost", "run_miss_cost", "run_lookup_cost"];
        names.into_iter().zip(fields(steady.cost)).chain([("run_mean_space", steady.space)])
    });
    let record = Record::new()
        .text("variant", row.variant)
        .text("knob", row.knobs.to_string())
        .text("source", "predicted");
    load.chain(steady)
        .fold(record, |record, (name, value)| record.number(name, (value * 1e3).round() / 1e3))
}

/// Each variant's cheapest setting within each of some lookup budgets, and all of `paper`'s.
pub(super) fn predict(input: &StudyInput) -> Result<Vec<Record>, String> {
    let (rows, mut records) = (rows(checked(input)?), Vec::new());
    for rows in rows.chunk_by(|a, b| a.variant == b.variant) {
        let best = |budget: f64| {
            let within = (0..rows.len()).filter(|&i| rows[i].load.lookup() <= budget);
            within.min_by(|&a, &b| rows[a].load.update.total_cmp(&rows[b].load.update))
        };
        let mut chosen: Vec<usize> =
            [2.0, 2.5, 4.0, 8.0, 16.0, 32.0].into_iter().filter_map(best).collect();
        chosen.dedup();
        if rows[0].variant == "paper" || chosen.is_empty() {
            chosen = (0..rows.len().min(8)).collect();
        }
        records.extend(chosen.into_iter().map(|i| record(&rows[i])));
    }
    Ok(records)
}

/// For each rival, `paper`'s best showing: the largest ratio of the rival's update cost to
/// `paper`'s, when the rival may read as much per lookup as that row of `paper`.
pub(super) fn crossover(input: &StudyInput) -> Result<Vec<Record>, String> {
    let rows = rows(checked(input)?);
    let mut variants = rows.chunk_by(|a, b| a.variant == b.variant);
    let paper = variants.next().unwrap_or_default();
    let against = |rival: &[Row]| {
        let ratio = |ours: Cost| {
            let cheapest_lookup =
                rival.iter().map(|row| row.load.lookup()).fold(f64::MAX, f64::min);
            let within =
                rival.iter().filter(|row| row.load.lookup() <= ours.lookup().max(cheapest_lookup));
            within.map(|row| row.load.update).fold(f64::MAX, f64::min) / ours.update
        };
        let best = paper.iter().map(|row| ratio(row.load)).fold(0.0, f64::max);
        Record::new()
            .text("rival", rival[0].variant)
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
        .map(|row| row.load.lookup() * (2.0 * row.load.update).log2() / lg_n)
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
