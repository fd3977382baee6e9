//! `tuned`, the variants that lack one of its parts, and its partitions under other indexes.

use emdict::presets::{
    Paper, Partitioned, Partitioning, SuccinctRuns, Tuned, TunedOneLog, ValueLogRuns,
};

use crate::Variant;

/// `tuned` with one constant of [`Partitioning`] turned off.
macro_rules! without {
    ($constant:ident, $name:literal, $description:literal) => {{
        struct Without;
        impl Partitioning for Without {
            const $constant: bool = false;
        }
        Variant::preset::<Partitioned<TunedOneLog, Without>>($name, $description)
            .ram_factor(1.7)
            .on_request()
    }};
}

pub(super) fn all() -> Vec<Variant> {
    vec![
        Variant::preset::<SuccinctRuns>("succinct-runs", "quotiented runs over the log")
            .ram_factor(1.7),
        Variant::preset::<TunedOneLog>(
            "tuned-one-log",
            "quotiented runs, merged just enough for a lookup budget",
        )
        .ram_factor(1.7),
        Variant::preset::<Tuned>(
            "tuned",
            "that index over partitions, which are rebuilt one at a time",
        )
        .ram_factor(1.7),
        without!(
            OWN_INDEX,
            "tuned-shared-index",
            "the partitions share one index, with long entries"
        ),
        without!(BASE, "tuned-no-base", "a rebuild writes a log, which is indexed"),
        without!(
            SPARES_SCRATCH,
            "tuned-full-scratch",
            "every record of a rebuild goes through the scratch file"
        ),
        without!(READS_REBUILD, "tuned-no-read-rebuilds", "only the space budget starts a rebuild"),
        without!(SPREADS_WORK, "tuned-unspread", "a merge or rebuild is done in one pause"),
        Variant::preset::<Partitioned<Paper>>(
            "paper-partitioned",
            "the paper's tree over partitions",
        )
        .on_request(),
        Variant::preset::<Partitioned<ValueLogRuns>>(
            "value-log-partitioned",
            "the index of value-log-runs over partitions",
        )
        .ram_factor(2.2)
        .on_request(),
    ]
}
