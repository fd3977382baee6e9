//! The built-in variants, in the order of their rows.
//!
//! The default sweeps are short, so that a plain `compare` is quick. Experiments name wider grids.

use emdict::Schedule::{Binomial, Tiered};
use emdict::baselines::{btree, buffer_tree, hash_table, routed_runs, runs};
use emdict::presets::{
    Indivisible, LogOnly, NoCompression, NoRecursion, NoShadow, NoShrinkage, Paper, SuccinctRuns,
    Tuned, TunedGadget, ValueLogRuns,
};
use emdict::{Build, Preset};

use crate::std_hashmap::StdHashMap;
use crate::{Knob, Knobs, Scale, Variant};

pub(crate) fn all() -> Vec<Variant> {
    let std_hashmap: Build = |_, _| Ok(Box::new(StdHashMap::default()));
    vec![
        Variant::preset::<Paper>("paper", "the structure as Iacono and Pătraşcu give it"),
        Variant::preset::<Tuned>(
            "tuned",
            "quotiented runs, merged just enough for a lookup budget",
        )
        .sweep(|_| [2.5, 4.0].map(|reads| Knobs::new().lookup_budget(reads)).into()),
        ablation::<NoCompression>(
            "no-compression",
            "gadgets keep the whole shrunk key and position",
        ),
        ablation::<Indivisible>("indivisible", "whole records move at every level")
            .whole_records()
            .ram_factor(8.0),
        ablation::<NoShrinkage>("no-shrinkage", "whole records in the node arrays").whole_records(),
        Variant::preset::<NoRecursion>("no-recursion", "the base case alone")
            .without_knobs()
            .also_knobs(&[Knob::FanOut]),
        ablation::<NoShadow>("no-shadow", "no shadow hash"),
        ablation::<TunedGadget>("tuned-gadget", "the gadget tree with no bit or probe wasted"),
        merged(Variant::preset::<SuccinctRuns>("succinct-runs", "quotiented runs over the log")),
        merged(Variant::preset::<ValueLogRuns>(
            "value-log-runs",
            "an LSM of (hash, position) entries",
        )),
        merged(whole("runs", "an LSM of whole records, with filters as in Monkey", runs)),
        whole("routed-runs", "tiered runs with routing filters, in the style of BOA", routed_runs)
            .sweep(|_| vec![Knobs::new().fan_out(16)]),
        whole("buffer-tree", "both trade-offs of the paper's Theorem 1", buffer_tree)
            .sweep(|_| [1, 4].map(|pages| Knobs::new().fan_out(4).buffer_pages(pages)).into()),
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

/// The values of t_min that a gadget tree is swept over.
pub(crate) fn t_min_sweep(_: Scale) -> Vec<Knobs> {
    [4, 8, 64].map(|t_min| Knobs::new().t_min(t_min)).into()
}

/// A gadget tree at one t_min, to be read beside that row of `paper`.
fn ablation<P: Preset>(name: &str, description: &str) -> Variant {
    Variant::preset::<P>(name, description)
        .sweep(|_| vec![Knobs::new().t_min(4)])
        .also_knobs(&[Knob::Lambda, Knob::FanOut])
}

fn whole(name: &str, description: &str, build: Build) -> Variant {
    Variant::new(name, description, build).whole_records().ram_factor(2.2)
}

/// Runs that are merged on a schedule.
fn merged(variant: Variant) -> Variant {
    variant
        .sweep(|_| [Binomial(3), Tiered(8)].map(|schedule| Knobs::new().schedule(schedule)).into())
        .also_knobs(&[Knob::FilterShare])
}
