//! The binary formats, which are known by a file's name. Their keys are replayed as big-endian bytes.
//!
//! An SOSD file is a little-endian count and then the keys, each a put. A record of `oracleGeneral`
//! is a time, a key, a size and the next access, and is a get.

use std::io::{BufRead, BufReader, ErrorKind, Read};

use super::args::{Format, TraceArgs};
use super::event::{Event, Kind, Value};
use super::fields::fold;
use super::writer::Writer;
use crate::input::InputError;
use crate::input::text::Source;

/// The width of the keys, if the options or the file's name say that it is an SOSD file.
pub(super) fn sosd_key_bytes(name: &str, args: &TraceArgs) -> Option<usize> {
    match args.trace_format {
        Some(Format::Sosd32) => Some(4),
        Some(Format::Sosd64) => Some(8),
        None if name.contains("_uint32") => Some(4),
        None if name.contains("_uint64") => Some(8),
        _ => None,
    }
}

/// The count at the head of a file. Text has none, since its high bytes are never both zero.
pub(super) fn sosd_count(head: &[u8]) -> Option<u64> {
    head.first_chunk().map(|&bytes| u64::from_le_bytes(bytes)).filter(|&count| count < 1 << 48)
}

pub(super) fn read_sosd(
    source: Source,
    key_bytes: usize,
    writer: &mut Writer,
) -> Result<(), InputError> {
    let mut source = BufReader::new(source);
    let mut head = Vec::new();
    source.by_ref().take(8).read_to_end(&mut head)?;
    let count =
        sosd_count(&head).ok_or(InputError::new("the file does not start with an SOSD count"))?;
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

/// Whether the options, or the name of a file that is not text, say that it is `oracleGeneral`.
pub(super) fn is_oracle_general(name: &str, is_text: bool, args: &TraceArgs) -> bool {
    let by_name = || !is_text && fold(name.as_bytes()).contains("oraclegeneral");
    args.trace_format.map_or_else(by_name, |format| format == Format::OracleGeneral)
}

pub(super) fn read_oracle_general(
    source: Source,
    args: &TraceArgs,
    writer: &mut Writer,
) -> Result<(), InputError> {
    let mut source = BufReader::new(source);
    let mut records = 0u64;
    while !source.fill_buf()?.is_empty() {
        records += 1;
        let (mut time, mut key, mut size, mut next_access) = ([0; 4], [0; 8], [0; 4], [0; 8]);
        let fields: [&mut [u8]; 4] = [&mut time, &mut key, &mut size, &mut next_access];
        match fields.into_iter().try_for_each(|field| source.read_exact(field)) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                let message = format!("the file ends inside record {records}: each has 24 bytes");
                return Err(InputError::new(message));
            }
            read => read?,
        }
        key.reverse();
        let mut event = Event::new(Kind::Get, &key);
        if event.kind.takes_size(args) {
            event.value = Value::Sized(u32::from_le_bytes(size).into());
        }
        writer.push(event).map_err(|error| error.about(format_args!("record {records}")))?;
    }
    Ok(())
}
