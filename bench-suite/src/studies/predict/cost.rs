//! What every formula is given, and what it gives back.

use crate::{Scale, StudyInput};

/// Refuses sizes that no dictionary takes, or that the formulas do not reach.
pub(super) fn checked(input: &StudyInput) -> Result<Scale, String> {
    let options = emdict::Options::new()
        .page_bytes(input.page_bytes)
        .memory_bytes(input.memory_bytes.min(1 << 26));
    emdict::Dictionary::<u64, u64>::in_memory(&options).map_err(|error| error.to_string())?;
    if input.n > 1 << 56 {
        return Err(format!("n {} is past the formulas' limit of 2^56", input.n));
    }
    Ok(Scale::new(input.page_bytes, input.memory_bytes, input.n))
}

/// B and M in bytes, and n. Only the runs of whole records heed `record`, the bytes of one.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub(super) page: f64,
    pub(super) memory: f64,
    pub(super) n: f64,
    pub(super) record: f64,
}

impl Sizes {
    pub(super) fn of(scale: Scale) -> Self {
        Self {
            page: scale.page_bytes as f64,
            memory: scale.memory_bytes as f64,
            n: scale.n as f64,
            record: scale.record_bytes as f64,
        }
    }

    /// The unit of update cost.
    pub(super) fn record_pages(self) -> f64 {
        self.n * 16.0 / self.page
    }

    pub(super) fn log_cost(self) -> f64 {
        self.page / 16.0 / ((self.page - 9.0) / 16.0).floor()
    }
}

/// The sizes at which lookups are measured.
pub(super) fn stops(n: f64) -> impl Iterator<Item = f64> {
    (1..=16).map(move |stop| n / 2.0 + f64::from(stop) * n / 34.0)
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Cost {
    pub(super) update: f64,
    pub(super) hit: f64,
    pub(super) miss: f64,
}

impl Cost {
    pub(super) fn new(update: f64, at_stops: impl Iterator<Item = (f64, f64)>) -> Self {
        let (hit, miss, stops) = at_stops
            .fold((0.0, 0.0, 0.0), |sum, stop| (sum.0 + stop.0, sum.1 + stop.1, sum.2 + 1.0));
        Self { update, hit: hit / stops, miss: miss / stops }
    }

    pub(super) fn lookup(self) -> f64 {
        (self.hit + self.miss) / 2.0
    }

    pub(super) fn towards(self, other: Self, share: f64) -> Self {
        let mix = |a: f64, b: f64| a + share * (b - a);
        Self {
            update: mix(self.update, other.update),
            hit: mix(self.hit, other.hit),
            miss: mix(self.miss, other.miss),
        }
    }
}

/// The costs under overwrites, and the mean of the allocated over the live bytes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Steady {
    pub(super) cost: Cost,
    pub(super) space: f64,
}

/// The default space budget, at which the steady state is predicted.
pub(super) const SPACE_BUDGET: f64 = 2.5;

/// The distinct keys among this many independent `draws` from `all`.
pub(super) fn distinct(draws: f64, all: f64) -> f64 {
    -all * (-draws / all).exp_m1()
}
