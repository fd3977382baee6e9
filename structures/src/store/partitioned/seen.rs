//! Remembers as many whole keys as fit in a given RAM, with next to no overhead.
//!
//! A hash picks a row of slots. A key whose row is full, or that does not suit the slots, is not
//! remembered, which costs only the traffic that remembering it would have saved.

use super::key_hash::{Cut, HashRange};
use emdict_core::bits;

const ROW_SLOTS: usize = 8;
/// Longer keys are not remembered.
const MOST_WORDS: usize = 16;

pub(super) struct Seen {
    rows: Cut,
    /// A row fills from its start. An empty slot is zeros.
    words: Vec<u64>,
    slot_words: usize,
    /// Whether keys fill their slots exactly. If not, a slot's last byte is the length plus 1.
    is_exact: bool,
    has_zeros: bool,
}

impl Seen {
    /// The RAM for each key, where keys are about this long.
    pub(super) fn slot_bytes(key_bytes: usize) -> usize {
        key_bytes.next_multiple_of(8).clamp(8, 8 * MOST_WORDS)
    }

    pub(super) fn new(range: HashRange, memory_bytes: usize, key_bytes: usize) -> Self {
        let slot_bytes = Self::slot_bytes(key_bytes);
        let rows = (memory_bytes / (ROW_SLOTS * slot_bytes)).max(1);
        let (slot_words, is_exact) = (slot_bytes / 8, key_bytes == slot_bytes);
        Self {
            rows: range.cut(rows),
            words: vec![0; rows * ROW_SLOTS * slot_words],
            slot_words,
            is_exact,
            has_zeros: false,
        }
    }

    /// Whether `key` was noted before. It is noted now, if it can be.
    #[inline(always)]
    pub(super) fn has_met(&mut self, hash: u64, key: &[u8]) -> bool {
        let row = self.rows.part_of(hash) * ROW_SLOTS * self.slot_words;
        match (
            <[u8; 8]>::try_from(key).map(u64::from_le_bytes),
            self.words[row..].first_chunk_mut::<ROW_SLOTS>(),
        ) {
            (Ok(word @ 1..), Some(slots)) if self.is_exact && self.slot_words == 1 => {
                // No branch depends on the row, so the cache misses of successive keys overlap.
                let (is_met, used) = slots.iter().fold((false, 0), |(is_met, used), &slot| {
                    (is_met | (slot == word), used + usize::from(slot != 0))
                });
                let place = &mut slots[used % ROW_SLOTS];
                *place =
                    std::hint::select_unpredictable(is_met | (used == ROW_SLOTS), *place, word);
                is_met
            }
            _ => self.has_met_any(row, key),
        }
    }

    fn has_met_any(&mut self, row: usize, key: &[u8]) -> bool {
        let (mut padded, slot_bytes) = ([0; MOST_WORDS], 8 * self.slot_words);
        if key.len() > slot_bytes || (key.len() == slot_bytes) != self.is_exact {
            return false;
        }
        let wanted = &mut padded[..self.slot_words];
        wanted
            .iter_mut()
            .enumerate()
            .for_each(|(number, word)| *word = bits::load(key, 8 * number));
        wanted[self.slot_words - 1] |= if self.is_exact { 0 } else { (key.len() as u64 + 1) << 56 };
        let is_empty = |slot: &[u64]| slot.iter().all(|&word| word == 0);
        if is_empty(wanted) {
            return std::mem::replace(&mut self.has_zeros, true);
        }
        for slot in
            self.words[row..][..ROW_SLOTS * self.slot_words].chunks_exact_mut(self.slot_words)
        {
            if slot.iter().eq(wanted.iter()) {
                return true;
            }
            if is_empty(slot) {
                slot.copy_from_slice(wanted);
                break;
            }
        }
        false
    }
}

#[test]
fn it_never_claims_a_key_that_it_has_not_met() {
    fn property(key_bytes: u8, keys: Vec<Vec<bool>>) -> bool {
        let (mut seen, mut model) = (
            Seen::new(HashRange::ALL, 2048, usize::from(key_bytes % 20)),
            std::collections::HashSet::new(),
        );
        keys.iter().chain(&keys).all(|bits| {
            // Mostly zeros, in one row: keys that padding could confuse.
            let key: Vec<u8> = bits
                .iter()
                .take(bits.len() % 18)
                .enumerate()
                .map(|(at, &bit)| u8::from(bit && at % 7 == 0))
                .collect();
            let is_met = seen.has_met(0, &key);
            !(model.insert(key) && is_met)
        })
    }
    let mut check =
        quickcheck::QuickCheck::new().rng(quickcheck::Gen::from_size_and_seed(40, 11)).tests(500);
    check.quickcheck(property as fn(_, _) -> bool);
    let mut seen = Seen::new(HashRange::ALL, 2048, 8);
    assert_eq!(
        [[0; 8], [1; 8], [0; 8], [1; 8]].map(|key| seen.has_met(5, &key)),
        [false, false, true, true]
    );
}
