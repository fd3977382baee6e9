//! The pages of a log that are still in its buffer, as a journal saves and restores them.
//!
//! Bytes in the buffer never change, bar the count of the open group. So what has happened since a
//! [`TailMark`] is that one byte and some bytes at the end.

use super::RecordLog;
use super::format::{Lengths, PAGE_HEADER_BYTES};
use emdict_core::{Purpose, Result};
use emdict_storage::Pager;

/// How far a log had got.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct TailMark {
    written_pages: u64,
    at: usize,
    group_at: usize,
    group_count: u8,
}

/// What turns the buffer at a mark into the buffer now.
pub(crate) struct TailChange<'a> {
    /// The place and value of one earlier byte.
    pub(crate) patch: (usize, u8),
    pub(crate) from: usize,
    pub(crate) bytes: &'a [u8],
}

impl RecordLog {
    /// The number and payload of the page that takes new records.
    #[inline]
    pub(crate) fn open_page_payload(&self) -> Option<(u64, &[u8])> {
        let start = self.buffered_pages.checked_sub(1)? * self.place.page_bytes;
        Some((self.pages() - 1, &self.buffer[start..self.page_end]))
    }

    /// Where in the open page the next byte goes.
    pub(crate) fn offset_in_open_page(&self) -> usize {
        self.at % self.place.page_bytes
    }

    pub(crate) fn buffer_len(&self) -> usize {
        self.buffer.len()
    }

    /// Gives the log a buffer of another size, which must hold what the present one does.
    pub(crate) fn resize_buffer(&mut self, bytes: usize) {
        let mut buffer = vec![0; bytes.max(self.buffered_pages * self.place.page_bytes)];
        buffer[..self.at].copy_from_slice(&self.buffer[..self.at]);
        self.buffer = buffer;
    }

    /// Writes out the closed pages, as far as they fill whole units of so many.
    pub(crate) fn write_closed(&mut self, pager: &mut Pager, unit_pages: usize) -> Result<()> {
        let pages = self.buffered_pages.saturating_sub(1) / unit_pages * unit_pages;
        let bytes = pages * self.place.page_bytes;
        if pages > 0 {
            self.place.write(
                pager,
                self.written_pages,
                &mut self.buffer[..bytes],
                Purpose::RecordLog,
            )?;
            self.buffer.copy_within(bytes..self.buffered_pages * self.place.page_bytes, 0);
            self.written_pages += pages as u64;
            self.buffered_pages -= pages;
            (self.at, self.page_end) = (self.at - bytes, self.page_end - bytes);
            self.group_at = self.group_at.saturating_sub(bytes);
        }
        Ok(())
    }

    pub(crate) fn mark(&self) -> TailMark {
        let group_at = if self.group_lengths == Lengths::NONE { 0 } else { self.group_at };
        let group_count = self.buffer.get(group_at).copied().unwrap_or(0);
        TailMark { written_pages: self.written_pages, at: self.at, group_at, group_count }
    }

    pub(crate) fn tail_since(&self, mark: TailMark) -> TailChange<'_> {
        let mark =
            if mark.written_pages == self.written_pages { mark } else { TailMark::default() };
        let patch = (mark.group_at, self.buffer.get(mark.group_at).copied().unwrap_or(0));
        TailChange { patch, from: mark.at, bytes: &self.buffer[mark.at..self.at] }
    }

    /// Redoes a change, in a buffer that grows as need be. `None` if it cannot have been this log's.
    pub(crate) fn redo(
        &mut self,
        written_pages: u64,
        patch: (usize, u8),
        from: usize,
        bytes: &[u8],
    ) -> Option<()> {
        let (page_bytes, end) = (self.place.page_bytes, from.checked_add(bytes.len())?);
        let offset = end % page_bytes;
        let is_possible = (from == 0 || from == self.at)
            && end <= page_bytes.max(super::SECTOR_BYTES)
            && (end == 0 || (PAGE_HEADER_BYTES..=self.payload_bytes()).contains(&offset));
        is_possible.then_some(())?;
        (self.written_pages, self.buffered_pages, self.at) =
            (written_pages, end.div_ceil(page_bytes), end);
        self.page_end = if end == 0 { 0 } else { end - offset + self.payload_bytes() };
        self.buffer.truncate(from);
        if from > 0 {
            *self.buffer.get_mut(patch.0)? = patch.1;
        }
        self.buffer.reserve_exact(self.buffered_pages * page_bytes - from);
        self.buffer.extend_from_slice(bytes);
        self.buffer.resize(self.buffered_pages * page_bytes, 0);
        Some(())
    }
}
