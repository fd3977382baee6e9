//! A parsed trace in a scratch file, so that text is parsed once and never inside a timed loop.
//!
//! An entry is a tag, then as LEB128 numbers its repeats, its key's length and its value's length,
//! then the key, then the value if it is the trace's own. The file lives only as long as the process
//! needs it, so the format has no version.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::NamedTempFile;
use xxhash_rust::xxh3::Xxh3Default;

use super::args::TraceArgs;
use super::event::{Event, Kind, Value};
use super::file;
use super::summary::{FileReport, Summary};
use crate::input::size::format_bytes;
use crate::input::{InputError, MAX_KEY_BYTES, MAX_VALUE_BYTES};
use crate::workload::{Expect, Op, write_words};

const PUT_SIZED: u8 = 0;
const PUT_OWN: u8 = 1;
const GET: u8 = 2;
const DELETE: u8 = 3;
const BUFFER_BYTES: usize = 16 << 10;

/// The operations of some trace files, ready to be replayed any number of times.
#[derive(Debug)]
pub struct Spool {
    file: Arc<NamedTempFile>,
    summary: Summary,
}

impl Spool {
    /// Parses `files` in order, with `-` for standard input.
    ///
    /// The scratch file goes in the folder `scratch`, which is created if need be. The file is
    /// removed when the spool and its readers are dropped.
    pub fn build(files: &[PathBuf], args: &TraceArgs, scratch: &Path) -> Result<Self, InputError> {
        check_files(files)?;
        let create = || {
            fs::create_dir_all(scratch)?;
            tempfile::Builder::new().prefix("emdict-trace-").tempfile_in(scratch)
        };
        let file = create().map_err(|error| scratch_error(error, scratch))?;
        let mut writer = Writer::new(&file);
        for path in files {
            let name = if path == Path::new("-") {
                "standard input".into()
            } else {
                path.display().to_string()
            };
            let mut report = FileReport { name, ..FileReport::default() };
            let before = writer.summary.operations();
            file::read(path, args, &mut writer, &mut report)
                .map_err(|e| e.in_file(&report.name))?;
            report.operations = writer.summary.operations() - before;
            if report.operations == 0 {
                let message = format!("the file has no operations; {}", report.describe_skipped());
                return Err(InputError::new(message).in_file(&report.name));
            }
            writer.summary.files.push(report);
        }
        let summary = writer.finish()?;
        Ok(Self { file: Arc::new(file), summary })
    }

    /// What the files hold, and how they were read.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// Starts a replay. Readers are independent, and may be on any thread.
    pub fn ops(&self) -> Result<Reader, InputError> {
        let file = self.file.reopen().map_err(|error| scratch_error(error, self.file.path()))?;
        Ok(Reader {
            source: BufReader::with_capacity(BUFFER_BYTES, file),
            file: Arc::clone(&self.file),
            tag: GET,
            repeats_left: 0,
            puts: 0,
            key: Vec::new(),
            value: Vec::new(),
        })
    }
}

/// Finds a wrong name before the files ahead of it are parsed.
fn check_files(files: &[PathBuf]) -> Result<(), InputError> {
    let (stdin, named): (Vec<_>, Vec<_>) = files.iter().partition(|path| *path == Path::new("-"));
    if files.is_empty() {
        return Err(InputError::new("no trace file was given"));
    }
    if stdin.len() > 1 {
        return Err(InputError::new("standard input (`-`) can be read only once"));
    }
    named.iter().try_for_each(|path| {
        fs::metadata(path)
            .map(drop)
            .map_err(|error| InputError::from(error).in_file(path.display()))
    })
}

fn scratch_error(error: io::Error, path: &Path) -> InputError {
    InputError::from(error).about("the trace's scratch file failed").in_file(path.display())
}

/// Appends operations to the scratch file, enforcing the size limits and keeping the totals.
pub(super) struct Writer<'a> {
    out: BufWriter<&'a File>,
    path: &'a Path,
    summary: Summary,
    digest: Xxh3Default,
}

impl<'a> Writer<'a> {
    fn new(file: &'a NamedTempFile) -> Self {
        let summary = Summary {
            puts: 0,
            gets: 0,
            deletes: 0,
            put_bytes: 0,
            key_bytes: 8..=8,
            value_bytes: 8..=8,
            files: Vec::new(),
            digest: 0,
        };
        Self {
            out: BufWriter::with_capacity(BUFFER_BYTES, file.as_file()),
            path: file.path(),
            summary,
            digest: Xxh3Default::new(),
        }
    }

    pub(super) fn push(&mut self, event: Event) -> Result<(), InputError> {
        let Event { kind, key, value, repeats } = event;
        let (tag, value_bytes, own_value) = match (kind, value) {
            (Kind::Put, Value::Sized(bytes)) => (PUT_SIZED, bytes, &[][..]),
            (Kind::Put, Value::Own(value)) => (PUT_OWN, value.len() as u64, value),
            (Kind::Get, _) => (GET, 0, &[][..]),
            (Kind::Delete, _) => (DELETE, 0, &[][..]),
        };
        let key_bytes = key.len() as u64;
        for (what, bytes, limit) in
            [("key", key_bytes, MAX_KEY_BYTES), ("value", value_bytes, MAX_VALUE_BYTES)]
        {
            if bytes > limit as u64 {
                let limit = format_bytes(limit as u64);
                return Err(InputError::new(format!(
                    "a {what} of {bytes} bytes passes the limit of {limit}"
                )));
            }
        }

        let summary = &mut self.summary;
        let is_first = summary.operations() == 0;
        widen(&mut summary.key_bytes, key.len(), is_first);
        match kind {
            Kind::Put => {
                widen(&mut summary.value_bytes, value_bytes as usize, summary.puts == 0);
                summary.puts += repeats;
                summary.put_bytes =
                    summary.put_bytes.saturating_add(repeats * (key_bytes + value_bytes));
            }
            Kind::Get => summary.gets += repeats,
            Kind::Delete => summary.deletes += repeats,
        }

        for number in [tag.into(), repeats, key_bytes, value_bytes] {
            self.digest.update(&number.to_le_bytes());
        }
        self.digest.update(key);
        self.digest.update(own_value);

        let mut write = || {
            self.out.write_all(&[tag])?;
            for number in [repeats, key_bytes, value_bytes] {
                write_number(&mut self.out, number)?;
            }
            self.out.write_all(key)?;
            self.out.write_all(own_value)
        };
        write().map_err(|error| scratch_error(error, self.path))
    }

    fn finish(mut self) -> Result<Summary, InputError> {
        self.out.flush().map_err(|error| scratch_error(error, self.path))?;
        Ok(Summary { digest: self.digest.digest(), ..self.summary })
    }
}

fn widen(range: &mut RangeInclusive<usize>, bytes: usize, is_first: bool) {
    *range =
        if is_first { bytes..=bytes } else { bytes.min(*range.start())..=bytes.max(*range.end()) };
}

/// One pass over a [`Spool`].
#[derive(Debug)]
pub struct Reader {
    source: BufReader<File>,
    file: Arc<NamedTempFile>,
    tag: u8,
    repeats_left: usize,
    puts: u64,
    key: Vec<u8>,
    value: Vec<u8>,
}

impl Reader {
    /// The next operation. A value that the trace does not give is made from the put's number.
    pub fn next_op(&mut self) -> Result<Option<Op<'_>>, InputError> {
        while self.repeats_left == 0 {
            if !self.read_entry().map_err(|error| scratch_error(error, self.file.path()))? {
                return Ok(None);
            }
        }
        self.repeats_left -= 1;
        let key = &self.key;
        Ok(Some(match self.tag {
            GET => Op::Get { key, expect: Expect::Unknown },
            DELETE => Op::Delete { key },
            tag => {
                self.puts += 1;
                if tag == PUT_SIZED {
                    let bytes = self.value.len();
                    write_words(&mut self.value, self.puts, bytes);
                }
                Op::Put { key, value: &self.value }
            }
        }))
    }

    fn read_entry(&mut self) -> io::Result<bool> {
        if self.source.fill_buf()?.is_empty() {
            return Ok(false);
        }
        self.tag = read_byte(&mut self.source)?;
        self.repeats_left = read_number(&mut self.source, super::MAX_OP_COUNT as usize)?;
        self.key.resize(read_number(&mut self.source, MAX_KEY_BYTES)?, 0);
        self.value.resize(read_number(&mut self.source, MAX_VALUE_BYTES)?, 0);
        self.source.read_exact(&mut self.key)?;
        if self.tag == PUT_OWN {
            self.source.read_exact(&mut self.value)?;
        }
        Ok(true)
    }
}

fn write_number(out: &mut impl Write, mut number: u64) -> io::Result<()> {
    while number >= 0x80 {
        out.write_all(&[number as u8 | 0x80])?;
        number >>= 7;
    }
    out.write_all(&[number as u8])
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
    Err(io::Error::other("it was changed while in use"))
}

fn read_byte(source: &mut impl Read) -> io::Result<u8> {
    let mut byte = [0];
    source.read_exact(&mut byte).map(|()| byte[0])
}
