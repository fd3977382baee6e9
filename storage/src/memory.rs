//! The memory backend: files held in RAM, in chunks that exist only where something was written.
//!
//! Chunks are mapped from the system, not taken from the heap. A heap keeps what is freed, so a sweep
//! could run out of RAM, and a run would be timed without the page faults that the one before it paid.

use emdict_core::{Backend, FileId};
use memmap2::{MmapMut, MmapOptions};
use std::io;

const CHUNK_BYTES: usize = 1 << 18;

#[derive(Default)]
struct RamFile {
    chunks: Vec<Option<MmapMut>>,
    bytes: u64,
}

/// Holds pages in RAM and keeps no record of its own, for timing the CPU's share.
#[derive(Default)]
pub struct Memory {
    files: [RamFile; FileId::ALL.len()],
}

impl Memory {
    /// An empty backend.
    pub fn new() -> Self {
        Self::default()
    }
}

/// Cuts a range at chunk boundaries: (chunk, offset in the chunk, offset in the range, length).
fn pieces(offset: u64, len: usize) -> impl Iterator<Item = (usize, usize, usize, usize)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let at = offset as usize + done;
        let piece = (len - done).min(CHUNK_BYTES - at % CHUNK_BYTES);
        done += piece;
        (piece > 0).then_some((at / CHUNK_BYTES, at % CHUNK_BYTES, done - piece, piece))
    })
}

impl Backend for Memory {
    fn read(&mut self, file: FileId, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let file = &self.files[file as usize];
        if offset.saturating_add(buffer.len() as u64) > file.bytes {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        for (chunk, at, done, len) in pieces(offset, buffer.len()) {
            match &file.chunks[chunk] {
                Some(chunk) => buffer[done..done + len].copy_from_slice(&chunk[at..at + len]),
                None => buffer[done..done + len].fill(0),
            }
        }
        Ok(())
    }

    fn write(&mut self, file: FileId, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let file = &mut self.files[file as usize];
        file.bytes = file.bytes.max(offset + bytes.len() as u64);
        file.chunks.resize_with((file.bytes as usize).div_ceil(CHUNK_BYTES), || None);
        for (chunk, at, done, len) in pieces(offset, bytes.len()) {
            let chunk = match &mut file.chunks[chunk] {
                Some(chunk) => chunk,
                none => none.insert(MmapOptions::new().len(CHUNK_BYTES).populate().map_anon()?),
            };
            chunk[at..at + len].copy_from_slice(&bytes[done..done + len]);
        }
        Ok(())
    }

    fn file_bytes(&mut self, file: FileId) -> io::Result<u64> {
        Ok(self.files[file as usize].bytes)
    }

    fn truncate(&mut self, file: FileId, bytes: u64) -> io::Result<()> {
        let file = &mut self.files[file as usize];
        file.bytes = file.bytes.min(bytes);
        let end = file.bytes as usize;
        file.chunks.truncate(end.div_ceil(CHUNK_BYTES));
        if let Some(Some(last)) = file.chunks.get_mut(end / CHUNK_BYTES) {
            last[end % CHUNK_BYTES..].fill(0);
        }
        Ok(())
    }

    fn sync(&mut self, _file: FileId) -> io::Result<()> {
        Ok(())
    }

    fn discard(&mut self, file: FileId, offset: u64, bytes: u64) {
        let chunks = &mut self.files[file as usize].chunks;
        let end = ((offset + bytes) as usize / CHUNK_BYTES).min(chunks.len());
        if let Some(whole) = chunks.get_mut((offset as usize).div_ceil(CHUNK_BYTES)..end) {
            whole.fill_with(|| None);
        }
    }

    fn needs_checksums(&self) -> bool {
        false
    }
}
