//! One key a line, with no operation, as in the traces of LIRS and libCacheSim. Each is a get.

use super::event::{Event, Kind, Line, Skip};
use super::fields::{DELIMITERS, Fields, is_commented, is_digits, trim};
use crate::input::{InputError, quote};

#[derive(Debug, Default)]
pub(super) struct KeyLines {
    /// Any word could be a title, so only numbers are keys unless the user names the format.
    any_text: bool,
    row: Fields,
}

impl KeyLines {
    pub(super) fn of_any_text() -> Self {
        Self { any_text: true, row: Fields::default() }
    }

    /// The column of the line's only field, if it has just one.
    fn only_field(&mut self, line: &[u8]) -> Option<usize> {
        DELIMITERS.into_iter().find_map(|delimiter| {
            self.row.split(line, delimiter).ok()?;
            let last = self.row.len().checked_sub(1)?;
            let source = self.row.source(line, last, last);
            let is_quoted = source.starts_with(b"\"") && source != self.row.get(last);
            let is_whole = is_quoted || !source.iter().any(|byte| b",\t;| ".contains(byte));
            let is_alone = (0..last).all(|at| self.row.get(at).is_empty());
            (is_whole && is_alone).then_some(last)
        })
    }

    /// Whether a line is one key of the kind that is expected.
    pub(super) fn is_key(&mut self, line: &[u8]) -> bool {
        self.only_field(line).is_some_and(|at| self.any_text || is_digits(self.row.get(at)))
    }

    pub(super) fn parse(&mut self, line: &[u8]) -> Result<Line<'_>, InputError> {
        let line = trim(line);
        // LIRS's traces have a star between their phases.
        if is_commented(line) || line == b"*" {
            return Ok(Line::Skipped(Skip::Comment));
        }
        let fault = match self.only_field(line).map(|at| self.row.get(at)) {
            Some(key) if key.eq_ignore_ascii_case(b"key") => {
                return Ok(Line::Skipped(Skip::Header));
            }
            Some(key) if self.any_text || is_digits(key) => {
                return Ok(Line::Op(Event::new(Kind::Get, key)));
            }
            Some(_) => {
                "is not a number, as the first keys are: give --trace-format keys for any text"
            }
            None => "is more than a key: quote a key that holds spaces or delimiters",
        };
        Err(InputError::new(format!("{} {fault}", quote(line))))
    }
}
