//! Lets many lookups wait for the disk together.
//!
//! Each is run until it needs a page that is not in the cache. The pages that they need are then read
//! at once, and the lookups are run again from the start.

use crate::pager::{Pager, key};
use emdict_core::{Error, FileId, Purpose, Result};

/// More lookups at once than this would not keep a disk any busier.
const MOST_AT_ONCE: usize = 256;

/// The most pages that the backend may borrow as room for its reads, besides one to align them.
const MOST_SPARE_PAGES: usize = 128;

/// The frames that a lookup is taken to need, if all its pages are to stay until it ends.
const FRAMES_EACH: usize = 4;

#[derive(Clone, Copy)]
struct Wanted {
    file: FileId,
    page: u64,
    salt: u64,
    purpose: Purpose,
}

#[derive(Default)]
pub(crate) struct Gathering {
    pub(crate) is_on: bool,
    wanted: Vec<Wanted>,
}

/// Ends the gathering even if a lookup panics.
struct Attempt<'a>(&'a mut Pager);

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        self.0.gathering.is_on = false;
    }
}

/// Not a stable interface.
#[doc(hidden)]
impl Pager {
    /// How many lookups should wait together. 1 if the backend or the cache would gain nothing by it.
    pub fn lookups_at_once(&self) -> usize {
        let affordable = (self.cache.limit() / FRAMES_EACH).clamp(1, MOST_AT_ONCE);
        if self.device.backend.overlaps_reads() { affordable } else { 1 }
    }

    /// Runs a lookup that changes nothing. `None` if it needs [`read_wanted`](Self::read_wanted) first.
    pub fn unless_waiting<T>(&mut self, look_up: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let before = self.gathering.wanted.len();
        self.gathering.is_on = true;
        let outcome = look_up(Attempt(self).0);
        (self.gathering.wanted.len() == before).then_some(outcome)
    }

    /// While gathering, notes a page and ends the lookup with an error that nobody sees.
    pub(crate) fn put_off(&mut self, file: FileId, page: u64, purpose: Purpose) -> Result<()> {
        if !self.gathering.is_on {
            return Ok(());
        }
        self.gathering.wanted.push(Wanted { file, page, salt: self.device.salt(file), purpose });
        Err(Error::Unsupported(String::new()))
    }

    /// Brings the wanted pages into the cache, bar any that cannot be read. There must be no more of
    /// them than [`lookups_at_once`](Self::lookups_at_once), and no changes in the cache.
    pub fn read_wanted(&mut self) -> Result<()> {
        let (mut wanted, page_bytes) =
            (std::mem::take(&mut self.gathering.wanted), self.page_bytes());
        wanted.sort_unstable_by_key(|it| (it.file, it.page));
        wanted.dedup_by_key(|it| (it.file, it.page));
        wanted.retain(|it| self.cache.find(key(it.file, it.page)).is_none());
        let spare_pages = wanted.len().min(MOST_SPARE_PAGES).min(self.cache.limit() / 8) + 1;
        let spare_bytes = Some(spare_pages * page_bytes)
            .filter(|bytes| {
                (self.device.backend.buffer_bytes()..self.available_bytes()).contains(bytes)
            })
            .unwrap_or(0);
        self.with_scratch(spare_bytes, |pager| pager.read_together(wanted, spare_bytes))
    }

    fn read_together(&mut self, mut wanted: Vec<Wanted>, spare_bytes: usize) -> Result<()> {
        let page_bytes = self.page_bytes();
        wanted.truncate(self.cache.limit());
        let frames = wanted.iter().map(|it| self.admit(key(it.file, it.page)));
        let frames: Vec<usize> = frames.collect::<Result<_>>()?;
        let places: Vec<_> =
            wanted.iter().map(|it| (it.file, it.page * page_bytes as u64)).collect();
        let mut are_read = vec![false; wanted.len()];
        self.device.backend.read_many(&places, page_bytes, spare_bytes, &mut |number, bytes| {
            self.cache.page(frames[number]).copy_from_slice(bytes);
            are_read[number] = true;
        });
        for (Wanted { file, page, salt, purpose }, is_read) in wanted.into_iter().zip(are_read) {
            self.device.count_read(file, page, 1, purpose);
            if let Some(frame) = self.cache.find(key(file, page))
                && !(is_read && self.device.is_sound(file, salt, page, self.cache.page(frame)))
            {
                self.cache.remove(frame);
            }
        }
        Ok(())
    }
}
