//! Opening, committing and closing a partitioned store.
//!
//! A commit syncs the records and the journal, and then names the journal's length in the head.
//! Recovery goes back to exactly the last commit. A checkpoint saves the index with a commit, and
//! notes how far it covers each log, so that reopening reads only what came after.

use super::journal::Journal;
use super::key_hash::KeyHash;
use super::partition::{Partition, Young};
use super::policy::Policy;
use super::sizing::Sizing;
use super::space::Space;
use super::stored::Stored;
use super::{Partitioned, Switches};
use crate::store::common::{Common, Health, Use, is_index_damage};
use crate::store::head::{Head, Partitions};
use crate::store::index::StateWriter;
use crate::store::lanes::NoLanes;
use emdict_core::{Error, FileId, Purpose, Result};
use emdict_storage::Pager;

/// The journal gets a new snapshot when it is this many times as long as one. Closing waits longer,
/// so that a short visit to a store writes little.
const JOURNAL_LENGTHS: usize = 3;
const JOURNAL_LENGTHS_ON_CLOSING: usize = 6;

impl Partitioned {
    /// `exists` says whether the head was read from the backend.
    pub(crate) fn open(
        mut common: Common,
        pager: &mut Pager,
        switches: Switches,
        exists: bool,
    ) -> Result<Self> {
        let sizing = Sizing::new(
            pager,
            common.durable || common.read_only,
            common.options.resolved_space_budget(),
            switches,
        );
        let batch = (sizing.memory_bytes / 4096).clamp(32, 512);
        common.reserve_own(pager, batch * size_of::<u64>())?;
        let head = &common.head;
        let seed =
            head.partitions.as_ref().map_or(common.seed_for(Use::Partitions), |own| own.seed);
        // A store's partitions may take half as much again as their share of M.
        let fits = |own: &Partitions| {
            2 * own.count <= 3 * sizing.most_partitions && head.page_bytes == sizing.page_bytes
        };
        let is_adopted = exists && !head.partitions.as_ref().is_some_and(fits);
        let file = head.log_file(head.generation + u64::from(is_adopted));
        let mut engine = Self {
            switches,
            sizing,
            hash: KeyHash { seed },
            partitions: Vec::new(),
            space: Space::new(file, sizing.page_bytes, sizing.unit_pages, common.durable),
            lanes: Box::new(NoLanes),
            words: Vec::with_capacity(batch),
            key_bytes: 16,
            journal: Journal::default(),
            rebuild: None,
            policy: Policy::default(),
            is_busy: false,
            held_bytes: 0,
            scratch_pages: 0,
            file_pages: 0,
            unsaved_pages: 0,
            checkpoint_spacing: 0,
            common,
        };
        engine.try_full_size(pager)?;
        if is_adopted {
            engine.open_adopting(pager)?;
        } else if exists {
            engine.recover(pager)?;
        } else {
            engine.create(pager)?;
        }
        let pages = engine.space.used_pages as usize;
        engine.policy.may_grow = pages <= 4 * sizing.memory_bytes / sizing.page_bytes;
        engine.forecast();
        // A rebuild that a crash cut short comes before any other.
        let frozen = engine.partitions.iter().position(|partition| partition.frozen.is_some());
        engine.policy.chosen = frozen.filter(|_| !engine.common.read_only);
        engine.is_busy = engine.policy.chosen.is_some();
        Ok(engine)
    }

    /// Shows parameters that cannot work while the files are still untouched.
    fn try_full_size(&mut self, pager: &mut Pager) -> Result<()> {
        let bytes = self.sizing.most_partitions * self.sizing.partition_bytes();
        self.common.reserve_own(pager, bytes)?;
        self.open_index(pager, None)?;
        pager.with_scratch(self.least_pass_bytes() + self.sizing.memory_bytes / 8, |_| Ok(()))?;
        self.drop_index(pager)?;
        self.common.release_own(pager, bytes);
        Ok(())
    }

    fn create(&mut self, pager: &mut Pager) -> Result<()> {
        if self.common.durable {
            self.common.head.partitions =
                Some(Partitions { count: 1, seed: self.hash.seed, ..Partitions::default() });
            self.common.head.commit_twice(pager.backend_mut())?;
        }
        self.restart(pager, 1).map(drop)
    }

    /// Makes both slots name what was read, after which whatever else is in the files may go.
    fn take_over(&mut self, pager: &mut Pager) -> Result<()> {
        let head = &mut self.common.head;
        if self.common.durable {
            Head::secure(pager.backend_mut())?;
            head.commit_twice(pager.backend_mut())?;
        }
        pager.truncate(head.log_file(head.generation + 1).0, 0)?;
        pager.truncate(FileId::Scratch, 0)
    }

    /// Copies the store into the other file, and then switches to that.
    fn open_adopting(&mut self, pager: &mut Pager) -> Result<()> {
        let stored = Stored::with_seed(&self.common.head, self.hash.seed);
        stored.bytes(pager)?;
        self.take_over(pager)?;
        self.adopt(pager, &stored)?;
        let head = &mut self.common.head;
        let old_file = head.log_file(head.generation).0;
        (head.generation, head.page_bytes) = (head.generation + 1, self.sizing.page_bytes);
        self.commit(pager)?;
        if self.common.durable {
            self.common.head.commit(pager.backend_mut())?;
        }
        pager.truncate(old_file, 0)?;
        self.write_spare_head(pager)?;
        self.checkpoint(pager)
    }

    fn recover(&mut self, pager: &mut Pager) -> Result<()> {
        let own = self.common.head.partitions.clone().unwrap_or_default();
        self.journal = Journal::of(&self.common.head)?;
        self.space.placements = own.placements;
        let (journal, sample_keys) = (&mut self.journal, self.sizing.sample_keys);
        self.partitions = pager.charged_to(Purpose::Checkpoint, |pager| {
            journal.load(pager, 0..own.count, sample_keys)
        })?;
        if self.partitions.iter().filter(|partition| partition.frozen.is_some()).count() > 1 {
            return Err(Error::damaged(
                self.space.file,
                0,
                "its journal has two rebuilds under way",
            ));
        }
        let journals = self.journal.copies().iter().map(|copy| &copy.place);
        let places = self.partitions.iter().flat_map(Partition::placements).chain(journals);
        self.space.occupy(places.flat_map(|place| place.extents()).collect())?;
        self.charge(pager)?;
        self.partitions
            .iter_mut()
            .for_each(|partition| partition.young.log.resize_buffer(self.sizing.tail_bytes));
        self.take_over(pager)?;
        self.write_spare_head(pager)?;
        self.file_pages = u64::MAX;
        self.cut_file(pager)?;
        if self.partitions.is_empty() {
            return self.restart(pager, 1).map(drop);
        }
        match self.resume(pager) {
            Ok(true) => Ok(()),
            Err(error) if !is_index_damage(&error) => Err(error),
            _ => self.reindex(pager).and_then(|()| self.checkpoint(pager)),
        }
    }

    /// Restores the saved index, and indexes what it does not cover. False if there is none to use.
    fn resume(&mut self, pager: &mut Pager) -> Result<bool> {
        let layout = self.layout(pager);
        let Some(mut state) = self.common.open_checkpoint(pager, layout)? else { return Ok(false) };
        let covered = state.list(pager)?;
        if covered.len() != 2 * (self.frozen_lane() + 1) {
            return Ok(false);
        }
        self.open_index(pager, Some(&mut state))?;
        self.common.close_checkpoint(pager, state)?;
        self.checkpoint_spacing =
            self.common.checkpoint_spacing(pager, self.common.saved_state_pages);
        self.forecast();
        let mut first_pages = Vec::with_capacity(covered.len() / 2);
        for (lane, &[salt, pages]) in covered.as_chunks().0.iter().enumerate() {
            let is_same = self.log_of_lane(lane).is_some_and(|(_, young)| {
                young.log.place.salt == salt && pages <= young.closed_pages()
            });
            first_pages.push(if is_same {
                pages
            } else {
                self.lanes.clear(pager, lane).map(|()| 0)?
            });
        }
        for (lane, first_page) in first_pages.into_iter().enumerate() {
            if let Some((number, _)) = self.log_of_lane(lane) {
                self.index_log(pager, number, lane == self.frozen_lane(), first_page)?;
            }
        }
        Ok(!self.lanes.is_outgrown())
    }

    /// The log that a lane indexes, and the number of its partition.
    fn log_of_lane(&self, lane: usize) -> Option<(usize, &Young)> {
        let frozen = || {
            self.partitions
                .iter()
                .enumerate()
                .find_map(|(number, partition)| Some((number, partition.frozen.as_deref()?)))
        };
        self.partitions.get(lane).map(|partition| (lane, &partition.young)).or_else(frozen)
    }

    fn layout(&self, pager: &Pager) -> Option<String> {
        let engine = format!(
            ", {} partitions, own index {}",
            self.partitions.len(),
            self.switches.own_index
        );
        self.common.layout(pager, &self.context(), &engine)
    }

    fn save_state(&mut self, pager: &mut Pager, layout: &str) -> Result<StateWriter> {
        let mut state = self.common.begin_state(pager, layout)?;
        let covered = |lane| {
            self.log_of_lane(lane)
                .map_or([0; 2], |(_, young)| [young.log.place.salt, young.closed_pages()])
        };
        state.list(pager, &(0..=self.frozen_lane()).flat_map(covered).collect::<Vec<_>>())?;
        self.lanes.save(pager, &mut state).map(|()| state)
    }

    /// Commits, with the index if it can be saved.
    pub(super) fn checkpoint(&mut self, pager: &mut Pager) -> Result<()> {
        // An index that lacks a page must not be taken for whole after reopening.
        let mut logs = self.partitions.iter().flat_map(Partition::logs);
        let is_whole = logs.all(|young| young.unreadable.is_none()) && !self.lanes.is_outgrown();
        drop(logs);
        let before = pager.transfers();
        let layout = self.layout(pager).filter(|_| self.common.durable && is_whole);
        if let Some(layout) = &layout {
            let state = self.save_state(pager, layout)?;
            self.common.finish_checkpoint(pager, state)?;
        }
        self.unsaved_pages = 0;
        self.checkpoint_spacing = self.common.checkpoint_spacing(pager, pager.transfers() - before);
        if layout.is_none() {
            return self.commit_changes(pager);
        }
        self.commit(pager)?;
        self.common.drop_older_checkpoint(pager)
    }

    fn has_changes(&self) -> bool {
        self.journal.needs_snapshot() || !self.partitions.iter().all(Partition::is_journaled)
    }

    fn commit_changes(&mut self, pager: &mut Pager) -> Result<()> {
        if self.has_changes() { self.commit(pager) } else { Ok(()) }
    }

    fn write_journal(&mut self, pager: &mut Pager) -> Result<()> {
        let scratch_bytes = (2 * self.sizing.unit_pages * self.sizing.page_bytes + 4096)
            .min(pager.available_bytes());
        pager.with_scratch(scratch_bytes, |pager| {
            self.journal.write(pager, &mut self.space, &mut self.partitions, self.common.durable)
        })
    }

    /// Makes all earlier writes to a store durable.
    pub(super) fn commit(&mut self, pager: &mut Pager) -> Result<()> {
        if !self.common.durable {
            return Ok(());
        }
        if self.has_changes() {
            self.write_journal(pager)?;
            pager.sync(self.space.file)?;
        }
        let ((pages, journals), head) = (self.journal.describe(), &mut self.common.head);
        let (count, seed, placements) =
            (self.partitions.len(), self.hash.seed, self.space.placements);
        (head.synced_pages, head.partitions) =
            (pages, Some(Partitions { count, seed, placements, journals }));
        head.commit_and_echo(pager.backend_mut())?;
        self.write_spare_head(pager)?;
        self.space.committed();
        self.charge(pager)?;
        self.cut_file(pager)
    }

    /// Only `repair` reads it, so a disk with no room for it is no reason to refuse anything.
    fn write_spare_head(&self, pager: &mut Pager) -> Result<()> {
        match self.common.durable.then(|| self.common.head.write_spare(pager.backend_mut())) {
            Some(Err(Error::Io { cause, .. }))
                if cause.kind() == std::io::ErrorKind::StorageFull =>
            {
                Ok(())
            }
            written => written.unwrap_or(Ok(())),
        }
    }

    /// Commits if a checkpoint is due, or if much freed space waits for a commit.
    pub(super) fn commit_if_due(&mut self, pager: &mut Pager) -> Result<()> {
        if !self.common.durable {
            return Ok(());
        }
        if self.unsaved_pages >= self.checkpoint_spacing.max(1) {
            self.journal.limit(&self.partitions, JOURNAL_LENGTHS);
            return self.checkpoint(pager);
        }
        self.commit_if_space_waits(pager)
    }

    pub(super) fn commit_if_space_waits(&mut self, pager: &mut Pager) -> Result<()> {
        // A commit costs two syncs, which less space than this is not worth.
        let least_pages =
            ((self.sizing.memory_bytes / 16).min(1 << 20) / self.sizing.page_bytes) as u64;
        if self.space.deferred_pages <= (self.space.used_pages / 64).max(least_pages) {
            return Ok(());
        }
        self.journal.limit(&self.partitions, JOURNAL_LENGTHS);
        self.commit(pager)
    }

    pub(crate) fn sync(&mut self, pager: &mut Pager) -> Result<()> {
        self.guarded(|engine| {
            if !engine.has_changes() {
                return Ok(());
            }
            engine.journal.limit(&engine.partitions, JOURNAL_LENGTHS);
            engine.commit(pager)
        })
    }

    /// Syncs. The index is saved too if that is cheaper than what reopening would then read.
    pub(crate) fn close(&mut self, pager: &mut Pager) -> Result<()> {
        self.guarded(|engine| {
            if !engine.common.durable || (!engine.has_changes() && engine.unsaved_pages == 0) {
                return Ok(());
            }
            engine.finish_work(pager)?;
            engine.journal.limit(&engine.partitions, JOURNAL_LENGTHS_ON_CLOSING);
            if engine.checkpoint_spacing == 0
                || 4 * engine.unsaved_pages > engine.common.saved_state_pages
            {
                return engine.checkpoint(pager);
            }
            engine.commit_changes(pager)
        })
    }

    /// Writes all that is in RAM, as a checkpoint would, but syncs and commits nothing.
    pub(crate) fn flush(&mut self, pager: &mut Pager) -> Result<()> {
        self.guarded(|engine| {
            engine.finish_work(pager)?;
            engine.journal.limit(&engine.partitions, 1);
            // In a store the journal's old pages would wait for a commit, and sync would see no changes.
            if engine.common.durable {
                engine.commit_changes(pager)
            } else {
                engine.write_journal(pager)
            }?;
            match engine.layout(pager) {
                Some(layout) => {
                    let state = engine.save_state(pager, &layout)?;
                    engine.common.finish_state(pager, state)?;
                }
                None => engine.lanes.flush(pager)?,
            }
            pager.flush()
        })
    }
}
