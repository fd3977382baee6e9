//! What the engines with one log and with partitions share: the head, the hash for the index, the
//! checkpoints of that index, and refusing work after a failure.
//!
//! A checkpoint is the index's RAM state plus the pages that it refers to. The allocator keeps those
//! pages from reuse until the next checkpoint is committed.

use super::head::Head;
use super::index::{IndexContext, StateReader, StateWriter};
use super::log::RecordLog;
use super::plugs::{Hasher, Plugs};
use super::stream::{Stream, StreamReader, StreamWriter};
use crate::options::Options;
use crate::parts::HotRecords;
use emdict_core::{Error, FileId, Result};
use emdict_hashing::{Reduction, Seeds};
use emdict_storage::Pager;

/// The version of the engines' own part of a checkpoint.
const STATE_VERSION: u32 = 2;

/// The uses of the one seed.
#[derive(Clone, Copy)]
pub(super) enum Use {
    Reduction,
    Hash,
    Index,
    Liveness,
    Sieve,
    Partitions,
}

pub(crate) struct Common {
    pub(super) plugs: Plugs,
    pub(super) options: Options,
    /// Kept on the backend only if the store is durable.
    pub(super) head: Head,
    /// Whether it commits. A read-only store does not.
    pub(super) durable: bool,
    pub(super) read_only: bool,
    pub(super) reduction: Reduction,
    pub(super) hasher: Box<dyn Hasher>,
    pub(super) hot: Option<HotRecords>,
    /// The size of the one buffer, always charged, for scanning a log or moving a checkpoint.
    pub(super) scan_bytes: usize,
    pub(super) saved_state_pages: u64,
    pub(super) rebuilds: u64,
    /// What the pager has reserved for others than the index.
    own_bytes: usize,
    /// The part of that which follows from the options alone.
    fixed_bytes: usize,
    index_salt: u64,
    poison: Option<String>,
}

impl Common {
    pub(super) fn new(
        pager: &mut Pager,
        plugs: Plugs,
        options: Options,
        head: Head,
    ) -> Result<Self> {
        let seed = |part| Seeds::derive(head.seed, part as u64);
        let hasher = (plugs.hasher)(seed(Use::Hash));
        let scan_bytes =
            (RecordLog::buffer_bytes(pager) / pager.page_bytes() / 4).max(1) * pager.page_bytes();
        pager.reserve(hasher.bytes() + scan_bytes)?;
        let hot = hot_records(pager, &options, head.seed)?;
        Ok(Self {
            plugs,
            durable: options.durable == Some(true) && options.read_only != Some(true),
            read_only: options.read_only == Some(true),
            options,
            reduction: Reduction::from_seed(seed(Use::Reduction)),
            hasher,
            hot,
            scan_bytes,
            saved_state_pages: 0,
            rebuilds: 0,
            own_bytes: pager.reserved_bytes(),
            fixed_bytes: pager.reserved_bytes(),
            index_salt: 0,
            poison: None,
            head,
        })
    }

    pub(super) fn seed_for(&self, part: Use) -> u64 {
        Seeds::derive(self.head.seed, part as u64)
    }

    pub(super) fn context(&self, records: u64, log_pages: u64) -> IndexContext<'_> {
        IndexContext { options: &self.options, seed: self.seed_for(Use::Index), records, log_pages }
    }

    /// Reserves RAM that stays reserved when the index is dropped.
    pub(super) fn reserve_own(&mut self, pager: &mut Pager, bytes: usize) -> Result<()> {
        pager.reserve(bytes).map(|()| self.own_bytes += bytes)
    }

    pub(super) fn release_own(&mut self, pager: &mut Pager, bytes: usize) {
        pager.release(bytes);
        self.own_bytes -= bytes;
    }

    /// Takes back the RAM and the cached pages of an index that has been dropped. Its file stays.
    pub(super) fn release_index(&mut self, pager: &mut Pager) -> Result<()> {
        pager.release(pager.reserved_bytes() - self.own_bytes);
        pager.truncate(FileId::Index, u64::MAX)
    }

    /// Empties the index's files, once no head refers to them.
    pub(super) fn clear_index_files(&mut self, pager: &mut Pager) -> Result<()> {
        if std::mem::take(&mut self.head.checkpoint).bytes > 0 && self.durable {
            self.head.commit_twice(pager.backend_mut())?;
        }
        for file in [FileId::Index, FileId::Checkpoint0, FileId::Checkpoint1] {
            pager.truncate(file, 0)?;
        }
        self.index_salt = self.head.store_id ^ self.head.commit.rotate_left(32);
        pager.set_salt(FileId::Index, self.index_salt);
        self.saved_state_pages = 0;
        Ok(())
    }

    /// Everything that a saved index depends on, or `None` if this index cannot be saved.
    pub(super) fn layout(
        &self,
        pager: &Pager,
        context: &IndexContext<'_>,
        engine: &str,
    ) -> Option<String> {
        let index = (self.plugs.layout)(context)?;
        // A hash function is known by its values, which covers the family, its version and the seed.
        // A field of 2^61 − 1 elements has edge cases, which are mixed in.
        let edges = self.hasher.one((1 << 61) - 1) ^ self.hasher.one(u64::MAX).rotate_left(1);
        let hashes = [b"".as_slice(), b"12345678", b"a longer key"]
            .map(|key| self.hasher.one(self.reduction.word(key)) ^ edges);
        let (page_bytes, memory_bytes) =
            (pager.page_bytes(), pager.memory_bytes() - self.fixed_bytes);
        Some(format!(
            "{index}; state {STATE_VERSION}{engine}; B {page_bytes}; index memory {memory_bytes}; hash {hashes:016x?}"
        ))
    }

    /// The pages of records between checkpoints, so that those add about an eighth to the writes.
    pub(super) fn checkpoint_spacing(&self, pager: &Pager, last_cost_pages: u64) -> u64 {
        let page_bytes = pager.page_bytes() as u64;
        let least_bytes = (pager.memory_bytes() as u64 / 16).max(1 << 18);
        let bytes = self
            .options
            .checkpoint_bytes
            .unwrap_or(least_bytes.max(8 * last_cost_pages * page_bytes));
        bytes.div_ceil(page_bytes).max(1)
    }

    /// Starts to save the index, in the file that the head does not refer to.
    pub(super) fn begin_state(&self, pager: &mut Pager, layout: &str) -> Result<StateWriter> {
        let (file, salt) = self.head.checkpoint_file(self.head.checkpoint_number + 1);
        pager.truncate(file, 0)?;
        pager.set_salt(file, salt);
        let (block_pages, mut next_free_page) = (self.scan_bytes / pager.page_bytes(), 0);
        let stream = StreamWriter::new(pager, file, block_pages, &mut next_free_page);
        let mut state = StateWriter { stream, next_free_page };
        state.bytes(pager, layout.as_bytes())?;
        state.numbers(pager, &[self.index_salt]).map(|()| state)
    }

    pub(super) fn finish_state(&mut self, pager: &mut Pager, state: StateWriter) -> Result<Stream> {
        let stream = state.stream.finish(pager)?;
        self.saved_state_pages = stream.bytes.div_ceil(pager.payload_bytes() as u64);
        Ok(stream)
    }

    /// Makes the state durable and enters it in the head, which must be committed next.
    pub(super) fn finish_checkpoint(
        &mut self,
        pager: &mut Pager,
        mut state: StateWriter,
    ) -> Result<()> {
        let allocator = pager.checkpoint_allocator();
        state.list(pager, &allocator)?;
        let stream = self.finish_state(pager, state)?;
        pager.flush()?;
        pager.sync(FileId::Index)?;
        pager.sync(self.head.checkpoint_file(self.head.checkpoint_number + 1).0)?;
        self.head.checkpoint_number += 1;
        self.head.checkpoint = stream;
        Ok(())
    }

    pub(super) fn drop_older_checkpoint(&self, pager: &mut Pager) -> Result<()> {
        pager.truncate(self.head.checkpoint_file(self.head.checkpoint_number + 1).0, 0)
    }

    /// The head's checkpoint, past what [`begin_state`](Self::begin_state) wrote, if it has this layout.
    pub(super) fn open_checkpoint(
        &mut self,
        pager: &mut Pager,
        layout: Option<String>,
    ) -> Result<Option<StateReader>> {
        let stream = self.head.checkpoint;
        let is_readable =
            stream.bytes > 0 && stream.block_pages == self.scan_bytes / pager.page_bytes();
        let Some(layout) = layout.filter(|_| is_readable) else { return Ok(None) };
        let (file, salt) = self.head.checkpoint_file(self.head.checkpoint_number);
        pager.set_salt(file, salt);
        let mut state = StateReader(StreamReader::new(pager, file, stream));
        if state.bytes(pager)? != layout.as_bytes() {
            return Ok(None);
        }
        [self.index_salt] = state.numbers(pager)?;
        pager.set_salt(FileId::Index, self.index_salt);
        Ok(Some(state))
    }

    /// Reads what [`finish_checkpoint`](Self::finish_checkpoint) wrote.
    pub(super) fn close_checkpoint(
        &mut self,
        pager: &mut Pager,
        mut state: StateReader,
    ) -> Result<()> {
        let allocator = state.list(pager)?;
        pager.restore_allocator(&allocator);
        self.saved_state_pages = self.head.checkpoint.bytes.div_ceil(pager.payload_bytes() as u64);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn check_health(&self) -> Result<()> {
        self.poison.as_ref().map_or(Ok(()), |cause| Err(Error::Poisoned(cause.clone())))
    }

    #[inline(always)]
    pub(super) fn check_writable(&self) -> Result<()> {
        if self.read_only {
            Err(Error::Unsupported("the store was opened read-only".into()))
        } else {
            Ok(())
        }
    }

    #[cold]
    pub(super) fn poisoned_by(&mut self, error: Error) -> Error {
        self.poison = Some(error.to_string());
        error
    }
}

/// The cache of often-read records that the options ask for, charged to M.
pub(super) fn hot_records(
    pager: &mut Pager,
    options: &Options,
    seed: u64,
) -> Result<Option<HotRecords>> {
    let bytes = (pager.memory_bytes() as f64 * options.cache_share.unwrap_or(0.0)) as usize;
    pager.reserve(bytes).map(|()| HotRecords::new(bytes, seed))
}

pub(super) trait Health: Sized {
    fn common(&mut self) -> &mut Common;

    /// Runs a change that cannot be undone half-way: if it fails, the engine refuses further work.
    fn guarded(&mut self, change: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.common().check_health()?;
        // A panic in a plug-in leaves this mark, so that dropping the engine saves nothing half-done.
        self.common().poison = Some(String::new());
        let result = change(self);
        self.common().poison = None;
        result.map_err(|error| self.common().poisoned_by(error))
    }
}

pub(super) fn is_index_damage(error: &Error) -> bool {
    matches!(
        error,
        Error::Damaged { file: FileId::Index | FileId::Checkpoint0 | FileId::Checkpoint1, .. }
    )
}
