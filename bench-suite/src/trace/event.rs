//! What a line of any format comes to: an operation, or a reason to skip it.

use super::args::TraceArgs;
use super::fields::trim;
use crate::input::InputError;
use crate::input::size::parse_bytes;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Put,
    Get,
    Delete,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Value<'a> {
    Own(&'a [u8]),
    /// Made up on replay, with this many bytes.
    Sized(u64),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Event<'a> {
    pub kind: Kind,
    pub key: &'a [u8],
    /// Of a put; ignored otherwise.
    pub value: Value<'a>,
    pub repeats: u64,
}

impl<'a> Event<'a> {
    pub(super) fn new(kind: Kind, key: &'a [u8]) -> Self {
        Self { kind, key, value: Value::Sized(8), repeats: 1 }
    }

    /// Takes a put's size from the trace, if that was asked for.
    pub(super) fn sized(mut self, size: &[u8], args: &TraceArgs) -> Result<Self, InputError> {
        if self.kind == Kind::Put && args.wants_sizes() {
            let bytes = parse_bytes(&String::from_utf8_lossy(trim(size)));
            self.value = Value::Sized(bytes.map_err(|error| error.about("value size"))?);
        }
        Ok(self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Skip {
    Blank,
    Header,
    Comment,
    Setting,
    YcsbMessage,
    Title,
    ZeroCount,
    Unwanted,
}

impl Skip {
    pub(super) fn reason(self) -> &'static str {
        match self {
            Self::Blank => "blank",
            Self::Header => "header",
            Self::Comment => "comment",
            Self::Setting => "name=value",
            Self::YcsbMessage => "of YCSB's messages and results",
            Self::Title => "title",
            Self::ZeroCount => "with an op_count of 0",
            Self::Unwanted => "left out by --skip-ops",
        }
    }
}

#[derive(Debug)]
pub(super) enum Line<'a> {
    Op(Event<'a>),
    Skipped(Skip),
}

/// The error for `--value-sizes` on a trace that records none.
pub(super) fn no_sizes(format: &str) -> InputError {
    InputError::new(format!("{format} record no value sizes: leave out --value-sizes"))
}
