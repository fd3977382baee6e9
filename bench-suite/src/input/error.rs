//! The error for bad input: one message, with the file and line where they are known.

use std::fmt::{self, Display};
use std::io;

/// Input that cannot be used, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputError {
    message: String,
    file: Option<String>,
    line: Option<u64>,
}

impl InputError {
    /// An error with no place yet.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), file: None, line: None }
    }

    /// Names the file, unless one is named already.
    #[must_use]
    pub fn in_file(mut self, file: impl Display) -> Self {
        self.file.get_or_insert_with(|| file.to_string());
        self
    }

    /// Names the line, counted from 1, unless the error has a line or a file already.
    #[must_use]
    pub fn at_line(mut self, line: u64) -> Self {
        if self.file.is_none() {
            self.line.get_or_insert(line);
        }
        self
    }

    /// Names the setting or column whose value was wrong.
    #[must_use]
    pub fn about(mut self, subject: impl Display) -> Self {
        self.message = format!("{subject}: {}", self.message);
        self
    }
}

impl Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{file}, line {line}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for InputError {}

impl From<io::Error> for InputError {
    fn from(error: io::Error) -> Self {
        Self::new(error.to_string())
    }
}

/// Users' text for a message: in backticks, cut short, with control characters escaped.
pub fn quote(text: impl AsRef<[u8]>) -> String {
    const SHOWN_BYTES: usize = 80;
    let text = text.as_ref();
    let mut quoted = String::from("`");
    for c in String::from_utf8_lossy(&text[..text.len().min(SHOWN_BYTES)]).chars() {
        if c.is_control() {
            quoted.extend(c.escape_default());
        } else {
            quoted.push(c);
        }
    }
    quoted + if text.len() > SHOWN_BYTES { "...`" } else { "`" }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_innermost_place_wins() {
        let error = InputError::new("bad").about("size").at_line(3).at_line(9).in_file("a");
        assert_eq!(error.in_file("b").to_string(), "a, line 3: size: bad");
        assert_eq!(InputError::new("full").in_file("a").at_line(3).to_string(), "a: full");
    }

    #[test]
    fn quoted_text_is_short_and_inert() {
        assert_eq!(quote("a\x1b[2J\n"), "`a\\u{1b}[2J\\n`");
        assert_eq!(quote("x".repeat(5000)).len(), 85);
    }
}
