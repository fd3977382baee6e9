//! The global tree: a buffer tree on the bits of the hash, with a gadget in every node.
//!
//! Cells enter through a RAM buffer and move down when a node fills, so on any path newer cells lie
//! above older ones. A leaf gets children when it first fills, so the tree grows without knowing n.

mod flush;
mod index;
mod node;
mod plan;

pub use index::TreeIndex;
pub(crate) use index::whole_record_tree;

use crate::options::Options;
use crate::paper::gadget::state::State;
use crate::paper::gadget::{Config, Tuning};
use crate::parts::cells::{CellBuffer, CellFormat, CellStore, Scan, Visit};
use emdict_core::{HashFamily, Packed, Result};
use emdict_storage::Pager;
use node::{Address, Node};
use plan::Plan;
use std::marker::PhantomData;

struct Tree<C> {
    plan: Plan,
    seed: u64,
    buffer: CellBuffer,
    /// The root's descriptor, the only one in RAM.
    root: Vec<u32>,
    config: PhantomData<fn(C)>,
}

fn root_node<C>(plan: &Plan, seed: u64) -> Node<'_, C> {
    Node { plan, address: Address { depth: 0, seed }, config: PhantomData }
}

impl<C: Config> Tree<C> {
    fn new(pager: &mut Pager, format: CellFormat, options: &Options, seed: u64) -> Result<Self> {
        let plan = Plan::fit::<C>(pager, format, options, C::Hash::from_seed(seed).state_bytes())?;
        pager.reserve(plan.buffer_bytes())?;
        let (buffer, root) =
            (CellBuffer::new(format, plan.buffer_len), vec![0; plan.descriptor_words]);
        Ok(Self { plan, seed, buffer, root, config: PhantomData })
    }

    #[inline(never)]
    fn empty_buffer(&mut self, pager: &mut Pager) -> Result<()> {
        if C::Tuning::RESIDENT_ROOT {
            return self.empty_resident_root(pager);
        }
        let root = root_node::<C>(&self.plan, self.seed);
        pager.with_scratch(self.plan.push_bytes, |pager| {
            root.push(pager, &mut self.root, self.buffer.cells())
        })?;
        self.buffer.clear();
        root.flush_if_full(pager, &mut self.root)
    }

    fn empty_resident_root(&mut self, pager: &mut Pager) -> Result<()> {
        let (plan, root, cells) =
            (&self.plan, root_node::<C>(&self.plan, self.seed), self.buffer.cells().bytes());
        let full_children = pager.with_scratch(plan.push_bytes + plan.batch_bytes(), |pager| {
            let mut order = self.buffer.in_hash_order().peekable();
            let mut batch = Packed::with_capacity(plan.format.width, plan.batch_len());
            root.feed_children(pager, &mut self.root, &mut |pager, number, child, descriptor| {
                while let Some(index) =
                    order.next_if(|&index| plan.child_for(cells, index, 0) == number)
                {
                    batch.extend_from(cells, index, 1);
                    if batch.len() == plan.batch_len() {
                        child.push(pager, descriptor, &batch)?;
                        batch.truncate(0);
                    }
                }
                child.push(pager, descriptor, &batch).map(|()| batch.truncate(0))
            })
        })?;
        if full_children.is_empty() {
            self.buffer.clear();
            return Ok(());
        }
        self.buffer = CellBuffer::new(plan.format, 1);
        pager.release(plan.buffer_bytes());
        root.flush_children(pager, &self.root, &full_children)?;
        pager.reserve(plan.buffer_bytes())?;
        self.buffer = CellBuffer::new(plan.format, plan.buffer_len);
        Ok(())
    }

    fn scan_below(
        &self,
        pager: &mut Pager,
        descriptor: State<'_>,
        visit: &mut Scan<'_>,
    ) -> Result<()> {
        let (plan, family) = (&self.plan, descriptor.word(pager)?);
        for child in (0..plan.fan_out())
            .filter_map(|number| root_node::<C>(plan, 0).child_state(family, number))
        {
            self.scan_below(pager, child, visit)?;
        }
        let array = descriptor.skip(plan.array_at);
        let len = array.word(pager)? as usize;
        for (page, _, count) in plan.array.pieces(0..len) {
            let cells = plan.array.page(pager, array, len, page)?.0.to_vec();
            visit(pager, &cells, 0..count)?;
        }
        Ok(())
    }
}

impl<C: Config> CellStore for Tree<C> {
    #[inline]
    fn insert(&mut self, pager: &mut Pager, cell: &[u8]) -> Result<()> {
        self.buffer.insert(cell);
        if self.buffer.is_full() { self.empty_buffer(pager) } else { Ok(()) }
    }

    fn find(&mut self, pager: &mut Pager, probe: &[u8], visit: &mut Visit<'_>) -> Result<()> {
        if self.buffer.visit_matches(pager, probe, visit)? {
            return Ok(());
        }
        let (mut node, mut descriptor) =
            (root_node::<C>(&self.plan, self.seed), State::Resident(&self.root));
        loop {
            let (family, number) =
                (descriptor.word(pager)?, self.plan.child_for(probe, 0, node.address.depth));
            if node.find(pager, descriptor, probe, visit)? {
                return Ok(());
            }
            let Some(child) = node.child_state(family, number) else { return Ok(()) };
            (node, descriptor) = (node.child(number), child);
        }
    }

    fn scan(&mut self, pager: &mut Pager, visit: &mut Scan<'_>) -> Result<()> {
        self.scan_below(pager, State::Resident(&self.root), visit)?;
        visit(pager, self.buffer.cells().bytes(), 0..self.buffer.cells().len())
    }

    fn flush(&mut self, pager: &mut Pager) -> Result<()> {
        if self.buffer.cells().is_empty() { Ok(()) } else { self.empty_buffer(pager) }
    }
}

/// The sizes at which the model tests run, with as many keys as one rebuild leaves there.
#[test]
fn small_sizes_reach_three_tree_levels_and_three_gadget_levels() {
    let options = Options::new().t_min(2).fan_out(2);
    let pager: &mut Pager =
        &mut Pager::new(emdict_storage::Simulated::new(), 64, 256 << 10).unwrap();
    let format = CellFormat::entries(44, 23, crate::parts::cells::Repeats::ReplaceAndMark);
    let (mut tree, mut seeds) = (
        Tree::<crate::presets::Paper>::new(pager, format, &options, 1).unwrap(),
        emdict_hashing::Seeds::new(1),
    );
    (0..25_000)
        .for_each(|position| tree.insert(pager, &format.entry(seeds.word(), position)).unwrap());
    let child =
        root_node::<crate::presets::Paper>(&tree.plan, 0).child_state(tree.root[0], 0).unwrap();
    assert!(child.word(pager).unwrap() != 0, "the root has no grandchildren");
    assert_eq!(tree.plan.gadget.levels(), 3);
}
