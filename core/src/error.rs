//! The one error type of all emdict crates.

use std::fmt;

/// The result of an operation that may fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter, or a combination of them, cannot work.
    #[error("{0}")]
    Parameter(String),
    /// The structure does not offer what was asked of it.
    #[error("{0}")]
    Unsupported(String),
    /// A key or value is past its limit. Nothing was changed.
    #[error("a {what} of {bytes} bytes is too large: the limit is {}", Bytes(*limit as u64))]
    #[non_exhaustive]
    TooLarge {
        /// "key" or "value".
        what: &'static str,
        /// Its length.
        bytes: usize,
        /// The largest length allowed.
        limit: usize,
    },
    /// The backend failed.
    #[error("cannot {action}: {cause}")]
    #[non_exhaustive]
    Io {
        /// What was being done, and to which file.
        action: String,
        /// The backend's error.
        cause: std::io::Error,
    },
    /// A stored page does not hold what was written to it.
    #[error("page {page} of {file} is damaged: {reason}")]
    #[non_exhaustive]
    Damaged {
        /// The file that holds it.
        file: crate::FileId,
        /// Its number in that file, from 0.
        page: u64,
        /// How the damage showed.
        reason: &'static str,
    },
    /// The folder is not a store, or is one of other types or of a newer format. It is untouched.
    #[error("{0}")]
    Incompatible(String),
    /// Another dictionary has the store open.
    #[error("the store in {} is already open, in this process or another", .0.display())]
    Locked(std::path::PathBuf),
    /// Stored bytes are not a value of the type asked for.
    #[error("cannot decode stored bytes: {0}")]
    Decode(String),
    /// An earlier write failed part-way, so the dictionary refuses work until it is reopened.
    #[error("an earlier operation failed ({0}); reopen the store to recover all synced writes")]
    Poisoned(String),
}

impl Error {
    /// A backend failure while doing `action`, such as "write emdict.index".
    pub fn io(action: impl Into<String>, cause: std::io::Error) -> Self {
        Self::Io { action: action.into(), cause }
    }

    /// Whether the disk, or the user's quota of it, had no room. See "A full disk" in `docs/library.md`.
    pub fn is_disk_full(&self) -> bool {
        use std::io::ErrorKind::{QuotaExceeded, StorageFull};
        matches!(self, Self::Io { cause, .. } if matches!(cause.kind(), StorageFull | QuotaExceeded))
    }

    /// Damage found in a page.
    pub fn damaged(file: crate::FileId, page: u64, reason: &'static str) -> Self {
        Self::Damaged { file, page, reason }
    }
}

/// A byte count that prints in the largest binary unit that divides it.
#[derive(Clone, Copy, Debug)]
pub struct Bytes(pub u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = if self.0 == 0 { 0 } else { (self.0.trailing_zeros() / 10).min(4) };
        write!(f, "{} {}", self.0 >> (10 * unit), ["B", "KiB", "MiB", "GiB", "TiB"][unit as usize])
    }
}
