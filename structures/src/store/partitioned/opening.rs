//! Creates a partitioned store, converts another into one, or recovers one to its last commit.

use super::journal::Journal;
use super::key_hash::KeyHash;
use super::partition::{Partition, Young};
use super::policy::Policy;
use super::room::Room;
use super::sizing::Sizing;
use super::space::Space;
use super::stored::Stored;
use super::{Partitioned, Switches};
use crate::store::checkpoint::blame_state;
use crate::store::common::{Common, Use, is_index_damage};
use crate::store::head::{Head, Partitions};
use crate::store::lanes::NoLanes;
use emdict_core::{Error, FileId, Purpose, Result};
use emdict_storage::Pager;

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
            saving: None,
            landing: None,
            pace: Default::default(),
            room: Room::default(),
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
        pager.truncate(FileId::Scratch, 0)
    }

    /// Copies the store into the other file, and then switches to that.
    fn open_adopting(&mut self, pager: &mut Pager) -> Result<()> {
        let stored = Stored::with_seed(&self.common.head, self.hash.seed);
        stored.bytes(pager)?;
        self.take_over(pager)?;
        pager.truncate(self.space.file, 0)?;
        self.adopt(pager, &stored)?;
        let head = &mut self.common.head;
        let old_file = head.log_file(head.generation).0;
        (head.generation, head.page_bytes) = (head.generation + 1, self.sizing.page_bytes);
        self.turns().commit(pager)?;
        if self.common.durable {
            self.common.head.commit(pager.backend_mut())?;
        }
        pager.truncate(old_file, 0)?;
        self.write_spare_head(pager, &self.common.head)?;
        self.keep_reserve(pager)?;
        self.turns().checkpoint(pager)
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
        self.cut_file_exactly(pager)?;
        self.keep_reserve(pager)?;
        if self.room.wanted_bytes == 0 {
            pager.truncate(self.common.head.log_file(self.common.head.generation + 1).0, 0)?;
        }
        self.write_spare_head(pager, &self.common.head)?;
        if self.partitions.is_empty() {
            return self.restart(pager, 1).map(drop);
        }
        match self.resume(pager) {
            Ok(true) => Ok(()),
            Err(error) if !is_index_damage(&error) => Err(error),
            _ => self.reindex(pager).and_then(|()| self.turns().checkpoint(pager)),
        }
    }

    /// Restores the saved index, and indexes what it does not cover. False if there is none to use.
    fn resume(&mut self, pager: &mut Pager) -> Result<bool> {
        let layout = self.layout(pager);
        let Some(mut state) = self.common.open_checkpoint(pager, layout)? else { return Ok(false) };
        self.open_index(pager, Some(&mut state)).map_err(blame_state)?;
        let covered = state.list(pager)?;
        state.demand(covered.len() == 2 * (self.frozen_lane() + 1))?;
        self.common.close_checkpoint(pager, state)?;
        // Lanes are each of their own moment, so no one state of the allocator goes with them.
        if self.lanes.saves_by_lane() {
            pager.restore_allocator_around(self.lanes.extents())?;
        }
        self.checkpoint_spacing = self.common.checkpoint_spacing(pager, self.common.saved.pages);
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
    pub(super) fn log_of_lane(&self, lane: usize) -> Option<(usize, &Young)> {
        let frozen = || {
            self.partitions
                .iter()
                .enumerate()
                .find_map(|(number, partition)| Some((number, partition.frozen.as_deref()?)))
        };
        self.partitions.get(lane).map(|partition| (lane, &partition.young)).or_else(frozen)
    }
}
