//! The index that holds nothing: the end of the trade-off at which updates are free.

use crate::store::index::{Candidate, Check, Entry, Index, IndexContext};
use emdict_core::Result;
use emdict_storage::Pager;

/// No index at all: every lookup scans the log.
#[derive(Debug)]
#[non_exhaustive]
pub struct NoIndex;

impl Index for NoIndex {
    fn create(_: &IndexContext<'_>, _: &mut Pager) -> Result<Self> {
        Ok(Self)
    }

    fn insert(&mut self, _: &mut Pager, _: &[Entry]) -> Result<()> {
        Ok(())
    }

    fn lookup(&mut self, pager: &mut Pager, _: u64, check: &mut Check<'_>) -> Result<()> {
        check(pager, Candidate::AnyUpTo(u64::MAX)).map(drop)
    }
}
