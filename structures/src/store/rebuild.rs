//! Global rebuilding: the live records move to a new log, and the index is made again from it.
//!
//! The old log stays the truth until the new one is synced and both head slots name it.

use super::liveness::Liveness;
use super::{Engine, Use, seed_for};
use crate::store::log::{RecordLog, Scanner};
use crate::store::sieve::{Part, Sieve};
use crate::store::stream::Stream;
use emdict_core::{FileId, Purpose, Result};
use emdict_storage::Pager;

impl Engine {
    pub(super) fn is_due_for_rebuild(&self, pager: &Pager) -> bool {
        // Below this size a rebuild's fixed costs, such as its syncs, would outweigh what it frees.
        let least_bytes =
            (pager.memory_bytes() / 16).min(1 << 18).max(16 * pager.page_bytes()) as u64;
        let room_bytes = self.log.bytes() as f64 * self.log.least_fill();
        self.log.bytes() >= least_bytes.max(2 * crate::store::log::SECTOR_BYTES as u64 + 1)
            && self.liveness.is_mostly_dead(room_bytes as u64)
    }

    pub(crate) fn compact(&mut self, pager: &mut Pager) -> Result<()> {
        self.guarded(|engine| engine.rebuild(pager))
    }

    pub(super) fn rebuild(&mut self, pager: &mut Pager) -> Result<()> {
        self.drop_index(pager)?;
        // A checkpointed index is kept for now: should the rebuild fail, the store reopens from it.
        if self.head.checkpoint.bytes == 0 {
            pager.truncate(FileId::Index, 0)?;
        }
        let (old_file, (file, salt)) =
            (self.log.file(), self.head.log_file(self.head.generation + 1));
        pager.truncate(file, 0)?;
        if self.durable {
            // Pages from an earlier attempt at this generation have valid checksums.
            pager.sync(file)?;
        }
        pager.set_salt(file, salt);
        let buffer_bytes = RecordLog::buffer_bytes(pager);
        (self.log, self.records) = pager.with_scratch(buffer_bytes, |pager| {
            let mut log = RecordLog::new(file, pager.page_bytes(), 0, buffer_bytes);
            let records = pager
                .charged_to(Purpose::Rebuild, |pager| self.copy_live_records(pager, &mut log))?;
            Ok((log, records))
        })?;
        self.head.generation += 1;
        self.head.page_bytes = pager.page_bytes();
        self.head.checkpoint = Stream::default();
        if self.durable {
            self.sync_log(pager)?;
            self.head.commit_twice(pager.backend_mut())?;
        }
        pager.truncate(old_file, 0)?;
        self.rebuilds += 1;
        self.fill_new_index(pager)?;
        self.liveness.calibrate();
        self.checkpoint(pager)
    }

    fn copy_live_records(&self, pager: &mut Pager, log: &mut RecordLog) -> Result<u64> {
        let all = Part::whole_log(&self.log, self.records);
        let mut sieve = Sieve::new(pager, &self.log, all, seed_for(&self.head, Use::Sieve))?;
        let mut copy = || {
            let mut records = 0;
            while let Some(lengths) = sieve.next(pager)? {
                log.begin(pager, lengths)?;
                log.extend(pager, sieve.key())?;
                sieve.value(pager, &mut |pager, piece| log.extend(pager, piece))?;
                records += 1;
            }
            Ok(records)
        };
        let copied = copy();
        let finished = sieve.finish(pager);
        copied.and_then(|records| finished.map(|()| records))
    }

    /// Makes the index again from the log as it is, with entries sized for that log.
    pub(super) fn reindex(&mut self, pager: &mut Pager) -> Result<()> {
        self.drop_index(pager)?;
        self.fill_new_index(pager)?;
        self.checkpoint(pager)
    }

    fn fill_new_index(&mut self, pager: &mut Pager) -> Result<()> {
        if std::mem::take(&mut self.head.checkpoint).bytes > 0 {
            self.head.commit_twice(pager.backend_mut())?;
        }
        for file in [FileId::Index, FileId::Checkpoint0, FileId::Checkpoint1] {
            pager.truncate(file, 0)?;
        }
        self.index_salt = self.head.store_id ^ self.head.commit.rotate_left(32);
        pager.set_salt(FileId::Index, self.index_salt);
        self.index = (self.plugs.create)(&self.context(), pager)?;
        (self.records, self.saved_state_pages) = (0, 0);
        self.liveness = Liveness::new(seed_for(&self.head, Use::Liveness));
        pager.charged_to(Purpose::Rebuild, |pager| self.replay(pager, 0))
    }

    /// Indexes the records from `first_page` on. The index must have room for the log's pages.
    pub(super) fn replay(&mut self, pager: &mut Pager, first_page: u64) -> Result<()> {
        let mut scanner = Scanner::new(&self.log, first_page, self.scan_bytes);
        while let Some(record) = scanner.next(&self.log, pager)? {
            self.note(
                self.reduction.word(scanner.key()),
                record.logged,
                record.lengths.is_delete(),
            );
            if self.pending_is_full() {
                self.index_pending(pager)?;
            }
        }
        self.index_pending(pager)
    }
}
