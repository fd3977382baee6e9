//! The engine of the paper: one record log, rebuilt all at once: puts, deletes and lookups on bytes.
//!
//! Invariant: every record in the log is in the index or among the pending ones, unless the engine
//! is poisoned, in which case it does nothing more.

mod batch;
mod durability;
mod opening;
mod rebuild;

pub(super) use opening::recoverable_pages;

use super::NoIndex;
use super::common::{Common, Health, Use, is_index_damage};
use super::hidden::find_hidden;
use super::index::{Candidate, Check, Entry, Index, IndexContext};
use super::liveness::Liveness;
use super::log::{Logged, RecordLog, Scanner, Verdict};
use super::sieve::{Part, Sieve};
use emdict_core::Result;
use emdict_core::watch::{self, Description, PartKind};
use emdict_storage::Pager;

pub(crate) struct OneLog {
    pub(super) common: Common,
    log: RecordLog,
    records: u64,
    index: Box<dyn Index>,
    /// The newest records wait here to be hashed as a batch: their words, and their positions.
    pending_words: Vec<u64>,
    pending: Vec<Entry>,
    liveness: Liveness,
    /// The log's length at the last checkpoint, and the length at which the next is due.
    checkpointed_pages: u64,
    checkpoint_due_pages: u64,
}

impl OneLog {
    /// Logs a put, or a delete if there is no value.
    #[inline(always)]
    pub(crate) fn write(
        &mut self,
        pager: &mut Pager,
        key: &[u8],
        value: Option<&[u8]>,
    ) -> Result<()> {
        self.common.check_health()?;
        let logged = match self.log.append(pager, key, value) {
            Ok(logged) => logged,
            Err(error) => return Err(self.common.poisoned_by(error)),
        };
        let estimate_changed = self.note(self.common.reduction.word(key), logged, value.is_none());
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
        self.common.hasher.batch(&mut self.pending_words);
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
        self.with_sound_index(pager, |engine, pager| engine.look_up(pager, key, value))
    }

    /// Runs a read. If it meets a damaged index page, builds the index afresh and runs it again.
    fn with_sound_index<T>(
        &mut self,
        pager: &mut Pager,
        mut read: impl FnMut(&mut Self, &mut Pager) -> Result<T>,
    ) -> Result<T> {
        self.common.check_health()?;
        match read(self, pager) {
            Err(error) if is_index_damage(&error) => {
                self.guarded(|engine| engine.reindex(pager))?;
                read(self, pager)
            }
            other => other,
        }
    }

    fn look_up(&mut self, pager: &mut Pager, key: &[u8], value: &mut Vec<u8>) -> Result<bool> {
        let (log, scan_bytes, mut verdict) = (&self.log, self.common.scan_bytes, Verdict::Unknown);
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
        let word = self.common.reduction.word(key);
        let mut settled = false;
        if self.pending_words.contains(&word) {
            for (&pending_word, entry) in self.pending_words.iter().zip(&self.pending).rev() {
                settled = settled
                    || (pending_word == word && check(pager, Candidate::Page(entry.position))?);
            }
        }
        if !settled {
            self.index.lookup(pager, self.common.hasher.one(word), &mut check)?;
        }
        Ok(verdict == Verdict::Present)
    }

    /// The live records. The caller must finish the sieve.
    pub(crate) fn sieve(&self, pager: &mut Pager) -> Result<Sieve<'_>> {
        self.common.check_health()?;
        let records = Part::whole_log(&self.log, self.records);
        Sieve::new(pager, &self.log, records, self.common.seed_for(Use::Sieve))
    }

    pub(crate) fn estimated_len(&self) -> Result<u64> {
        self.common.check_health().map(|()| self.liveness.live_keys().round() as u64)
    }

    /// The first page with a record that a lookup would miss.
    pub(super) fn find_hidden(&mut self, pager: &mut Pager) -> Result<Option<u64>> {
        self.guarded(|engine| engine.catch_up(pager))?;
        let mut lookup =
            |pager: &mut Pager, hash, check: &mut Check<'_>| self.index.lookup(pager, hash, check);
        find_hidden(&self.common, pager, &self.log, self.log.pages(), &mut lookup)
    }

    pub(super) fn make_index_again(&mut self, pager: &mut Pager) -> Result<()> {
        self.guarded(|engine| engine.reindex(pager))
    }

    pub(crate) fn stored_bytes(&self, index_pages: u64) -> u64 {
        self.log.bytes()
            + (index_pages + self.common.saved.pages) * self.common.head.page_bytes as u64
    }

    pub(super) fn describe(&self, mut description: Description) -> Description {
        description.log = Some(watch::Part::new(PartKind::Log, self.records, self.log.pages()));
        self.index.describe(&mut description);
        description
    }

    fn context(&self) -> IndexContext<'_> {
        self.common.context(self.records, self.log.pages())
    }

    /// Drops the index from RAM and from the cache. Its file stays as it is.
    fn drop_index(&mut self, pager: &mut Pager) -> Result<()> {
        self.index = Box::new(NoIndex);
        self.pending.clear();
        self.pending_words.clear();
        self.common.release_index(pager)
    }
}

impl Health for OneLog {
    #[inline(always)]
    fn common(&mut self) -> &mut Common {
        &mut self.common
    }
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
