//! The paper's theorem: t_u = O(λ / B) and t_q = O(log_λ n), where λ = t_min · lg t_min.

use super::checked::{Checked, check_n, options, page_words};
use super::gadgets;
use crate::{Record, StudyInput};
use emdict::byte_dictionary;
use emdict::gadget::Sizes;
use emdict::presets::Paper;

/// Past this, λ is beyond the B of a 4 KiB page, and a base gadget is slow to fill.
const MOST_T_MIN: u64 = 64;

/// The least t_min for each depth to which a t-gadget can recurse, deepest first. A λ between two
/// of these gives the same depth as the lower.
fn t_mins(t: u64) -> impl Iterator<Item = u64> {
    let halved = |&lg_t: &u32| (lg_t > 1).then(|| lg_t.div_ceil(2));
    let lg_ts: Vec<u32> = std::iter::successors(Some(t.ilog2()), halved).collect();
    lg_ts.into_iter().rev().map(|lg_t| 1 << lg_t).filter(|&t_min| t_min <= MOST_T_MIN)
}

/// One point of the trade-off, for a structure of `keys` keys.
struct Point {
    t: u64,
    t_min: u64,
    recursion_depth: usize,
    keys: u64,
    t_u: f64,
    t_q: f64,
}

impl Point {
    fn record(&self, input: &StudyInput) -> Record {
        let (lambda, b) = (self.t_min * u64::from(self.t_min.ilog2()), page_words(input));
        let (lg_n, lg_m) = ((self.keys as f64).log2(), (input.memory_bytes as f64 / 8.0).log2());
        let in_theorem = (lg_n.log2().max(lg_n / lg_m)..=b).contains(&(lambda as f64));
        Record::new()
            .count("t", self.t)
            .count("t_min", self.t_min)
            .count("lambda", lambda)
            .count("recursion_depth", self.recursion_depth as u64)
            .count("keys", self.keys)
            .text("in_theorem", if in_theorem { "yes" } else { "no" })
            .number("b_t_u", b * self.t_u)
            .number("t_q", self.t_q)
            .number("update_over_bound", b * self.t_u / lambda as f64)
            .number("lookup_over_bound", self.t_q * (lambda as f64).log2() / lg_n)
    }
}

/// The largest gadget whose capacity is at most n.
pub(super) fn of_gadget(input: &StudyInput) -> emdict::Result<Vec<Record>> {
    let t = 1 << (input.n / 8 / input.page_bytes as u64).max(2).ilog2();
    let point = |t_min| {
        let filled = gadgets::measure::<Paper>(input, t, t_min)?;
        let point = Point {
            t,
            t_min,
            recursion_depth: filled.gadget.levels() - 1,
            keys: filled.keys,
            t_u: filled.t_u,
            t_q: (filled.hit_reads + filled.miss_reads) / 2.0,
        };
        Ok(point.record(input))
    };
    t_mins(t).map(point).collect()
}

pub(super) fn of_dictionary(input: &StudyInput) -> emdict::Result<Vec<Record>> {
    check_n(input.n, 10, 40)?;
    let point = |t_min| {
        let options = options(input).t_min(t_min);
        let Sizes { t, recursion_depth, .. } = Sizes::of::<Paper>(&options)?;
        let load = Checked::new(byte_dictionary::<Paper>, &options)?.load(input)?;
        let point =
            Point { t, t_min, recursion_depth, keys: input.n, t_u: load.t_u, t_q: load.t_q };
        Ok(point.record(input).and(load.fields()))
    };
    t_mins(Sizes::of::<Paper>(&options(input))?.t).map(point).collect()
}
