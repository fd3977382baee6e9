//! Builds a buffer tree again from its live records, when it has outgrown its space budget.

use super::{BufferTree, Link};
use crate::baselines::space::{LiveKeys, allowed_pages_per_key};
use crate::options::Options;
use crate::parts::cells::CellFormat;
use crate::parts::{ExtentReader, ExtentWriter, Route};
use emdict_core::{Packed, Purpose, Result, bits};
use emdict_storage::Pager;

const ROUTE: Route = Route::Direct(Purpose::Rebuild, 1);

/// Space grows to this multiple of the budget, and a rebuild then takes it well below.
const PEAK: f64 = 1.15;

/// Part-filled nodes may exceed a tight budget by themselves, and no rebuild mends that. So a rebuild
/// also waits until the writes since the last one outnumber the live keys by this factor, and the tree
/// has this many times the pages for each key that the last one left it with.
const LEAST_GROWTH: f64 = 1.3;

pub(super) struct Space {
    live: LiveKeys,
    allowed_pages_per_key: f64,
    rebuilt_pages_per_key: f64,
    /// Since the last rebuild, its own included.
    writes: u64,
}

impl Space {
    pub(super) fn new(pager: &mut Pager, format: CellFormat, options: &Options) -> Result<Self> {
        // The sample of live keys, and the page through which a rebuild passes them.
        pager.reserve(LiveKeys::bytes(pager) + pager.page_bytes())?;
        Ok(Self {
            live: LiveKeys::new(pager),
            allowed_pages_per_key: allowed_pages_per_key(pager, format, options),
            rebuilt_pages_per_key: 0.0,
            writes: 0,
        })
    }

    pub(super) fn observe(&mut self, format: &CellFormat, cell: &[u8]) {
        self.live.observe(format.hash(cell, 0), format.is_delete(cell, 0));
        self.writes += 1;
    }
}

/// The live records on their way to the new tree, in full pages.
struct Survivors {
    pages: ExtentWriter,
    count: u64,
}

impl BufferTree {
    /// The live keys, and at least a node's worth, since a tree is never smaller.
    fn keys(&self) -> f64 {
        self.space.live.estimate().max(self.capacity() as f64)
    }

    pub(super) fn rebuild_if_over_budget(&mut self, pager: &mut Pager) -> Result<()> {
        let (space, pages) = (&self.space, pager.allocated_pages());
        let limit =
            (PEAK * space.allowed_pages_per_key).max(LEAST_GROWTH * space.rebuilt_pages_per_key);
        if pages as f64 <= limit * self.keys() || space.writes as f64 <= LEAST_GROWTH * self.keys()
        {
            return Ok(());
        }
        pager.charged_to(Purpose::Rebuild, |pager| {
            let pages = ExtentWriter::new(pager, ROUTE, pages as u32)?;
            let mut survivors = Survivors { pages, count: 0 };
            self.space.live.clear();
            self.drain(pager, self.root, 0, Packed::new(self.format.width), &mut survivors)?;
            self.refill(pager, survivors)
        })?;
        self.space.rebuilt_pages_per_key = pager.allocated_pages() as f64 / self.keys();
        Ok(())
    }

    /// Frees a subtree, and keeps what is live of its cells and the `newer` ones from above.
    fn drain(
        &mut self,
        pager: &mut Pager,
        node: Link,
        depth: u32,
        newer: Packed,
        survivors: &mut Survivors,
    ) -> Result<()> {
        let (children, mut cells) = self.take_node(pager, node, newer)?;
        if node.is_inner {
            let (owners, batches) = self.distribute(&children, depth, &cells);
            drop(cells);
            let mut owned =
                batches.into_iter().enumerate().filter(|&(link, _)| owners[link] == link);
            return owned.try_for_each(|(link, batch)| {
                self.drain(pager, children[link], depth + 1, batch, survivors)
            });
        }
        self.format.drop_repeats(&mut cells);
        self.format.drop_deletes(&mut cells);
        for index in 0..cells.len() {
            let (width, place) = (cells.width(), (survivors.count % self.per_page as u64) as usize);
            let page = survivors.pages.page();
            bits::append_from(page, place * width, cells.bytes(), index * width, width);
            self.space.live.observe(self.format.hash(cells.bytes(), index), false);
            survivors.count += 1;
            if place + 1 == self.per_page {
                survivors.pages.close_page(pager)?;
            }
        }
        Ok(())
    }

    fn refill(&mut self, pager: &mut Pager, mut survivors: Survivors) -> Result<()> {
        if !survivors.count.is_multiple_of(self.per_page as u64) {
            survivors.pages.close_page(pager)?;
        }
        let (extent, mut left) = (survivors.pages.finish(pager)?, survivors.count);
        (self.root, self.space.writes) = (self.new_leaf(pager)?, left);
        let mut pages = ExtentReader::new(pager, ROUTE, extent);
        while pages.turn(pager)? {
            let (mut batch, count) =
                (Packed::new(self.format.width), left.min(self.per_page as u64));
            batch.extend_from(pages.page(), 0, count as usize);
            left -= count;
            self.enter(pager, batch)?;
        }
        extent.free(pager);
        Ok(())
    }
}
