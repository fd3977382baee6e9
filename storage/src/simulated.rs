//! The simulated backend: a disk in RAM that tallies, and can trace, what reaches it.

use crate::Memory;
use emdict_core::{Backend, FileId};
use std::io;

/// One call that reached a [`Simulated`] backend.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transfer {
    /// The file.
    pub file: FileId,
    /// Where in it, in bytes.
    pub offset: u64,
    /// How much: one or more whole pages.
    pub bytes: usize,
    /// A write, or else a read.
    pub is_write: bool,
}

type Observer = Box<dyn FnMut(Transfer) + Send>;

/// Holds pages in RAM and tallies the bytes moved, independently of the pager's counts.
#[derive(Default)]
pub struct Simulated {
    pages: Memory,
    bytes_read: u64,
    bytes_written: u64,
    observer: Option<Observer>,
}

impl Simulated {
    /// An empty disk.
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty disk that shows `observer` every transfer: the page trace.
    pub fn traced(observer: impl FnMut(Transfer) + Send + 'static) -> Self {
        Self { observer: Some(Box::new(observer)), ..Self::default() }
    }

    /// Bytes read so far.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read
    }

    /// Bytes written so far.
    pub fn bytes_written(&self) -> u64 {
        self.bytes_written
    }

    fn record(&mut self, file: FileId, offset: u64, bytes: usize, is_write: bool) {
        *(if is_write { &mut self.bytes_written } else { &mut self.bytes_read }) += bytes as u64;
        if let Some(observer) = &mut self.observer {
            observer(Transfer { file, offset, bytes, is_write });
        }
    }
}

impl Backend for Simulated {
    fn read(&mut self, file: FileId, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.record(file, offset, buffer.len(), false);
        self.pages.read(file, offset, buffer)
    }

    fn write(&mut self, file: FileId, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.record(file, offset, bytes.len(), true);
        self.pages.write(file, offset, bytes)
    }

    fn file_bytes(&mut self, file: FileId) -> io::Result<u64> {
        self.pages.file_bytes(file)
    }

    fn truncate(&mut self, file: FileId, bytes: u64) -> io::Result<()> {
        self.pages.truncate(file, bytes)
    }

    fn sync(&mut self, _file: FileId) -> io::Result<()> {
        Ok(())
    }

    fn discard(&mut self, file: FileId, offset: u64, bytes: u64) {
        self.pages.discard(file, offset, bytes);
    }

    fn needs_checksums(&self) -> bool {
        false
    }
}
