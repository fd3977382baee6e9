//! Tiered runs with one routing filter per level, in the style of BOA and SplinterDB.
//!
//! A level's filter is a quotiented table from a short fingerprint to the runs that may hold it. It
//! is rewritten whenever the level gains a run, from its old self and that run's hashes as they pass.

use super::run::{Run, cursor_bytes};
use super::runs::reserve_all_but_merges;
use crate::options::Options;
use crate::parts::Route;
use crate::parts::cells::{CellBuffer, CellFormat, CellStore, Scan, Visit};
use crate::parts::quotiented::{Table, TableCursor, TableWriter};
use crate::parts::schedule::Schedule;
use emdict_core::{Purpose, Result, bits};
use emdict_storage::Pager;

/// Fingerprint bits beyond those that a full level needs: one lookup in 16 reads a run in vain.
const CHECK_BITS: u32 = 4;
const ROUTE: Route = Route::Direct(Purpose::Directory, 1);

#[derive(Default)]
struct Level {
    /// Oldest first.
    runs: Vec<Run>,
    /// Its payloads count runs down from `fan_in − 1`, so they ascend from the newest.
    filter: Table,
}

pub(super) struct RoutedRuns {
    format: CellFormat,
    fan_in: usize,
    buffer: CellBuffer,
    buffer_len: u64,
    /// Smallest first.
    levels: Vec<Level>,
}

impl RoutedRuns {
    pub(super) fn new(pager: &mut Pager, format: CellFormat, options: &Options) -> Result<Self> {
        let fan_in = options.fan_out.unwrap_or(16);
        Schedule::Tiered(fan_in).check()?;
        let bytes = reserve_all_but_merges(pager, Schedule::Tiered(fan_in).fan_in() + 12)?;
        let capacity = CellBuffer::capacity_in(format.width, bytes);
        let buffer = CellBuffer::new(format, capacity);
        Ok(Self {
            format,
            fan_in: fan_in as usize,
            buffer,
            buffer_len: capacity as u64,
            levels: Vec::new(),
        })
    }

    fn empty_buffer(&mut self, pager: &mut Pager) -> Result<()> {
        // The buffer and all the full levels below the first with room become one run of that level.
        let target =
            self.levels.iter().take_while(|level| level.runs.len() + 1 == self.fan_in).count();
        self.levels.resize_with(self.levels.len().max(target + 1), Level::default);
        let mut inputs = Vec::new();
        for level in self.levels[..target].iter_mut().rev() {
            std::mem::take(&mut level.filter).extent.free(pager);
            inputs.append(&mut level.runs);
        }
        let is_oldest = self.levels[target..].iter().all(|level| level.runs.is_empty());
        let (run_bits, level) = (self.fan_in.ilog2(), &mut self.levels[target]);
        let key_bits =
            (bits::width_of(self.buffer_len) + run_bits * (target as u32 + 1) + CHECK_BITS).min(52);
        let count = level.filter.count
            + inputs.iter().map(|run| run.count).sum::<u64>()
            + self.buffer.cells().len() as u64;
        let number = (self.fan_in - 1 - level.runs.len()) as u64;
        let scratch_bytes =
            ((inputs.len() + 14) * cursor_bytes(pager)).min(pager.available_bytes());
        pager.with_scratch(scratch_bytes, |pager| {
            let plan = Table::plan(pager.payload_bytes(), key_bits, run_bits, count);
            let mut filter = FilterMerge::new(pager, &level.filter, plan)?;
            let note = |pager: &mut Pager, hash| {
                filter.add(pager, Some(bits::top(hash, key_bits) << run_bits | number))
            };
            level.runs.push(Run::merge(
                pager,
                self.format,
                (&inputs, &self.buffer),
                is_oldest,
                note,
            )?);
            std::mem::replace(&mut level.filter, filter.finish(pager)?).extent.free(pager);
            Ok(())
        })?;
        self.buffer.clear();
        Ok(())
    }
}

/// Merges an old filter with new words that come in order.
struct FilterMerge {
    old: TableCursor,
    old_words: Vec<u64>,
    taken: usize,
    merged: Vec<u64>,
    writer: TableWriter,
}

impl FilterMerge {
    fn new(pager: &mut Pager, old: &Table, plan: Table) -> Result<Self> {
        let words = || Vec::with_capacity(pager.page_bytes() / 8);
        let (mut old_words, merged, mut old) =
            (words(), words(), TableCursor::new(pager, ROUTE, old));
        old.refill(pager, &mut old_words)?;
        Ok(Self {
            old,
            old_words,
            taken: 0,
            merged,
            writer: TableWriter::new(pager, ROUTE, plan, true)?,
        })
    }

    /// Writes the old words below `word` and then `word`, or all the old words.
    fn add(&mut self, pager: &mut Pager, word: Option<u64>) -> Result<()> {
        while let Some(&old) =
            self.old_words.get(self.taken).filter(|&&old| word.is_none_or(|word| old < word))
        {
            self.push(pager, old)?;
            self.taken += 1;
            if self.taken == self.old_words.len() {
                self.old.refill(pager, &mut self.old_words)?;
                self.taken = 0;
            }
        }
        word.map_or(Ok(()), |word| self.push(pager, word))
    }

    fn push(&mut self, pager: &mut Pager, word: u64) -> Result<()> {
        if self.merged.len() == self.merged.capacity() {
            self.writer.extend(pager, &self.merged)?;
            self.merged.clear();
        }
        self.merged.push(word);
        Ok(())
    }

    fn finish(mut self, pager: &mut Pager) -> Result<Table> {
        self.add(pager, None)?;
        self.writer.extend(pager, &self.merged)?;
        self.writer.finish(pager)
    }
}

impl CellStore for RoutedRuns {
    fn insert(&mut self, pager: &mut Pager, cell: &[u8]) -> Result<()> {
        self.buffer.insert(cell);
        if self.buffer.is_full() { self.empty_buffer(pager) } else { Ok(()) }
    }

    fn find(&mut self, pager: &mut Pager, probe: &[u8], visit: &mut Visit<'_>) -> Result<()> {
        let (format, mut settled) = (self.format, self.buffer.visit_matches(pager, probe, visit)?);
        for Level { runs, filter } in &self.levels {
            settled = settled
                || match &runs[..] {
                    [] => false,
                    // Asking the filter about a level's only run would cost as much as reading it.
                    [only] => only.find(pager, format, probe, visit)?,
                    _ => {
                        let fingerprint = bits::top(format.hash(probe, 0), filter.key_bits);
                        filter.search(
                            pager,
                            Purpose::Directory,
                            fingerprint,
                            &mut Vec::new(),
                            |pager, number| {
                                runs[self.fan_in - 1 - number as usize]
                                    .find(pager, format, probe, visit)
                            },
                        )?
                    }
                };
        }
        Ok(())
    }

    fn scan(&mut self, pager: &mut Pager, visit: &mut Scan<'_>) -> Result<()> {
        self.levels
            .iter()
            .rev()
            .flat_map(|level| &level.runs)
            .try_for_each(|run| run.scan(pager, visit))?;
        visit(pager, self.buffer.cells().bytes(), 0..self.buffer.cells().len())
    }

    fn flush(&mut self, pager: &mut Pager) -> Result<()> {
        if self.buffer.cells().is_empty() { Ok(()) } else { self.empty_buffer(pager) }
    }
}
