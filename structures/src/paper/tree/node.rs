//! One node of the tree: a plain array of cells, and an independently hashed gadget over it.
//!
//! Invariant: the gadget indexes the whole array, except in a node that is over capacity and about
//! to be flushed.

use super::plan::{GADGET_AT, Plan};
use crate::paper::gadget::recursion::{Recursion, in_pieces};
use crate::paper::gadget::shape::most_per_batch;
use crate::paper::gadget::state::State;
use crate::paper::gadget::{Config, Elements, GadgetStats, KeyEncoding, Probe, array};
use crate::parts::cells::{Visit, visit_newest_first};
use emdict_core::{HashFamily, Packed, Result};
use emdict_hashing::Seeds;
use emdict_storage::Pager;
use std::marker::PhantomData;

/// A node's place in the tree.
#[derive(Clone, Copy)]
pub(super) struct Address {
    pub(super) depth: u32,
    /// The seed of its hash function, so that none has to be stored.
    pub(super) seed: u64,
}

impl Address {
    pub(super) fn child(self, number: usize) -> Self {
        Self { depth: self.depth + 1, seed: Seeds::derive(self.seed, number as u64) }
    }
}

pub(super) struct Node<'a, C> {
    pub(super) plan: &'a Plan,
    pub(super) address: Address,
    pub(super) config: PhantomData<fn(C)>,
}

impl<C: Config> Node<'_, C> {
    pub(super) fn child(&self, number: usize) -> Self {
        Self { address: self.address.child(number), ..*self }
    }

    fn with_gadget<T>(&self, work: impl FnOnce(&Recursion<'_, C>) -> T) -> T {
        let function = std::cell::LazyCell::new(|| C::Hash::from_seed(self.address.seed));
        let hash = &|words: &mut [u64]| function.hash_batch(words);
        let most_per_batch = most_per_batch(self.plan.capacity);
        work(&Recursion {
            hash,
            most_per_batch,
            stats: &GadgetStats::default(),
            config: PhantomData,
        })
    }

    fn root_keys(&self, gadget: &Recursion<'_, C>, cells: &[u8], first: usize, keys: &mut [u64]) {
        Elements { layout: &self.plan.cells, hash: gadget.hash, expected: 0, most: 0 }
            .keys(cells, first, keys);
    }

    pub(super) fn len(&self, descriptor: &[u32]) -> usize {
        descriptor[self.plan.array_at] as usize
    }

    pub(super) fn push(
        &self,
        pager: &mut Pager,
        descriptor: &mut [u32],
        cells: &Packed,
    ) -> Result<()> {
        let plan = self.plan;
        if cells.is_empty() || self.len(descriptor) + cells.len() > plan.capacity {
            return plan.array.append(pager, &mut descriptor[plan.array_at..], cells);
        }
        self.with_gadget(|gadget| {
            in_pieces(cells, gadget.most_per_batch, |cells| {
                let start = self.len(descriptor);
                if !plan.array_is_log() {
                    plan.array.append(pager, &mut descriptor[plan.array_at..], cells)?;
                }
                let compressed = (C::Encoding::COMPRESSES && !plan.array_is_log())
                    .then(|| self.compress(gadget, cells, start));
                gadget.bulk_insert(
                    pager,
                    &plan.gadget,
                    &mut descriptor[GADGET_AT..],
                    compressed.as_ref().unwrap_or(cells),
                )
            })
        })
    }

    /// The root gadget's elements for cells that lie in the array from `start` on.
    fn compress(&self, gadget: &Recursion<'_, C>, cells: &Packed, start: usize) -> Packed {
        let (layout, mut keys) = (self.plan.gadget.layout, [0; 64]);
        let mut elements = Packed::with_capacity(layout.width, cells.len());
        for (page, _, count) in self.plan.array.pieces(start..start + cells.len()) {
            for done in (0..count).step_by(keys.len()) {
                let keys = &mut keys[..(count - done).min(64)];
                self.root_keys(gadget, cells.bytes(), elements.len(), keys);
                keys.iter().for_each(|key| elements.push((page as u64) << layout.key.bits() | key));
            }
        }
        elements
    }

    /// Shows `visit` the node's cells with the identity of `cell`, newest first.
    pub(super) fn find(
        &self,
        pager: &mut Pager,
        descriptor: State<'_>,
        cell: &[u8],
        visit: &mut Visit<'_>,
    ) -> Result<bool> {
        let plan = self.plan;
        self.with_gadget(|gadget| {
            let mut key = [0];
            self.root_keys(gadget, cell, 0, &mut key);
            let (probe, state) = (Probe { key: key[0], cell }, descriptor.skip(GADGET_AT));
            if plan.gadget.layout.whole.is_some() {
                return gadget.query(pager, &plan.gadget, state, probe, visit);
            }
            let mut last_page = None;
            gadget.query(pager, &plan.gadget, state, probe, &mut |pager, elements, index| {
                let (page, mut found) = (
                    plan.gadget.layout.backpointer(elements, index) as usize,
                    Packed::new(plan.format.width),
                );
                if last_page.replace(page) != Some(page) {
                    let array = descriptor.skip(plan.array_at);
                    let len = array.word(pager)? as usize;
                    let (cells, count) = plan.array.page(pager, array, len, page)?;
                    plan.format
                        .matches(cells, 0..count, cell)
                        .for_each(|index| found.extend_from(cells, index, 1));
                }
                visit_newest_first(pager, &found, visit)
            })
        })
    }

    /// Empties the node, and returns the state of what was its array, for the caller to read and free.
    pub(super) fn take_array(
        &self,
        pager: &mut Pager,
        descriptor: &mut [u32],
    ) -> [u32; array::STATE_WORDS] {
        let plan = self.plan;
        let array = std::array::from_fn(|word| descriptor[plan.array_at + word]);
        self.with_gadget(|gadget| match plan.array_is_log() {
            true => gadget.destroy_children(pager, &plan.gadget, &mut descriptor[GADGET_AT..]),
            false => gadget.destroy(pager, &plan.gadget, &mut descriptor[GADGET_AT..]),
        });
        descriptor[GADGET_AT..].fill(0);
        array
    }

    /// Reads some of a taken array into one batch per child, with one cell of each identity.
    pub(super) fn partition(
        &self,
        pager: &mut Pager,
        array: &[u32],
        range: std::ops::Range<usize>,
    ) -> Result<Vec<Packed>> {
        let (plan, format) = (self.plan, self.plan.format);
        let mut batches =
            vec![Packed::with_capacity(format.width, range.len() / plan.fan_out()); plan.fan_out()];
        for (page, first, count) in plan.array.pieces(range) {
            let (cells, _) = plan.array.page(pager, State::Resident(array), 0, page)?;
            for index in first..first + count {
                batches[plan.child_for(cells, index, self.address.depth)]
                    .extend_from(cells, index, 1);
            }
        }
        batches.iter_mut().for_each(|batch| format.drop_repeats(batch));
        Ok(batches)
    }
}
