//! A log-structured merge tree of cells: a RAM buffer, runs merged on a schedule, and Bloom filters.

use super::run::{Run, cursor_bytes};
use crate::options::Options;
use crate::parts::cells::{CellBuffer, CellFormat, CellStore, Scan, Visit};
use crate::parts::filter::{self, Filter};
use crate::parts::schedule::Age;
use crate::parts::schedule::Schedule;
use emdict_core::Result;
use emdict_storage::Pager;

pub(super) struct Runs {
    format: CellFormat,
    schedule: Schedule,
    buffer: CellBuffer,
    filter_pool_bytes: usize,
    /// Oldest first, with each one's age and filter at the same place.
    runs: Vec<Run>,
    ages: Vec<Age>,
    filters: Vec<Filter>,
}

/// Reserves all of M but what merges of `fan_in` runs need, which is cache between merges.
/// Returns what may be used for buffer and filters.
pub(super) fn reserve_all_but_merges(pager: &mut Pager, fan_in: usize) -> Result<usize> {
    let merge_bytes = (fan_in + 2).max(16) * cursor_bytes(pager);
    // Run descriptors, and the notes in their page maps.
    let descriptor_bytes = pager.memory_bytes() / 256 + 256 * fan_in;
    pager.with_scratch(merge_bytes + descriptor_bytes + 4 * pager.page_bytes(), |_| Ok(()))?;
    let bytes = pager.available_bytes() - merge_bytes;
    pager.reserve(bytes).map(|()| bytes - descriptor_bytes)
}

impl Runs {
    pub(super) fn new(pager: &mut Pager, format: CellFormat, options: &Options) -> Result<Self> {
        let schedule = options.schedule.unwrap_or(Schedule::Binomial(3));
        let bytes = reserve_all_but_merges(pager, schedule.fan_in())?;
        let filter_pool_bytes = (bytes as f64 * options.filter_share.unwrap_or(0.5)) as usize;
        let buffer = CellBuffer::new(
            format,
            CellBuffer::capacity_in(format.width, bytes - filter_pool_bytes),
        );
        Ok(Self {
            format,
            schedule,
            buffer,
            filter_pool_bytes,
            runs: Vec::new(),
            ages: Vec::new(),
            filters: Vec::new(),
        })
    }

    fn empty_buffer(&mut self, pager: &mut Pager, runs_to_merge: usize) -> Result<()> {
        let merged = runs_to_merge.min(pager.available_bytes() / cursor_bytes(pager) - 2);
        let kept = self.runs.len() - merged;
        let (inputs, age) =
            (self.runs.split_off(kept), Age::after_merging(&self.ages.split_off(kept)));
        self.filters.truncate(kept);
        let count =
            inputs.iter().map(|run| run.count).sum::<u64>() + self.buffer.cells().len() as u64;
        let level = filter::level(self.filter_pool_bytes, 48.0, self.filters.iter(), count);
        self.filters.iter_mut().for_each(|filter| filter.trim(level));
        let mut filter = Filter::new(count, filter::bytes_at(level, count));
        let (mut hashes, mut held) = ([0; 64], 0);
        let run = pager.with_scratch((merged + 2) * cursor_bytes(pager), |pager| {
            Run::merge(pager, self.format, (&inputs, &self.buffer), kept == 0, |_, hash| {
                (hashes[held], held) = (hash, (held + 1) % hashes.len());
                if held == 0 {
                    filter.extend(&hashes, |hash| hash);
                }
                Ok(())
            })
        })?;
        filter.extend(&hashes[..held], |hash| hash);
        self.buffer.clear();
        self.runs.push(run);
        self.ages.push(age);
        self.filters.push(filter);
        Ok(())
    }
}

impl CellStore for Runs {
    #[inline]
    fn insert(&mut self, pager: &mut Pager, cell: &[u8]) -> Result<()> {
        self.buffer.insert(cell);
        if self.buffer.is_full() {
            self.empty_buffer(pager, self.schedule.runs_to_merge(&self.ages))
        } else {
            Ok(())
        }
    }

    fn find(&mut self, pager: &mut Pager, probe: &[u8], visit: &mut Visit<'_>) -> Result<()> {
        let (hash, mut settled) =
            (self.format.hash(probe, 0), self.buffer.visit_matches(pager, probe, visit)?);
        for (run, filter) in self.runs.iter().zip(&self.filters).rev() {
            settled =
                settled || (filter.may_hold(hash) && run.find(pager, self.format, probe, visit)?);
        }
        Ok(())
    }

    fn scan(&mut self, pager: &mut Pager, visit: &mut Scan<'_>) -> Result<()> {
        self.runs.iter().try_for_each(|run| run.scan(pager, visit))?;
        visit(pager, self.buffer.cells().bytes(), 0..self.buffer.cells().len())
    }

    /// Writes the buffer as a run of its own, so that a measurement pays for no early merge.
    fn flush(&mut self, pager: &mut Pager) -> Result<()> {
        if self.buffer.cells().is_empty() { Ok(()) } else { self.empty_buffer(pager, 0) }
    }
}
