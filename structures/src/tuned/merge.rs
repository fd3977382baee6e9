//! Merges any number of runs into one sorted stream, at a cost per word that does not grow with them.
//!
//! Each round takes from every run the words below a bound, about a slice in all. Those of the small
//! runs are radix-sorted together, and those of the few large ones are merged in. A run that meets its
//! quota first, on a hot key, holds back the words above its next one.

use super::run::{PagedRun, ResidentRun, Stretch};
use crate::parts::elias_fano::Place;
use crate::parts::quotiented::{Table, TableCursor, TableWriter};
use crate::parts::{Route, Sorter};
use emdict_core::{Result, bits, cpu};
use emdict_storage::Pager;

enum Words<'a> {
    /// The blocks that are left, and the place in the first.
    Resident(&'a [ResidentRun], Place),
    Paged(TableCursor),
}

struct Source<'a> {
    words: Words<'a>,
    stretch: Stretch,
    count: u64,
    /// Zeros that its hashes get at their end, to be as wide as the merge's.
    padding_bits: u32,
    /// No unread word is below this. `None` at the end.
    next: Option<u64>,
    last_taken: u64,
}

pub(super) struct Merge<'a> {
    sources: Vec<Source<'a>>,
    hash_bits: u32,
    pub(super) stretch: Stretch,
    /// The words of all the runs. Equal ones, a hash twice in one log page, come out once.
    pub(super) count: u64,
    /// Words that are taken and not given out yet are the first `held` of `slice`.
    slice: Vec<u64>,
    slice_len: usize,
    held: usize,
    /// No word that is still to be taken is below this.
    floor: u64,
    last_given: Option<u64>,
}

/// RAM that a merge needs for each run, besides a paged run's buffer.
pub(super) const SOURCE_BYTES: usize = size_of::<Source<'_>>() + 8 * QUOTA_SLACK;
const QUOTA_SLACK: usize = 8;

impl<'a> Merge<'a> {
    /// A merge that gives out about `slice_len` words at a time.
    pub(super) fn new(
        pager: &Pager,
        route: Route,
        (hash_bits, slice_len): (u32, usize),
        paged: &[PagedRun],
        resident: impl Iterator<Item = &'a [ResidentRun]>,
    ) -> Self {
        let source = |words, stretch, count, padding_bits| Source {
            words,
            stretch,
            count,
            padding_bits,
            next: Some(0),
            last_taken: 0,
        };
        let paged = paged.iter().map(|PagedRun { table, stretch, .. }| {
            let words = Words::Paged(TableCursor::new(pager, route, table));
            source(words, *stretch, table.count, hash_bits - table.key_bits)
        });
        let resident = resident.map(|row| {
            let count = row.iter().map(|run| u64::from(run.count)).sum();
            source(Words::Resident(row, Place::default()), row[0].stretch, count, 0)
        });
        let sources: Vec<_> = paged.chain(resident).collect();
        let stretch = sources.iter().map(|source| source.stretch).reduce(Stretch::joined);
        let count = sources.iter().map(|source| source.count).sum();
        let slice = vec![0; sources.iter().map(|source| source.quota(slice_len, count)).sum()];
        let stretch = stretch.unwrap_or(Stretch { first: 0, last: 0 });
        Self {
            sources,
            hash_bits,
            stretch,
            count,
            slice,
            slice_len,
            held: 0,
            floor: 0,
            last_given: None,
        }
    }

    /// A writer for the table of all its words.
    pub(super) fn writer(&self, pager: &mut Pager, route: Route) -> Result<TableWriter> {
        let plan =
            Table::plan(pager.payload_bytes(), self.hash_bits, self.stretch.age_bits(), self.count);
        let stamp = pager.new_stamp();
        TableWriter::new(pager, route, Table { stamp, ..plan }, true)
    }

    /// How many of the oldest runs each hold a quarter of what is left. For them, merging in one
    /// after the other is less work than sorting.
    fn large_sources(&self) -> usize {
        let mut left = self.count;
        let is_large = |source: &&Source<'_>| {
            left -= source.count;
            3 * source.count >= left
        };
        self.sources.iter().take_while(is_large).count()
    }

    /// Gives `sink` the next words in order, rewritten for the joined stretch. False after the last.
    pub(super) fn step(
        &mut self,
        pager: &mut Pager,
        sorter: &mut Sorter,
        sink: impl FnOnce(&mut Pager, &[u64]) -> Result<()>,
    ) -> Result<bool> {
        let (stretch, count, slice_len, floor) =
            (self.stretch, self.count.max(1), self.slice_len, self.floor);
        let universe = u128::from(bits::mask(self.hash_bits + stretch.age_bits()));
        let step =
            u64::try_from(universe * slice_len as u128 / u128::from(count)).unwrap_or(u64::MAX);
        let bound = if slice_len as u64 >= count { u64::MAX } else { floor.saturating_add(step) };
        let mut take = |source: &mut Source<'_>, slice: &mut [u64], held: usize| {
            if source.next.is_none() || source.last_taken > floor {
                return Ok(0);
            }
            let room = held..(held + source.quota(slice_len, count)).min(slice.len());
            source.take(pager, stretch, bound, &mut slice[room])
        };
        let (large, mut held) = (self.large_sources(), self.held);
        let slice = &mut self.slice[..];
        for source in &mut self.sources[large..] {
            held += take(source, slice, held)?;
        }
        sorter.sort(&mut slice[..held]);
        for source in self.sources[..large].iter_mut().rev() {
            let taken = take(source, slice, held)?;
            sorter.merge(&mut slice[..held + taken], held);
            held += taken;
        }
        let next = self.sources.iter().filter_map(|source| source.next).min();
        self.floor = next.unwrap_or(u64::MAX);
        let ready = slice[..held].partition_point(|&word| word <= self.floor);
        let distinct = drop_repeats(&mut slice[..ready], &mut self.last_given);
        sink(pager, &slice[..distinct])?;
        slice.copy_within(ready..held, 0);
        self.held = held - ready;
        Ok(next.is_some())
    }
}

impl Source<'_> {
    /// Half as much again as its share of a slice.
    fn quota(&self, slice_len: usize, all_words: u64) -> usize {
        (3 * slice_len as u64 * self.count / (2 * all_words.max(1))) as usize + QUOTA_SLACK
    }

    /// Fills `room` with words up to the hash of `bound`, rewritten for `target`, and says how many.
    fn take(
        &mut self,
        pager: &mut Pager,
        target: Stretch,
        bound: u64,
        room: &mut [u64],
    ) -> Result<usize> {
        let (from_bits, to_bits) = (self.stretch.age_bits(), target.age_bits() + self.padding_bits);
        let (ages, older_by) = (bits::mask(from_bits), target.last - self.stretch.last);
        let rewrite = move |word: u64| (word >> from_bits << to_bits) + (word & ages) + older_by;
        let last = bound >> to_bits << from_bits | ages;
        let (taken, next) = cpu::run(
            #[inline(always)]
            |_| {
                let mut taken = 0;
                let mut take = |word| match room.get_mut(taken) {
                    Some(place) if word <= last => {
                        (*place, taken) = (word, taken + 1);
                        true
                    }
                    _ => false,
                };
                let next = match &mut self.words {
                    Words::Resident(row, place) => loop {
                        let Some((run, rest)) = row.split_first() else { break Ok(None) };
                        if let Some(refused) = run.block().read(place, &mut take) {
                            break Ok(Some(refused));
                        }
                        (*row, *place) = (rest, Place::default());
                    },
                    Words::Paged(cursor) => cursor.read(pager, take),
                };
                room[..taken].iter_mut().for_each(|word| *word = rewrite(*word));
                (taken, next)
            },
        );
        self.next = next?.map(rewrite);
        self.last_taken = room[..taken].last().copied().unwrap_or(self.last_taken);
        Ok(taken)
    }
}

/// Moves the distinct words of a sorted slice, less any equal to `previous`, to its front.
pub(super) fn drop_repeats(words: &mut [u64], previous: &mut Option<u64>) -> usize {
    let Some(&first) = words.first() else { return 0 };
    let mut last = previous.unwrap_or(!first);
    *previous = words.last().copied();
    if last != first
        && !words.windows(2).fold(false, |repeats, pair| repeats | (pair[0] == pair[1]))
    {
        return words.len();
    }
    let mut kept = 0;
    for at in 0..words.len() {
        words[kept] = words[at];
        kept += usize::from(words[at] != last);
        last = words[at];
    }
    kept
}
