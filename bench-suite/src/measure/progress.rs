//! How far a run is, as its thread tells the pool.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::error::Result;
use crate::interrupt;

/// Operations that one run has made so far.
#[derive(Default)]
pub(super) struct Progress(AtomicU64);

impl Progress {
    /// Counts more operations, and fails if the run should stop.
    pub fn advance(&self, ops: u64) -> Result<()> {
        self.0.store(self.ops() + ops, Relaxed);
        interrupt::check()
    }

    pub fn ops(&self) -> u64 {
        self.0.load(Relaxed)
    }
}
