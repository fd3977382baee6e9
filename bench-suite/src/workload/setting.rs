//! The types of a workload's properties. Each prints in a form that it reads back.

use std::fmt::{self, Display};
use std::ops::RangeInclusive;

use crate::input::size::{parse_bytes, parse_count};
use crate::input::{InputError, quote};

pub(super) trait Setting: Display + PartialEq + Sized {
    fn parse(text: &str) -> Result<Self, InputError>;
}

impl Setting for u64 {
    fn parse(text: &str) -> Result<Self, InputError> {
        parse_count(text)
    }
}

impl Setting for bool {
    fn parse(text: &str) -> Result<Self, InputError> {
        match text.to_lowercase().as_str() {
            "true" | "yes" => Ok(true),
            "false" | "no" => Ok(false),
            _ => Err(InputError::new(format!("{} is neither true nor false", quote(text)))),
        }
    }
}

/// A finite number that is not negative: `0.5`, `0,5` or `50%`.
impl Setting for f64 {
    fn parse(text: &str) -> Result<Self, InputError> {
        let (number, divisor) = text.strip_suffix('%').map_or((text, 1.0), |n| (n, 100.0));
        match number.trim().replace(',', ".").parse::<f64>() {
            Ok(number) if number.is_finite() && number >= 0.0 => Ok(number.abs() / divisor),
            _ => Err(InputError::new(format!("{} is not a number of 0 or more", quote(text)))),
        }
    }
}

/// A number from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Share(pub f64);

impl Setting for Share {
    fn parse(text: &str) -> Result<Self, InputError> {
        f64::parse(text).ok().filter(|&share| share <= 1.0).map(Self).ok_or_else(|| {
            InputError::new(format!("{} is not a share from 0 to 1, like 0.25 or 25%", quote(text)))
        })
    }
}

impl Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A size in bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Bytes(pub u64);

impl Setting for Bytes {
    fn parse(text: &str) -> Result<Self, InputError> {
        parse_bytes(text).map(Self)
    }
}

impl Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// One size, or a range of sizes with both ends included: `100`, `16..1k` or `16-1k`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Lengths {
    pub min: usize,
    pub max: usize,
}

impl Lengths {
    pub(super) const WORD: Self = Self { min: 8, max: 8 };
}

impl From<Lengths> for RangeInclusive<usize> {
    fn from(lengths: Lengths) -> Self {
        lengths.min..=lengths.max
    }
}

impl Setting for Lengths {
    fn parse(text: &str) -> Result<Self, InputError> {
        let ends = ["..=", "..", "-"].iter().find_map(|dash| text.split_once(dash));
        let (min, max) = ends.filter(|(min, _)| !min.is_empty()).unwrap_or((text, text));
        let bytes = |text| parse_bytes(text).map(|n| usize::try_from(n).unwrap_or(usize::MAX));
        let (min, max) = (bytes(min)?, bytes(max)?);
        if min > max {
            return Err(InputError::new(format!("the range {} runs backwards", quote(text))));
        }
        Ok(Self { min, max })
    }
}

impl Display for Lengths {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.min == self.max { self.min.fmt(f) } else { write!(f, "{}..{}", self.min, self.max) }
    }
}

/// The length of the run: a count, or a multiple of the number of records such as `3n`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operations {
    Count(u64),
    PerRecord(f64),
}

impl Operations {
    pub(super) const NONE: Self = Self::Count(0);
    pub(super) const N: Self = Self::PerRecord(1.0);

    pub(super) fn count(self, n: u64) -> u64 {
        match self {
            Self::Count(count) => count,
            Self::PerRecord(multiple) => (n as f64 * multiple).round() as u64,
        }
    }
}

impl Setting for Operations {
    fn parse(text: &str) -> Result<Self, InputError> {
        match text.strip_suffix(['n', 'N']).map(|multiple| multiple.trim_end_matches([' ', '*'])) {
            Some("") => Ok(Self::N),
            Some(multiple) => match f64::parse(multiple) {
                Ok(0.0) => Ok(Self::NONE),
                Ok(multiple) => Ok(Self::PerRecord(multiple)),
                Err(_) => parse_count(text).map(Self::Count),
            },
            None => parse_count(text).map(Self::Count),
        }
    }
}

impl Display for Operations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count(count) => count.fmt(f),
            Self::PerRecord(multiple) => write!(f, "{multiple}n"),
        }
    }
}
