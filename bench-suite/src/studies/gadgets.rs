//! The paper's claims about a lone gadget: cost per level, U(t), Q(t), load, false positives and space.

use super::checked::options;
use crate::{Record, StudyInput};
use emdict::Error;
use emdict::gadget::{Config, Gadget};
use emdict::presets::{NoCompression, Paper};

const T_MIN: u64 = 2;
const QUERIES: u64 = 4000;

/// How full to make a gadget: up to the middle of its top gadget's last turn.
pub(super) fn fill(capacity: u64, t: u64) -> u64 {
    capacity - ((capacity / t) << (t.ilog2() / 2)) / 2
}

/// The paper's expected false positives per query at the first level, for `count` random keys: those
/// that agree with the query in the top or bottom compression and not in the whole key.
pub(super) fn expected_false_positives(count: u64, flushed: u64, b: u64, t: u64) -> f64 {
    let (high, b) = ((1u64 << (t.ilog2() / 2)) as f64, b as f64);
    let (t, low) = (t as f64, t as f64 / high);
    (count - flushed) as f64 / (b * high * high) + flushed as f64 / (high * b * low * low)
        - count as f64 / (b * t * t)
}

pub(super) fn study(input: &StudyInput) -> emdict::Result<Vec<Record>> {
    let mut records = Vec::new();
    for t in (2..=12).step_by(2).map(|lg_t| 1 << lg_t) {
        let both = claims::<Paper>(input, "compressed", t)
            .and_then(|first| Ok([first, claims::<NoCompression>(input, "whole", t)?]));
        match both {
            Ok(both) => records.extend(both),
            // The largest t that fits in M has been reached.
            Err(Error::Parameter(_)) if !records.is_empty() => break,
            Err(error) => return Err(error),
        }
    }
    Ok(records)
}

/// A gadget that has been filled and queried, and what that cost.
pub(super) struct Filled<C: Config> {
    pub(super) gadget: Gadget<C>,
    pub(super) keys: u64,
    /// Transfers per key.
    pub(super) t_u: f64,
    pub(super) hit_reads: f64,
    pub(super) miss_reads: f64,
}

pub(super) fn measure<C: Config>(
    input: &StudyInput,
    t: u64,
    t_min: u64,
) -> emdict::Result<Filled<C>> {
    let mut gadget = Gadget::<C>::simulated(t, &options(input).t_min(t_min))?;
    let (b, count) = (8 * input.page_bytes as u64, fill(gadget.capacity() as u64, t));
    let backpointer = |word: u64| word * 16 / input.page_bytes as u64;
    // The paper promises no part of a gadget in the cache when an operation starts.
    for first in (0..count).step_by(b as usize / 2) {
        let pairs: Vec<_> = (first..count.min(first + b / 2))
            .map(|word| (gadget.key_of(word), backpointer(word)))
            .collect();
        gadget.bulk_insert(&pairs)?;
        gadget.empty_cache()?;
    }
    let t_u = (gadget.io().reads() + gadget.io().writes()) as f64 / count as f64;
    let mut reads = |words: &mut dyn Iterator<Item = u64>| {
        let before = gadget.io();
        for word in words {
            let found = gadget.query(gadget.key_of(word))?;
            if word < count && !found.contains(&backpointer(word)) {
                return Err(Error::Unsupported(format!("the {t}-gadget lost element {word}")));
            }
            gadget.empty_cache()?;
        }
        Ok((gadget.io() - before).reads() as f64 / QUERIES as f64)
    };
    let miss_reads = reads(&mut (count..count + QUERIES))?;
    let hit_reads = reads(&mut (0..QUERIES).map(|i| i * count / QUERIES))?;
    Ok(Filled { gadget, keys: count, t_u, hit_reads, miss_reads })
}

fn claims<C: Config>(input: &StudyInput, encoding: &str, t: u64) -> emdict::Result<Record> {
    let Filled { gadget, keys: count, t_u, hit_reads, miss_reads } = measure::<C>(input, t, T_MIN)?;
    let b = 8 * input.page_bytes as u64;
    let update_bits = t_u * b as f64;
    let (lg_t, loads) = (f64::from(t.ilog2()), gadget.bottom_loads());
    let flushed: u64 = loads.iter().sum();
    let mut record = Record::new()
        .text("encoding", encoding)
        .count("t", t)
        .count("keys", count)
        .number("update_bits_per_key", update_bits)
        .number("update_over_bound", update_bits / (lg_t * (lg_t.log2() + T_MIN as f64)))
        .number("hit_reads", hit_reads)
        .number("miss_reads", miss_reads)
        .number("miss_over_bound", miss_reads / (lg_t / (T_MIN as f64).log2()))
        .number("stored_bits_per_key", 8.0 * gadget.stored_bytes() as f64 / count as f64);
    if let Some(&fullest) = loads.iter().max() {
        record = record
            .number("fullest_over_expected", (fullest * loads.len() as u64) as f64 / flushed as f64)
            .number(
                "false_positives",
                gadget.stats().false_positives(0) as f64 / (2 * QUERIES) as f64,
            )
            .number("expected_false_positives", expected_false_positives(count, flushed, b, t));
    }
    let level = |record: Record, level| {
        record.number(
            &format!("level_{level}_bits"),
            gadget.stats().log_bits_moved(level) as f64 / count as f64,
        )
    };
    Ok((0..gadget.levels() - 1).fold(record, level))
}
