//! Opens one trace file, undoes its compression, and reads it as SOSD keys or as text.

use std::io;
use std::path::Path;

use super::args::TraceArgs;
use super::event::no_sizes;
use super::lines::Lines;
use super::spool::Writer;
use super::summary::FileReport;
use super::{compression, detect, sosd};
use crate::input::InputError;
use crate::input::text::{self, Source, peek};

pub(super) fn read(
    path: &Path,
    args: &TraceArgs,
    writer: &mut Writer,
    report: &mut FileReport,
) -> Result<(), InputError> {
    let (source, file_bytes): (Source, _) = if path == Path::new("-") {
        (Box::new(io::stdin().lock()), None)
    } else {
        let file = text::open(path)?;
        let bytes = file.metadata()?.len();
        (Box::new(file), Some(bytes))
    };
    let key_bytes = sosd::key_bytes(path, args);
    let (mut head, mut source) = peek(source, 8)?;
    // The count in a plain SOSD file can begin like a compressed file.
    let sosd_bytes =
        sosd::count(&head).zip(key_bytes).map(|(count, width)| 8 + count * width as u64);
    if sosd_bytes.is_none() || sosd_bytes != file_bytes {
        (source, report.compression) = compression::decompress(source)?;
        (head, source) = peek(source, 8)?;
    }
    match key_bytes.filter(|_| args.trace_format.is_some() || sosd::count(&head).is_some()) {
        Some(_) if args.wants_sizes() => Err(no_sizes("SOSD files")),
        Some(key_bytes) => {
            report.format = format!("SOSD file of {}-bit keys", 8 * key_bytes);
            sosd::read(source, key_bytes, writer)
        }
        None if sosd::count(&head).is_some() => Err(InputError::new(
            "the file is not text. If it holds SOSD keys, put _uint32 or _uint64 in its name, or \
             give --trace-format sosd32 or sosd64",
        )),
        None => {
            let mut lines = Lines::new(text::decode(source)?);
            detect::read_text(&mut lines, args, writer, report)
                .map_err(|error| error.at_line(lines.number()))
        }
    }
}
