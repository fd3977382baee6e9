//! Estimates how much of the log is live, although overwrites and deletes are blind.
//!
//! It is priority sampling: a key is in the sample when its random rank, scaled to `0..threshold`,
//! is below the size of its newest record, and then stands for at least `threshold` bytes. The
//! threshold keeps 128 to 256 keys' worth of the log in view, so the error is under a tenth of the log.

use crate::store::index::{StateReader, StateWriter};
use emdict_core::{HashFamily, Result, bits};
use emdict_hashing::Xxh3;
use emdict_storage::Pager;

const MOST_EXPECTED: u64 = 256;
const CAPACITY: usize = 384;

pub(super) struct Liveness {
    ranker: Xxh3,
    /// In order, with each key's bytes at the same place in `sizes`.
    ranks: Vec<u64>,
    sizes: Vec<u32>,
    lg_threshold: u32,
    /// No sampled key is larger, so most keys are known to be outside the sample without a search.
    largest: u64,
    logged_bytes: u64,
    estimate: u64,
    /// The estimate's error when the truth was last known.
    correction: i64,
}

impl Liveness {
    pub(super) const MEMORY_BYTES: usize = CAPACITY * 12;

    pub(super) fn new(seed: u64) -> Self {
        Self {
            ranker: Xxh3::from_seed(seed),
            ranks: Vec::with_capacity(CAPACITY),
            sizes: Vec::with_capacity(CAPACITY),
            lg_threshold: 1,
            largest: 0,
            logged_bytes: 0,
            estimate: 0,
            correction: 0,
        }
    }

    /// Notes a record of `bytes` for the key with this word. Says whether the estimate may have changed.
    #[inline(always)]
    pub(super) fn observe(&mut self, word: u64, bytes: usize, is_delete: bool) -> bool {
        let (rank, bytes) = (self.ranker.hash(word), bytes.max(1) as u64);
        self.logged_bytes += bytes;
        let may_be_sampled = rank >> (64 - self.lg_threshold) < self.largest.max(bytes);
        if may_be_sampled {
            self.update(rank, if is_delete { 0 } else { bytes });
        }
        may_be_sampled
    }

    #[cold]
    fn update(&mut self, rank: u64, bytes: u64) {
        while self.logged_bytes > MOST_EXPECTED << self.lg_threshold || self.ranks.len() == CAPACITY
        {
            self.lg_threshold += 1;
            self.thin_out();
        }
        let (Ok(at) | Err(at)) = self.ranks.binary_search(&rank);
        if self.ranks.get(at) == Some(&rank) {
            self.ranks.remove(at);
            let old = self.sizes.remove(at);
            self.estimate -= self.weight(old);
        }
        if bits::top(rank, self.lg_threshold) < bytes {
            self.ranks.insert(at, rank);
            self.sizes.insert(at, bytes as u32);
            self.estimate += self.weight(bytes as u32);
            self.largest = self.largest.max(bytes);
        }
    }

    fn weight(&self, size: u32) -> u64 {
        u64::from(size).max(1 << self.lg_threshold)
    }

    fn thin_out(&mut self) {
        for at in (0..self.ranks.len()).rev() {
            if bits::top(self.ranks[at], self.lg_threshold) >= u64::from(self.sizes[at]) {
                self.ranks.remove(at);
                self.sizes.remove(at);
            }
        }
        self.estimate = self.sizes.iter().map(|&size| self.weight(size)).sum();
        self.largest = self.sizes.iter().max().map_or(0, |&size| size.into());
    }

    /// About how many keys are present.
    pub(super) fn live_keys(&self) -> f64 {
        self.sizes.iter().map(|&size| self.weight(size) as f64 / f64::from(size.max(1))).sum()
    }

    /// Says that every record observed so far is live.
    pub(super) fn calibrate(&mut self) {
        self.correction = self.logged_bytes as i64 - self.estimate as i64;
    }

    /// Whether the log seems to hold more than `times` its live bytes. `room_bytes` is what its pages
    /// would hold at least, had no sync sealed them early.
    pub(super) fn is_over(&self, times: f64, room_bytes: u64) -> bool {
        let live_bytes = self.estimate.saturating_add_signed(self.correction);
        times * (live_bytes as f64) < self.logged_bytes.max(room_bytes) as f64
    }

    pub(super) fn save(&self, pager: &mut Pager, state: &mut StateWriter) -> Result<()> {
        let len = self.ranks.len() as u64;
        state.numbers(
            pager,
            &[self.lg_threshold.into(), self.logged_bytes, self.correction as u64, len],
        )?;
        let mut keys = self.ranks.iter().zip(&self.sizes);
        keys.try_for_each(|(&rank, &size)| state.numbers(pager, &[rank, size.into()]))
    }

    pub(super) fn restore(&mut self, pager: &mut Pager, state: &mut StateReader) -> Result<()> {
        let [lg_threshold, logged_bytes, correction, len] = state.numbers(pager)?;
        state.demand((1..56).contains(&lg_threshold) && len <= CAPACITY as u64)?;
        (self.lg_threshold, self.logged_bytes) = (lg_threshold as u32, logged_bytes);
        self.correction = correction as i64;
        for _ in 0..len {
            let [rank, size] = state.numbers(pager)?;
            self.ranks.push(rank);
            self.sizes.push(size as u32);
        }
        self.thin_out();
        Ok(())
    }
}

#[test]
fn a_pure_load_never_looks_dead_and_overwrites_soon_do() {
    for seed in 0..20 {
        let mut liveness = Liveness::new(seed);
        for key in 0..50_000u64 {
            liveness.observe(key, if key % 5000 == 77 { 1 << 20 } else { 16 }, false);
            assert!(!liveness.is_over(2.0, 0), "seed {seed}, key {key}");
        }
        let live = liveness.logged_bytes;
        while !liveness.is_over(2.0, 0) {
            liveness.observe(3, 1000, false);
        }
        assert!((1.7..2.3).contains(&(liveness.logged_bytes as f64 / live as f64)), "seed {seed}");
    }
}
