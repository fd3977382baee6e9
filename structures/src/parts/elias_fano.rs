//! Elias-Fano coding of a sorted list of words.
//!
//! A word's low bits are stored as they are. Its high part is implied by its place: word `i` sets
//! bit `high − base + i` of a bitmap, so the high parts cost about two bits each, however wide.

use emdict_core::bits;
use emdict_core::cpu::Isa;

/// The number of low bits that makes `count` words of `word_bits` bits smallest.
pub(crate) fn low_bits_for(word_bits: u32, count: u64) -> u32 {
    // One more low bit costs `count` bits and saves half of the bitmap's zeros.
    word_bits.saturating_sub((2 * count.max(1)).ilog2()).min(56)
}

/// Writes `words` into `lows` and `highs`, which must be zero.
#[inline(always)]
pub(crate) fn encode(words: &[u64], low_bits: u32, base: u64, lows: &mut [u8], highs: &mut [u8]) {
    let (mut at, mut filled, mut pending, mask) = (0, 0, 0, bits::mask(low_bits));
    let mut push = |field: u64, width: u32| {
        pending |= field << filled;
        bits::store(lows, at, pending);
        filled += width;
        at += filled as usize / 8;
        pending >>= filled & !7;
        filled %= 8;
    };
    // Each push waits for the one before, so narrow fields go in pairs.
    let (pairs, singles) = if low_bits <= 28 { words.as_chunks() } else { (&[][..], words) };
    for [a, b] in pairs {
        push(a & mask | (b & mask) << low_bits, 2 * low_bits);
    }
    for word in singles {
        push(word & mask, low_bits);
    }

    // A group's bits nearly always lie within one machine word, and are then stored together.
    const GROUP: usize = 8;
    for (number, group) in words.chunks(GROUP).enumerate() {
        let bit = |i: usize| ((group[i] >> low_bits) - base) as usize + number * GROUP + i;
        let at = bit(0) / 8;
        if group.len() == GROUP && bit(GROUP - 1) < 8 * at + 64 {
            let mut ones = u64::from(highs[at]);
            for i in 0..GROUP {
                ones |= 1 << (bit(i) - 8 * at);
            }
            bits::store(highs, at, ones);
        } else {
            for i in 0..group.len() {
                highs[bit(i) / 8] |= 1 << (bit(i) % 8);
            }
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub(crate) lows: &'a [u8],
    pub(crate) highs: &'a [u8],
    pub(crate) count: usize,
    pub(crate) low_bits: u32,
    pub(crate) base: u64,
}

/// A place in a block: the number of the next word, and a bit of the bitmap with that many ones before it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Place {
    pub(crate) index: usize,
    pub(crate) bit: usize,
}

impl Block<'_> {
    /// From `from` on, the place of the first word whose high part is at least that of `word`.
    #[inline(always)]
    pub(crate) fn seek(&self, isa: Isa, from: Place, word: u64) -> Place {
        let wanted = (word >> self.low_bits).saturating_sub(self.base) as usize;
        let mut missing = wanted.saturating_sub(from.bit - from.index);
        if missing == 0 {
            return from;
        }
        let mut at = from.bit / 64 * 8;
        let mut zeros = !bits::load(self.highs, at) & (u64::MAX << (from.bit % 64));
        while (zeros.count_ones() as usize) < missing {
            missing -= zeros.count_ones() as usize;
            at += 8;
            if at >= self.highs.len() {
                return Place { index: self.count, bit: 0 };
            }
            zeros = !bits::load(self.highs, at);
        }
        let bit = 8 * at + isa.select(zeros, missing as u32 - 1) as usize + 1;
        Place { index: bit - wanted, bit }
    }

    /// Gives `take` the words from `place` on, until it refuses one by returning false. That word is
    /// returned, and `place` stays at it.
    #[inline(always)]
    pub(crate) fn read(&self, place: &mut Place, mut take: impl FnMut(u64) -> bool) -> Option<u64> {
        let (mut index, mut at, mask) =
            (place.index, place.bit / 64 * 8, bits::mask(self.low_bits));
        let mut ones = bits::load(self.highs, at) & (u64::MAX << (place.bit % 64));
        while index < self.count && at < self.highs.len() {
            if ones == 0 {
                at += 8;
                ones = bits::load(self.highs, at);
                continue;
            }
            let (bit, low_at) =
                (8 * at + ones.trailing_zeros() as usize, index * self.low_bits as usize);
            let low = bits::load(self.lows, low_at / 8) >> (low_at % 8) & mask;
            let word = (self.base + (bit - index) as u64) << self.low_bits | low;
            if !take(word) {
                *place = Place { index, bit };
                return Some(word);
            }
            (ones, index) = (ones & (ones - 1), index + 1);
        }
        place.index = self.count;
        None
    }

    /// Appends the words in `first..=last` to `found`. Says whether the block has a larger word.
    #[inline(always)]
    pub(crate) fn search(
        &self,
        isa: Isa,
        from: Place,
        first: u64,
        last: u64,
        found: &mut Vec<u64>,
    ) -> bool {
        let larger = self.read(&mut self.seek(isa, from, first), |word| {
            if (first..=last).contains(&word) {
                found.push(word);
            }
            word <= last
        });
        larger.is_some()
    }
}

#[test]
fn searches_equal_a_plain_filter_with_either_instruction_set() {
    fn property(words: Vec<u16>, low_bits: u8, ranges: Vec<(u16, u8)>) -> bool {
        let mut words: Vec<u64> = words.into_iter().map(|word| u64::from(word) + 5000).collect();
        words.sort();
        let low_bits = u32::from(low_bits % 40);
        let base = words.first().map_or(0, |first| first >> low_bits);
        let (mut lows, mut highs) =
            (vec![0; 5 * words.len()], vec![0; (words.len() + (1 << 16 >> low_bits)) / 8 + 2]);
        encode(&words, low_bits, base, &mut lows, &mut highs);
        let block = Block { lows: &lows, highs: &highs, count: words.len(), low_bits, base };
        let ranges = ranges
            .into_iter()
            .map(|(first, span)| (u64::from(first), u64::from(first) + 9 * u64::from(span)));
        ranges.chain([(0, u64::MAX)]).all(|(first, last)| {
            let search = |isa| {
                let mut found = Vec::new();
                (block.search(isa, Place::default(), first, last, &mut found), found)
            };
            let inside =
                words.iter().copied().filter(|word| (first..=last).contains(word)).collect();
            let expected = (words.iter().any(|&word| word > last), inside);
            search(Isa::PORTABLE) == expected && emdict_core::cpu::run(search) == expected
        })
    }
    let mut check =
        quickcheck::QuickCheck::new().rng(quickcheck::Gen::from_size_and_seed(300, 8)).tests(200);
    check.quickcheck(property as fn(_, _, _) -> bool);
}
