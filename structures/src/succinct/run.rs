//! A run indexes one stretch of the log, in RAM or in pages.
//!
//! Its words are a hash above an age: how many log pages before the stretch's last the record
//! starts. So positions cost only the bits of the stretch, and ascending order is newest first.

use super::block::{self, Block, Place};
use super::table::Table;
use crate::schedule::Age;
use crate::table::filter::Filter;
use emdict_core::bits;
use emdict_core::cpu::{self, Isa};

/// Log pages `first..=last`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stretch {
    pub(super) first: u64,
    pub(super) last: u64,
}

impl Stretch {
    pub(super) fn age_bits(self) -> u32 {
        bits::width_of(self.last - self.first)
    }

    pub(super) fn joined(self, other: Self) -> Self {
        Self { first: self.first.min(other.first), last: self.last.max(other.last) }
    }
}

pub(super) struct PagedRun {
    pub(super) stretch: Stretch,
    pub(super) table: Table,
    pub(super) filter: Filter,
    pub(super) age: Age,
}

impl PagedRun {
    pub(super) fn heap_bytes(&self) -> usize {
        self.filter.heap_bytes() + self.table.map.heap_bytes()
    }
}

/// The bitmap's zeros between two signposts.
const LG_SIGNPOST_GAP: u32 = 9;

/// One Elias-Fano block in RAM, in one allocation: signposts, the bitmap, then the low bits.
pub(super) struct ResidentRun {
    pub(super) stretch: Stretch,
    pub(super) count: usize,
    /// The count that it was laid out for.
    pub(super) room: usize,
    pub(super) bytes: Vec<u8>,
    low_bits: u32,
    highs_at: usize,
    lows_at: usize,
}

impl ResidentRun {
    /// An empty run, and the bytes that it needs for `room` words.
    pub(super) fn plan(stretch: Stretch, hash_bits: u32, room: usize) -> (Self, usize) {
        let word_bits = hash_bits + stretch.age_bits();
        let low_bits = block::low_bits_for(word_bits, room as u64);
        let zeros = 1usize << (word_bits - low_bits);
        let highs_at = 4 * ((zeros - 1) >> LG_SIGNPOST_GAP);
        let lows_at = highs_at + (zeros + room).div_ceil(64) * 8;
        let run = Self { stretch, count: 0, room, bytes: Vec::new(), low_bits, highs_at, lows_at };
        (run, lows_at + room * low_bits as usize / 8 + 8)
    }

    pub(super) fn new(stretch: Stretch, hash_bits: u32, room: usize) -> Self {
        let (run, bytes) = Self::plan(stretch, hash_bits, room);
        Self { bytes: vec![0; bytes], ..run }
    }

    /// Adds words, which must be in order. [`finish`](Self::finish) follows the last.
    pub(super) fn extend(&mut self, words: &[u64]) {
        let (highs, lows) = self.bytes[self.highs_at..].split_at_mut(self.lows_at - self.highs_at);
        cpu::run(
            #[inline(always)]
            |_| block::encode(words, self.count, self.low_bits, 0, lows, highs),
        );
        self.count += words.len();
    }

    /// Sets the signposts: each holds the number of words before one more gap of zeros.
    pub(super) fn finish(&mut self) {
        let mut place = Place::default();
        for post in 0..self.highs_at / 4 {
            let word = (post as u64 + 1) << LG_SIGNPOST_GAP << self.low_bits;
            place = cpu::run(
                #[inline(always)]
                |isa| self.block().seek(isa, place, word),
            );
            self.bytes[4 * post..][..4].copy_from_slice(&(place.index as u32).to_le_bytes());
        }
    }

    #[inline(always)]
    pub(super) fn block(&self) -> Block<'_> {
        let (highs, lows) = (&self.bytes[self.highs_at..self.lows_at], &self.bytes[self.lows_at..]);
        Block { lows, highs, count: self.count, low_bits: self.low_bits, base: 0 }
    }

    /// Appends the positions of `hash` to `found`, newest first.
    #[inline(always)]
    pub(super) fn search(&self, isa: Isa, hash: u64, found: &mut Vec<u64>) {
        let (first, ages) = (hash << self.stretch.age_bits(), bits::mask(self.stretch.age_bits()));
        let post = (first >> self.low_bits >> LG_SIGNPOST_GAP) as usize;
        let index =
            post.checked_sub(1).map_or(0, |post| bits::get(&self.bytes, 32 * post, 32) as usize);
        let start = found.len();
        self.block().search(
            isa,
            Place { index, bit: index + (post << LG_SIGNPOST_GAP) },
            first,
            first | ages,
            found,
        );
        for word in &mut found[start..] {
            *word = self.stretch.last - (*word & ages);
        }
    }
}
