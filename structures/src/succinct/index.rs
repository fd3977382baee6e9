//! The index of `succinct-runs` and `tuned`: quotiented runs, in shards by the top of the hash.
//!
//! Entries stay in RAM, in the same few bits as on disk, until M is full. Then `succinct-runs` writes
//! every shard out and merges on a fixed schedule. `tuned` writes only the fullest shard, so RAM stays
//! full and a shard leaves with twice its even share, and it merges as its lookup budget requires.

use super::merge::{Merge, SOURCE_BYTES};
use super::planner::{self, Planner};
use super::run::{PagedRun, ResidentRun};
use super::shard::Shard;
use super::table::{Table, TableWriter};
use crate::schedule::Age;
use crate::table::filter::{self, Filter};
use crate::table::{Route, Sorter, second_read_chance};
use crate::{Check, Entry, Index, IndexContext, Schedule, StateReader, StateWriter};
use emdict_core::{Purpose, Result, bits};
use emdict_storage::Pager;

/// About the bits of an entry, for sizing things before there are any.
const ENTRY_BITS: usize = 26;

/// Runs of quotiented tables; `TUNED` chooses between the two ways of flushing and merging.
pub struct ShardedRuns<const TUNED: bool> {
    pub(super) shards: Vec<Shard>,
    shard_bits: u32,
    /// Hash bits that an entry keeps below those that choose its shard.
    pub(super) hash_bits: u32,
    pub(super) most_records: u64,
    /// Staged entries per shard, and words per slice of a merge.
    batch_len: usize,
    route: Route,
    /// What resident runs, filters and run descriptors may take, take now, and have reserved.
    room_bytes: usize,
    pub(super) used_bytes: usize,
    reserved_bytes: usize,
    filter_pool_bytes: usize,
    schedule: Schedule,
    budget: f64,
    sorter: Sorter,
    found: Vec<u64>,
}

/// Each doubling of n uses up a check bit. Without a hint, entries start with enough for 2^9 times
/// what RAM holds, or 2^6 times what there is.
pub(crate) fn lg_most_records(context: &IndexContext<'_>, pager: &Pager) -> u32 {
    match context.size_hint() {
        Some(hint) if hint > context.records() => bits::width_of(hint - 1).max(10) + 3,
        _ => ((8 * pager.memory_bytes() / ENTRY_BITS).ilog2() + 9)
            .max(bits::width_of(context.records()) + 6),
    }
}

fn knobs(context: &IndexContext<'_>) -> (f64, Schedule, f64) {
    let options = context.options;
    let schedule = options.schedule.unwrap_or(Schedule::Binomial(3));
    (options.lookup_budget.unwrap_or(2.5), schedule, options.filter_share.unwrap_or(0.3))
}

impl<const TUNED: bool> ShardedRuns<TUNED> {
    /// Reserves in steps, so that RAM which the index does not need yet serves as cache.
    pub(super) fn settle_reservation(&mut self, pager: &mut Pager) -> Result<()> {
        let wanted = self
            .used_bytes
            .next_multiple_of(self.room_bytes / 32 + 1)
            .min(self.room_bytes)
            .max(self.used_bytes);
        if wanted > self.reserved_bytes {
            pager.reserve(wanted - self.reserved_bytes)?;
        } else if wanted + self.room_bytes / 8 < self.reserved_bytes
            || self.reserved_bytes > self.room_bytes
        {
            pager.release(self.reserved_bytes - wanted);
        } else {
            return Ok(());
        }
        self.reserved_bytes = wanted;
        Ok(())
    }

    fn seal(&mut self, shard: usize) {
        self.used_bytes += self.shards[shard].seal(self.hash_bits, &mut self.sorter);
    }

    #[inline(never)]
    fn make_room(&mut self, pager: &mut Pager, full_shard: usize) -> Result<()> {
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

    fn filter_level(&self, new_keys: u64) -> f64 {
        let flush_len = 2.0 * (8 * self.room_bytes / ENTRY_BITS / self.shards.len()) as f64;
        let highest = if TUNED {
            (planner::unfiltered_flushes(self.budget) * flush_len).log2()
        } else {
            48.0
        };
        let filters = self.shards.iter().flat_map(|shard| &shard.paged).map(|run| &run.filter);
        filter::level(self.filter_pool_bytes, highest, filters, new_keys)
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
            probe_cost: 1.0 + second_read_chance((8 * pager.payload_bytes() / ENTRY_BITS) as f64),
            filter_level: self.filter_level(self.shards[shard].entries_in_ram()),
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
        let buffer_bytes = self.route.buffer_pages() * pager.page_bytes();
        let fixed_bytes = self.merge_bytes(pager, number);
        let most_inputs =
            pager.available_bytes().saturating_sub(fixed_bytes) / (buffer_bytes + SOURCE_BYTES);
        let kept = ages.len() - self.runs_to_merge(pager, number, &ages).min(most_inputs.max(1));
        let shard = &mut self.shards[number];
        let (resident, mut inputs) =
            (std::mem::take(&mut shard.resident), shard.paged.split_off(kept));
        inputs.iter_mut().for_each(|run| run.filter = Filter::default());

        let count = inputs
            .iter()
            .map(|run| run.table.count)
            .chain(resident.iter().map(|run| run.count as u64))
            .sum();
        let level = self.filter_level(count);
        self.shards
            .iter_mut()
            .flat_map(|shard| &mut shard.paged)
            .for_each(|run| run.filter.trim(level));
        let scratch_bytes = (fixed_bytes + inputs.len() * (buffer_bytes + SOURCE_BYTES))
            .min(pager.available_bytes());
        // The new filter exists beside the resident runs for a moment, so it must fit in spare RAM.
        let filter_bytes =
            filter::bytes_at(level, count).min(pager.available_bytes() - scratch_bytes);
        let run = pager.with_scratch(scratch_bytes + filter_bytes, |pager| {
            let merge = Merge::new(pager, self.route, self.hash_bits, &inputs, &resident);
            let (stretch, hash_bits, mut filter) =
                (merge.stretch, self.hash_bits, Filter::new(count, filter_bytes));
            let plan = Table::plan(pager.payload_bytes(), hash_bits, stretch.age_bits(), count);
            let mut writer = TableWriter::new(pager, self.route, plan, true)?;
            merge.run(pager, &mut self.sorter, self.batch_len, |pager, words| {
                let age_bits = stretch.age_bits();
                filter.extend(words.iter().map(|word| word >> age_bits << (64 - hash_bits)));
                writer.extend(pager, words)
            })?;
            Ok(PagedRun {
                stretch,
                table: writer.finish(pager)?,
                filter,
                age: Age::after_merging(&ages[kept..]),
            })
        })?;
        inputs.iter().for_each(|run| run.table.extent.free(pager));
        let shard = &mut self.shards[number];
        shard.paged.push(run);
        shard.paged.shrink_to_fit();
        shard.lookup_debt = 0;
        self.used_bytes = self.shards.iter().map(Shard::heap_bytes).sum();
        Ok(())
    }

    /// RAM for merging a shard's resident runs: the slice, the writer's words and its pages.
    fn merge_bytes(&self, pager: &Pager, shard: usize) -> usize {
        let pages = (self.route.buffer_pages() + 3) * pager.page_bytes();
        24 * self.batch_len + pages + self.shards[shard].resident.len() * SOURCE_BYTES
    }

    /// Merges a shard's RAM part into one run once its lookups have lost as much time as that takes.
    fn repay_lookup_debt(&mut self, pager: &mut Pager, number: usize) -> Result<()> {
        let shard = &mut self.shards[number];
        shard.lookup_debt += 64 * shard.resident.len().saturating_sub(1) + shard.staged.len() / 8;
        if self.used_bytes > self.room_bytes
            || shard.lookup_debt < 4096
            || shard.lookup_debt < 4 * shard.entries_in_ram() as usize
        {
            return Ok(());
        }
        shard.lookup_debt = 0;
        let old_bytes = shard.resident_bytes() + 8 * shard.staged.len();
        let scratch_bytes =
            self.merge_bytes(pager, number) + old_bytes + old_bytes / 8 + 8 * self.batch_len;
        if scratch_bytes > pager.available_bytes() {
            return Ok(());
        }
        pager.with_scratch(scratch_bytes, |pager| {
            self.seal(number);
            let shard = &mut self.shards[number];
            let merge = Merge::new(pager, self.route, self.hash_bits, &[], &shard.resident);
            let mut run = ResidentRun::new(merge.stretch, self.hash_bits, merge.count as usize);
            merge.run(pager, &mut self.sorter, self.batch_len, |_, words| {
                run.extend(words);
                Ok(())
            })?;
            run.finish();
            self.used_bytes -= shard.resident_bytes();
            shard.resident = vec![run];
            self.used_bytes += shard.resident_bytes();
            Ok(())
        })?;
        // The next insert flushes if this has gone over the index's room: a lookup writes nothing.
        self.settle_reservation(pager)
    }
}

impl<const TUNED: bool> Index for ShardedRuns<TUNED> {
    fn create(context: &IndexContext<'_>, pager: &mut Pager) -> Result<Self> {
        let (memory_bytes, page_bytes) = (pager.memory_bytes(), pager.page_bytes());
        let (budget, schedule, filter_share) = knobs(context);
        // A shard should leave RAM as many pages, and staging should take a sixteenth of M at most.
        let shard_bits = (memory_bytes / (32 * page_bytes).max(1 << 14)).clamp(1, 256).ilog2();
        let batch_len = ((memory_bytes / 128) >> shard_bits).clamp(64, 2048);
        let route = Route::Direct(
            Purpose::Table,
            (memory_bytes / 1024 / page_bytes).clamp(1, (1 << 16) / page_bytes),
        );
        let per_shard = size_of::<Shard>() + 8 * batch_len;
        pager.reserve((per_shard << shard_bits) + 32 * batch_len + 4 * page_bytes)?;
        let spare_bytes = (memory_bytes / 32).max(16 * page_bytes + 32 * batch_len)
            + memory_bytes / 32 / (1 << shard_bits);
        pager.with_scratch(spare_bytes + 32 * batch_len, |_| Ok(()))?;
        let room_bytes = pager.available_bytes() - spare_bytes;

        let least_check_bits = if budget < 2.0 { 4 } else { 2 };
        let lg_records = lg_most_records(context, pager);
        let position_bits = (bits::width_of(context.log_pages()) + 6)
            .max(lg_records + 4 - page_bytes.ilog2().min(lg_records));
        let hash_bits = (lg_records + least_check_bits)
            .saturating_sub(shard_bits)
            .clamp(8, 48)
            .min(64 - position_bits.min(48));
        Ok(Self {
            shards: (0..1 << shard_bits).map(|_| Shard::default()).collect(),
            shard_bits,
            hash_bits,
            most_records: 1 << lg_records,
            batch_len,
            route,
            room_bytes,
            used_bytes: 0,
            reserved_bytes: 0,
            filter_pool_bytes: (room_bytes as f64
                * if TUNED { planner::FILTER_SHARE } else { filter_share })
                as usize,
            schedule,
            budget,
            sorter: Sorter::default(),
            found: Vec::new(),
        })
    }

    fn insert(&mut self, pager: &mut Pager, entries: &[Entry]) -> Result<()> {
        let (shard_bits, positions) = (self.shard_bits, u64::MAX >> self.hash_bits);
        for entry in entries {
            let number = (entry.hash >> 1 >> (63 - shard_bits)) as usize;
            let staged = &mut self.shards[number].staged;
            if staged.len() == staged.capacity() {
                staged.reserve_exact(self.batch_len - staged.len());
            }
            staged.push(entry.hash << shard_bits & !positions | entry.position);
            if staged.len() == self.batch_len {
                self.make_room(pager, number)?;
            }
        }
        Ok(())
    }

    fn lookup(&mut self, pager: &mut Pager, hash: u64, check: &mut Check<'_>) -> Result<()> {
        let number = bits::top(hash, self.shard_bits) as usize;
        self.repay_lookup_debt(pager, number)?;
        let hash = bits::top(hash << self.shard_bits, self.hash_bits);
        let result =
            self.shards[number].lookup(pager, hash, self.hash_bits, &mut self.found, check);
        if self.found.capacity() > pager.page_bytes() / 8 {
            self.found = Vec::new();
        }
        result
    }

    fn has_room(&self, records: u64, log_pages: u64) -> bool {
        records <= self.most_records && log_pages <= u64::MAX >> self.hash_bits
    }

    fn layout(context: &IndexContext<'_>) -> Option<String> {
        let (budget, schedule, filter_share) = knobs(context);
        Some(match TUNED {
            true => format!("tuned, lookup budget {budget}; layout 1"),
            false => format!("succinct-runs, {schedule}, filter share {filter_share}; layout 1"),
        })
    }

    fn save(&mut self, pager: &mut Pager, state: &mut StateWriter) -> Result<()> {
        self.write_state(pager, state)
    }

    fn restore(
        context: &IndexContext<'_>,
        pager: &mut Pager,
        state: &mut StateReader,
    ) -> Result<Self> {
        let mut index = Self::create(context, pager)?;
        index.read_state(pager, state)?;
        Ok(index)
    }
}
