//! A run indexes one stretch of the log, in RAM or in pages.
//!
//! Its words are a hash above an age: how many log pages before the stretch's last the record
//! starts. So positions cost only the bits of the stretch, and ascending order is newest first.

use crate::parts::elias_fano::{self, Block, Place};
use crate::parts::filter::Filter;
use crate::parts::quotiented::Table;
use crate::parts::schedule::Age;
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
///
/// A larger run is a row of these in word order. They are all of about one size, so that the heap
/// can reuse each for the next and RSS stays near what is allocated.
pub(super) struct ResidentRun {
    pub(super) stretch: Stretch,
    pub(super) last_word: u64,
    /// The high part of its first word.
    pub(super) base: u64,
    pub(super) count: u32,
    pub(super) low_bits: u32,
    pub(super) bytes: Box<[u8]>,
}

impl ResidentRun {
    /// The block of `words`, which are in order and are some of the `run_len` in a run.
    pub(super) fn new(stretch: Stretch, hash_bits: u32, run_len: u64, words: &[u64]) -> Self {
        let low_bits = elias_fano::low_bits_for(hash_bits + stretch.age_bits(), run_len);
        let (base, last_word, count) =
            (words[0] >> low_bits, words[words.len() - 1], words.len() as u32);
        let mut run = Self { stretch, last_word, base, count, low_bits, bytes: Box::default() };
        let (highs_at, lows_at) = run.offsets();
        run.bytes = vec![0; lows_at + words.len() * low_bits as usize / 8 + 8].into();
        cpu::run(
            #[inline(always)]
            |isa| {
                let (highs, lows) = run.bytes[highs_at..].split_at_mut(lows_at - highs_at);
                elias_fano::encode(words, low_bits, base, lows, highs);
                // Each signpost holds the number of words before one more gap of zeros.
                let mut place = Place::default();
                for post in 0..highs_at / 4 {
                    place = run.block().seek(
                        isa,
                        place,
                        (base + ((post as u64 + 1) << LG_SIGNPOST_GAP)) << low_bits,
                    );
                    run.bytes[4 * post..][..4].copy_from_slice(&(place.index as u32).to_le_bytes());
                }
            },
        );
        run
    }

    /// Where the bitmap and the low bits start.
    #[inline(always)]
    fn offsets(&self) -> (usize, usize) {
        let zeros = ((self.last_word >> self.low_bits) - self.base) as usize;
        let highs_at = 4 * (zeros >> LG_SIGNPOST_GAP);
        (highs_at, highs_at + (zeros + self.count as usize).div_ceil(64) * 8)
    }

    #[inline(always)]
    pub(super) fn block(&self) -> Block<'_> {
        let (highs_at, lows_at) = self.offsets();
        let (highs, lows) = (&self.bytes[highs_at..lows_at], &self.bytes[lows_at..]);
        Block { lows, highs, count: self.count as usize, low_bits: self.low_bits, base: self.base }
    }

    /// Appends the positions of `hash` in a row of blocks to `found`, newest first.
    #[inline(always)]
    pub(super) fn search(row: &[Self], isa: Isa, hash: u64, found: &mut Vec<u64>) {
        let Some(&Self { stretch, .. }) = row.first() else { return };
        let (first, ages, start) =
            (hash << stretch.age_bits(), bits::mask(stretch.age_bits()), found.len());
        for run in &row[row.partition_point(|run| run.last_word < first)..] {
            let post =
                ((first >> run.low_bits).saturating_sub(run.base) >> LG_SIGNPOST_GAP) as usize;
            let index =
                post.checked_sub(1).map_or(0, |post| bits::get(&run.bytes, 32 * post, 32) as usize);
            let from = Place { index, bit: index + (post << LG_SIGNPOST_GAP) };
            if run.block().search(isa, from, first, first | ages, found) {
                break;
            }
        }
        for word in &mut found[start..] {
            *word = stretch.last - (*word & ages);
        }
    }
}
