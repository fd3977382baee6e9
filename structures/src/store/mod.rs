//! The store under every dictionary: records, deletes, rebuilding and durability, on bytes.
//!
//! It has two engines, one with a single log and one with partitions. Either takes any index, and
//! either opens what the other has stored.

mod check;
mod common;
mod head;
pub(crate) mod index;
pub(crate) mod lanes;
pub(crate) mod liveness;
mod log;
mod no_index;
mod one_log;
mod opening;
pub(crate) mod partitioned;
mod placement;
mod plugs;
pub(crate) mod sieve;
mod stream;
mod whole_records;

pub use check::{StoreReport, check};
pub(crate) use no_index::NoIndex;
pub(crate) use opening::Opening;
pub(crate) use partitioned::Switches;
pub(crate) use plugs::Plugs;
pub(crate) use whole_records::WholeRecords;

use common::Common;
use emdict_core::{Purpose, Result, check_record};
use emdict_storage::Pager;
use one_log::OneLog;
use partitioned::{Partitioned, Walk};
use sieve::Sieve;

#[expect(
    clippy::large_enum_variant,
    reason = "a dictionary has one, and a box would slow each insert"
)]
pub(crate) enum Engine {
    OneLog(OneLog),
    Partitioned(Partitioned),
}

/// Runs the same code on either engine.
macro_rules! either {
    ($engine:expr, $name:ident => $work:expr) => {
        match $engine {
            Engine::OneLog($name) => $work,
            Engine::Partitioned($name) => $work,
        }
    };
}

impl Engine {
    #[inline(always)]
    fn common(&self) -> &Common {
        either!(self, engine => &engine.common)
    }

    /// Logs a put, or a delete if there is no value.
    #[inline(always)]
    pub(crate) fn write(
        &mut self,
        pager: &mut Pager,
        key: &[u8],
        value: Option<&[u8]>,
    ) -> Result<()> {
        check_record(key.len(), value.map_or(0, <[u8]>::len))?;
        either!(self, engine => {
            if let Some(hot) = &mut engine.common.hot {
                hot.update(key, value);
            }
            engine.write(pager, key, value)
        })
    }

    /// Whether `key` is present. Overwrites `value`.
    pub(crate) fn get(
        &mut self,
        pager: &mut Pager,
        key: &[u8],
        value: &mut Vec<u8>,
    ) -> Result<bool> {
        check_record(key.len(), 0)?;
        self.common().check_health()?;
        either!(self, engine => {
            if engine.common.hot.as_mut().is_some_and(|hot| hot.get(key, value)) {
                return Ok(true);
            }
            let is_present = engine.get(pager, key, value)?;
            if let Some(hot) = engine.common.hot.as_mut().filter(|_| is_present) {
                hot.offer(key, value);
            }
            Ok(is_present)
        })
    }

    /// Calls `found` with the number and value of each of `keys` that is present.
    pub(crate) fn get_batch(
        &mut self,
        pager: &mut Pager,
        keys: &[&[u8]],
        found: &mut dyn FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<()> {
        keys.iter().try_for_each(|key| check_record(key.len(), 0))?;
        self.common().check_health()?;
        either!(self, engine => engine.get_batch(pager, keys, found))
    }

    pub(crate) fn entries<'a>(&'a mut self, pager: &'a mut Pager) -> Result<Entries<'a>> {
        let source = match self {
            Self::OneLog(engine) => Source::Sieve(Box::new(engine.sieve(pager)?)),
            Self::Partitioned(engine) => Source::Walk(Box::new(engine.walk(pager)?)),
        };
        Ok(Entries { source, pager, key: Vec::new() })
    }

    pub(crate) fn sync(&mut self, pager: &mut Pager) -> Result<()> {
        either!(self, engine => engine.sync(pager))
    }

    pub(crate) fn compact(&mut self, pager: &mut Pager) -> Result<()> {
        either!(self, engine => engine.compact(pager))
    }

    pub(crate) fn flush(&mut self, pager: &mut Pager) -> Result<()> {
        either!(self, engine => engine.flush(pager))
    }

    pub(crate) fn close(&mut self, pager: &mut Pager) -> Result<()> {
        either!(self, engine => engine.close(pager))
    }

    pub(crate) fn stored_bytes(&self, index_pages: u64) -> u64 {
        either!(self, engine => engine.stored_bytes(index_pages))
    }

    pub(crate) fn seed(&self) -> u64 {
        self.common().head.seed
    }

    pub(crate) fn rebuilds(&self) -> u64 {
        self.common().rebuilds
    }
}

enum Source<'a> {
    Sieve(Box<Sieve<'a>>),
    Walk(Box<Walk<'a>>),
}

/// The live records. It holds RAM and the scratch file until it is dropped, and ends after an error.
pub(crate) struct Entries<'a> {
    source: Source<'a>,
    pager: &'a mut Pager,
    key: Vec<u8>,
}

impl Entries<'_> {
    /// The next key. Its value, if that is wanted, replaces what `value` holds.
    pub(crate) fn next(&mut self, value: Option<&mut Vec<u8>>) -> Result<Option<&[u8]>> {
        let moved =
            self.pager.charged_to(Purpose::Rebuild, |pager| match (&mut self.source, value) {
                (Source::Sieve(sieve), Some(value)) => sieve.next_into(pager, value),
                (Source::Sieve(sieve), None) => sieve.next(pager).map(|lengths| lengths.is_some()),
                (Source::Walk(walk), value) => walk.next(pager, &mut self.key, value),
            });
        if !matches!(moved, Ok(true)) {
            let finished = self.finish();
            return moved.and(finished).map(|()| None);
        }
        Ok(Some(if let Source::Sieve(sieve) = &self.source { sieve.key() } else { &self.key }))
    }

    fn finish(&mut self) -> Result<()> {
        match &mut self.source {
            Source::Sieve(sieve) => sieve.finish(self.pager),
            Source::Walk(walk) => walk.finish(self.pager),
        }
    }
}

impl Drop for Entries<'_> {
    fn drop(&mut self) {
        // A scratch file that cannot be removed now is removed by the next iteration or opener.
        let _harmless = self.finish();
    }
}
