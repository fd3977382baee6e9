//! Remembers the number of each key's newest record, for as many keys as fit in a given RAM.

use emdict_core::{HashFamily, bits};
use emdict_hashing::{Reduction, Seeds, Xxh3};

/// Each key is preceded by a word: its length, and above that its record's number.
const LENGTH_BITS: u32 = 17;

/// A seeded hash of whole keys.
#[derive(Clone, Copy)]
pub(super) struct KeyHash(Reduction, Xxh3);

impl KeyHash {
    pub(super) fn new(seeds: &mut Seeds) -> Self {
        Self(Reduction::from_seed(seeds.word()), Xxh3::from_seed(seeds.word()))
    }

    #[inline]
    pub(super) fn place(&self, key: &[u8], places: usize) -> usize {
        bits::scale(self.1.hash(self.0.word(key)), places as u64) as usize
    }
}

pub(super) struct KeyTable {
    hash: KeyHash,
    /// Offsets just past a key's word in `keys`; 0 is an empty slot.
    slots: Vec<u32>,
    keys: Vec<u8>,
    len: usize,
}

impl KeyTable {
    /// A table of at most `memory_bytes`, for at most `records` records of `bytes` bytes in all.
    pub(super) fn new(hash: KeyHash, memory_bytes: usize, records: u64, bytes: u64) -> Self {
        let memory_bytes = memory_bytes.min(1 << 30);
        let slots = (memory_bytes as u64 / 14).min(2 * records).max(4) as usize;
        let key_bytes = (memory_bytes.saturating_sub(4 * slots) as u64).min(bytes + 8 * records);
        Self { hash, slots: vec![0; slots], keys: Vec::with_capacity(key_bytes as usize), len: 0 }
    }

    fn find(&self, key: &[u8]) -> (usize, usize) {
        let mut slot = self.hash.place(key, self.slots.len());
        loop {
            let at = self.slots[slot] as usize;
            if at == 0 {
                return (slot, 0);
            }
            let len = bits::load(&self.keys, at - 8) & bits::mask(LENGTH_BITS);
            if self.keys[at..at + len as usize] == *key {
                return (slot, at);
            }
            slot = if slot + 1 == self.slots.len() { 0 } else { slot + 1 };
        }
    }

    /// Notes a key's newest record, or returns false if the table is full. One key always fits.
    pub(super) fn set(&mut self, key: &[u8], record: u64) -> bool {
        let (slot, mut at) = self.find(key);
        if at == 0 {
            at = self.keys.len() + 8;
            let is_full =
                at + key.len() > self.keys.capacity() || 3 * self.len >= 2 * self.slots.len();
            if is_full && self.len > 0 {
                return false;
            }
            self.keys.reserve_exact(8 + key.len());
            self.keys.resize(at, 0);
            self.keys.extend_from_slice(key);
            (self.slots[slot], self.len) = (at as u32, self.len + 1);
        }
        bits::store(&mut self.keys, at - 8, record << LENGTH_BITS | key.len() as u64);
        true
    }

    pub(super) fn is_newest(&self, key: &[u8], record: u64) -> bool {
        let (_, at) = self.find(key);
        at > 0 && bits::load(&self.keys, at - 8) >> LENGTH_BITS == record
    }
}
