//! The trivial end at which lookups are cheapest: external chaining, grown by linear hashing.
//!
//! A page's link is the next page of its chain, or 0. Page 0 is bucket 0, so it is no one's successor.

use super::bucket::{self, Applied};
use crate::parts::cells::{CellFormat, CellStore, Scan, Visit};
use emdict_core::{Purpose, Result};
use emdict_storage::Pager;

/// Buckets that have not been split yet hold twice their share, so the mean stays well below a page.
const LOAD: f64 = 0.62;
/// Buckets are allocated in segments, 2^this for each doubling.
const LG_SEGMENTS: u32 = 3;

pub(super) struct HashTable {
    format: CellFormat,
    per_page: usize,
    buckets: u64,
    cells: u64,
    segments: Vec<u32>,
}

/// A bucket's segment, its place in it, and the lg of the segment's length.
fn locate(bucket: u64) -> (usize, u32, u32) {
    let shift = (bucket | 1).ilog2().saturating_sub(LG_SEGMENTS);
    (
        (bucket >> shift) as usize + ((shift as usize) << LG_SEGMENTS),
        (bucket & ((1 << shift) - 1)) as u32,
        shift,
    )
}

impl HashTable {
    pub(super) fn new(pager: &mut Pager, format: CellFormat) -> Result<Self> {
        let segments = Vec::with_capacity(32 << LG_SEGMENTS);
        pager.reserve(4 * segments.capacity() + 2 * pager.page_bytes())?;
        let mut table = Self {
            format,
            per_page: bucket::per_page(pager, format.width),
            buckets: 0,
            cells: 0,
            segments,
        };
        table.add_bucket(pager)?;
        Ok(table)
    }

    fn add_bucket(&mut self, pager: &mut Pager) -> Result<()> {
        let (segment, _, shift) = locate(self.buckets);
        if segment == self.segments.len() {
            self.segments.push(pager.allocate(1 << shift)?);
        }
        self.buckets += 1;
        pager.create(self.first_page(self.buckets - 1), Purpose::Table).map(drop)
    }

    fn first_page(&self, bucket: u64) -> u32 {
        let (segment, place, _) = locate(bucket);
        self.segments[segment] + place
    }

    fn home(&self, cells: &[u8], index: usize) -> u32 {
        let span = self.buckets.next_power_of_two();
        let bucket = self.format.hash(cells, index).reverse_bits() & (span - 1);
        self.first_page(if bucket < self.buckets { bucket } else { bucket - span / 2 })
    }

    /// Adds a cell to the first page with room in the chain from `number` on.
    fn add(&self, pager: &mut Pager, mut number: u32, cells: &[u8], index: usize) -> Result<()> {
        loop {
            let (_, count, link) = bucket::parse(pager.read(number, Purpose::Table)?);
            if count < self.per_page {
                bucket::push(
                    pager.update(number, Purpose::Table)?,
                    self.format.width,
                    cells,
                    index,
                );
                return Ok(());
            }
            if link != 0 {
                number = link;
                continue;
            }
            let next = pager.allocate(1)?;
            bucket::set_link(pager.update(number, Purpose::Table)?, next);
            pager.create(next, Purpose::Table)?;
            number = next;
        }
    }

    fn split(&mut self, pager: &mut Pager) -> Result<()> {
        let first = self.first_page(self.buckets - (1 << self.buckets.ilog2()));
        let (mut cells, mut link) = bucket::load(pager, self.format.width, first, Purpose::Table)?;
        pager.create(first, Purpose::Table)?;
        self.add_bucket(pager)?;
        loop {
            (0..cells.len()).try_for_each(|index| {
                self.add(pager, self.home(cells.bytes(), index), cells.bytes(), index)
            })?;
            if link == 0 {
                return Ok(());
            }
            let number = link;
            (cells, link) = bucket::load(pager, self.format.width, number, Purpose::Table)?;
            pager.free(number, 1);
        }
    }
}

impl CellStore for HashTable {
    fn insert(&mut self, pager: &mut Pager, cell: &[u8]) -> Result<()> {
        let home = self.home(cell, 0);
        let mut number = home;
        loop {
            match bucket::apply(pager, self.format, number, cell)? {
                Applied::Missing { link: 0, .. } => break,
                Applied::Missing { link, .. } => number = link,
                applied => {
                    self.cells -= u64::from(applied == Applied::Removed);
                    return Ok(());
                }
            }
        }
        if !self.format.is_delete(cell, 0) {
            self.add(pager, home, cell, 0)?;
            self.cells += 1;
        }
        if self.cells as f64 > LOAD * (self.buckets * self.per_page as u64) as f64 {
            self.split(pager)
        } else {
            Ok(())
        }
    }

    fn find(&mut self, pager: &mut Pager, probe: &[u8], visit: &mut Visit<'_>) -> Result<()> {
        let mut next = Some(self.home(probe, 0));
        while let Some(number) = next {
            next =
                bucket::find(pager, self.format, number, probe, visit)?.filter(|&link| link != 0);
        }
        Ok(())
    }

    fn scan(&mut self, pager: &mut Pager, visit: &mut Scan<'_>) -> Result<()> {
        for bucket in 0..self.buckets {
            let mut next = Some(self.first_page(bucket));
            while let Some(number) = next {
                next = Some(bucket::scan(pager, self.format.width, number, visit)?)
                    .filter(|&link| link != 0);
            }
        }
        Ok(())
    }
}
