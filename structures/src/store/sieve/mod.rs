//! Finds the live records among many, by scanning and partitioning and with no lookups.
//!
//! A part whose distinct keys fit in RAM is read twice: once to note each key's newest record, once
//! to hand those out. Any other is split by a fresh hash. Keys are compared whole, so it is exact.

mod key_table;
mod part;

pub(crate) use part::{Part, PartWriter};

use crate::store::log::{Lengths, RecordLog};
use crate::store::stream::Sink;
use emdict_core::{FileId, Result};
use emdict_hashing::Seeds;
use emdict_storage::Pager;
use key_table::{KeyHash, KeyTable};
use part::PartReader;

/// RAM per partition besides its block: its writer, and its entries among the waiting parts.
const PART_OVERHEAD_BYTES: usize = 512;

pub(crate) struct Sieve<'a> {
    log: &'a RecordLog,
    seeds: Seeds,
    memory_bytes: usize,
    block_pages: usize,
    most_parts: usize,
    waiting: Vec<Part>,
    current: Option<(PartReader<'a>, KeyTable)>,
    next_record: u64,
}

impl<'a> Sieve<'a> {
    /// Takes all the RAM that is not reserved, until [`finish`](Self::finish).
    pub(crate) fn new(
        pager: &mut Pager,
        log: &'a RecordLog,
        records: Part,
        seed: u64,
    ) -> Result<Self> {
        let (memory_bytes, page_bytes) = (pager.available_bytes(), pager.page_bytes());
        pager.reserve(memory_bytes)?;
        let block_pages = Self::block_pages(memory_bytes, page_bytes);
        let blocks = memory_bytes / (block_pages * page_bytes + PART_OVERHEAD_BYTES);
        Ok(Self {
            log,
            seeds: Seeds::new(seed),
            memory_bytes,
            block_pages,
            most_parts: blocks.saturating_sub(1).clamp(2, 1024),
            waiting: vec![records],
            current: None,
            next_record: 0,
        })
    }

    pub(crate) fn block_pages(memory_bytes: usize, page_bytes: usize) -> usize {
        ((memory_bytes / 1024).min(1 << 16) / page_bytes).max(1)
    }

    /// Moves to the next live record, and gives its lengths.
    pub(crate) fn next(&mut self, pager: &mut Pager) -> Result<Option<Lengths>> {
        loop {
            if let Some((reader, table)) = &mut self.current {
                while let Some(lengths) = reader.next(pager)? {
                    self.next_record += 1;
                    if !lengths.is_delete() && table.is_newest(reader.key(), self.next_record - 1) {
                        return Ok(Some(lengths));
                    }
                }
                self.current = None;
            }
            let Some(part) = self.waiting.pop() else { return Ok(None) };
            match self.tabulate(pager, part)? {
                Ok(table) => {
                    (self.current, self.next_record) = (Some((self.reader(pager, part), table)), 0)
                }
                Err(records_that_fit) => self.split(pager, part, records_that_fit)?,
            }
        }
    }

    pub(crate) fn key(&self) -> &[u8] {
        self.current.as_ref().map_or(&[], |(reader, _)| reader.key())
    }

    pub(crate) fn value(&mut self, pager: &mut Pager, sink: &mut Sink<'_>) -> Result<()> {
        self.current.as_mut().map_or(Ok(()), |(reader, _)| reader.value(pager, sink))
    }

    /// Moves to the next live record and puts its value in `value`. False at the end.
    pub(crate) fn next_into(&mut self, pager: &mut Pager, value: &mut Vec<u8>) -> Result<bool> {
        let Some(lengths) = self.next(pager)? else { return Ok(false) };
        value.clear();
        value.reserve_exact(lengths.value_bytes());
        self.value(pager, &mut |_, piece| {
            value.extend_from_slice(piece);
            Ok(())
        })?;
        Ok(true)
    }

    /// Gives back the RAM and the scratch file.
    pub(crate) fn finish(&mut self, pager: &mut Pager) -> Result<()> {
        (self.current, self.waiting) = (None, Vec::new());
        pager.release(std::mem::take(&mut self.memory_bytes));
        pager.truncate(FileId::Scratch, 0)
    }

    fn reader(&self, pager: &Pager, part: Part) -> PartReader<'a> {
        PartReader::new(pager, self.log, part, self.block_pages)
    }

    /// The table of the part's keys, or how many of its records were read before the table filled.
    fn tabulate(&mut self, pager: &mut Pager, part: Part) -> Result<Result<KeyTable, u64>> {
        let beside =
            self.block_pages * pager.page_bytes() + self.waiting.capacity() * size_of::<Part>();
        let memory_bytes = self.memory_bytes.saturating_sub(beside);
        let mut table =
            KeyTable::new(KeyHash::new(&mut self.seeds), memory_bytes, part.records, part.bytes);
        let (mut reader, mut record) = (self.reader(pager, part), 0);
        while reader.next(pager)?.is_some() {
            if !table.set(reader.key(), record) {
                return Ok(Err(record));
            }
            record += 1;
        }
        Ok(Ok(table))
    }

    fn split(&mut self, pager: &mut Pager, part: Part, records_that_fit: u64) -> Result<()> {
        let wanted = (part.records + part.records / 4).div_ceil(records_that_fit);
        let parts = wanted.clamp(2, self.most_parts as u64) as usize;
        let (hash, mut end) = (KeyHash::new(&mut self.seeds), part.scratch_end);
        let mut writers: Vec<_> =
            (0..parts).map(|_| PartWriter::new(pager, self.block_pages, &mut end)).collect();
        let mut reader = self.reader(pager, part);
        while let Some(lengths) = reader.next(pager)? {
            let writer = &mut writers[hash.place(reader.key(), parts)];
            writer.begin(pager, &mut end, lengths, reader.key())?;
            reader.value(pager, &mut |pager, piece| writer.extend(pager, &mut end, piece))?;
        }
        self.waiting.reserve_exact(parts);
        for writer in writers {
            self.waiting.push(writer.finish(pager, end)?);
        }
        Ok(())
    }
}
