//! A run of cells in hash order, newest first within a hash.
//!
//! A page is a 14-bit count, two flags and the cells. While RAM allows, pages are full and are found
//! by [fences](super::fences). Otherwise they have a little slack and are found by arithmetic.

use super::copy::copy_cell;
use super::fences::{FenceWriter, Fences, wrong_guess_chance};
use super::order::Order;
use crate::parts::cells::{Scan, Visit, visit_newest_first};
use crate::parts::{
    Extent, ExtentReader, ExtentWriter, PageMap, Route, largest_where, most_shifts, pages_for,
    second_read_chance,
};
use emdict_core::watch::Event;
use emdict_core::{Packed, Purpose, Result, bits};
use emdict_storage::Pager;

pub(super) const HEADER_BYTES: usize = 2;
const COUNT_BITS: u32 = 14;
/// The page before ends with the hash that this one starts with.
const CONTINUES: u64 = 1 << 14;
/// A search that has found no larger hash here must go on to the next page.
const RUNS_ON: u64 = 1 << 15;
const ROUTE: Route = Route::Direct(Purpose::Table, 1);

pub(super) fn cells_per_page(pager: &Pager, width: usize) -> usize {
    (8 * (pager.payload_bytes() - HEADER_BYTES) / width).min(bits::mask(COUNT_BITS) as usize)
}

pub(super) fn parse(page: &[u8]) -> (&[u8], usize) {
    (&page[HEADER_BYTES..], bits::get(page, 0, COUNT_BITS) as usize)
}

enum Directory {
    Fences(Fences),
    Homes(PageMap),
}

pub(super) struct Run {
    pub(super) extent: Extent,
    directory: Directory,
    pub(super) count: u64,
    pub(super) deletes: u64,
}

impl Run {
    pub(super) fn heap_bytes(&self) -> usize {
        match &self.directory {
            Directory::Fences(fences) => fences.heap_bytes(),
            Directory::Homes(map) => map.heap_bytes(),
        }
    }

    /// The pages that a search of it reads, on average.
    pub(super) fn probe_cost(&self, per_page: usize) -> f64 {
        1.0 + match self.directory {
            Directory::Fences(_) => wrong_guess_chance(per_page as f64),
            Directory::Homes(_) => second_read_chance(per_page as f64),
        }
    }

    /// The page in which cells of `hash` start, if there may be any.
    fn first_page(&self, pager: &mut Pager, order: &Order, hash: u64) -> Result<Option<u32>> {
        let (mut pages, mut guess) = match &self.directory {
            Directory::Homes(map) => return Ok(Some(map.home(hash))),
            Directory::Fences(fences) => fences.guess(hash),
        };
        let mut tries = 0;
        while !pages.is_empty() {
            let page = pager.read(self.extent.first + guess, Purpose::Table)?;
            let (cells, count) = parse(page);
            let neighbour = if hash < fence(order.hash(cells, 0), bits::load(page, 0)) {
                pages.end = guess;
                guess.saturating_sub(1)
            } else if hash > order.hash(cells, count.saturating_sub(1)) {
                pages.start = guess + 1;
                guess + 1
            } else {
                return Ok(Some(guess));
            };
            // Only many repeats of one hash lead a guess further astray than this.
            tries += 1;
            guess = if tries < 3 { neighbour } else { pages.start.midpoint(pages.end) };
        }
        Ok(None)
    }

    /// Shows `visit` the cells with the identity of `probe`, newest first, until it returns true.
    pub(super) fn find(
        &self,
        pager: &mut Pager,
        order: &Order,
        (hash, probe): (u64, &[u8]),
        visit: &mut Visit<'_>,
    ) -> Result<bool> {
        pager.tell(|| Event::Run { id: self.extent.first.into(), may_hold: true });
        let Some(first) = self.first_page(pager, order, hash)? else { return Ok(false) };
        for page in first..self.extent.pages {
            let page = pager.read(self.extent.first + page, Purpose::Table)?;
            let ((cells, count), mut found) = (parse(page), Packed::new(order.format.width));
            let is_before = |place: u64| order.hash(cells, place as usize - 1) < hash;
            let start = largest_where(0..=count as u64, is_before) as usize;
            let equal =
                (start..count).take_while(|&place| order.hash(cells, place) == hash).count();
            let matches = order.format.matches(cells, start..start + equal, probe);
            matches.rev().for_each(|index| found.extend_from(cells, index, 1));
            let may_run_on = bits::load(page, 0) & RUNS_ON != 0 && start + equal == count;
            if visit_newest_first(pager, &found, visit)? {
                return Ok(true);
            }
            if !may_run_on {
                break;
            }
        }
        Ok(false)
    }

    pub(super) fn scan(&self, pager: &mut Pager, visit: &mut Scan<'_>) -> Result<()> {
        let mut pages = ExtentReader::new(pager, ROUTE, self.extent);
        while pages.turn(pager)? {
            let (cells, count) = parse(pages.page());
            visit(pager, cells, 0..count)?;
        }
        Ok(())
    }
}

/// The least hash whose cells start in a page. Hashes end in zeros, so one more is no other hash.
fn fence(first_hash: u64, flags: u64) -> u64 {
    first_hash + u64::from(flags & CONTINUES != 0)
}

/// How a run that is about to be written will be searched.
#[derive(Clone, Copy)]
pub(super) enum Paging {
    /// By fences, for at most this many cells.
    Fenced(u64),
    /// By arithmetic, with homes for this many cells.
    Computed(u64),
}

pub(super) struct RunWriter {
    pages: ExtentWriter,
    fences: Option<FenceWriter>,
    map: PageMap,
    width: usize,
    per_page: usize,
    page: u32,
    /// The open page's flags, its cells, and how many it has room for: none before its first.
    flags: u64,
    filled: usize,
    room: usize,
    /// Without fences, the largest hash whose home is not past the open page.
    last_at_home: u64,
    count: u64,
    last_hash: u64,
}

impl RunWriter {
    pub(super) fn new(pager: &mut Pager, width: usize, paging: Paging) -> Result<Self> {
        let per_page = cells_per_page(pager, width);
        let (pages, fences) = match paging {
            Paging::Fenced(cells) => {
                let pages = cells.div_ceil(per_page as u64);
                (u32::try_from(pages).unwrap_or(u32::MAX), Some(FenceWriter::new(pages, per_page)))
            }
            Paging::Computed(cells) => (pages_for(cells, per_page as f64), None),
        };
        Ok(Self {
            pages: ExtentWriter::new(pager, ROUTE, pages.saturating_add(pages / 256))?,
            fences,
            map: PageMap::new(pages),
            width,
            per_page,
            page: 0,
            flags: 0,
            filled: 0,
            room: 0,
            last_at_home: 0,
            count: 0,
            last_hash: 0,
        })
    }

    #[inline(always)]
    pub(super) fn push(
        &mut self,
        pager: &mut Pager,
        hash: u64,
        cells: &[u8],
        index: usize,
    ) -> Result<()> {
        if self.filled == self.room || hash > self.last_at_home {
            self.open_page_for(pager, hash)?;
        }
        let page = &mut self.pages.page()[HEADER_BYTES..];
        copy_cell(page, self.filled, cells, index, self.width);
        (self.filled, self.last_hash) = (self.filled + 1, hash);
        Ok(())
    }

    /// The cell that was pushed last: its page's cells, and its place.
    pub(super) fn last(&mut self) -> (&[u8], usize) {
        (&self.pages.page()[HEADER_BYTES..], self.filled - 1)
    }

    #[inline(never)]
    fn open_page_for(&mut self, pager: &mut Pager, hash: u64) -> Result<()> {
        self.room = self.per_page;
        let continues = self.filled > 0 && hash == self.last_hash;
        let Some(fences) = &mut self.fences else {
            while self.map.home(hash) > self.page || self.filled == self.per_page {
                self.close_page(pager, self.map.home(hash) <= self.page)?;
            }
            self.last_at_home = self.map.last_at_or_before(self.page);
            return Ok(());
        };
        let flags = if continues { CONTINUES } else { 0 };
        fences.push(fence(hash, flags));
        if self.filled > 0 {
            self.close_page(pager, continues)?;
        }
        (self.flags, self.last_at_home) = (flags, u64::MAX);
        Ok(())
    }

    fn close_page(&mut self, pager: &mut Pager, runs_on: bool) -> Result<()> {
        let flags = self.flags | if runs_on { RUNS_ON } else { 0 };
        bits::set(self.pages.page(), 0, 16, flags | self.filled as u64);
        (self.page, self.count) = (self.page + 1, self.count + self.filled as u64);
        if std::mem::take(&mut self.filled) > 0 && self.fences.is_none() {
            // An eighth of a table's notes, since each shard has runs of its own.
            let most = most_shifts(pager.memory_bytes() / 8);
            self.map.note_written(self.last_hash, self.page, most);
        }
        self.pages.close_page(pager)
    }

    pub(super) fn finish(mut self, pager: &mut Pager, deletes: u64) -> Result<Run> {
        if self.filled > 0 {
            self.close_page(pager, false)?;
        }
        let directory = match self.fences {
            Some(fences) => Directory::Fences(fences.finish()),
            None => Directory::Homes(self.map),
        };
        Ok(Run { extent: self.pages.finish(pager)?, directory, count: self.count, deletes })
    }
}
