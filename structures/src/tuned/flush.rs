//! Moves a shard's entries on: out of RAM when M is full, and into one resident run when lookups ask for it.

use super::index::ShardedRuns;
use super::merge::{Merge, SOURCE_BYTES};
use super::run::{PagedRun, ResidentRun};
use super::shard::{Shard, rows};
use crate::parts::filter::{self, Filter};
use crate::parts::planner::{self, Planned, Planner};
use crate::parts::quotiented::{ENTRY_BITS, Table, TableWriter};
use crate::parts::schedule::Age;
use crate::parts::second_read_chance;
use emdict_core::Result;
use emdict_storage::Pager;
use std::ops::Range;

/// The paged runs that a flush can always merge.
const LEAST_INPUTS: usize = 6;

impl<const TUNED: bool> ShardedRuns<TUNED> {
    #[inline(never)]
    pub(super) fn make_room(&mut self, pager: &mut Pager, full_shard: usize) -> Result<()> {
        self.seal(full_shard);
        if !TUNED && self.used_bytes > self.room_bytes {
            (0..self.shards.len()).try_for_each(|shard| self.flush_shard(pager, shard))?;
        }
        while self.used_bytes > self.room_bytes {
            let fullest =
                (0..self.shards.len()).max_by_key(|&shard| self.shards[shard].resident_bytes());
            match fullest.filter(|&shard| !self.shards[shard].resident.is_empty()) {
                Some(shard) => self.flush_shard(pager, shard)?,
                None => break,
            }
        }
        self.settle_reservation(pager)
    }

    /// The shards whose filters share RAM with this one's. Shards that move in step need not share.
    fn pool_of(&self, shard: usize) -> Range<usize> {
        if TUNED { 0..self.shards.len() } else { shard..shard + 1 }
    }

    fn filter_level(&self, shard: usize, new_keys: u64) -> f64 {
        let flush_len = 2.0 * (8 * self.room_bytes / ENTRY_BITS / self.shards.len()) as f64;
        let highest = if TUNED {
            (planner::unfiltered_flushes(self.budget) * flush_len).log2()
        } else {
            48.0
        };
        let pool = &self.shards[self.pool_of(shard)];
        let filters = pool.iter().flat_map(|shard| &shard.paged).map(|run| &run.filter);
        filter::level(
            self.filter_pool_bytes / self.shards.len() * pool.len(),
            highest,
            filters,
            new_keys,
        )
    }

    fn runs_to_merge(&self, pager: &Pager, shard: usize, ages: &[Age]) -> usize {
        // Descriptors and page buffers are RAM too, which bounds the runs of a shard.
        let most_runs =
            (self.room_bytes / 4 / self.shards.len() / size_of::<PagedRun>()).clamp(2, 256);
        if ages.len() >= most_runs {
            return Age::newest_group(ages);
        }
        if !TUNED {
            return self.schedule.runs_to_merge(ages);
        }
        let planner = Planner {
            budget: self.budget,
            hash_bits: self.hash_bits,
            record_cost: 1.0,
            probe_cost: 1.0 + second_read_chance((8 * pager.payload_bytes() / ENTRY_BITS) as f64),
            filter_level: self.filter_level(shard, self.shards[shard].entries_in_ram()),
        };
        planner.runs_to_merge(&self.shards, shard, ages)
    }

    /// Writes a shard's RAM part to pages, merged with some of its runs.
    fn flush_shard(&mut self, pager: &mut Pager, number: usize) -> Result<()> {
        self.seal(number);
        if self.shards[number].resident.is_empty() {
            return Ok(());
        }
        let ages: Vec<Age> = self.shards[number].paged.iter().map(|run| run.age).collect();
        let (wanted, input_bytes) =
            (self.runs_to_merge(pager, number, &ages), self.input_bytes(pager));
        // Each run in a merge needs RAM. If that is short, the newest resident runs wait for the next
        // flush: merging fewer paged runs instead would let the newest of those grow without end.
        let for_inputs = self.merge_bytes(pager, 0) + wanted.min(LEAST_INPUTS) * input_bytes;
        let affordable = pager.available_bytes().saturating_sub(for_inputs) / SOURCE_BYTES;
        let shard = &self.shards[number];
        let leaving = affordable.max(shard.merged + 1).min(shard.resident.len());
        let fixed_bytes = self.merge_bytes(pager, leaving);
        let most_inputs = pager.available_bytes().saturating_sub(fixed_bytes) / input_bytes;
        let kept = ages.len() - wanted.min(most_inputs.max(LEAST_INPUTS));
        let shard = &mut self.shards[number];
        let (all_bytes, merged) = (shard.resident_bytes(), std::mem::take(&mut shard.merged));
        let staying = shard.resident.split_off(leaving);
        let resident = std::mem::replace(&mut shard.resident, staying);
        let (resident_bytes, mut inputs) =
            (all_bytes - shard.resident_bytes(), shard.paged.split_off(kept));
        inputs.iter_mut().for_each(|run| run.filter = Filter::default());

        let count = inputs
            .iter()
            .map(|run| run.table.count)
            .chain(resident.iter().map(|run| u64::from(run.count)))
            .sum();
        let (level, pool) = (self.filter_level(number, count), self.pool_of(number));
        self.shards[pool]
            .iter_mut()
            .flat_map(|shard| &mut shard.paged)
            .for_each(|run| run.filter.trim(level));
        let scratch_bytes = (fixed_bytes + inputs.len() * input_bytes).min(pager.available_bytes());
        // The new filter exists beside the resident runs for a moment, so it must fit in what the old
        // filters have given up and in spare RAM.
        let held = self.shards.iter().map(Shard::heap_bytes).sum::<usize>() + resident_bytes;
        let freed_bytes = self.reserved_bytes.saturating_sub(held);
        let filter_bytes = filter::bytes_at(level, count)
            .min(freed_bytes + pager.available_bytes() - scratch_bytes);
        let run = pager.with_scratch(
            scratch_bytes + filter_bytes.saturating_sub(freed_bytes),
            |pager| {
                let merge =
                    Merge::new(pager, self.route, self.hash_bits, &inputs, rows(&resident, merged));
                let (stretch, hash_bits, mut filter) =
                    (merge.stretch, self.hash_bits, Filter::new(count, filter_bytes));
                let plan = Table::plan(pager.payload_bytes(), hash_bits, stretch.age_bits(), count);
                let mut writer = TableWriter::new(pager, self.route, plan, true)?;
                merge.run(pager, &mut self.sorter, self.batch_len, |pager, words| {
                    let age_bits = stretch.age_bits();
                    filter.extend(words, |word| word >> age_bits << (64 - hash_bits));
                    writer.extend(pager, words)
                })?;
                Ok(PagedRun {
                    stretch,
                    table: writer.finish(pager)?,
                    filter,
                    age: Age::after_merging(&ages[kept..]),
                })
            },
        )?;
        inputs.iter().for_each(|run| run.table.extent.free(pager));
        let shard = &mut self.shards[number];
        shard.paged.push(run);
        shard.paged.shrink_to_fit();
        shard.lookup_debt = 0;
        self.used_bytes = self.shards.iter().map(Shard::heap_bytes).sum();
        Ok(())
    }

    /// RAM for merging this many resident runs: the slice, the writer's words and its pages.
    fn merge_bytes(&self, pager: &Pager, resident: usize) -> usize {
        let pages = (self.route.buffer_pages() + 3) * pager.page_bytes();
        24 * self.batch_len + pages + resident * SOURCE_BYTES
    }

    /// RAM for each paged run in a merge.
    fn input_bytes(&self, pager: &Pager) -> usize {
        self.route.buffer_pages() * pager.page_bytes() + SOURCE_BYTES
    }

    /// RAM that a usual flush needs. A shard that leaves with twice its share has some 60 resident runs.
    pub(super) fn flush_bytes(&self, pager: &Pager) -> usize {
        self.merge_bytes(pager, 60) + LEAST_INPUTS * self.input_bytes(pager)
    }

    /// Merges a shard's RAM part into one run once its lookups have lost as much time as that takes.
    pub(super) fn repay_lookup_debt(&mut self, pager: &mut Pager, number: usize) -> Result<()> {
        // Sealing takes RAM that no flush gives back while there are only lookups, so it has a limit.
        let may_seal = self.used_bytes <= self.room_bytes + pager.memory_bytes() / 64;
        let shard = &mut self.shards[number];
        let staged = if may_seal { shard.staged.len() } else { 0 };
        shard.lookup_debt += 64 * (shard.resident.len() - shard.merged) + staged / 8;
        if shard.lookup_debt < 4096 || shard.lookup_debt < 4 * shard.entries_in_ram() as usize {
            return Ok(());
        }
        shard.lookup_debt = 0;
        let old_bytes = shard.resident_bytes() + 8 * shard.staged.len();
        let scratch_bytes = self.merge_bytes(pager, self.shards[number].resident.len())
            + old_bytes
            + old_bytes / 8
            + 8 * self.batch_len;
        if scratch_bytes > pager.available_bytes() {
            return Ok(());
        }
        pager.with_scratch(scratch_bytes, |pager| {
            if may_seal {
                self.seal(number);
            }
            let shard = &mut self.shards[number];
            let merge = Merge::new(
                pager,
                self.route,
                self.hash_bits,
                &[],
                rows(&shard.resident, shard.merged),
            );
            // A little smaller than sealed blocks, to fit the holes that those leave in the heap.
            let (stretch, count, block_len) =
                (merge.stretch, merge.count, self.batch_len * 15 / 16);
            let block = |words: &[u64]| ResidentRun::new(stretch, self.hash_bits, count, words);
            let mut row = Vec::with_capacity((count as usize).div_ceil(block_len));
            let mut waiting = Vec::with_capacity(block_len);
            merge.run(pager, &mut self.sorter, block_len, |_, mut words| {
                while let Some(piece) = words.split_off(..block_len - waiting.len()) {
                    waiting.extend_from_slice(piece);
                    row.push(block(&waiting));
                    waiting.clear();
                }
                waiting.extend_from_slice(words);
                Ok(())
            })?;
            row.extend(waiting.chunks(block_len).map(block));
            self.used_bytes -= shard.resident_bytes();
            (shard.merged, shard.resident) = (row.len(), row);
            self.used_bytes += shard.resident_bytes();
            Ok(())
        })?;
        // The next insert flushes if this has gone over the index's room: a lookup writes nothing.
        self.settle_reservation(pager)
    }
}
