//! Merges a shard's resident runs into one when lookups ask for it.

use super::index::ShardedRuns;
use super::merge::Merge;
use super::run::ResidentRun;
use super::shard::rows;
use emdict_core::Result;
use emdict_storage::Pager;

/// Nanoseconds, roughly: to search one more run, and to merge one entry.
const SEARCH_TIME: usize = 64;
const MERGE_TIME: usize = 4;
/// A merge has fixed costs, which less debt than this would not repay.
const LEAST_DEBT: usize = 4096;

impl<const TUNED: bool> ShardedRuns<TUNED> {
    /// Merges a shard's RAM part into one run once its lookups have lost as much time as that takes.
    pub(super) fn repay_lookup_debt(&mut self, pager: &mut Pager, number: usize) -> Result<()> {
        // Sealing takes RAM that no flush gives back while there are only lookups, so it has a limit.
        let may_seal = self.used_bytes <= self.room_bytes + pager.memory_bytes() / 64;
        let shard = &mut self.shards[number];
        let staged = if may_seal { shard.staged.len() } else { 0 };
        shard.lookup_debt += SEARCH_TIME * (shard.resident.len() - shard.merged) + staged / 8;
        if shard.lookup_debt < LEAST_DEBT
            || shard.lookup_debt < MERGE_TIME * shard.entries_in_ram() as usize
        {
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
            // A little smaller than sealed blocks, to fit the holes that those leave in the heap.
            let (hash_bits, block_len) = (shard.widths.now, self.batch_len * 15 / 16);
            let sources = rows(&shard.resident, shard.merged);
            let mut merge = Merge::new(pager, self.route, (hash_bits, block_len), &[], sources);
            let (stretch, count) = (merge.stretch, merge.count);
            let block = |words: &[u64]| ResidentRun::new(stretch, hash_bits, count, words);
            let mut row = Vec::with_capacity((count as usize).div_ceil(block_len));
            let mut waiting = Vec::with_capacity(block_len);
            while merge.step(pager, &mut self.sorter, |_, mut words| {
                while let Some(piece) = words.split_off(..block_len - waiting.len()) {
                    waiting.extend_from_slice(piece);
                    row.push(block(&waiting));
                    waiting.clear();
                }
                waiting.extend_from_slice(words);
                Ok(())
            })? {}
            drop(merge);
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
