//! The built-in variants, in the order of their rows.
//!
//! The default sweeps are short, so that a plain `compare` is quick. Experiments name wider grids.

mod rivals;
mod tuned;

use emdict::gadget::{Quotiented, Tuning, Unsorted, WithBase, WithHash, WithTuning};
use emdict::hashing::{MixedTabulation, MultiplyShift, Polynomial, SimpleTabulation, Xxh3};
use emdict::presets::{
    FullyTuned, Indivisible, NoCompression, NoRecursion, NoShadow, NoShrinkage, Paper, TunedGadget,
};
use emdict::{HashFamily, Preset, typenum::U2};

use crate::studies::hashes::Family;
use crate::{Knob, Knobs, Scale, Variant};

pub(crate) fn all() -> Vec<Variant> {
    let paper = Variant::preset::<Paper>("paper", "the structure as Iacono and Pătraşcu give it");
    [vec![paper], ablations(), descendants(), tuned::all(), rivals::all()].concat()
}

/// What `emdict hashes` compares. The first is that of `paper`, and the rest have a variant each.
pub(crate) fn families() -> [Family; 6] {
    [
        Family::of::<<Paper as Preset>::Hash>("polynomial-32"),
        Family::of::<Polynomial<U2>>("polynomial-2"),
        Family::of::<SimpleTabulation>("tabulation"),
        Family::of::<MixedTabulation>("mixed-tabulation"),
        Family::of::<MultiplyShift>("multiply-shift"),
        Family::of::<Xxh3>("xxh3"),
    ]
}

fn ablations() -> Vec<Variant> {
    vec![
        ablation::<NoCompression>(
            "no-compression",
            "gadgets keep the whole shrunk key and position",
        )
        .ram_factor(4.4),
        ablation::<Indivisible>("indivisible", "whole records move at every level")
            .whole_records()
            .ram_factor(8.0),
        ablation::<NoShrinkage>("no-shrinkage", "whole records in the node arrays").whole_records(),
        Variant::preset::<NoRecursion>("no-recursion", "the base case alone")
            .without_knobs()
            .also_knobs(&[Knob::FanOut]),
        ablation::<NoShadow>("no-shadow", "no shadow hash"),
        ablation::<WithBase<Paper, Quotiented>>(
            "base-quotiented",
            "quotiented base tables in place of chained ones",
        ),
        ablation::<WithBase<Paper, Unsorted>>(
            "base-unsorted",
            "base gadgets that append, and scan to look up",
        ),
        hashed::<Polynomial<U2>>(
            "polynomial-2",
            "a 2-independent polynomial in place of a 32-independent one",
        ),
        hashed::<SimpleTabulation>("tabulation", "simple tabulation hashing"),
        hashed::<MixedTabulation>("mixed-tabulation", "mixed tabulation hashing"),
        hashed::<MultiplyShift>("multiply-shift", "multiply-add-shift hashing"),
        hashed::<Xxh3>("xxh3", "the library hash XXH3"),
    ]
}

/// `paper` with one constant of [`FullyTuned`].
macro_rules! one_tuning {
    ($constant:ident: $kind:ty, $name:literal, $description:literal) => {{
        struct One;
        impl Tuning for One {
            const $constant: $kind = FullyTuned::$constant;
        }
        ablation::<WithTuning<Paper, One>>($name, $description).on_request()
    }};
}

fn descendants() -> Vec<Variant> {
    vec![
        one_tuning!(ARRAY_IS_LOG: bool, "array-as-log", "the node's array is its root gadget's log"),
        one_tuning!(INDEXED_TAILS: bool, "indexed-tails", "no tail blocks or buffer pages to probe"),
        one_tuning!(SHORT_BACKPOINTERS: bool, "short-backpointers", "top gadgets point only into what they cover"),
        one_tuning!(CAPACITY_SHIFT: u32, "small-unit", "a t-gadget holds b·t / 8 keys"),
        one_tuning!(RESIDENT_ROOT: bool, "resident-root", "the root node is a hash table in RAM"),
        Variant::preset::<TunedGadget>(
            "tuned-gadget",
            "every tuning, quotiented tables and no shadow hash",
        )
        .sweep(|_| vec![Knobs::new().t_min(8)])
        .also_knobs(&[Knob::Lambda, Knob::FanOut]),
    ]
}

/// lg t for a node's gadget: a node holds M / 32 keys, and a t-gadget b·t.
pub(crate) fn lg_t(scale: Scale) -> u32 {
    (scale.memory_bytes / 32 / (8 * scale.page_bytes)).max(2).ilog2()
}

/// One t_min for each depth of recursion that these sizes allow, deepest first.
pub(crate) fn t_mins(scale: Scale) -> Vec<u64> {
    let halvings =
        std::iter::successors(Some(lg_t(scale)), |&lg_t| (lg_t > 1).then(|| lg_t.div_ceil(2)));
    let mut t_mins: Vec<u64> = halvings.map(|lg_t| 1 << lg_t.min(32)).collect();
    t_mins.reverse();
    t_mins
}

pub(crate) fn t_min_sweep(scale: Scale) -> Vec<Knobs> {
    t_mins(scale).into_iter().map(|t_min| Knobs::new().t_min(t_min)).collect()
}

/// A gadget tree at one t_min that recurses, to be read beside that row of `paper`.
fn ablation<P: Preset>(name: &str, description: &str) -> Variant {
    Variant::preset::<P>(name, description)
        .sweep(|scale| vec![Knobs::new().t_min(if lg_t(scale) > 2 { 4 } else { 2 })])
        .also_knobs(&[Knob::Lambda, Knob::FanOut])
}

pub(crate) fn hashed<H: HashFamily>(family: &str, description: &str) -> Variant {
    ablation::<WithHash<Paper, H>>(&format!("hash-{family}"), description)
}
