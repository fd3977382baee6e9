//! Hands out stretches of the index file, first fit, within a fixed amount of RAM.
//!
//! Invariant: a page that the last checkpoint refers to is not handed out again before the next.

use emdict_core::{Error, Result};

/// Disjoint stretches `(first, end)` in order, no two adjacent.
#[derive(Clone, Default)]
struct Stretches(Vec<(u32, u32)>);

impl Stretches {
    /// Adds a stretch. Past `limit` stretches the shortest is forgotten: its pages stay unused
    /// until the index is next built afresh.
    fn insert(&mut self, first: u32, end: u32, limit: usize) {
        let list = &mut self.0;
        let at = list.partition_point(|stretch| stretch.0 < first);
        let joins_next = list.get(at).is_some_and(|next| next.0 == end);
        match (at > 0 && list[at - 1].1 == first, joins_next) {
            (true, true) => list[at - 1].1 = list.remove(at).1,
            (true, false) => list[at - 1].1 = end,
            (false, true) => list[at].0 = first,
            (false, false) => {
                if list.len() == list.capacity() {
                    list.reserve_exact((list.len() + 4).min(limit + 1 - list.len()));
                }
                list.insert(at, (first, end));
            }
        }
        if list.len() > limit {
            let shortest = (0..list.len()).min_by_key(|&i| list[i].1 - list[i].0);
            list.remove(shortest.unwrap_or(0));
        }
    }

    fn covers(&self, first: u32, end: u32) -> bool {
        let after = self.0.partition_point(|stretch| stretch.0 <= first);
        after > 0 && self.0[after - 1].1 >= end
    }
}

pub(crate) struct Allocator {
    limit: usize,
    /// The last stretch runs to `u32::MAX`: the part past the end of the file.
    free: Stretches,
    /// Freed, but still part of the last checkpoint.
    deferred: Stretches,
    free_at_checkpoint: Stretches,
    pub(crate) pages_in_use: u64,
}

impl Allocator {
    /// An allocator that remembers up to `limit` free stretches.
    pub(crate) fn new(limit: usize) -> Self {
        let all = Stretches(vec![(0, u32::MAX)]);
        let (deferred, free_at_checkpoint) = (Stretches::default(), all.clone());
        Self { limit, free: all, deferred, free_at_checkpoint, pages_in_use: 0 }
    }

    pub(crate) fn reset(&mut self) {
        *self = Self::new(self.limit);
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        3 * (self.limit + 1) * size_of::<(u32, u32)>()
    }

    pub(crate) fn allocate(&mut self, pages: u32) -> Result<u32> {
        let list = &mut self.free.0;
        let Some(at) = list.iter().position(|(first, end)| end - first >= pages) else {
            return Err(Error::Unsupported(
                "the index has reached 2^32 pages; use larger pages".into(),
            ));
        };
        let first = list[at].0;
        list[at].0 += pages;
        if list[at].0 == list[at].1 {
            list.remove(at);
        }
        self.pages_in_use += u64::from(pages);
        Ok(first)
    }

    /// Frees a stretch, and says whether its content is now dead even after a crash.
    pub(crate) fn free(&mut self, first: u32, pages: u32) -> bool {
        self.pages_in_use -= u64::from(pages);
        let is_newer_than_checkpoint = self.free_at_checkpoint.covers(first, first + pages);
        let list = if is_newer_than_checkpoint { &mut self.free } else { &mut self.deferred };
        list.insert(first, first + pages, self.limit);
        is_newer_than_checkpoint
    }

    /// Starts a checkpoint and returns the state to save with it. Nothing may be allocated until
    /// that checkpoint is durable.
    pub(crate) fn checkpoint(&mut self) -> impl Iterator<Item = u64> {
        for (first, end) in std::mem::take(&mut self.deferred).0 {
            self.free.insert(first, end, self.limit);
        }
        self.free_at_checkpoint = self.free.clone();
        let stretches =
            self.free.0.iter().map(|&(first, end)| u64::from(first) << 32 | u64::from(end));
        std::iter::once(self.pages_in_use).chain(stretches)
    }

    pub(crate) fn forget_checkpoint(&mut self) {
        self.checkpoint().for_each(drop);
        self.free_at_checkpoint = Stretches(vec![(0, u32::MAX)]);
    }

    pub(crate) fn restore(&mut self, saved: &[u64]) {
        self.reset();
        self.free.0.clear();
        self.pages_in_use = saved.first().copied().unwrap_or(0);
        for &stretch in saved.iter().skip(1) {
            self.free.insert((stretch >> 32) as u32, stretch as u32, self.limit);
        }
        self.free_at_checkpoint = self.free.clone();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use quickcheck::{Gen, QuickCheck};

    #[test]
    fn live_and_checkpointed_pages_are_never_handed_out() {
        fn property(steps: Vec<(u8, u8)>) -> bool {
            let mut allocator = Allocator::new(6);
            let (mut live, mut saved): (Vec<(u32, u32)>, Vec<_>) = Default::default();
            for (action, number) in steps {
                match action % 8 {
                    0 => {
                        let state: Vec<u64> = allocator.checkpoint().collect();
                        allocator.restore(&state);
                        saved = live.clone();
                    }
                    1..4 if !live.is_empty() => {
                        let (first, pages) = live.swap_remove(usize::from(number) % live.len());
                        allocator.free(first, pages);
                    }
                    _ => {
                        let pages = u32::from(number % 9) + 1;
                        let first = allocator.allocate(pages).unwrap();
                        if live
                            .iter()
                            .chain(&saved)
                            .any(|&(at, n)| at < first + pages && first < at + n)
                        {
                            return false;
                        }
                        live.push((first, pages));
                    }
                }
            }
            allocator.pages_in_use == live.iter().map(|&(_, pages)| u64::from(pages)).sum()
        }
        QuickCheck::new()
            .rng(Gen::from_size_and_seed(300, 5))
            .quickcheck(property as fn(_) -> bool);
    }

    #[test]
    fn freed_neighbours_join_and_are_reused() {
        let mut allocator = Allocator::new(6);
        let firsts = [2, 3, 4, 1].map(|pages| allocator.allocate(pages).unwrap());
        for (i, pages) in [(0, 2), (2, 4), (1, 3)] {
            allocator.free(firsts[i], pages);
        }
        assert_eq!(allocator.allocate(9).unwrap(), 0);
    }
}
