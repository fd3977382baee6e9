//! The built-in variants, in the order of their rows.
//!
//! The default sweeps are short, so that a plain `compare` is quick. Experiments name wider grids.

mod axes;
mod rivals;
mod tuned;

pub(crate) use axes::{BaseAxis, EncodingAxis, HashAxis};

use std::any::TypeId;

use emdict::gadget::{Tuning, WithTuning};
use emdict::hashing::{
    Mersenne89, MixedTabulation, MultiplyShift, Polynomial, SimpleTabulation, Xxh3,
};
use emdict::presets::{FullyTuned, NoRecursion, Paper, TunedGadget, ValueLogRuns};
use emdict::{Preset, typenum::U2, typenum::U32};

use crate::registry::Facts;
use crate::studies::predict::Lsm;
use crate::{Knob, Knobs, Scale, Variant};

pub(crate) fn all() -> Vec<Variant> {
    let paper = Variant::preset::<Paper>("paper", "the structure as Iacono and Pătraşcu give it");
    [vec![paper], ablations(), descendants(), tuned::all(), rivals::all()].concat()
}

/// What `emdict hashes` compares. The first is that of `paper`, and the rest have a variant each.
pub(crate) fn families() -> [HashAxis; 7] {
    [
        HashAxis::of_paper("polynomial-32"),
        HashAxis::of::<Polynomial<U2>>(
            "polynomial-2",
            "a 2-independent polynomial in place of a 32-independent one",
        ),
        HashAxis::of::<SimpleTabulation>("tabulation", "simple tabulation hashing"),
        HashAxis::of::<MixedTabulation>("mixed-tabulation", "mixed tabulation hashing"),
        HashAxis::of::<MultiplyShift>("multiply-shift", "multiply-add-shift hashing"),
        HashAxis::of::<Xxh3>("xxh3", "the library hash XXH3"),
        HashAxis::of::<Polynomial<U32, Mersenne89>>(
            "mersenne-89",
            "the 32-independent polynomial modulo 2^89 − 1, which holds every 64-bit key",
        ),
    ]
}

fn ablations() -> Vec<Variant> {
    use {BaseAxis::*, EncodingAxis::*};
    let [paper, others @ .., widest] = families();
    let one_axis = |(encoding, base)| paper.combined(encoding, base);
    let before = [(NoCompression, Chained), (Indivisible, Chained), (NoShrinkage, Chained)];
    let after = [(NoShadow, Chained), (Compressed, Quotiented), (Compressed, Unsorted)];
    (before.into_iter().flat_map(one_axis))
        .chain([Variant::preset::<NoRecursion>("no-recursion", "the base case alone")])
        .chain(after.into_iter().flat_map(one_axis))
        .chain(others.iter().map(HashAxis::variant))
        .chain([widest.variant().on_request()])
        .collect()
}

/// `paper` with one constant of [`FullyTuned`].
macro_rules! one_tuning {
    ($constant:ident: $kind:ty, $name:literal, $description:literal) => {{
        struct One;
        impl Tuning for One {
            const $constant: $kind = FullyTuned::$constant;
        }
        ablation($name, $description, Facts::of::<WithTuning<Paper, One>>()).on_request()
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

/// Sweeps a variant as the built-in ones with these knobs are swept. `index` is its index's type.
pub(crate) fn usual_sweep(variant: Variant, knobs: &[Knob], index: TypeId) -> Variant {
    if knobs.contains(&Knob::TMin) {
        variant.sweep(|scale| t_mins(scale).into_iter().map(|t| Knobs::new().t_min(t)).collect())
    } else if index == TypeId::of::<<ValueLogRuns as Preset>::Index>() {
        rivals::merged(variant, Lsm::ValueLog)
    } else if knobs.contains(&Knob::LookupBudget) {
        variant.sweep(|_| rivals::BUDGETS.map(|reads| Knobs::new().lookup_budget(reads)).into())
    } else if knobs.contains(&Knob::Schedule) {
        rivals::merged(variant, Lsm::Succinct)
    } else {
        variant
    }
}

/// A gadget tree at one t_min that recurses, to be read beside that row of `paper`.
fn ablation(name: &str, description: &str, facts: Facts) -> Variant {
    Variant::of(name, description, facts)
        .sweep(|scale| vec![Knobs::new().t_min(if lg_t(scale) > 2 { 4 } else { 2 })])
        .also_knobs(&[Knob::Lambda, Knob::FanOut])
}
