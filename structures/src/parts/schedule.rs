//! Merge schedules: which of the newest runs a flushed buffer is merged with.

use emdict_core::{Error, Result};
use std::{fmt, str::FromStr};

/// When runs are merged. Written as `leveled:4`, `tiered:8`, `binomial:3` or `lazy:8`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Schedule {
    /// One run per level, each level this many times the size of the one before.
    Leveled(u32),
    /// This many runs of one size are merged into one of the next.
    Tiered(u32),
    /// At most this many runs, merged as seldom as that allows.
    Binomial(u32),
    /// Lazy leveling: tiered, except that the largest level is one run.
    Lazy(u32),
}

/// What a schedule needs to know of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Age {
    /// Buffer flushes that went into it.
    pub(crate) flushes: u64,
    /// Times that a run in its place has been written.
    pub(crate) writes: u64,
}

impl Age {
    /// The age of the run made from one flush and `merged`, which are given oldest first.
    pub(crate) fn after_merging(merged: &[Age]) -> Age {
        Age {
            flushes: 1 + merged.iter().map(|run| run.flushes).sum::<u64>(),
            writes: 1 + merged.first().map_or(0, |oldest| oldest.writes),
        }
    }

    /// How many of the newest runs have been written as often as the newest.
    pub(crate) fn newest_group(runs: &[Age]) -> usize {
        let Some(newest) = runs.last() else { return 0 };
        runs.iter().rev().take_while(|run| run.writes <= newest.writes).count()
    }
}

impl Schedule {
    /// How many of the newest `runs` (oldest first) the next flush merges with.
    pub(crate) fn runs_to_merge(self, runs: &[Age]) -> usize {
        let (mut merged, mut flushes) = (0, 1u64);
        let (ratio, step) = match self {
            Self::Binomial(most) if runs.len() < most as usize => return 0,
            Self::Binomial(_) => return Age::newest_group(runs),
            Self::Lazy(ratio) => return lazily_merged(ratio, runs),
            Self::Leveled(ratio) => (u64::from(ratio), 1),
            Self::Tiered(ratio) => (u64::from(ratio), ratio as usize - 1),
        };
        while let Some(first) = runs.len().checked_sub(merged + step) {
            if runs[first].flushes.ilog(ratio) > flushes.ilog(ratio) {
                break;
            }
            flushes += runs[first..first + step].iter().map(|run| run.flushes).sum::<u64>();
            merged += step;
        }
        merged
    }

    /// The runs that one merge reads, in all but enormous dictionaries.
    pub(crate) fn fan_in(self) -> usize {
        match self {
            Self::Binomial(most) => most as usize,
            Self::Leveled(ratio) => 4096u32.ilog(ratio) as usize + 1,
            Self::Lazy(ratio) => Self::Tiered(ratio).fan_in() + 1,
            Self::Tiered(ratio) => (ratio as usize - 1) * 1024u32.ilog(ratio) as usize,
        }
    }

    fn parts(self) -> (&'static str, u32) {
        match self {
            Self::Leveled(ratio) => ("leveled", ratio),
            Self::Tiered(ratio) => ("tiered", ratio),
            Self::Binomial(most) => ("binomial", most),
            Self::Lazy(ratio) => ("lazy", ratio),
        }
    }

    pub(crate) fn check(self) -> Result<()> {
        let least = if matches!(self, Self::Binomial(_)) { 1 } else { 2 };
        if (least..=256).contains(&self.parts().1) {
            return Ok(());
        }
        Err(Error::Parameter(format!(
            "schedule {self} is not possible: its number must be from {least} to 256"
        )))
    }
}

/// The younger runs are tiered. What they merge into joins the oldest run if it reaches its level.
fn lazily_merged(ratio: u32, runs: &[Age]) -> usize {
    let Some((oldest, younger)) = runs.split_first() else { return 0 };
    let merged = Schedule::Tiered(ratio).runs_to_merge(younger);
    let level = |age: Age| age.flushes.ilog(ratio.into());
    let joins = merged == younger.len() && level(Age::after_merging(younger)) >= level(*oldest);
    merged + usize::from(joins)
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, number) = self.parts();
        write!(f, "{name}:{number}")
    }
}

impl FromStr for Schedule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parsed = text.split_once(':').and_then(|(name, number)| {
            let number = number.trim().parse().ok()?;
            let kinds =
                [Self::Leveled, Self::Tiered, Self::Binomial, Self::Lazy].map(|kind| kind(number));
            kinds.into_iter().find(|kind| kind.parts().0.eq_ignore_ascii_case(name.trim()))
        });
        let schedule = parsed.ok_or_else(|| {
            Error::Parameter(format!(
                "{text:?} is not a schedule: write leveled:4, tiered:8, binomial:3 or lazy:8"
            ))
        })?;
        schedule.check().map(|()| schedule)
    }
}

#[test]
fn each_schedule_leaves_the_runs_of_its_number_system() {
    let sizes_after = |schedule: &str, flushes| {
        let (schedule, mut runs) = (schedule.parse::<Schedule>().unwrap(), Vec::new());
        for _ in 0..flushes {
            let merged = runs.split_off(runs.len() - schedule.runs_to_merge(&runs));
            runs.push(Age::after_merging(&merged));
        }
        runs.iter().map(|run| run.flushes).collect::<Vec<_>>()
    };
    assert_eq!(sizes_after("leveled:4", 27), [16, 8, 3]);
    assert_eq!(sizes_after("Tiered: 4", 27), [16, 4, 4, 1, 1, 1]);
    assert_eq!(sizes_after("lazy:4", 43), [32, 4, 4, 1, 1, 1]);
    // 27 = C(6,3) + C(4,2) + C(1,1)
    assert_eq!(sizes_after("binomial:3", 27), [20, 6, 1]);
    assert!("tiered:1".parse::<Schedule>().is_err());
}
