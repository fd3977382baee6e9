//! One operation on a dictionary, and what is known of a lookup's answer.

use super::records;

/// An operation. Its bytes belong to the stream, and last until the next one is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op<'a> {
    /// Inserts or overwrites a record.
    Put {
        /// The record's key.
        key: &'a [u8],
        /// Its new value.
        value: &'a [u8],
    },
    /// Looks a key up.
    Get {
        /// The key.
        key: &'a [u8],
        /// What the answer must be.
        expect: Expect<'a>,
    },
    /// Removes a key, which need not be present.
    Delete {
        /// The key.
        key: &'a [u8],
    },
}

/// What is known of the right answer to a lookup.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expect<'a> {
    /// Nothing is known, as in a trace.
    Unknown,
    /// The key is absent.
    Absent,
    /// The key has exactly this value.
    Value(&'a [u8]),
    /// The key has one of the values that the workload makes for it, but which is not known.
    Present {
        /// The least length of the value.
        min_bytes: usize,
        /// Its greatest length.
        max_bytes: usize,
    },
}

impl Expect<'_> {
    /// Whether a correct dictionary could give `answer` for `key`.
    #[inline]
    pub fn admits(&self, key: &[u8], answer: Option<&[u8]>) -> bool {
        match *self {
            Self::Unknown => true,
            Self::Absent => answer.is_none(),
            Self::Value(value) => answer == Some(value),
            Self::Present { min_bytes, max_bytes } => answer.is_some_and(|value| {
                (min_bytes..=max_bytes).contains(&value.len()) && records::belongs_to(key, value)
            }),
        }
    }
}
