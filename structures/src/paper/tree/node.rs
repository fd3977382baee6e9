//! One node of the tree: a plain array of cells, and an independently hashed gadget over it.
//!
//! Invariant: the gadget indexes the whole array, except in a node that is over capacity and about
//! to be flushed.

use super::hashes::Hashes;
use crate::paper::config::{Elements, Probe};
use crate::paper::gadget::GadgetStats;
use crate::paper::gadget::array::Array;
use crate::paper::gadget::recursion::{KEYS_AT_ONCE, Recursion};
use crate::paper::gadget::shape::Shape;
use crate::paper::gadget::state::State;
use crate::paper::sizes::{ARRAY_WORDS, GADGET_AT, Plan, most_per_batch};
use crate::parts::cells::{Visit, visit_newest_first};
use emdict_core::watch::Event;
use emdict_core::{Packed, Purpose, Result};
use emdict_hashing::Seeds;
use emdict_storage::Pager;

/// What all the nodes of a tree share.
pub(super) struct Nodes {
    pub(super) plan: Plan,
    pub(super) array: Array,
    pub(super) hashes: Hashes,
    gadget: Shape,
    gadget_words: usize,
    root_seed: u64,
}

impl Nodes {
    pub(super) fn new(plan: Plan, hashes: Hashes, root_seed: u64) -> Self {
        let (payload_bytes, most) =
            (plan.gadget.scale.payload_bytes(), plan.capacity + plan.slice_len);
        let array =
            Array::new(payload_bytes, plan.format.width, plan.slice_len, most, Purpose::NodeArray);
        let mut gadget = Shape::new(plan.gadget);
        if let Shape::Recursive(gadget) = &mut gadget
            && plan.array_is_log()
        {
            gadget.log = array.clone();
        }
        Self { plan, array, hashes, gadget, gadget_words: plan.gadget.state_words(), root_seed }
    }

    pub(super) fn root(&self) -> Node<'_> {
        Node { nodes: self, depth: 0, seed: self.root_seed }
    }

    /// RAM for a push into one node.
    pub(super) fn push_bytes(&self) -> usize {
        self.plan.push_bytes + self.hashes.push_bytes
    }
}

/// A node's counts and page numbers. They are all zero for an empty leaf.
pub(super) struct Descriptor {
    pub(super) words: Vec<u32>,
    gadget_words: usize,
    array_at: usize,
}

impl Descriptor {
    pub(super) fn new(nodes: &Nodes) -> Self {
        let Plan { descriptor_words, array_at, .. } = nodes.plan;
        Self { words: vec![0; descriptor_words], gadget_words: nodes.gadget_words, array_at }
    }

    /// The first page of its children's descriptors, unless it is a leaf.
    pub(super) fn family(&self) -> Option<u32> {
        self.words[0].checked_sub(1)
    }

    /// The same, read from where a descriptor lies.
    pub(super) fn family_of(pager: &mut Pager, descriptor: State<'_>) -> Result<Option<u32>> {
        Ok(descriptor.word(pager)?.checked_sub(1))
    }

    pub(super) fn set_family(&mut self, first_page: u32) {
        self.words[0] = first_page + 1;
    }

    pub(super) fn len(&self) -> usize {
        Array::len(&self.words[self.array_at..])
    }

    fn array(&mut self) -> &mut [u32] {
        &mut self.words[self.array_at..][..ARRAY_WORDS]
    }

    fn gadget(&mut self) -> &mut [u32] {
        &mut self.words[GADGET_AT..][..self.gadget_words]
    }
}

/// A place in the tree.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    pub(super) nodes: &'a Nodes,
    pub(super) depth: u32,
    /// The seed of its hash function, so that none has to be stored.
    seed: u64,
}

impl Node<'_> {
    pub(super) fn child(&self, number: usize) -> Self {
        Self { depth: self.depth + 1, seed: Seeds::derive(self.seed, number as u64), ..*self }
    }

    /// Tells a watcher that work turns to this node, which is child `number` of its parent.
    pub(super) fn enter(&self, pager: &mut Pager, number: usize) {
        pager.tell(|| Event::Node { depth: self.depth, number });
    }

    /// Where a child's descriptor lies.
    pub(super) fn child_state(&self, family: u32, number: usize) -> State<'static> {
        State::Paged { first_page: family, at: number * self.nodes.plan.descriptor_words }
    }

    /// The number of the child that takes a cell, which is routed by `hash`.
    #[inline(always)]
    pub(super) fn child_for(&self, cells: &[u8], index: usize, hash: u64) -> usize {
        let Plan { format, fan_out_bits, .. } = &self.nodes.plan;
        match hash.checked_shl(self.depth * fan_out_bits) {
            Some(unused) => (unused >> (64 - fan_out_bits)) as usize,
            None => format.route(cells, index, self.depth, *fan_out_bits),
        }
    }

    fn with_recursion<T>(&self, work: impl FnOnce(&Recursion<'_>) -> T) -> T {
        let most_per_batch = most_per_batch(self.nodes.plan.capacity);
        self.nodes.hashes.with_node(self.seed, |hash| {
            work(&Recursion { hash, most_per_batch, stats: &GadgetStats::default() })
        })
    }

    /// Fills `keys` with the gadget's keys for the cells from number `first` on.
    fn keys(&self, recursion: &Recursion<'_>, cells: &[u8], first: usize, keys: &mut [u64]) {
        Elements { layout: &self.nodes.plan.cells, hash: recursion.hash, expected: 0, most: 0 }
            .keys(cells, first, keys);
    }

    pub(super) fn push(
        &self,
        pager: &mut Pager,
        descriptor: &mut Descriptor,
        cells: &Packed,
    ) -> Result<()> {
        let Nodes { plan, array, gadget, .. } = self.nodes;
        pager.tell(|| Event::Push { depth: self.depth, cells: cells.len() });
        if cells.is_empty() || descriptor.len() + cells.len() > plan.capacity {
            return array.append(pager, descriptor.array(), cells);
        }
        self.with_recursion(|recursion| {
            recursion.in_pieces(cells, |cells| {
                let start = descriptor.len();
                if !plan.array_is_log() {
                    array.append(pager, descriptor.array(), cells)?;
                }
                let compressed = (plan.gadget.layout.is_compressed())
                    .then(|| self.compress(recursion, cells, start));
                let elements = compressed.as_ref().unwrap_or(cells);
                recursion.bulk_insert(pager, gadget, descriptor.gadget(), elements)
            })
        })
    }

    /// The gadget's elements for cells that lie in the array from `start` on.
    fn compress(&self, recursion: &Recursion<'_>, cells: &Packed, start: usize) -> Packed {
        let (layout, mut keys) = (self.nodes.plan.gadget.layout, [0; KEYS_AT_ONCE]);
        let mut elements = Packed::with_capacity(layout.width, cells.len());
        for (page, _, count) in self.nodes.array.pieces(start..start + cells.len()) {
            for done in (0..count).step_by(KEYS_AT_ONCE) {
                let keys = &mut keys[..KEYS_AT_ONCE.min(count - done)];
                self.keys(recursion, cells.bytes(), elements.len(), keys);
                keys.iter().for_each(|&key| elements.push(layout.element(key, page)));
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
        let Nodes { plan, array, gadget, .. } = self.nodes;
        self.with_recursion(|recursion| {
            let mut key = [0];
            self.keys(recursion, cell, 0, &mut key);
            let (probe, state) = (Probe::new(key[0], cell), descriptor.skip(GADGET_AT));
            if !plan.gadget.layout.is_compressed() {
                return recursion.query(pager, gadget, state, probe, visit);
            }
            let mut last_page = None;
            recursion.query(pager, gadget, state, probe, &mut |pager, elements, index| {
                let page = plan.gadget.layout.backpointer(elements, index) as usize;
                if last_page.replace(page) == Some(page) {
                    return Ok(false);
                }
                pager.tell(|| Event::SearchArray { page });
                let state = descriptor.skip(plan.array_at);
                let len = state.word(pager)? as usize;
                let (cells, count) = array.page(pager, state, len, page)?;
                let mut found = Packed::new(plan.format.width);
                for index in plan.format.matches(cells, 0..count, cell) {
                    found.extend_from(cells, index, 1);
                }
                pager.tell(|| Event::Matches(found.len()));
                visit_newest_first(pager, &found, visit)
            })
        })
    }

    /// Empties the node, and returns the state of what was its array, for the caller to read and free.
    pub(super) fn take_array(
        &self,
        pager: &mut Pager,
        descriptor: &mut Descriptor,
    ) -> [u32; ARRAY_WORDS] {
        let array = std::array::from_fn(|word| descriptor.array()[word]);
        self.with_recursion(|recursion| match &self.nodes.gadget {
            Shape::Recursive(gadget) if self.nodes.plan.array_is_log() => {
                recursion.destroy_children(pager, gadget, descriptor.gadget());
            }
            gadget => recursion.destroy(pager, gadget, descriptor.gadget()),
        });
        descriptor.words[GADGET_AT..].fill(0);
        array
    }
}
