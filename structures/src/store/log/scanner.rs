//! Reads the log's records in order, past the cache, with values streamed in pieces.

use super::format::{self, Group, Lengths, PAGE_HEADER_BYTES};
use super::{Logged, RecordLog};
use emdict_core::Result;
use emdict_storage::Pager;

#[derive(Clone, Copy)]
pub(crate) struct Scanned {
    pub(crate) logged: Logged,
    pub(crate) lengths: Lengths,
}

pub(crate) struct Scanner {
    buffer: Vec<u8>,
    /// Bytes of `buffer` that hold pages.
    loaded: usize,
    /// The current page's payload, as a range of `buffer`, and the offset of its next unread byte.
    page: std::ops::Range<usize>,
    at: usize,
    next_page: u64,
    lengths: Lengths,
    left_in_group: usize,
    /// Bytes of the current record that are still unread.
    owed: usize,
    key: Vec<u8>,
    whole_pages: u64,
}

impl Scanner {
    /// Starts at a page that continues no record. The caller charges the buffer to M.
    pub(crate) fn new(log: &RecordLog, first_page: u64, buffer_bytes: usize) -> Self {
        Self {
            buffer: vec![0; (buffer_bytes / log.place.page_bytes).max(1) * log.place.page_bytes],
            loaded: 0,
            page: 0..0,
            at: 0,
            next_page: first_page,
            lengths: Lengths::NONE,
            left_in_group: 0,
            owed: 0,
            key: Vec::new(),
            whole_pages: first_page,
        }
    }

    /// The current record's key.
    #[inline]
    pub(crate) fn key(&self) -> &[u8] {
        &self.key
    }

    /// The longest prefix of the log, in pages, that has been read and cuts no record.
    pub(crate) fn whole_pages(&self) -> u64 {
        self.whole_pages
    }

    /// Moves to the next record, past whatever is unread of the current one's value.
    #[inline]
    pub(crate) fn next(&mut self, log: &RecordLog, pager: &mut Pager) -> Result<Option<Scanned>> {
        self.value(log, pager, &mut |_, _| Ok(()))?;
        let mut header_bytes = 0;
        while self.left_in_group == 0 {
            let group = Group::at(&self.buffer[self.page.clone()], self.at);
            if let Some(group) = group.map_err(|_| log.malformed(self.next_page - 1))? {
                header_bytes = group.start - self.at;
                (self.lengths, self.left_in_group, self.at) =
                    (group.lengths, group.count, group.start);
            } else {
                self.whole_pages = self.next_page;
                if self.next_page >= log.pages() {
                    return Ok(None);
                }
                self.turn_page(log, pager)?;
            }
        }
        self.left_in_group -= 1;
        self.owed = self.lengths.record_bytes();
        let logged = Logged { position: self.next_page - 1, bytes: header_bytes + self.owed };
        let mut key = std::mem::take(&mut self.key);
        key.clear();
        key.reserve_exact(self.lengths.key_bytes());
        self.read(log, pager, self.lengths.key_bytes(), &mut |_, piece| {
            key.extend_from_slice(piece);
            Ok(())
        })?;
        self.key = key;
        Ok(Some(Scanned { logged, lengths: self.lengths }))
    }

    /// Streams the current record's value.
    #[inline]
    pub(crate) fn value(
        &mut self,
        log: &RecordLog,
        pager: &mut Pager,
        sink: &mut (impl FnMut(&mut Pager, &[u8]) -> Result<()> + ?Sized),
    ) -> Result<()> {
        self.read(log, pager, self.owed, sink)
    }

    #[inline]
    fn read(
        &mut self,
        log: &RecordLog,
        pager: &mut Pager,
        mut len: usize,
        sink: &mut (impl FnMut(&mut Pager, &[u8]) -> Result<()> + ?Sized),
    ) -> Result<()> {
        while len > 0 {
            if self.at == self.page.len() {
                self.turn_page(log, pager)?;
            }
            let piece = len.min(self.page.len() - self.at);
            sink(pager, &self.buffer[self.page.start + self.at..][..piece])?;
            (self.at, self.owed, len) = (self.at + piece, self.owed - piece, len - piece);
        }
        Ok(())
    }

    fn turn_page(&mut self, log: &RecordLog, pager: &mut Pager) -> Result<()> {
        let mut start = self.page.start + log.place.page_bytes;
        if start >= self.loaded {
            let left =
                log.pages().saturating_sub(self.next_page).max(1) * log.place.page_bytes as u64;
            (start, self.loaded) = (0, left.min(self.buffer.len() as u64) as usize);
            log.read_pages(pager, self.next_page, &mut self.buffer[..self.loaded])?;
        }
        (self.page, self.at) = (start..start + log.payload_bytes(), PAGE_HEADER_BYTES);
        let expected = (PAGE_HEADER_BYTES + self.owed).min(log.payload_bytes());
        if format::first_group_at(&self.buffer[start..]) != expected {
            return Err(log.malformed(self.next_page));
        }
        self.next_page += 1;
        Ok(())
    }
}
