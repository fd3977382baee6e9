//! The saved form of [`ShardedRuns`]: what is in RAM as it is, and where each paged run lies.

use super::index::ShardedRuns;
use super::run::{PagedRun, ResidentRun, Stretch};
use super::shard::Shard;
use super::widths::Widths;
use crate::parts::filter::Filter;
use crate::parts::quotiented::Table;
use crate::parts::schedule::Age;
use crate::parts::{Extent, PageMap};
use crate::store::index::{StateReader, StateWriter};
use emdict_core::Result;
use emdict_storage::Pager;

impl<const TUNED: bool> ShardedRuns<TUNED> {
    pub(super) fn write_state(&self, pager: &mut Pager, state: &mut StateWriter) -> Result<()> {
        self.write_header(pager, state, self.used_bytes)?;
        self.shards.iter().try_for_each(|shard| write_shard(shard, pager, state))
    }

    /// The shards that follow take at most `bytes` of RAM.
    pub(super) fn write_header(
        &self,
        pager: &mut Pager,
        state: &mut StateWriter,
        bytes: usize,
    ) -> Result<()> {
        state.numbers(pager, &[self.most_records, bytes as u64])
    }

    pub(super) fn read_state(&mut self, pager: &mut Pager, state: &mut StateReader) -> Result<()> {
        let [most_records, used_bytes] = state.numbers(pager)?;
        state.demand(used_bytes <= pager.memory_bytes() as u64)?;
        (self.most_records, self.used_bytes) = (most_records, used_bytes as usize);
        self.settle_reservation(pager)?;
        for shard in &mut self.shards {
            shard.widths = Widths::from_numbers(&state.list(pager)?);
            let [entries] = state.numbers(pager)?;
            shard.outlook.iter_mut().for_each(|outlook| outlook.entries = entries);
            shard.staged = state.list(pager)?;
            let [resident, merged, paged] = state.numbers(pager)?;
            shard.merged = merged as usize;
            shard.resident.reserve_exact(state.checked_count(pager, resident, 56)?);
            for _ in 0..resident {
                let [first, last, last_word, base] = state.numbers(pager)?;
                let [count, low_bits] = state.numbers(pager)?.map(|number| number as u32);
                let (stretch, bytes) = (Stretch { first, last }, state.bytes(pager)?.into());
                shard.resident.push(ResidentRun {
                    stretch,
                    last_word,
                    base,
                    count,
                    low_bits,
                    bytes,
                });
            }
            for _ in 0..paged {
                shard.paged.push(read_paged(pager, state)?);
            }
            shard.paged.shrink_to_fit();
        }
        Ok(())
    }
}

pub(super) fn write_shard(shard: &Shard, pager: &mut Pager, state: &mut StateWriter) -> Result<()> {
    state.list(pager, &shard.widths.to_numbers())?;
    state.numbers(pager, &[shard.outlook.map_or(0, |outlook| outlook.entries)])?;
    state.list(pager, &shard.staged)?;
    state.numbers(
        pager,
        &[shard.resident.len(), shard.merged, shard.paged.len()].map(|len| len as u64),
    )?;
    for run in &shard.resident {
        state.numbers(pager, &[run.stretch.first, run.stretch.last, run.last_word, run.base])?;
        state.numbers(pager, &[run.count, run.low_bits].map(u64::from))?;
        state.bytes(pager, &run.bytes)?;
    }
    shard.paged.iter().try_for_each(|run| write_paged(run, pager, state))
}

fn write_paged(run: &PagedRun, pager: &mut Pager, state: &mut StateWriter) -> Result<()> {
    let PagedRun { stretch, table, filter, age } = run;
    state.numbers(
        pager,
        &[stretch.first, stretch.last, table.count, filter.keys, age.flushes, age.writes],
    )?;
    let sizes = [table.extent.pages, table.map.homes, table.low_bits, table.key_bits];
    state.numbers(pager, &[u64::from(table.stamp) << 32 | u64::from(table.extent.first)])?;
    state.numbers(pager, &sizes.map(u64::from))?;
    let shifts: Vec<u64> =
        table.map.shifts.iter().flat_map(|&(hash, pages)| [hash, pages.into()]).collect();
    state.list(pager, &shifts)?;
    state.numbers(pager, &[filter.chunks.len() as u64])?;
    filter.chunks.iter().try_for_each(|chunk| state.bytes(pager, chunk))
}

fn read_paged(pager: &mut Pager, state: &mut StateReader) -> Result<PagedRun> {
    let [first, last, count, filter_keys, flushes, writes] = state.numbers(pager)?;
    state.demand(first <= last && filter_keys < 1 << 56)?;
    let (stretch, [place]) = (Stretch { first, last }, state.numbers(pager)?);
    let (stamp, first) = ((place >> 32) as u32, place as u32);
    let [pages, homes, low_bits, key_bits] = state.numbers(pager)?.map(|number| number as u32);
    let shifts = state.list(pager)?.chunks_exact(2).map(|pair| (pair[0], pair[1] as u32)).collect();
    let (extent, map) = (Extent { first, pages }, PageMap { homes, shifts });
    let table =
        Table { extent, map, count, key_bits, payload_bits: stretch.age_bits(), low_bits, stamp };
    let [chunks] = state.numbers(pager)?;
    let mut chunks = (0..state.checked_count(pager, chunks, 8)?)
        .map(|_| state.bytes(pager))
        .collect::<Result<Vec<_>>>()?;
    chunks.shrink_to_fit();
    Ok(PagedRun {
        stretch,
        table,
        filter: Filter::from_chunks(filter_keys, chunks),
        age: Age { flushes, writes },
    })
}
