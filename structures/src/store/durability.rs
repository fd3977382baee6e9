//! Syncing the log, and saving and restoring the index so that reopening reads only the log's tail.
//!
//! A checkpoint is the index's RAM state plus the pages that it refers to. The allocator keeps those
//! pages from reuse until the next checkpoint is in both head slots.

use super::{Engine, is_index_damage};
use crate::store::index::{StateReader, StateWriter};
use crate::store::stream::{Stream, StreamReader, StreamWriter};
use emdict_core::{FileId, Result};
use emdict_storage::Pager;

/// The version of the engine's own part of a checkpoint.
const STATE_VERSION: u32 = 1;

impl Engine {
    pub(crate) fn sync(&mut self, pager: &mut Pager) -> Result<()> {
        self.guarded(|engine| {
            if !engine.durable || engine.log.pages() == engine.head.synced_pages {
                return Ok(());
            }
            engine.sync_log(pager)?;
            engine.head.commit(pager.backend_mut())?;
            // Each sync seals a page, which is garbage that no put would notice in time.
            engine.maintain(pager)
        })
    }

    pub(super) fn sync_log(&mut self, pager: &mut Pager) -> Result<()> {
        self.log.sync(pager)?;
        self.head.synced_pages = self.log.pages();
        Ok(())
    }

    /// Syncs, and saves the index if it has changed.
    pub(crate) fn close(&mut self, pager: &mut Pager) -> Result<()> {
        self.sync(pager)?;
        if !self.durable || self.log.pages() == self.checkpointed_pages {
            return Ok(());
        }
        self.guarded(|engine| engine.catch_up(pager).and_then(|()| engine.checkpoint(pager)))
    }

    /// Writes all that is in RAM, as a checkpoint would, but syncs and commits nothing.
    pub(crate) fn flush(&mut self, pager: &mut Pager) -> Result<()> {
        self.guarded(|engine| {
            engine.catch_up(pager)?;
            engine.log.seal(pager)?;
            match engine.layout(pager) {
                Some(layout) => drop(engine.save_state(pager, &layout, false)?),
                None => engine.index.flush(pager)?,
            }
            pager.flush()
        })
    }

    /// Saves the index of a durable store. No record may be pending.
    pub(super) fn checkpoint(&mut self, pager: &mut Pager) -> Result<()> {
        let Some(layout) = self.layout(pager).filter(|_| self.durable) else { return Ok(()) };
        self.sync_log(pager)?;
        let before = pager.transfers();
        let (file, stream) = self.save_state(pager, &layout, true)?;
        pager.flush()?;
        pager.sync(FileId::Index)?;
        pager.sync(file)?;
        let (old_file, _) = self.head.checkpoint_file(self.head.checkpoint_number);
        self.head.checkpoint_number += 1;
        self.head.checkpoint = stream;
        self.head.commit_twice(pager.backend_mut())?;
        self.checkpointed_pages = self.log.pages();
        self.plan_checkpoint(pager, pager.transfers() - before);
        pager.truncate(old_file, 0)
    }

    /// Spaces checkpoints so that they add about an eighth to what the log writes.
    pub(super) fn plan_checkpoint(&mut self, pager: &Pager, last_cost_pages: u64) {
        let page_bytes = pager.page_bytes() as u64;
        let least_bytes = (pager.memory_bytes() as u64 / 16).max(1 << 18);
        let bytes = self
            .options
            .checkpoint_bytes
            .unwrap_or(least_bytes.max(8 * last_cost_pages * page_bytes));
        self.checkpoint_due_pages = self.checkpointed_pages + bytes.div_ceil(page_bytes).max(1);
    }

    /// Everything that a saved index depends on, or `None` if this index cannot be saved.
    fn layout(&self, pager: &Pager) -> Option<String> {
        let index = (self.plugs.layout)(&self.context())?;
        // A hash function is known by its values, which covers the family, its version and the seed.
        // The last two are where a field of 2^61 − 1 elements has its edge cases.
        let edges = [(1 << 61) - 1, u64::MAX].map(u64::to_be_bytes);
        let hashes = [b"".as_slice(), b"12345678", b"a longer key", &edges[0], &edges[1]]
            .map(|key| self.hasher.one(self.reduction.word(key)));
        let (page_bytes, memory_bytes) =
            (pager.page_bytes(), pager.memory_bytes() - self.own_bytes);
        Some(format!(
            "{index}; state {STATE_VERSION}; B {page_bytes}; index memory {memory_bytes}; hash {hashes:016x?}"
        ))
    }

    fn save_state(
        &mut self,
        pager: &mut Pager,
        layout: &str,
        is_checkpoint: bool,
    ) -> Result<(FileId, Stream)> {
        let (file, salt) = self.head.checkpoint_file(self.head.checkpoint_number + 1);
        pager.truncate(file, 0)?;
        pager.set_salt(file, salt);
        let mut next_free_page = 0;
        let stream = StreamWriter::new(
            pager,
            file,
            self.scan_bytes / pager.page_bytes(),
            &mut next_free_page,
        );
        let mut state = StateWriter { stream, next_free_page };
        state.bytes(pager, layout.as_bytes())?;
        state.numbers(pager, &[self.log.pages(), self.records, self.index_salt])?;
        self.liveness.save(pager, &mut state)?;
        self.index.save(pager, &mut state)?;
        if is_checkpoint {
            let allocator = pager.checkpoint_allocator();
            state.list(pager, &allocator)?;
        }
        let stream = state.stream.finish(pager)?;
        self.saved_state_pages = stream.bytes.div_ceil(pager.payload_bytes() as u64);
        Ok((file, stream))
    }

    /// Restores the checkpointed index and indexes the log after it. False if that cannot be done,
    /// and the index must be built from the whole log.
    pub(super) fn resume(&mut self, pager: &mut Pager) -> Result<bool> {
        let restored = self.restore(pager).and_then(|restored| {
            if !restored || !self.index.has_room(self.records, self.log.pages()) {
                return Ok(false);
            }
            self.replay(pager, self.checkpointed_pages).map(|()| true)
        });
        restored.or_else(|error| if is_index_damage(&error) { Ok(false) } else { Err(error) })
    }

    fn restore(&mut self, pager: &mut Pager) -> Result<bool> {
        let stream = self.head.checkpoint;
        let Some(layout) = self.layout(pager) else { return Ok(false) };
        if stream.bytes == 0 || stream.block_pages != self.scan_bytes / pager.page_bytes() {
            return Ok(false);
        }
        let (file, salt) = self.head.checkpoint_file(self.head.checkpoint_number);
        pager.set_salt(file, salt);
        let mut state = StateReader(StreamReader::new(pager, file, stream));
        if state.bytes(pager)? != layout.as_bytes() {
            return Ok(false);
        }
        [self.checkpointed_pages, self.records, self.index_salt] = state.numbers(pager)?;
        pager.set_salt(FileId::Index, self.index_salt);
        self.liveness.restore(pager, &mut state)?;
        self.index = (self.plugs.restore)(&self.context(), pager, &mut state)?;
        let allocator = state.list(pager)?;
        pager.restore_allocator(&allocator);
        self.saved_state_pages = stream.bytes.div_ceil(pager.payload_bytes() as u64);
        self.plan_checkpoint(pager, self.saved_state_pages);
        Ok(true)
    }
}
