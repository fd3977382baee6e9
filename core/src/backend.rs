//! The trait for where pages live.

use std::{fmt, io};

/// One of the few files that make up a dictionary. A file that was never written is empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum FileId {
    /// A durable store's identity and its last commit.
    Head,
    /// The record log in even generations.
    Log0,
    /// The record log in odd generations.
    Log1,
    /// The pages of the index.
    Index,
    /// Even checkpoints.
    Checkpoint0,
    /// Odd checkpoints.
    Checkpoint1,
    /// Partitions of a running rebuild or iteration.
    Scratch,
}

impl FileId {
    /// Every file. `file as usize` is its place in this list.
    pub const ALL: &'static [FileId] = &[
        Self::Head,
        Self::Log0,
        Self::Log1,
        Self::Index,
        Self::Checkpoint0,
        Self::Checkpoint1,
        Self::Scratch,
    ];

    /// Its name in a store's folder.
    pub fn name(self) -> &'static str {
        match self {
            Self::Head => "emdict.head",
            Self::Log0 => "emdict.log0",
            Self::Log1 => "emdict.log1",
            Self::Index => "emdict.index",
            Self::Checkpoint0 => "emdict.checkpoint0",
            Self::Checkpoint1 => "emdict.checkpoint1",
            Self::Scratch => "emdict.scratch",
        }
    }
}

impl fmt::Display for FileId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A handful of byte arrays. The pager calls it with whole pages at page-aligned offsets.
///
/// `emdict::conformance::backend` checks an implementation.
pub trait Backend: Send + 'static {
    /// Fills `buffer` from `offset`, or fails with `UnexpectedEof` if the file ends first.
    /// Gaps that were never written read as zeros.
    fn read(&mut self, file: FileId, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Writes all of `bytes` at `offset`, growing the file if need be.
    fn write(&mut self, file: FileId, offset: u64, bytes: &[u8]) -> io::Result<()>;

    /// The file's length.
    fn file_bytes(&mut self, file: FileId) -> io::Result<u64>;

    /// Cuts the file to at most `bytes` and gives the rest of its space back.
    fn truncate(&mut self, file: FileId, bytes: u64) -> io::Result<()>;

    /// Returns once every earlier write and truncation of the file would survive a crash.
    fn sync(&mut self, file: FileId) -> io::Result<()>;

    /// A hint that this range will not be read before it is written again.
    fn discard(&mut self, _file: FileId, _offset: u64, _bytes: u64) {}

    /// Whether stored bytes can be damaged. If not, the pager does not compute checksums. Their
    /// room in each page is kept either way, so that all backends move the same pages.
    fn needs_checksums(&self) -> bool {
        true
    }

    /// Whether what it holds stays as it is, whatever is written to it. It then keeps the writes to
    /// itself, and a store on it is read-only.
    fn is_read_only(&self) -> bool {
        false
    }

    /// Bytes of its own buffers, which are charged to M.
    fn buffer_bytes(&self) -> usize {
        0
    }
}

impl Backend for Box<dyn Backend> {
    fn read(&mut self, file: FileId, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        (**self).read(file, offset, buffer)
    }
    fn write(&mut self, file: FileId, offset: u64, bytes: &[u8]) -> io::Result<()> {
        (**self).write(file, offset, bytes)
    }
    fn file_bytes(&mut self, file: FileId) -> io::Result<u64> {
        (**self).file_bytes(file)
    }
    fn truncate(&mut self, file: FileId, bytes: u64) -> io::Result<()> {
        (**self).truncate(file, bytes)
    }
    fn sync(&mut self, file: FileId) -> io::Result<()> {
        (**self).sync(file)
    }
    fn discard(&mut self, file: FileId, offset: u64, bytes: u64) {
        (**self).discard(file, offset, bytes);
    }
    fn needs_checksums(&self) -> bool {
        (**self).needs_checksums()
    }
    fn is_read_only(&self) -> bool {
        (**self).is_read_only()
    }
    fn buffer_bytes(&self) -> usize {
        (**self).buffer_bytes()
    }
}
