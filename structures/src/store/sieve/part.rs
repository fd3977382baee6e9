//! Sequences of records that a sieve works on: the log itself, or a partition in the scratch file.

use crate::store::log::{Lengths, RecordLog, Scanner};
use crate::store::stream::{Sink, Stream, StreamReader, StreamWriter};
use emdict_core::{Error, FileId, Result};
use emdict_storage::Pager;

/// Records, oldest first.
#[derive(Clone, Copy)]
pub(crate) struct Part {
    /// `None` for the log.
    pub(super) stream: Option<Stream>,
    pub(super) records: u64,
    pub(super) bytes: u64,
    /// No part that is still needed when this one's turn comes lies past this scratch page.
    pub(super) scratch_end: u64,
}

impl Part {
    pub(crate) fn whole_log(log: &RecordLog, records: u64) -> Self {
        Self { stream: None, records, bytes: log.bytes(), scratch_end: 0 }
    }
}

pub(crate) struct PartWriter {
    stream: StreamWriter,
    records: u64,
}

impl PartWriter {
    pub(crate) fn new(pager: &Pager, block_pages: usize, scratch_end: &mut u64) -> Self {
        Self {
            stream: StreamWriter::new(pager, FileId::Scratch, block_pages, scratch_end),
            records: 0,
        }
    }

    /// Starts a record. Its value follows through [`extend`](Self::extend).
    pub(crate) fn begin(
        &mut self,
        pager: &mut Pager,
        scratch_end: &mut u64,
        lengths: Lengths,
        key: &[u8],
    ) -> Result<()> {
        self.records += 1;
        let (header, len) = lengths.header();
        self.extend(pager, scratch_end, &header[1..len])?;
        self.extend(pager, scratch_end, key)
    }

    pub(crate) fn extend(
        &mut self,
        pager: &mut Pager,
        scratch_end: &mut u64,
        bytes: &[u8],
    ) -> Result<()> {
        self.stream.write(pager, scratch_end, bytes)
    }

    pub(crate) fn finish(self, pager: &mut Pager, scratch_end: u64) -> Result<Part> {
        let stream = self.stream.finish(pager)?;
        Ok(Part { stream: Some(stream), records: self.records, bytes: stream.bytes, scratch_end })
    }
}

pub(super) enum PartReader<'a> {
    Log(&'a RecordLog, Scanner),
    Scratch { stream: StreamReader, key: Vec<u8>, owed: usize },
}

impl<'a> PartReader<'a> {
    pub(super) fn new(pager: &Pager, log: &'a RecordLog, part: Part, block_pages: usize) -> Self {
        match part.stream {
            None => Self::Log(log, Scanner::new(log, 0, block_pages * pager.page_bytes())),
            Some(stream) => Self::Scratch {
                stream: StreamReader::new(pager, FileId::Scratch, stream),
                key: Vec::new(),
                owed: 0,
            },
        }
    }

    pub(super) fn next(&mut self, pager: &mut Pager) -> Result<Option<Lengths>> {
        let (stream, key, owed) = match self {
            Self::Log(log, scanner) => {
                return Ok(scanner.next(log, pager)?.map(|record| record.lengths));
            }
            Self::Scratch { stream, key, owed } => (stream, key, owed),
        };
        stream.read(pager, std::mem::take(owed), &mut |_, _| Ok(()))?;
        if stream.is_at_end() {
            return Ok(None);
        }
        let mut failure = None;
        let lengths = Lengths::parse(|| {
            stream.array(pager).map_err(|error| failure = Some(error)).ok().map(|[byte]| byte)
        });
        let malformed =
            || failure.unwrap_or(Error::damaged(FileId::Scratch, 0, "its records are malformed"));
        let lengths = lengths.ok_or_else(malformed)?;
        key.clear();
        key.reserve_exact(lengths.key_bytes());
        stream.read(pager, lengths.key_bytes(), &mut |_, piece| {
            key.extend_from_slice(piece);
            Ok(())
        })?;
        *owed = lengths.value_bytes();
        Ok(Some(lengths))
    }

    pub(super) fn key(&self) -> &[u8] {
        match self {
            Self::Log(_, scanner) => scanner.key(),
            Self::Scratch { key, .. } => key,
        }
    }

    pub(super) fn value(&mut self, pager: &mut Pager, sink: &mut Sink<'_>) -> Result<()> {
        match self {
            Self::Log(log, scanner) => scanner.value(log, pager, sink),
            Self::Scratch { stream, owed, .. } => stream.read(pager, std::mem::take(owed), sink),
        }
    }
}
