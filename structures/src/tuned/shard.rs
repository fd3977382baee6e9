//! One range of hashes: its newest entries unsorted, older ones in resident runs, the oldest in pages.
//!
//! Invariant: each part covers a later stretch of the log than the one before it.

use super::merge::drop_repeats;
use super::outlook::Outlook;
use super::run::{PagedRun, ResidentRun, Stretch};
use super::widths::Widths;
use crate::parts::Sorter;
use crate::store::index::{Candidate, Check};
use emdict_core::watch::Event;
use emdict_core::{Purpose, Result, bits, cpu};
use emdict_storage::Pager;

#[derive(Default)]
pub(super) struct Shard {
    /// A hash above a position, oldest first.
    pub(super) staged: Vec<u64>,
    /// Oldest first. The first `merged` are one run, and each of the rest is a run of its own.
    pub(super) resident: Vec<ResidentRun>,
    pub(super) merged: usize,
    pub(super) paged: Vec<PagedRun>,
    /// Roughly, the nanoseconds that lookups have lost since the resident part was last one run.
    pub(super) lookup_debt: usize,
    pub(super) widths: Widths,
    /// Set if the shard is a partition's.
    pub(super) outlook: Option<Outlook>,
}

impl Shard {
    pub(super) fn entries_in_ram(&self) -> u64 {
        (self.staged.len() + self.resident.iter().map(|run| run.count as usize).sum::<usize>())
            as u64
    }

    /// Each paged run's entries and its filter's false-positive rate, newest first.
    pub(super) fn runs(&self) -> impl Iterator<Item = (u64, f64)> {
        self.paged.iter().rev().map(|run| (run.table.count, run.filter.false_positive_rate()))
    }

    pub(super) fn resident_bytes(&self) -> usize {
        let runs = self.resident.iter().map(|run| run.bytes.len()).sum::<usize>();
        runs + self.resident.capacity() * size_of::<ResidentRun>()
    }

    /// A partition's staged entries come a page at a time, and take RAM only while they wait.
    pub(super) fn staged_bytes(&self) -> usize {
        if self.outlook.is_some() { size_of::<u64>() * self.staged.capacity() } else { 0 }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let paged = self.paged.iter().map(PagedRun::heap_bytes).sum::<usize>();
        self.staged_bytes()
            + self.resident_bytes()
            + paged
            + self.paged.capacity() * size_of::<PagedRun>()
    }

    /// Turns the staged entries into a resident run, and returns the bytes that this adds.
    pub(super) fn seal(&mut self, sorter: &mut Sorter) -> usize {
        let hash_bits = self.widths.now;
        let (Some(&first), Some(&last)) = (self.staged.first(), self.staged.last()) else {
            return 0;
        };
        let positions = u64::MAX >> hash_bits;
        let stretch = Stretch { first: first & positions, last: last & positions };
        let age_bits = stretch.age_bits();
        cpu::run(
            #[inline(always)]
            |_| {
                for word in &mut self.staged {
                    *word = *word >> (64 - hash_bits) << age_bits
                        | (stretch.last - (*word & positions));
                }
            },
        );
        sorter.sort(&mut self.staged);
        let distinct = drop_repeats(&mut self.staged, &mut None);
        let run = ResidentRun::new(stretch, hash_bits, distinct as u64, &self.staged[..distinct]);
        self.staged.clear();
        if self.outlook.is_some() {
            self.staged = Vec::new();
        }
        let slots = self.resident.capacity();
        self.resident.reserve_exact(if self.resident.len() == slots { slots / 8 + 1 } else { 0 });
        let added = run.bytes.len() + (self.resident.capacity() - slots) * size_of::<ResidentRun>();
        self.resident.push(run);
        added
    }

    /// Offers the positions of the hash at the top of `whole_hash`, newest first.
    pub(super) fn lookup(
        &self,
        pager: &mut Pager,
        whole_hash: u64,
        found: &mut Vec<u64>,
        check: &mut Check<'_>,
    ) -> Result<()> {
        let (hash, hash_bits) = (bits::top(whole_hash, self.widths.now), self.widths.now);
        let mut previous = None;
        let mut offer = |pager: &mut Pager, page| {
            Ok(previous.replace(page) != Some(page) && check(pager, Candidate::Page(page))?)
        };
        found.clear();
        cpu::run(
            #[inline(always)]
            |_| search_staged(&self.staged, hash, hash_bits, found),
        );
        let mut resident = rows(&self.resident, self.merged).rev();
        loop {
            for &page in found.iter() {
                if offer(pager, page)? {
                    return Ok(());
                }
            }
            let Some(row) = resident.next() else { break };
            found.clear();
            cpu::run(
                #[inline(always)]
                |isa| ResidentRun::search(row, isa, hash, found),
            );
        }
        for run in self.paged.iter().rev() {
            let may_hold = run.filter.may_hold(whole_hash & self.widths.common_mask(run.stretch));
            pager.tell(|| Event::Run { id: run.table.extent.first.into(), may_hold });
            if !may_hold {
                continue;
            }
            for (pages, width) in self.widths.within(run.stretch) {
                let padded = bits::top(whole_hash, width) << (run.table.key_bits - width);
                if run.table.search(pager, Purpose::Table, padded, found, |pager, age| {
                    let page = run.stretch.last - age;
                    Ok(pages.contains(&page) && offer(pager, page)?)
                })? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}

/// The runs among a shard's resident blocks, oldest first.
pub(super) fn rows(
    resident: &[ResidentRun],
    merged: usize,
) -> impl DoubleEndedIterator<Item = &[ResidentRun]> {
    let (merged, singles) = resident.split_at(merged);
    Some(merged).filter(|row| !row.is_empty()).into_iter().chain(singles.chunks(1))
}

/// Compares a group of words at a time with no branch, which compiles to vector instructions.
#[inline(always)]
fn search_staged(staged: &[u64], hash: u64, hash_bits: u32, found: &mut Vec<u64>) {
    let matches = |word: u64| bits::top(word, hash_bits) == hash;
    for group in staged.rchunks(64) {
        if group.iter().fold(false, |any, &word| any | matches(word)) {
            found.extend(
                group
                    .iter()
                    .rev()
                    .filter(|&&word| matches(word))
                    .map(|word| word & u64::MAX >> hash_bits),
            );
        }
    }
}
