//! SOSD key files: a little-endian count, then the keys. Each key is a put of its big-endian bytes.

use std::io::{BufRead, BufReader, ErrorKind, Read};
use std::path::Path;

use super::args::{Format, TraceArgs};
use super::event::{Event, Kind};
use super::spool::Writer;
use crate::input::InputError;
use crate::input::text::Source;

/// The width of the keys, if the options or the file's name say that it is an SOSD file.
pub(super) fn key_bytes(path: &Path, args: &TraceArgs) -> Option<usize> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    match args.trace_format {
        Some(Format::Sosd32) => Some(4),
        Some(Format::Sosd64) => Some(8),
        None if name.contains("_uint32") => Some(4),
        None if name.contains("_uint64") => Some(8),
        _ => None,
    }
}

/// The count at the head of a file. Text has none, since its high bytes are never both zero.
pub(super) fn count(head: &[u8]) -> Option<u64> {
    head.first_chunk().map(|&bytes| u64::from_le_bytes(bytes)).filter(|&count| count < 1 << 48)
}

pub(super) fn read(
    source: Source,
    key_bytes: usize,
    writer: &mut Writer,
) -> Result<(), InputError> {
    let mut source = BufReader::new(source);
    let mut head = Vec::new();
    source.by_ref().take(8).read_to_end(&mut head)?;
    let count =
        count(&head).ok_or(InputError::new("the file does not start with an SOSD count"))?;
    let mismatch = |what: String| {
        let bits = 8 * key_bytes;
        InputError::new(format!("the count is {count} keys of {bits} bits, but {what}"))
    };
    let key = &mut [0; 8][..key_bytes];
    for done in 0..count {
        match source.read_exact(key) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                return Err(mismatch(format!("the file ends after {done}")));
            }
            read => read?,
        }
        key.reverse();
        writer.push(Event::new(Kind::Put, key))?;
    }
    if source.fill_buf()?.is_empty() {
        Ok(())
    } else {
        Err(mismatch("more bytes follow them".into()))
    }
}
