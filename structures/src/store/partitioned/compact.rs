//! Drops all garbage, and moves what is left to the start of the records' file.

use super::Partitioned;
use crate::store::common::Health;
use emdict_core::Result;
use emdict_storage::Pager;

/// Rounds of moving, after the one that drops the garbage.
const MOVING_ROUNDS: usize = 3;

impl Partitioned {
    pub(crate) fn compact(&mut self, pager: &mut Pager) -> Result<()> {
        self.guarded(|engine| {
            engine.finish_work(pager)?;
            engine.rebuild_each(pager, |engine, number| {
                engine.partitions[number].young.records > 0
            })?;
            (0..MOVING_ROUNDS).try_for_each(|_| engine.rebuild_each(pager, Self::lies_far_out))?;
            engine.reindex(pager)?;
            engine.checkpoint(pager)?;
            engine.file_pages = u64::MAX;
            engine.cut_file(pager)
        })
    }

    /// Whether a partition keeps the file from shrinking. A rebuild moves it to the lowest holes.
    fn lies_far_out(&self, number: usize) -> bool {
        let end = self.space.used_pages + self.space.used_pages / 32 + 2 * self.space.unit_pages;
        let mut extents = self.partitions[number].placements().flat_map(|place| place.extents());
        extents.any(|extent| u64::from(extent.first + extent.pages) > end)
    }

    fn rebuild_each(
        &mut self,
        pager: &mut Pager,
        is_wanted: fn(&Self, usize) -> bool,
    ) -> Result<()> {
        let before = self.common.rebuilds;
        for number in 0..self.partitions.len() {
            if is_wanted(self, number) {
                self.forecast();
                self.policy.chosen = Some(number);
                self.finish_work(pager)?;
                self.commit_if_space_waits(pager)?;
            }
        }
        self.forecast();
        if let Some(count) = self.better_count(self.space.used_pages - self.journal.room()) {
            self.regroup(pager, count)?;
        }
        let is_dense = u64::from(self.space.end) <= self.space.used_pages;
        if self.common.rebuilds == before && is_dense {
            return Ok(());
        }
        self.journal.ask_for_snapshot();
        self.commit(pager)
    }
}
