//! The baselines, and how their default rows are tuned.

use emdict::Build;
use emdict::baselines::{btree, buffer_tree, hash_table, routed_runs, runs};
use emdict::presets::{LogOnly, ValueLogRuns};

use crate::std_hashmap::StdHashMap;
use crate::studies::predict::{Lsm, best_settings};
use crate::{Knobs, Variant};

/// The lookup costs that the default rows of `tuned` and of the LSMs aim at.
pub(super) const BUDGETS: [f64; 2] = [2.5, 4.0];

pub(super) fn all() -> Vec<Variant> {
    let std_hashmap: Build = |_, _| Ok(Box::new(StdHashMap::default()));
    vec![
        merged(
            Variant::preset::<ValueLogRuns>("value-log-runs", "an LSM of (hash, position) entries"),
            Lsm::ValueLog,
        )
        .ram_factor(2.2),
        merged(
            whole("runs", "an LSM of whole records, with filters as in Monkey", runs),
            Lsm::Records,
        ),
        whole(
            "routed-runs",
            "tiered runs with routing filters, in the style of BOA and SplinterDB",
            routed_runs,
        )
        .sweep(|_| vec![Knobs::new().fan_out(16)]),
        whole("buffer-tree", "both trade-offs of the paper's Theorem 1", buffer_tree)
            .sweep(|_| [1, 16].map(|pages| Knobs::new().fan_out(4).buffer_pages(pages)).into()),
        whole("btree", "a B+-tree with all of M as its cache", btree),
        whole("hash-table", "external chaining", hash_table),
        Variant::preset::<LogOnly>("log", "append only; a lookup scans the log")
            .without_knobs()
            .scans()
            .ram_factor(1.5),
        Variant::new(
            "std-hashmap",
            "Rust's HashMap with foldhash; outside the memory budget",
            std_hashmap,
        )
        .outside_budget()
        .ram_factor(3.7),
    ]
}

fn whole(name: &str, description: &str, build: Build) -> Variant {
    Variant::new(name, description, build).whole_records().ram_factor(2.7)
}

/// Runs on the schedule and filter share that the cost model finds best for each budget, so that
/// they are tuned for the sizes at hand, as `tuned` tunes itself.
pub(super) fn merged(variant: Variant, kind: Lsm) -> Variant {
    variant.sweep(move |scale| {
        let mut settings = BUDGETS.map(|budget| best_settings(kind, scale, budget)).to_vec();
        settings.dedup();
        settings
            .into_iter()
            .map(|(schedule, share)| Knobs::new().schedule(schedule).filter_share(share))
            .collect()
    })
}
