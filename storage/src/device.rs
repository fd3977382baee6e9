//! The one place where pages meet the backend: they are counted, stamped and verified here.

use emdict_core::watch::Event;
use emdict_core::{Backend, Error, FileId, IoCounts, Purpose, Result};
use std::io::ErrorKind;

/// Bytes at the end of every page that hold its checksum.
pub const CHECKSUM_BYTES: usize = 4;

pub(crate) struct Device<S: ?Sized> {
    pub(crate) counts: IoCounts,
    pub(crate) transfers: u64,
    /// While set, every transfer counts under this purpose.
    pub(crate) charged_to: Option<Purpose>,
    /// Enters each file's checksums, so that a page from another store or generation fails.
    pub(crate) salts: [u64; FileId::ALL.len()],
    /// The page after the last one moved.
    pub(crate) next_in_sequence: Option<(FileId, u64)>,
    pub(crate) checksums: bool,
    /// What has happened, if anyone is watching.
    pub(crate) events: Option<Vec<Event>>,
    pub(crate) backend: S,
}

/// CRC-32 of the salt, the page's number and the page's payload.
pub fn checksum(salt: u64, page: u64, payload: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let mut crc = crc32fast::Hasher::new();
    crc.update(&(u128::from(page) << 64 | u128::from(salt)).to_le_bytes());
    crc.update(payload);
    crc.finalize().to_le_bytes()
}

impl Device<dyn Backend> {
    #[inline(always)]
    pub(crate) fn tell(&mut self, event: impl FnOnce() -> Event) {
        #[cold]
        #[inline(never)]
        fn record(events: &mut Vec<Event>, event: Event) {
            events.push(event);
        }
        if let Some(events) = &mut self.events {
            record(events, event());
        }
    }

    /// Counts a transfer, and says how many of its pages follow the page moved before them.
    fn advance(&mut self, file: FileId, first: u64, pages: u64) -> u64 {
        self.transfers += pages;
        let seeks = self.next_in_sequence.replace((file, first + pages)) != Some((file, first));
        pages.saturating_sub(seeks.into())
    }

    pub(crate) fn read(
        &mut self,
        file: FileId,
        first: u64,
        page_bytes: usize,
        buffer: &mut [u8],
        purpose: Purpose,
    ) -> Result<()> {
        let pages = (buffer.len() >> page_bytes.trailing_zeros()) as u64;
        let purpose = self.charged_to.unwrap_or(purpose);
        self.counts.add_reads(purpose, pages);
        self.tell(|| Event::Moved { is_write: false, file, first, pages, purpose });
        let sequential = self.advance(file, first, pages);
        self.counts.add_sequential(sequential, 0);
        if let Err(cause) = self.backend.read(file, first * page_bytes as u64, buffer) {
            if cause.kind() != ErrorKind::UnexpectedEof {
                return Err(Error::io(format!("read page {first} of {file}"), cause));
            }
            let present = self.backend.file_bytes(file).unwrap_or(0) / page_bytes as u64;
            return Err(Error::damaged(file, first.max(present), "the file ends before it"));
        }
        if self.checksums {
            for (page, number) in buffer.chunks_exact(page_bytes).zip(first..) {
                let (payload, stored) = page.split_at(page_bytes - CHECKSUM_BYTES);
                if stored != checksum(self.salts[file as usize], number, payload) {
                    return Err(Error::damaged(file, number, "its checksum does not match"));
                }
            }
        }
        Ok(())
    }

    pub(crate) fn write(
        &mut self,
        file: FileId,
        first: u64,
        page_bytes: usize,
        buffer: &mut [u8],
        purpose: Purpose,
    ) -> Result<()> {
        let pages = (buffer.len() >> page_bytes.trailing_zeros()) as u64;
        let purpose = self.charged_to.unwrap_or(purpose);
        self.counts.add_writes(purpose, pages);
        self.tell(|| Event::Moved { is_write: true, file, first, pages, purpose });
        let sequential = self.advance(file, first, pages);
        self.counts.add_sequential(0, sequential);
        if self.checksums {
            for (page, number) in buffer.chunks_exact_mut(page_bytes).zip(first..) {
                let (payload, stored) = page.split_at_mut(page_bytes - CHECKSUM_BYTES);
                stored.copy_from_slice(&checksum(self.salts[file as usize], number, payload));
            }
        }
        let written = self.backend.write(file, first * page_bytes as u64, buffer);
        written.map_err(|cause| Error::io(format!("write page {first} of {file}"), cause))
    }
}
