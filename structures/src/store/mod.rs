//! The engine under every dictionary that has a record log: puts, deletes and lookups on bytes.
//!
//! Invariant: every record in the log is in the index or among the pending ones, unless the engine
//! is poisoned, in which case it does nothing more.

mod batch;
mod check;
mod durability;
mod head;
pub(crate) mod index;
pub(crate) mod liveness;
mod log;
mod no_index;
mod opening;
mod plugs;
mod rebuild;
pub(crate) mod sieve;
mod stream;
mod whole_records;

pub use check::{StoreReport, check};
pub(crate) use no_index::NoIndex;
pub(crate) use opening::Opening;
pub(crate) use plugs::Plugs;
pub(crate) use whole_records::WholeRecords;

use crate::options::Options;
use crate::store::index::{Candidate, Entry, Index, IndexContext};
use crate::store::log::{Logged, RecordLog, Scanner, Verdict};
use crate::store::sieve::{Part, Sieve};
use emdict_core::{Error, FileId, Result, check_record};
use emdict_hashing::{Reduction, Seeds};
use emdict_storage::Pager;
use head::Head;
use liveness::Liveness;
use plugs::Hasher;

/// The uses of the one seed.
#[derive(Clone, Copy)]
enum Use {
    Reduction,
    Hash,
    Index,
    Liveness,
    Sieve,
}

fn seed_for(head: &Head, part: Use) -> u64 {
    Seeds::derive(head.seed, part as u64)
}

pub(crate) struct Engine {
    plugs: Plugs,
    options: Options,
    /// Kept on the backend only if the store is durable.
    head: Head,
    durable: bool,
    log: RecordLog,
    records: u64,
    reduction: Reduction,
    hasher: Box<dyn Hasher>,
    index: Box<dyn Index>,
    index_salt: u64,
    /// The newest records wait here to be hashed as a batch: their words, and their positions.
    pending_words: Vec<u64>,
    pending: Vec<Entry>,
    liveness: Liveness,
    /// What the pager had reserved before the index took its share.
    own_bytes: usize,
    /// The size of the one buffer, always charged, for scanning the log or moving a checkpoint.
    scan_bytes: usize,
    /// The log's length at the last checkpoint, and the length at which the next is due.
    checkpointed_pages: u64,
    checkpoint_due_pages: u64,
    saved_state_pages: u64,
    rebuilds: u64,
    poison: Option<String>,
}

impl Engine {
    /// Logs a put, or a delete if there is no value.
    #[inline(always)]
    pub(crate) fn write(
        &mut self,
        pager: &mut Pager,
        key: &[u8],
        value: Option<&[u8]>,
    ) -> Result<()> {
        check_record(key.len(), value.map_or(0, <[u8]>::len))?;
        self.check_health()?;
        let logged = match self.log.append(pager, key, value) {
            Ok(logged) => logged,
            Err(error) => return Err(self.poisoned_by(error)),
        };
        let estimate_changed = self.note(self.reduction.word(key), logged, value.is_none());
        if estimate_changed || self.pending_is_full() {
            return self.guarded(|engine| engine.maintain(pager));
        }
        Ok(())
    }

    #[inline(always)]
    fn note(&mut self, word: u64, logged: Logged, is_delete: bool) -> bool {
        self.records += 1;
        self.pending_words.push(word);
        self.pending.push(Entry { hash: 0, position: logged.position });
        self.liveness.observe(word, logged.bytes, is_delete)
    }

    #[inline(always)]
    fn pending_is_full(&self) -> bool {
        self.pending.len() == self.pending.capacity()
    }

    fn maintain(&mut self, pager: &mut Pager) -> Result<()> {
        if self.is_due_for_rebuild(pager) {
            return self.rebuild(pager);
        }
        self.catch_up(pager)?;
        if self.log.pages() >= self.checkpoint_due_pages {
            self.checkpoint(pager)?;
        }
        Ok(())
    }

    /// Moves the pending records into the index, which is built afresh if it is outgrown or damaged.
    fn catch_up(&mut self, pager: &mut Pager) -> Result<()> {
        if !self.index.has_room(self.records, self.log.pages()) {
            return self.reindex(pager);
        }
        match self.index_pending(pager) {
            Err(error) if is_index_damage(&error) => self.reindex(pager),
            other => other,
        }
    }

    fn index_pending(&mut self, pager: &mut Pager) -> Result<()> {
        self.hasher.batch(&mut self.pending_words);
        for (entry, hash) in self.pending.iter_mut().zip(self.pending_words.drain(..)) {
            entry.hash = hash;
        }
        let inserted = self.index.insert(pager, &self.pending);
        self.pending.clear();
        inserted
    }

    /// Whether `key` is present. Overwrites `value`.
    pub(crate) fn get(
        &mut self,
        pager: &mut Pager,
        key: &[u8],
        value: &mut Vec<u8>,
    ) -> Result<bool> {
        check_record(key.len(), 0)?;
        self.with_sound_index(pager, |engine, pager| engine.look_up(pager, key, value))
    }

    /// Runs a read. If it meets a damaged index page, builds the index afresh and runs it again.
    fn with_sound_index<T>(
        &mut self,
        pager: &mut Pager,
        mut read: impl FnMut(&mut Self, &mut Pager) -> Result<T>,
    ) -> Result<T> {
        self.check_health()?;
        match read(self, pager) {
            Err(error) if is_index_damage(&error) => {
                self.guarded(|engine| engine.reindex(pager))?;
                read(self, pager)
            }
            other => other,
        }
    }

    fn look_up(&mut self, pager: &mut Pager, key: &[u8], value: &mut Vec<u8>) -> Result<bool> {
        let (log, scan_bytes, mut verdict) = (&self.log, self.scan_bytes, Verdict::Unknown);
        let mut check = |pager: &mut Pager, candidate| {
            verdict = match candidate {
                Candidate::Page(page) => log.find(pager, page, key, value)?,
                Candidate::AnyUpTo(last) => {
                    match newest_position(log, pager, key, last, scan_bytes)? {
                        Some(page) => log.find(pager, page, key, value)?,
                        None => Verdict::Deleted,
                    }
                }
            };
            Ok(verdict != Verdict::Unknown)
        };
        let word = self.reduction.word(key);
        let mut settled = false;
        if self.pending_words.contains(&word) {
            for (&pending_word, entry) in self.pending_words.iter().zip(&self.pending).rev() {
                settled = settled
                    || (pending_word == word && check(pager, Candidate::Page(entry.position))?);
            }
        }
        if !settled {
            self.index.lookup(pager, self.hasher.one(word), &mut check)?;
        }
        Ok(verdict == Verdict::Present)
    }

    /// The live records. The caller must finish the sieve.
    pub(crate) fn sieve(&self, pager: &mut Pager) -> Result<Sieve<'_>> {
        self.check_health()?;
        let records = Part::whole_log(&self.log, self.records);
        Sieve::new(pager, &self.log, records, seed_for(&self.head, Use::Sieve))
    }

    pub(crate) fn stored_bytes(&self, index_pages: u64) -> u64 {
        self.log.bytes() + (index_pages + self.saved_state_pages) * self.head.page_bytes as u64
    }

    pub(crate) fn seed(&self) -> u64 {
        self.head.seed
    }

    pub(crate) fn rebuilds(&self) -> u64 {
        self.rebuilds
    }

    fn context(&self) -> IndexContext<'_> {
        let seed = seed_for(&self.head, Use::Index);
        IndexContext {
            options: &self.options,
            seed,
            records: self.records,
            log_pages: self.log.pages(),
        }
    }

    /// Drops the index from RAM and from the cache. Its file stays as it is.
    fn drop_index(&mut self, pager: &mut Pager) -> Result<()> {
        self.index = Box::new(NoIndex);
        self.pending.clear();
        self.pending_words.clear();
        pager.release(pager.reserved_bytes() - self.own_bytes);
        pager.truncate(FileId::Index, u64::MAX)
    }

    #[inline(always)]
    fn check_health(&self) -> Result<()> {
        self.poison.as_ref().map_or(Ok(()), |cause| Err(Error::Poisoned(cause.clone())))
    }

    #[cold]
    fn poisoned_by(&mut self, error: Error) -> Error {
        self.poison = Some(error.to_string());
        error
    }

    /// Runs a change that cannot be undone half-way: if it fails, the engine refuses further work.
    fn guarded(&mut self, change: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.check_health()?;
        // A panic in a plug-in leaves this mark, so that dropping the engine saves nothing half-done.
        self.poison = Some(String::new());
        let result = change(self);
        self.poison = None;
        result.map_err(|error| self.poisoned_by(error))
    }
}

fn is_index_damage(error: &Error) -> bool {
    matches!(
        error,
        Error::Damaged { file: FileId::Index | FileId::Checkpoint0 | FileId::Checkpoint1, .. }
    )
}

/// Scans the log for the last page, up to `last`, in which a record of `key` starts.
fn newest_position(
    log: &RecordLog,
    pager: &mut Pager,
    key: &[u8],
    last: u64,
    scan_bytes: usize,
) -> Result<Option<u64>> {
    let (mut scanner, mut newest) = (Scanner::new(log, 0, scan_bytes), None);
    while let Some(record) =
        scanner.next(log, pager)?.filter(|record| record.logged.position <= last)
    {
        if scanner.key() == key {
            newest = Some(record.logged.position);
        }
    }
    Ok(newest)
}
