//! `tuned`, and the variants that lack one of its parts.

use emdict::presets::{SuccinctRuns, Tuned};

use super::rivals::{BUDGETS, merged};
use crate::studies::predict::Lsm;
use crate::{Knobs, Variant};

pub(super) fn all() -> Vec<Variant> {
    vec![
        merged(
            Variant::preset::<SuccinctRuns>("succinct-runs", "quotiented runs over the log"),
            Lsm::Succinct,
        )
        .ram_factor(1.7),
        Variant::preset::<Tuned>(
            "tuned",
            "quotiented runs, merged just enough for a lookup budget",
        )
        .sweep(|_| BUDGETS.map(|reads| Knobs::new().lookup_budget(reads)).into())
        .ram_factor(1.7),
    ]
}
