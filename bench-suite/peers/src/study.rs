//! The sizes that are measured, and who runs what at each.

use crate::engines::{Kind, Trait};
use crate::stages::Stage::{self, *};

pub struct Study {
    pub name: &'static str,
    pub key_bytes: usize,
    pub value_bytes: usize,
    pub n: u64,
    pub memory_bytes: usize,
    stages: &'static [Stage],
    /// Engines with one of these traits are left out.
    without: &'static [Trait],
    /// Engines with one of these make all their overwrites, however long that takes.
    in_full: &'static [Trait],
}

pub static STUDIES: [Study; 3] = [
    Study {
        name: "small",
        key_bytes: 8,
        value_bytes: 8,
        n: 10_000_000,
        memory_bytes: 64 << 20,
        stages: &[Load, Lookups, Threads, Direct, Overwrites, Mix, Synced, Capped],
        without: &[Trait::Blobs],
        in_full: &[Trait::Ours, Trait::Yardstick],
    },
    Study {
        name: "large",
        key_bytes: 16,
        value_bytes: 100,
        n: 2_500_000,
        memory_bytes: 64 << 20,
        stages: &[Load, Lookups, Direct, Overwrites],
        without: &[Trait::Second],
        in_full: &[Trait::Ours, Trait::Yardstick],
    },
    Study {
        name: "tight",
        key_bytes: 8,
        value_bytes: 8,
        n: 20_000_000,
        memory_bytes: 4 << 20,
        stages: &[Load, Lookups, Direct, Overwrites],
        without: &[Trait::Second, Trait::Blobs, Trait::Mapped, Trait::QuarterLoad],
        in_full: &[Trait::Ours],
    },
];

impl Study {
    pub fn cuts_short(&self, kind: &Kind) -> bool {
        !self.in_full.iter().any(|&wanted| kind.is(wanted))
    }

    /// The stages that `kind` runs, in order.
    pub fn stages_of(&self, kind: &Kind) -> Vec<Stage> {
        let is_left_out = self.without.iter().any(|&unwanted| kind.is(unwanted));
        let can_run = |stage: &Stage| match stage {
            Load | Lookups => true,
            Threads => !kind.is(Trait::OneThread),
            Direct => kind.is(Trait::DirectIo),
            Overwrites | Mix | Capped => !kind.is(Trait::LoadOnly),
            Synced => !kind.is(Trait::LoadOnly) && !kind.is(Trait::NoLog),
        };
        self.stages.iter().copied().filter(|stage| !is_left_out && can_run(stage)).collect()
    }
}
