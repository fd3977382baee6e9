//! Estimates a partition's live bytes and keys, although overwrites and deletes are blind.
//!
//! It is priority sampling: a key is in the sample when its random rank, scaled to `0..weight`, is
//! below the size of its newest record, and then stands for at least `weight` bytes. A rebuild
//! counts exactly and draws the sample anew, so only what has changed since then is estimated.

use emdict_core::bits;

/// Live bytes and keys.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Live {
    pub(super) bytes: f64,
    pub(super) keys: f64,
}

#[derive(Clone)]
pub(super) struct Sample {
    /// Ranks and sizes.
    pub(super) keys: Vec<(u32, u32)>,
    most_keys: usize,
    pub(super) weight: u64,
    /// No sampled key is larger, so most keys are known to be outside the sample without a search.
    largest: u64,
    estimate: Live,
    /// The estimate at the last rebuild.
    pub(super) anchor: Live,
}

impl Sample {
    pub(super) fn new(most_keys: usize) -> Self {
        let (estimate, anchor) = Default::default();
        Self {
            keys: Vec::with_capacity(most_keys + 1),
            most_keys,
            weight: 1,
            largest: 0,
            estimate,
            anchor,
        }
    }

    pub(super) fn restore(
        most_keys: usize,
        weight: u64,
        anchor: Live,
        keys: Vec<(u32, u32)>,
    ) -> Self {
        let mut sample = Self { keys, weight: weight.max(1), anchor, ..Self::new(0) };
        sample.most_keys = most_keys;
        sample.settle();
        sample.keys.shrink_to_fit();
        sample.keys.reserve_exact(most_keys + 1 - sample.keys.len());
        sample
    }

    pub(super) fn bytes_for(most_keys: usize) -> usize {
        (most_keys + 1) * size_of::<(u32, u32)>()
    }

    #[inline(always)]
    fn place(&self, rank: u32) -> u64 {
        bits::scale(u64::from(rank) << 32, self.weight)
    }

    /// Whether [`observe`](Self::observe) could change anything.
    #[inline(always)]
    pub(super) fn is_concerned(&self, hash: u64, bytes: usize) -> bool {
        self.place(hash as u32) <= self.largest.max(bytes as u64)
    }

    /// Notes a key's newest record: a put of so many bytes, or a delete. Says whether that changed it.
    #[cold]
    pub(super) fn observe(&mut self, hash: u64, put_bytes: Option<usize>) -> bool {
        let rank = hash as u32;
        let size = put_bytes
            .map(|bytes| bytes.max(1) as u32)
            .filter(|&size| self.place(rank) < size.into());
        let at = self.keys.iter().position(|key| key.0 == rank);
        if at.map(|at| self.keys[at].1) == size {
            return false;
        }
        if let Some(at) = at {
            let (_, old_size) = self.keys.swap_remove(at);
            self.count(old_size, -1.0);
        }
        if let Some(size) = size {
            self.keys.push((rank, size));
            self.count(size, 1.0);
        }
        if self.keys.len() > self.most_keys {
            self.settle()
        } else {
            self.find_largest()
        }
        true
    }

    /// Adds a sampled key to the estimate, or takes it away. The terms are whole, so no error builds up.
    fn count(&mut self, size: u32, sign: f64) {
        let bytes = self.weight.max(size.into()) as f64;
        self.estimate.bytes += sign * bytes;
        self.estimate.keys += sign * (bytes / f64::from(size.max(1))).round();
    }

    fn find_largest(&mut self) {
        self.largest = self.keys.iter().map(|key| key.1).max().unwrap_or(0).into();
    }

    /// Thins the sample out until it fits, and adds it up.
    fn settle(&mut self) {
        while self.keys.len() > self.most_keys {
            self.weight = self.weight.saturating_add(self.weight / 16 + 1);
            let mut keys = std::mem::take(&mut self.keys);
            keys.retain(|&(rank, size)| self.place(rank) < size.into());
            keys.truncate(if self.weight == u64::MAX { self.most_keys } else { usize::MAX });
            self.keys = keys;
        }
        self.find_largest();
        self.estimate = Live::default();
        (0..self.keys.len()).for_each(|at| self.count(self.keys[at].1, 1.0));
    }

    /// Says that a rebuild has just counted what the sample estimates.
    pub(super) fn set_anchor(&mut self) {
        self.anchor = self.estimate;
    }

    /// What is live now, given what the last rebuild `counted`. Growth is added to that and shrinkage
    /// scales it, so that an empty sample means an empty partition.
    pub(super) fn live(&self, counted: Live) -> Live {
        let corrected = |now: f64, then: f64, truth: f64| {
            if now >= then { truth + now - then } else { truth * now / then }
        };
        Live {
            bytes: corrected(self.estimate.bytes, self.anchor.bytes, counted.bytes),
            keys: corrected(self.estimate.keys, self.anchor.keys, counted.keys),
        }
    }
}

#[test]
fn many_samples_together_follow_puts_overwrites_and_deletes() {
    let hash = |key: u64| emdict_hashing::Seeds::derive(1, key);
    let mut samples = vec![Sample::new(32); 64];
    let mut live_bytes_after = |keys: std::ops::Range<u64>, bytes: Option<usize>| {
        for hash in keys.map(hash) {
            let sample = &mut samples[(hash >> 58) as usize];
            if sample.is_concerned(hash, bytes.unwrap_or(0)) {
                sample.observe(hash, bytes);
            }
        }
        samples.iter().map(|sample| sample.live(Live::default()).bytes).sum::<f64>()
    };
    let loaded = live_bytes_after(0..100_000, Some(20));
    assert!((0.93..1.07).contains(&(loaded / 2e6)), "{loaded}");
    assert_eq!(live_bytes_after(0..100_000, Some(20)), loaded);
    assert!((0.85..1.15).contains(&(live_bytes_after(0..50_000, None) / 1e6)));
    assert!(live_bytes_after(7..8, Some(50 << 20)) > 50e6);
    assert_eq!(live_bytes_after(0..100_000, None), 0.0);
}
