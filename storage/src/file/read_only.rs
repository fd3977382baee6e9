//! A store's folder, opened so that nothing in it can change.
//!
//! A reader may still have to make an index or sort in a scratch file. A file that it writes to is
//! first copied to a nameless temporary one.

use super::{FileBackend, SECTOR_BYTES, bounce_buffer, os};
use emdict_core::{Backend, Error, FileId, Result};
use std::fs::File;
use std::io;
use std::path::Path;

#[derive(Debug)]
enum View {
    /// The stored file, up to this many bytes.
    Stored(u64),
    Private(File),
}

/// Reads the files of a store under a shared lock. Its writes go to the temporary folder.
#[derive(Debug)]
pub struct ReadOnlyFiles {
    stored: FileBackend,
    views: [View; FileId::ALL.len()],
}

impl ReadOnlyFiles {
    /// Opens an existing folder. Fails at once if a writer has it open.
    pub fn open(dir: impl AsRef<Path>) -> Result<Self> {
        let dir = dir.as_ref();
        let head = match os::open(&dir.join(FileId::Head.name()), os::Access::Read, false) {
            Ok(head) => Some(head),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound && dir.is_dir() => None,
            Err(cause) => {
                return Err(Error::io(format!("open the store in {}", dir.display()), cause));
            }
        };
        Ok(Self {
            stored: FileBackend::locked(dir, head, false)?,
            views: std::array::from_fn(|_| View::Stored(u64::MAX)),
        })
    }

    /// Like [`open`](Self::open), with direct I/O: Linux only, and for pages of 4 KiB or more.
    pub fn open_direct(dir: impl AsRef<Path>) -> Result<Self> {
        let mut files = Self::open(dir)?;
        files.stored.bounce = bounce_buffer()?;
        Ok(files)
    }

    fn private_copy(&mut self, file: FileId) -> io::Result<File> {
        let explain = |cause: io::Error| {
            io::Error::new(
                cause.kind(),
                format!("a reader needs a temporary folder that it can write to ({cause})"),
            )
        };
        let (copy, bytes, mut buffer) =
            (tempfile::tempfile().map_err(explain)?, self.file_bytes(file)?, [0; SECTOR_BYTES]);
        for at in (0..bytes).step_by(SECTOR_BYTES) {
            let piece = &mut buffer[..(bytes - at).min(SECTOR_BYTES as u64) as usize];
            self.stored.read(file, at, piece)?;
            os::write_at(&copy, piece, at)?;
        }
        Ok(copy)
    }
}

impl Backend for ReadOnlyFiles {
    fn read(&mut self, file: FileId, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        match self.views[file as usize] {
            View::Private(ref copy) => os::read_at(copy, buffer, offset),
            View::Stored(end) if offset.saturating_add(buffer.len() as u64) > end => {
                Err(io::ErrorKind::UnexpectedEof.into())
            }
            View::Stored(_) => self.stored.read(file, offset, buffer),
        }
    }

    fn write(&mut self, file: FileId, offset: u64, bytes: &[u8]) -> io::Result<()> {
        if let View::Private(copy) = &self.views[file as usize] {
            return os::write_at(copy, bytes, offset);
        }
        self.views[file as usize] = View::Private(self.private_copy(file)?);
        self.write(file, offset, bytes)
    }

    fn file_bytes(&mut self, file: FileId) -> io::Result<u64> {
        match self.views[file as usize] {
            View::Private(ref copy) => Ok(copy.metadata()?.len()),
            View::Stored(end) => Ok(self.stored.file_bytes(file)?.min(end)),
        }
    }

    fn truncate(&mut self, file: FileId, bytes: u64) -> io::Result<()> {
        match &mut self.views[file as usize] {
            View::Private(copy) => copy.set_len(bytes.min(copy.metadata()?.len()))?,
            View::Stored(end) => *end = bytes.min(*end),
        }
        Ok(())
    }

    fn sync(&mut self, _file: FileId) -> io::Result<()> {
        Ok(())
    }

    fn is_read_only(&self) -> bool {
        true
    }

    fn buffer_bytes(&self) -> usize {
        self.stored.buffer_bytes()
    }
}
