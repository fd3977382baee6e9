//! Every variant that has a formula, at every knob setting of its grid.

use super::cost::{Cost, Sizes, Steady};
use super::lsm::Lsm;
use super::routed::Routed;
use super::settings::{self, FAN_OUTS};
use super::{budgeted, partitioned, trees, tuned};
use crate::{Knobs, Scale};

const BUDGETS: [f64; 10] = [2.0, 2.5, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0, 24.0, 32.0];

pub(super) struct Row {
    pub(super) variant: &'static str,
    pub(super) knobs: Knobs,
    pub(super) load: Cost,
    /// It is slow, so it is worked out only for the rows that are shown.
    pub(super) steady: Option<Box<dyn Fn() -> Steady>>,
}

impl Row {
    fn new(variant: &'static str, knobs: Knobs, load: Cost) -> Self {
        Self { variant, knobs, load, steady: None }
    }

    fn with_steady(self, steady: impl Fn() -> Steady + 'static) -> Self {
        Self { steady: Some(Box::new(steady)), ..self }
    }
}

/// The rows of one variant are together, and `paper`'s are first.
pub(super) fn rows(scale: Scale) -> Vec<Row> {
    let sizes = Sizes::of(scale);
    let paper = trees::t_mins(sizes)
        .map(|t_min| Row::new("paper", Knobs::new().t_min(t_min), trees::paper(sizes, t_min)));
    paper
        .chain(tuned_family(sizes))
        .chain(merging_baselines(sizes))
        .chain(other_baselines(sizes))
        .collect()
}

fn tuned_family(sizes: Sizes) -> impl Iterator<Item = Row> {
    let partitioned =
        BUDGETS.into_iter().zip(partitioned::loads(sizes, BUDGETS)).map(move |(budget, load)| {
            Row::new("tuned", Knobs::new().lookup_budget(budget), load)
                .with_steady(move || partitioned::steady(sizes, budget))
        });
    let one_log = BUDGETS.map(|budget| {
        let knobs = Knobs::new().lookup_budget(budget);
        Row::new("tuned-one-log", knobs, tuned::tuned_one_log(sizes, budget))
    });
    let succinct = settings::scheduled(Lsm::Succinct, sizes);
    partitioned
        .chain(one_log)
        .chain(succinct.map(|(knobs, load)| Row::new("succinct-runs", knobs, load)))
}

fn merging_baselines(sizes: Sizes) -> Vec<Row> {
    let mut rows = Vec::new();
    for (variant, kind) in [("value-log-runs", Lsm::ValueLog), ("runs", Lsm::Records)] {
        rows.extend(settings::budgeted(kind, sizes, BUDGETS).map(|(budget, share, load)| {
            let row =
                Row::new(variant, Knobs::new().lookup_budget(budget).filter_share(share), load);
            match kind {
                Lsm::Records => row.with_steady(move || budgeted::steady(sizes, share, budget)),
                _ => row,
            }
        }));
        let scheduled = settings::scheduled(kind, sizes);
        rows.extend(scheduled.map(|(knobs, load)| Row::new(variant, knobs, load)));
    }
    for (variant, kind) in [("routed-value-log", Lsm::ValueLog), ("routed-runs", Lsm::Records)] {
        rows.extend(FAN_OUTS.map(|fan_out| {
            let routed = Routed::new(kind, sizes, fan_out);
            let row = Row::new(variant, Knobs::new().fan_out(fan_out), routed.load());
            if kind == Lsm::Records { row.with_steady(move || routed.steady()) } else { row }
        }));
    }
    rows
}

fn other_baselines(sizes: Sizes) -> impl Iterator<Item = Row> {
    let shapes = [(2, 1), (4, 1), (8, 1), (16, 1), (32, 1), (4, 4), (4, 16), (8, 8), (8, 32)];
    let shapes = shapes.into_iter().filter(move |shape| f64::from(shape.0) * 16.0 < sizes.page);
    let buffer_trees = shapes.map(move |(fan_out, pages)| {
        let knobs = Knobs::new().fan_out(fan_out).buffer_pages(pages);
        Row::new("buffer-tree", knobs, trees::buffer_tree(sizes, fan_out, pages))
    });
    buffer_trees.chain([
        Row::new("btree", Knobs::new(), trees::btree(sizes)),
        Row::new("hash-table", Knobs::new(), trees::hash_table(sizes)),
    ])
}
