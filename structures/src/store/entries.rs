//! Iteration over any engine.

use super::partitioned::Walk;
use super::sieve::Sieve;
use emdict_core::{Purpose, Result};
use emdict_storage::Pager;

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

impl<'a> Entries<'a> {
    pub(super) fn of_sieve(sieve: Sieve<'a>, pager: &'a mut Pager) -> Self {
        Self { source: Source::Sieve(Box::new(sieve)), pager, key: Vec::new() }
    }

    pub(super) fn of_walk(walk: Walk<'a>, pager: &'a mut Pager) -> Self {
        Self { source: Source::Walk(Box::new(walk)), pager, key: Vec::new() }
    }

    pub(crate) fn for_each(mut self, visit: &mut dyn FnMut(&[u8], &[u8])) -> Result<()> {
        let mut value = Vec::new();
        while let Some(key) = self.next(Some(&mut value))? {
            visit(key, &value);
        }
        Ok(())
    }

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
