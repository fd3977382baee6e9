//! The tree's hash functions: one for each node's gadget, and one that routes whole records.
//!
//! Invariant: a lookup builds no function. Each is in RAM, or is evaluated straight from its seed.

use crate::paper::config::{Family, Function, NodeHash};
use crate::parts::cells::{CellFormat, Repeats};
use emdict_hashing::Seeds;
use std::cell::LazyCell;

/// No child has this number, so the router's seed is no node's.
const ROUTER_LABEL: u64 = u64::MAX;

pub(super) struct Hashes {
    family: &'static Family,
    format: CellFormat,
    /// For a family that cannot hash from a seed: the function that all nodes share.
    shared: Option<Box<dyn Function>>,
    /// For whole records. An entry is routed by the hash that it holds.
    router: Option<Box<dyn Function>>,
    /// RAM for the function that is built during a push into a node.
    pub(super) push_bytes: usize,
}

impl Hashes {
    pub(super) fn new(family: &'static Family, format: CellFormat, seed: u64) -> Self {
        let function = (family.draw)(seed);
        let (push_bytes, shared) = match (family.hash_from_seed)(seed, 0) {
            Some(_) => (function.memory_bytes(), None),
            None => (0, Some(function)),
        };
        let router = (format.repeats == Repeats::Replace)
            .then(|| (family.draw)(Seeds::derive(seed, ROUTER_LABEL)));
        Self { family, format, shared, router, push_bytes }
    }

    pub(super) fn resident_bytes(&self) -> usize {
        self.shared.iter().chain(&self.router).map(|function| function.memory_bytes()).sum()
    }

    /// Runs `work` with the function of the node that has this seed.
    pub(super) fn with_node<T>(&self, seed: u64, work: impl FnOnce(&NodeHash<'_>) -> T) -> T {
        let own = LazyCell::new(|| (self.family.draw)(seed));
        work(&|words: &mut [u64]| {
            if let Some(shared) = &self.shared {
                words.iter_mut().for_each(|word| *word ^= seed);
                shared.apply(words);
            } else if let [word] = words
                && let Some(hash) = (self.family.hash_from_seed)(seed, *word)
            {
                *word = hash;
            } else {
                own.apply(words);
            }
        })
    }

    /// Fills `hashes` with the hashes that route the cells from number `first` on.
    #[inline(always)]
    pub(super) fn routes(&self, cells: &[u8], first: usize, hashes: &mut [u64]) {
        let (format, places) = (self.format, hashes.iter_mut().zip(first..));
        let Some(router) = &self.router else {
            return places.for_each(|(hash, index)| *hash = format.hash(cells, index));
        };
        // An 8-byte key reaches the family read big-endian, as it does where keys shrink.
        places.for_each(|(hash, index)| *hash = format.word(cells, index).swap_bytes());
        router.apply(hashes);
    }

    #[inline(always)]
    pub(super) fn route(&self, cells: &[u8], index: usize) -> u64 {
        let mut hash = [0];
        self.routes(cells, index, &mut hash);
        hash[0]
    }
}
