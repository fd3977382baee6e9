//! A few consecutive pages in RAM, for reading through a log or a base in either direction.

use emdict_core::{Error, Result};
use emdict_storage::CHECKSUM_BYTES;
use std::ops::Range;

pub(super) struct Window {
    buffer: Vec<u8>,
    page_bytes: usize,
    held: Range<u64>,
    /// Where the current page's payload is in `buffer`.
    payload: Range<usize>,
}

impl Window {
    /// The caller charges `bytes`, or one page if that is more, to M.
    pub(super) fn new(page_bytes: usize, bytes: usize) -> Self {
        let buffer = vec![0; (bytes / page_bytes).max(1) * page_bytes];
        Self { buffer, page_bytes, held: 0..0, payload: 0..0 }
    }

    /// The payload of the page last turned to; empty if that failed.
    #[inline(always)]
    pub(super) fn payload(&self) -> &[u8] {
        &self.buffer[self.payload.clone()]
    }

    /// Forgets its pages, so that it can serve another log.
    pub(super) fn clear(&mut self) {
        (self.held, self.payload) = (0..0, 0..0);
    }

    /// Turns to `page`, one of `pages` in all. Damage to one of its neighbours is no error.
    pub(super) fn turn_to(
        &mut self,
        page: u64,
        pages: u64,
        mut read: impl FnMut(u64, &mut [u8]) -> Result<()>,
    ) -> Result<()> {
        if !self.held.contains(&page) {
            self.clear();
            let most = (self.buffer.len() / self.page_bytes) as u64;
            let block = page / most * most..(page / most * most + most).min(pages);
            let bytes = (block.end - block.start) as usize * self.page_bytes;
            self.held = match read(block.start, &mut self.buffer[..bytes]) {
                Err(Error::Damaged { .. }) if bytes > self.page_bytes => {
                    read(page, &mut self.buffer[..self.page_bytes]).map(|()| page..page + 1)?
                }
                other => other.map(|()| block)?,
            };
        }
        let start = (page - self.held.start) as usize * self.page_bytes;
        self.payload = start..start + self.page_bytes - CHECKSUM_BYTES;
        Ok(())
    }
}
