//! A B+-tree in the order of the keys' bytes. Deletes free slots and merge no nodes.
//!
//! A leaf is a bucket page. An inner node is one too: its link is its first child, and its cells, in
//! order, are each a key and the child that starts at that key.

use super::bucket::{self, Applied};
use crate::parts::cells::{CellFormat, CellStore, Scan, Visit};
use emdict_core::{Packed, Purpose, Result, bits};
use emdict_storage::Pager;
use std::cmp::Ordering;

pub(super) struct BTree {
    format: CellFormat,
    pivot_width: usize,
    root: u32,
    /// Levels of inner nodes.
    height: u32,
}

impl BTree {
    pub(super) fn new(pager: &mut Pager, format: CellFormat) -> Result<Self> {
        pager.reserve(4 * pager.page_bytes() + 8 * bucket::per_page(pager, format.width))?;
        let root = pager.allocate(1)?;
        pager.create(root, Purpose::Table)?;
        Ok(Self { format, pivot_width: format.identity_bits + 32, root, height: 0 })
    }

    /// Compares the keys that start at two bits.
    fn compare(&self, a: &[u8], a_at: usize, b: &[u8], b_at: usize) -> Ordering {
        let key_bits = self.format.identity_bits;
        let chunk = |bytes, start: usize, at: usize| {
            bits::get(bytes, start + at, (key_bits - at).min(64) as u32).swap_bytes()
        };
        let mut orders =
            (0..key_bits).step_by(64).map(|at| chunk(a, a_at, at).cmp(&chunk(b, b_at, at)));
        orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }

    fn child_at(&self, pivots: &[u8], index: usize) -> u32 {
        bits::get(pivots, index * self.pivot_width + self.format.identity_bits, 32) as u32
    }

    /// The child of an inner node that covers the key of `cell`, and how many pivots precede it.
    fn descend(&self, pager: &mut Pager, node: u32, cell: &[u8]) -> Result<(u32, usize)> {
        let (pivots, count, first_child) = bucket::parse(pager.read(node, Purpose::Directory)?);
        let (mut low, mut high) = (0, count);
        while low < high {
            let middle = (low + high) / 2;
            let is_before = self.compare(pivots, middle * self.pivot_width, cell, 0).is_le();
            (low, high) =
                std::hint::select_unpredictable(is_before, (middle + 1, high), (low, middle));
        }
        Ok((low.checked_sub(1).map_or(first_child, |index| self.child_at(pivots, index)), low))
    }

    /// Inserts below `node`. If that splits it, returns the pivot for its new right sibling.
    fn insert_below(
        &self,
        pager: &mut Pager,
        node: u32,
        height: u32,
        cell: &[u8],
    ) -> Result<Option<Packed>> {
        if height == 0 {
            return self.insert_in_leaf(pager, node, cell);
        }
        let (child, place) = self.descend(pager, node, cell)?;
        let Some(pivot) = self.insert_below(pager, child, height - 1, cell)? else {
            return Ok(None);
        };
        let (mut pivots, first_child) =
            bucket::load(pager, self.pivot_width, node, Purpose::Directory)?;
        let mut order: Vec<usize> = (0..pivots.len()).collect();
        order.insert(place, pivots.len());
        pivots.extend_from(pivot.bytes(), 0, 1);
        if pivots.len() <= bucket::per_page(pager, self.pivot_width) {
            return write(pager, node, Purpose::Directory, first_child, &pivots, &order)
                .map(|()| None);
        }
        let (right, middle) = (pager.allocate(1)?, order.len() / 2);
        write(pager, node, Purpose::Directory, first_child, &pivots, &order[..middle])?;
        write(
            pager,
            right,
            Purpose::Directory,
            self.child_at(pivots.bytes(), order[middle]),
            &pivots,
            &order[middle + 1..],
        )?;
        Ok(Some(self.pivot(&pivots, order[middle], right)))
    }

    fn insert_in_leaf(&self, pager: &mut Pager, leaf: u32, cell: &[u8]) -> Result<Option<Packed>> {
        let width = self.format.width;
        match bucket::apply(pager, self.format, leaf, cell)? {
            Applied::Missing { count, .. } if !self.format.is_delete(cell, 0) => {
                if count < bucket::per_page(pager, width) {
                    bucket::push(pager.update(leaf, Purpose::Table)?, width, cell, 0);
                    return Ok(None);
                }
            }
            _ => return Ok(None),
        }
        let (mut cells, _) = bucket::load(pager, width, leaf, Purpose::Table)?;
        cells.extend_from(cell, 0, 1);
        let mut order: Vec<usize> = (0..cells.len()).collect();
        order.sort_unstable_by(|a, b| {
            self.compare(cells.bytes(), a * width, cells.bytes(), b * width)
        });
        // A key past all the others suggests a load in order, which should leave full leaves behind.
        let last = cells.len() - 1;
        let (right, middle) =
            (pager.allocate(1)?, if order[last] == last { last } else { cells.len() / 2 });
        write(pager, leaf, Purpose::Table, 0, &cells, &order[..middle])?;
        write(pager, right, Purpose::Table, 0, &cells, &order[middle..])?;
        Ok(Some(self.pivot(&cells, order[middle], right)))
    }

    fn pivot(&self, cells: &Packed, index: usize, child: u32) -> Packed {
        let (mut pivot, key_bits) = (Packed::new(self.pivot_width), self.format.identity_bits);
        pivot.grow(1);
        bits::append_from(pivot.bytes_mut(), 0, cells.bytes(), index * cells.width(), key_bits);
        bits::append(pivot.bytes_mut(), key_bits, 32, child.into());
        pivot
    }

    fn scan_below(
        &self,
        pager: &mut Pager,
        node: u32,
        height: u32,
        visit: &mut Scan<'_>,
    ) -> Result<()> {
        if height == 0 {
            return bucket::scan(pager, self.format.width, node, visit).map(drop);
        }
        let (_, count, first_child) = bucket::parse(pager.read(node, Purpose::Directory)?);
        self.scan_below(pager, first_child, height - 1, visit)?;
        (0..count).try_for_each(|index| {
            let child =
                self.child_at(bucket::parse(pager.read(node, Purpose::Directory)?).0, index);
            self.scan_below(pager, child, height - 1, visit)
        })
    }
}

fn write(
    pager: &mut Pager,
    node: u32,
    purpose: Purpose,
    link: u32,
    cells: &Packed,
    order: &[usize],
) -> Result<()> {
    let page = pager.create(node, purpose)?;
    bucket::set_link(page, link);
    order.iter().for_each(|&index| bucket::push(page, cells.width(), cells.bytes(), index));
    Ok(())
}

impl CellStore for BTree {
    fn insert(&mut self, pager: &mut Pager, cell: &[u8]) -> Result<()> {
        if let Some(pivot) = self.insert_below(pager, self.root, self.height, cell)? {
            let root = pager.allocate(1)?;
            write(pager, root, Purpose::Directory, self.root, &pivot, &[0])?;
            (self.root, self.height) = (root, self.height + 1);
        }
        Ok(())
    }

    fn find(&mut self, pager: &mut Pager, probe: &[u8], visit: &mut Visit<'_>) -> Result<()> {
        let leaf = (0..self.height)
            .try_fold(self.root, |node, _| self.descend(pager, node, probe).map(|found| found.0))?;
        bucket::find(pager, self.format, leaf, probe, visit).map(drop)
    }

    fn scan(&mut self, pager: &mut Pager, visit: &mut Scan<'_>) -> Result<()> {
        self.scan_below(pager, self.root, self.height, visit)
    }
}
