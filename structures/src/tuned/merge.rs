//! Merges any number of runs into one sorted stream, at a cost per word that does not grow with them.
//!
//! Each round takes from every run the words below a bound, about a slice in all. Those of the small
//! runs are radix-sorted together, and those of the few large ones are merged in. A run that meets its
//! quota first, on a hot key, holds back the words above its next one.

use super::run::{PagedRun, ResidentRun, Stretch};
use crate::parts::elias_fano::Place;
use crate::parts::quotiented::TableCursor;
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
}

/// RAM that a merge needs for each run, besides a paged run's buffer.
pub(super) const SOURCE_BYTES: usize = size_of::<Source<'_>>() + 8 * QUOTA_SLACK;
const QUOTA_SLACK: usize = 8;

impl<'a> Merge<'a> {
    pub(super) fn new(
        pager: &Pager,
        route: Route,
        hash_bits: u32,
        paged: &[PagedRun],
        resident: impl Iterator<Item = &'a [ResidentRun]>,
    ) -> Self {
        let source =
            |words, stretch, count| Source { words, stretch, count, next: Some(0), last_taken: 0 };
        let paged = paged.iter().map(|run| {
            source(
                Words::Paged(TableCursor::new(pager, route, &run.table)),
                run.stretch,
                run.table.count,
            )
        });
        let resident = resident.map(|row| {
            let count = row.iter().map(|run| u64::from(run.count)).sum();
            source(Words::Resident(row, Place::default()), row[0].stretch, count)
        });
        let sources: Vec<_> = paged.chain(resident).collect();
        let stretch = sources.iter().map(|source| source.stretch).reduce(Stretch::joined);
        let count = sources.iter().map(|source| source.count).sum();
        Self {
            sources,
            hash_bits,
            stretch: stretch.unwrap_or(Stretch { first: 0, last: 0 }),
            count,
        }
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

    /// Gives `sink` all the words, rewritten for the joined stretch, in sorted slices of about `slice_len`.
    pub(super) fn run(
        mut self,
        pager: &mut Pager,
        sorter: &mut Sorter,
        slice_len: usize,
        mut sink: impl FnMut(&mut Pager, &[u64]) -> Result<()>,
    ) -> Result<()> {
        let (stretch, count) = (self.stretch, self.count.max(1));
        let step = (u128::from(bits::mask(self.hash_bits + stretch.age_bits())) * slice_len as u128
            / u128::from(count)) as u64;
        let step = if slice_len as u64 >= count { u64::MAX } else { step };
        let quota = |source: &Source<'_>| {
            (3 * slice_len as u64 * source.count / (2 * count)) as usize + QUOTA_SLACK
        };
        let mut slice = vec![0; self.sources.iter().map(quota).sum()];
        let (mut held, mut floor, mut last_given) = (0, 0u64, None);
        let large = self.large_sources();
        loop {
            let mut take = |source: &mut Source<'_>, slice: &mut [u64], held: usize| {
                if source.next.is_none() || source.last_taken > floor {
                    return Ok(0);
                }
                let room = held..(held + quota(source)).min(slice.len());
                source.take(pager, stretch, floor.saturating_add(step), &mut slice[room])
            };
            for source in &mut self.sources[large..] {
                held += take(source, &mut slice, held)?;
            }
            sorter.sort(&mut slice[..held]);
            for source in self.sources[..large].iter_mut().rev() {
                let taken = take(source, &mut slice, held)?;
                sorter.merge(&mut slice[..held + taken], held);
                held += taken;
            }
            let next = self.sources.iter().filter_map(|source| source.next).min();
            floor = next.unwrap_or(u64::MAX);
            let ready = slice[..held].partition_point(|&word| word <= floor);
            let distinct = drop_repeats(&mut slice[..ready], &mut last_given);
            sink(pager, &slice[..distinct])?;
            if next.is_none() {
                return Ok(());
            }
            slice.copy_within(ready..held, 0);
            held -= ready;
        }
    }
}

impl Source<'_> {
    /// Fills `room` with words up to the hash of `bound`, rewritten for `target`, and says how many.
    fn take(
        &mut self,
        pager: &mut Pager,
        target: Stretch,
        bound: u64,
        room: &mut [u64],
    ) -> Result<usize> {
        let (from_bits, to_bits) = (self.stretch.age_bits(), target.age_bits());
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
