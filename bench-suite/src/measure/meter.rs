//! Drives a dictionary and keeps the books.
//!
//! Reads during lookups are lookup cost. Every other transfer, a write-back that a lookup causes
//! included, is update cost.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use emdict::{ByteDictionary, IoCounts, Purpose};

use super::Progress;
use crate::error::Result;
use crate::record::Record;

/// The clock is read once per this many operations, so it does not weigh on the rates.
const GROUP_OPS: u32 = 256;

/// What happened in one phase of a measurement.
#[derive(Default)]
pub(super) struct Books {
    pub puts: u64,
    pub deletes: u64,
    /// Bytes of all keys and values written.
    pub record_bytes: u64,
    pub hits: Lookups,
    pub misses: Lookups,
    /// All transfers.
    io: IoCounts,
    /// The reads among them that lookups made.
    lookup_io: IoCounts,
    /// How many lookups made each number of reads.
    reads_histogram: BTreeMap<u64, u64>,
    pub max_pause_pages: u64,
    max_pause: Duration,
    pub write_time: Duration,
    pub lookup_time: Duration,
}

#[derive(Default)]
pub(super) struct Lookups {
    pub count: u64,
    reads: u64,
}

impl Lookups {
    fn cost(&self) -> Option<f64> {
        (self.count > 0).then(|| self.reads as f64 / self.count as f64)
    }
}

impl Books {
    pub fn writes(&self) -> u64 {
        self.puts + self.deletes
    }

    pub fn gets(&self) -> u64 {
        self.hits.count + self.misses.count
    }

    pub fn reads_per_get(&self) -> f64 {
        self.lookup_io.reads() as f64 / self.gets() as f64
    }

    pub fn update_pages(&self) -> u64 {
        (self.io - self.lookup_io).reads() + self.io.writes()
    }

    /// The fewest reads that this percentage of lookups stayed within.
    fn reads_percentile(&self, percent: u64) -> Option<u64> {
        let (rank, mut seen) = ((self.gets() * percent).div_ceil(100), 0);
        self.reads_histogram.iter().find_map(|(&reads, &lookups)| {
            seen += lookups;
            (seen >= rank).then_some(reads)
        })
    }

    /// The fields that count pages, given what the whole row moved and what this phase stored.
    pub fn io_fields(&self, page_bytes: usize, total: IoCounts, stored_bytes: u64) -> Record {
        let record_pages = self.record_bytes as f64 / page_bytes as f64;
        let update = self.io - self.lookup_io;
        let lookup_cost = match (self.hits.cost(), self.misses.cost()) {
            (Some(hit), Some(miss)) => Some((hit + miss) / 2.0),
            (hit, miss) => hit.or(miss),
        };
        let mut row = Record::new()
            .count("page_reads", total.reads())
            .count("page_writes", total.writes())
            .count("update_reads", update.reads())
            .count("update_writes", update.writes())
            .count("lookup_reads", self.lookup_io.reads())
            .number("update_cost", self.update_pages() as f64 / record_pages)
            .number("t_u", self.update_pages() as f64 / self.writes() as f64)
            .with("hit_cost", self.hits.cost())
            .with("miss_cost", self.misses.cost())
            .with("lookup_cost", lookup_cost)
            .with("lookup_p50", self.reads_percentile(50))
            .with("lookup_p99", self.reads_percentile(99))
            .with("lookup_max", self.reads_percentile(100))
            .count("max_pause_pages", self.max_pause_pages)
            .count("stored_bytes", stored_bytes)
            .number("space_ratio", stored_bytes as f64 / self.record_bytes as f64);
        for &purpose in Purpose::ALL {
            let pages = update.reads_for(purpose) + update.writes_for(purpose);
            row.set(&format!("cost_{}", purpose.name()), pages as f64 / record_pages);
        }
        row
    }

    pub fn timing_fields(&self) -> Record {
        Record::new()
            .with("inserts_per_second", rate(self.writes(), self.write_time))
            .with("lookups_per_second", rate(self.gets(), self.lookup_time))
            .number("max_pause_seconds", self.max_pause.as_secs_f64())
    }
}

pub(super) fn rate(ops: u64, time: Duration) -> Option<u64> {
    (ops > 0 && !time.is_zero()).then(|| (ops as f64 / time.as_secs_f64()).round() as u64)
}

pub(super) struct Meter<'a> {
    dictionary: Box<dyn ByteDictionary>,
    progress: &'a Progress,
    books: Books,
    phase_start: IoCounts,
    /// The dictionary's transfers after the last operation.
    transfers: u64,
    value: Vec<u8>,
    /// The current group holds only writes or only lookups.
    group_writes: bool,
    group_ops: u32,
    group_start: Instant,
}

impl<'a> Meter<'a> {
    pub fn new(dictionary: Box<dyn ByteDictionary>, progress: &'a Progress) -> Self {
        Self {
            transfers: dictionary.transfers(),
            dictionary,
            progress,
            books: Books::default(),
            phase_start: IoCounts::default(),
            value: Vec::new(),
            group_writes: true,
            group_ops: 0,
            group_start: Instant::now(),
        }
    }

    #[inline]
    pub fn put(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        self.begin(true)?;
        self.dictionary.put(key, value)?;
        self.books.puts += 1;
        self.wrote(key.len() + value.len());
        Ok(())
    }

    #[inline]
    pub fn delete(&mut self, key: &[u8]) -> Result<()> {
        self.begin(true)?;
        self.dictionary.remove(key)?;
        self.books.deletes += 1;
        self.wrote(key.len());
        Ok(())
    }

    pub fn get(&mut self, key: &[u8]) -> Result<Option<&[u8]>> {
        self.begin(false)?;
        let before = self.dictionary.io();
        let found = self.dictionary.fetch(key, &mut self.value)?;
        let moved = self.dictionary.io() - before;
        self.transfers = self.dictionary.transfers();
        for &purpose in Purpose::ALL {
            self.books.lookup_io.add_reads(purpose, moved.reads_for(purpose));
        }
        let lookups = if found { &mut self.books.hits } else { &mut self.books.misses };
        lookups.count += 1;
        lookups.reads += moved.reads();
        *self.books.reads_histogram.entry(moved.reads()).or_default() += 1;
        Ok(found.then_some(&self.value[..]))
    }

    /// Makes the final flush of a phase, which is update cost but no pause, and hands over the books.
    pub fn end_phase(&mut self) -> Result<Books> {
        self.end_group()?;
        self.dictionary.flush()?;
        self.books.write_time += self.group_start.elapsed();
        let io = self.dictionary.io();
        self.books.io = io - std::mem::replace(&mut self.phase_start, io);
        self.transfers = self.dictionary.transfers();
        self.group_start = Instant::now();
        Ok(std::mem::take(&mut self.books))
    }

    pub fn stored_bytes(&self) -> u64 {
        self.dictionary.stored_bytes()
    }

    pub fn into_dictionary(self) -> Box<dyn ByteDictionary> {
        self.dictionary
    }

    #[inline]
    fn begin(&mut self, writes: bool) -> Result<()> {
        if self.group_ops == GROUP_OPS || self.group_writes != writes {
            self.end_group()?;
            self.group_writes = writes;
        }
        self.group_ops += 1;
        Ok(())
    }

    #[inline]
    fn wrote(&mut self, bytes: usize) {
        self.books.record_bytes += bytes as u64;
        let transfers = self.dictionary.transfers();
        self.books.max_pause_pages = self.books.max_pause_pages.max(transfers - self.transfers);
        self.transfers = transfers;
    }

    #[inline(never)]
    fn end_group(&mut self) -> Result<()> {
        let now = Instant::now();
        let time = now - std::mem::replace(&mut self.group_start, now);
        if self.group_writes {
            self.books.write_time += time;
            self.books.max_pause = self.books.max_pause.max(time);
        } else {
            self.books.lookup_time += time;
        }
        self.progress.advance(std::mem::take(&mut self.group_ops).into())
    }
}
