//! How many hash bits a shard's entries keep, as that grows with the shard.
//!
//! Old entries cannot get more bits without a read of the log. So they are padded with zeros when
//! they are merged, and the page that an entry names tells how many of its bits are real.

use super::run::Stretch;
use std::ops::RangeInclusive;

/// A position must fit in the rest of a word.
pub(super) const MOST_BITS: u32 = 32;

/// The entries of the pages before `end_page`, back to the generation before.
#[derive(Clone, Copy)]
struct Generation {
    end_page: u64,
    bits: u32,
    /// Those of all generations up to this one.
    entries: u64,
}

#[derive(Default)]
pub(super) struct Widths {
    /// The bits of new entries, and of all that are in RAM.
    pub(super) now: u32,
    earlier: Vec<Generation>,
}

impl Widths {
    pub(super) fn new(bits: u32) -> Self {
        Self { now: bits, earlier: Vec::new() }
    }

    /// Widens the entries from `page` on, if the shard's `entries` have used up their check bits. The
    /// first generation may send a lookup to 1/4 of a wrong page, and each later one to 1/32.
    pub(super) fn widen_if_due(&mut self, page: u64, entries: u64) {
        let (check_bits, more_bits) = if self.earlier.is_empty() { (2, 3) } else { (4, 1) };
        if entries >> (self.now - check_bits) > 0 && self.now < MOST_BITS {
            self.earlier.reserve_exact(1);
            self.earlier.push(Generation { end_page: page, bits: self.now, entries });
            self.now = (self.now + more_bits).min(MOST_BITS);
        }
    }

    /// The generations that a run over `stretch` holds, newest first: their pages and their bits.
    #[inline]
    pub(super) fn within(
        &self,
        stretch: Stretch,
    ) -> impl Iterator<Item = (RangeInclusive<u64>, u32)> {
        (0..=self.earlier.len()).rev().filter_map(move |number| {
            let first = number.checked_sub(1).map_or(0, |older| self.earlier[older].end_page);
            let own = self.earlier.get(number);
            let (end, bits) = own.map_or((u64::MAX, self.now), |own| (own.end_page, own.bits));
            (first <= stretch.last && stretch.first < end).then(|| (first..=end - 1, bits))
        })
    }

    /// The top bits that every entry of a run over `stretch` has.
    #[inline]
    pub(super) fn common_mask(&self, stretch: Stretch) -> u64 {
        let oldest = self.earlier.iter().find(|generation| stretch.first < generation.end_page);
        !(u64::MAX >> oldest.map_or(self.now, |generation| generation.bits))
    }

    /// The pages that a lookup reads in vain among so many entries.
    pub(super) fn wrong_pages(&self, entries: u64) -> f64 {
        let earlier = self.earlier.iter().map(|generation| (generation.entries, generation.bits));
        let mut before = 0;
        let each = earlier.chain([(entries, self.now)]).map(|(up_to, bits)| {
            up_to.saturating_sub(std::mem::replace(&mut before, up_to)) as f64
                / (1u64 << bits) as f64
        });
        each.sum()
    }

    pub(super) fn to_numbers(&self) -> Vec<u64> {
        let earlier =
            self.earlier.iter().flat_map(|old| [old.end_page, old.bits.into(), old.entries]);
        earlier.chain([self.now.into()]).collect()
    }

    pub(super) fn from_numbers(numbers: &[u64]) -> Self {
        let (earlier, now) = numbers.as_chunks();
        let generation = |&[end_page, bits, entries]: &[u64; 3]| Generation {
            end_page,
            bits: bits as u32,
            entries,
        };
        Self {
            now: now.first().map_or(0, |&now| now as u32),
            earlier: earlier.iter().map(generation).collect(),
        }
    }
}
