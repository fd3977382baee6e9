//! The scratch file's format, and reading it back.
//!
//! An entry is a tag, then as LEB128 numbers its repeats, its key's length and its value's length,
//! then the key, then the value if it is the trace's own. The file lives only as long as the process
//! needs it, so the format has no version.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;
use std::sync::Arc;

use tempfile::NamedTempFile;

use super::event::{Event, Kind, MAX_OP_COUNT, Value};
use crate::input::{InputError, MAX_KEY_BYTES, MAX_VALUE_BYTES};

pub(super) const BUFFER_BYTES: usize = 16 << 10;
/// A tag is a place in this list, with a flag for a value that is the trace's own.
const KINDS: [Kind; 3] = [Kind::Put, Kind::Get, Kind::Delete];
const OWN_VALUE: u8 = 4;

pub(super) fn scratch_error(error: impl ToString, path: &Path) -> InputError {
    let error = InputError::new(error.to_string());
    error.about("the trace's scratch file failed").in_file(path.display())
}

/// Replaces what `out` holds with an entry.
pub(super) fn encode(event: &Event, out: &mut Vec<u8>) {
    let (flag, own_value) = match event.value {
        Value::Own(value) => (OWN_VALUE, value),
        Value::Sized(_) | Value::Unrecorded => (0, &[][..]),
    };
    out.clear();
    out.push(event.kind as u8 | flag);
    for number in [event.repeats, event.key.len() as u64, event.value.bytes()] {
        write_number(out, number);
    }
    out.extend(event.key);
    out.extend(own_value);
}

/// One pass over the entries of a scratch file.
#[derive(Debug)]
pub(super) struct Entries {
    source: BufReader<File>,
    file: Arc<NamedTempFile>,
    tag: u8,
    repeats: usize,
    key: Vec<u8>,
    value_bytes: usize,
    own_value: Vec<u8>,
}

impl Entries {
    pub(super) fn open(file: &Arc<NamedTempFile>) -> Result<Self, InputError> {
        let own = file.reopen().map_err(|error| scratch_error(error, file.path()))?;
        Ok(Self {
            source: BufReader::with_capacity(BUFFER_BYTES, own),
            file: Arc::clone(file),
            tag: 0,
            repeats: 0,
            key: Vec::new(),
            value_bytes: 0,
            own_value: Vec::new(),
        })
    }

    /// Moves to the next entry, if there is one.
    pub(super) fn advance(&mut self) -> Result<bool, InputError> {
        self.read().map_err(|error| scratch_error(error, self.file.path()))
    }

    pub(super) fn current(&self) -> Event<'_> {
        Event {
            kind: KINDS[usize::from(self.tag & !OWN_VALUE)],
            key: &self.key,
            value: match self.tag & OWN_VALUE {
                0 => Value::Sized(self.value_bytes as u64),
                _ => Value::Own(&self.own_value),
            },
            repeats: self.repeats as u64,
        }
    }

    fn read(&mut self) -> io::Result<bool> {
        if self.source.fill_buf()?.is_empty() {
            return Ok(false);
        }
        let tag = read_byte(&mut self.source)?;
        KINDS.get(usize::from(tag & !OWN_VALUE)).ok_or_else(changed)?;
        self.tag = tag;
        self.repeats = read_number(&mut self.source, MAX_OP_COUNT as usize)?;
        self.key.resize(read_number(&mut self.source, MAX_KEY_BYTES)?, 0);
        self.value_bytes = read_number(&mut self.source, MAX_VALUE_BYTES)?;
        self.source.read_exact(&mut self.key)?;
        if tag & OWN_VALUE != 0 {
            self.own_value.resize(self.value_bytes, 0);
            self.source.read_exact(&mut self.own_value)?;
        }
        Ok(true)
    }
}

fn write_number(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

/// Every number that is written is below 2^28.
fn read_number(source: &mut impl Read, max: usize) -> io::Result<usize> {
    let mut number = 0;
    for shift in [0, 7, 14, 21] {
        let byte = read_byte(source)?;
        number |= usize::from(byte & 0x7f) << shift;
        if byte < 0x80 && number <= max {
            return Ok(number);
        }
    }
    Err(changed())
}

fn read_byte(source: &mut impl Read) -> io::Result<u8> {
    let mut byte = [0];
    source.read_exact(&mut byte).map(|()| byte[0])
}

fn changed() -> io::Error {
    io::Error::other("it was changed while in use")
}
