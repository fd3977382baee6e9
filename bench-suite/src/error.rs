//! Why a command stopped.

use std::fmt::{self, Display};

use crate::input::InputError;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Error {
    Message(String),
    /// Ctrl-C or a termination signal.
    Interrupted,
    /// Whoever read standard output has all that they want.
    ClosedPipe,
}

/// An [`Error`] with a formatted message.
macro_rules! error {
    ($($format:tt)*) => { $crate::error::Error::Message(format!($($format)*)) };
}

/// Returns an [`Error`] with a formatted message.
macro_rules! bail {
    ($($format:tt)*) => { return Err($crate::error::error!($($format)*)) };
}

pub(crate) use {bail, error};

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Message(message) => message,
            Self::Interrupted => "interrupted",
            Self::ClosedPipe => "standard output was closed",
        })
    }
}

impl std::error::Error for Error {}

impl From<emdict::Error> for Error {
    #[cold]
    fn from(error: emdict::Error) -> Self {
        Self::Message(error.to_string())
    }
}

impl From<InputError> for Error {
    #[cold]
    fn from(error: InputError) -> Self {
        Self::Message(error.to_string())
    }
}

/// Puts the file, key or action that an error is about in front of its message.
pub(crate) trait About<T> {
    fn about(self, subject: impl Display) -> Result<T>;
}

impl<T, E: Display> About<T> for Result<T, E> {
    fn about(self, subject: impl Display) -> Result<T> {
        self.map_err(|cause| error!("{subject}: {cause}"))
    }
}

/// "1 cell" or "3 cells".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// One indented line per item, cut short where the list would flood the screen.
pub(crate) fn listed(items: &[impl Display]) -> String {
    const SHOWN: usize = 20;
    let mut text: String = items.iter().take(SHOWN).map(|item| format!("\n  {item}")).collect();
    if items.len() > SHOWN {
        text += &format!("\n  and {} more", items.len() - SHOWN);
    }
    text
}
