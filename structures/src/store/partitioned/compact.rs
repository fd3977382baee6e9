//! Drops all garbage, or all records, and moves what is left to the start of the records' file.

use super::partition::Partition;
use super::policy::Policy;
use super::{Partitioned, Turns};
use crate::store::common::Health;
use emdict_core::Result;
use emdict_storage::Pager;

/// Rounds of moving, after the one that drops the garbage.
const MOVING_ROUNDS: usize = 3;

impl Partitioned {
    /// Whether little is left of a store, in a file that is mostly holes. Compacting is then next to free.
    pub(super) fn is_remnant(&self) -> bool {
        let units = |pages: u64| pages / self.space.unit_pages;
        let (used, end) = (units(self.space.used_pages), units(self.space.end.into()));
        used <= 16 && end > used + 6
    }

    /// Whether a partition keeps the file from shrinking. A rebuild moves it to the lowest holes.
    fn lies_far_out(&self, number: usize) -> bool {
        let end = self.space.used_pages + self.space.used_pages / 32 + 2 * self.space.unit_pages;
        let mut extents = self.partitions[number].placements().flat_map(|place| place.extents());
        extents.any(|extent| u64::from(extent.first + extent.pages) > end)
    }
}

impl dyn Turns + '_ {
    pub(crate) fn compact(&mut self, pager: &mut Pager) -> Result<()> {
        self.guarded(|turns| turns.finish_work(pager).and_then(|()| turns.rebuild_all(pager)))
    }

    pub(super) fn rebuild_all(&mut self, pager: &mut Pager) -> Result<()> {
        self.rebuild_each(pager, |engine, number| engine.partitions[number].young.records > 0)?;
        (0..MOVING_ROUNDS).try_for_each(|_| self.rebuild_each(pager, Partitioned::lies_far_out))?;
        for number in 0..self.alone().partitions.len() {
            self.move_out_and_in(pager, number)?;
        }
        self.alone().reindex(pager)?;
        self.give_space_back(pager)
    }

    /// A partition that lies partly far out is larger than the holes that it leaves, so a rebuild only
    /// swaps its parts. It fits once it has left its near pages too.
    fn move_out_and_in(&mut self, pager: &mut Pager, number: usize) -> Result<()> {
        let engine = self.alone();
        if !engine.common.durable || engine.is_cramped(pager) || !engine.lies_far_out(number) {
            return Ok(());
        }
        for floor in [engine.space.used_pages, 0] {
            self.alone().space.floor = floor;
            self.rebuild_now(pager, number)?;
            self.alone().journal.ask_for_snapshot();
            self.commit(pager)?;
        }
        Ok(())
    }

    fn rebuild_now(&mut self, pager: &mut Pager, number: usize) -> Result<()> {
        let engine = self.alone();
        engine.forecast();
        engine.policy.chosen = Some(number);
        self.finish_work(pager)
    }

    /// Removes every record, in one commit.
    pub(crate) fn clear(&mut self, pager: &mut Pager) -> Result<()> {
        self.guarded(|turns| {
            turns.finish_work(pager)?;
            let engine = turns.alone();
            let old = engine.restart(pager, 1)?;
            old.iter()
                .flat_map(Partition::placements)
                .for_each(|place| engine.space.free(pager, place));
            drop(old);
            engine.policy = Policy::of_new_store();
            turns.commit(pager)?;
            // Only now can the journal move to the start of the file.
            turns.alone().journal.ask_for_snapshot();
            turns.give_space_back(pager)
        })
    }

    fn give_space_back(&mut self, pager: &mut Pager) -> Result<()> {
        self.alone().keep_reserve(pager)?;
        self.checkpoint(pager)?;
        self.alone().cut_file_exactly(pager)
    }

    fn rebuild_each(
        &mut self,
        pager: &mut Pager,
        is_wanted: fn(&Partitioned, usize) -> bool,
    ) -> Result<()> {
        let before = self.alone().common.rebuilds;
        for number in 0..self.alone().partitions.len() {
            if is_wanted(self.alone(), number) {
                self.rebuild_now(pager, number)?;
                self.commit_if_space_waits(pager)?;
            }
        }
        let engine = self.alone();
        engine.forecast();
        if let Some(count) = engine.better_count(engine.space.used_pages - engine.journal.room()) {
            engine.regroup(pager, count)?;
        }
        let is_dense = u64::from(engine.space.end) <= engine.space.used_pages;
        if engine.common.rebuilds == before && is_dense {
            return Ok(());
        }
        engine.journal.ask_for_snapshot();
        self.commit(pager)
    }
}
