//! Consecutive pages of the index file, written and read from first to last.

use emdict_core::{FileId, Purpose, Result};
use emdict_storage::Pager;
use std::ops::Range;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Extent {
    pub(crate) first: u32,
    pub(crate) pages: u32,
}

impl Extent {
    pub(crate) fn free(self, pager: &mut Pager) {
        pager.free(self.first, self.pages);
    }
}

/// Cuts a range of elements at page boundaries: each page's number, and the places in it.
pub(crate) fn cut_at_pages(
    range: Range<usize>,
    per_page: usize,
) -> impl DoubleEndedIterator<Item = (usize, Range<usize>)> {
    let end_page = if range.is_empty() { 0 } else { range.end.div_ceil(per_page) };
    (range.start / per_page..end_page).map(move |page| {
        let start = page * per_page;
        (page, range.start.saturating_sub(start)..(range.end - start).min(per_page))
    })
}

/// How an extent's pages move. An extent written through the cache must be read through it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Route {
    /// One at a time through the cache, for tables that are soon rewritten.
    Cached(Purpose),
    /// This many at a time past the cache.
    Direct(Purpose, usize),
}

impl Route {
    pub(crate) fn buffer_pages(self) -> usize {
        match self {
            Self::Cached(_) => 1,
            Self::Direct(_, pages) => pages,
        }
    }

    fn write(self, pager: &mut Pager, page: u32, pages: &mut [u8]) -> Result<()> {
        match self {
            Self::Direct(purpose, _) => {
                pager.write_pages(FileId::Index, page.into(), pages, purpose)
            }
            Self::Cached(purpose) => pager
                .create(page, purpose)
                .map(|payload| payload.copy_from_slice(&pages[..payload.len()])),
        }
    }

    fn read(self, pager: &mut Pager, page: u32, pages: &mut [u8]) -> Result<()> {
        match self {
            Self::Direct(purpose, _) => {
                pager.read_pages(FileId::Index, page.into(), pager.page_bytes(), pages, purpose)
            }
            Self::Cached(purpose) => pager
                .read(page, purpose)
                .map(|payload| pages[..payload.len()].copy_from_slice(payload)),
        }
    }
}

pub(crate) struct ExtentWriter {
    route: Route,
    room: Extent,
    written: u32,
    buffer: Vec<u8>,
    /// Where the open page starts in `buffer`.
    at: usize,
    page_bytes: usize,
    payload_bytes: usize,
}

impl ExtentWriter {
    /// A writer for about `expected_pages`. Going well past that costs a copy.
    pub(crate) fn new(pager: &mut Pager, route: Route, expected_pages: u32) -> Result<Self> {
        let (pages, page_bytes) = (expected_pages.saturating_add(3), pager.page_bytes());
        let room = Extent { first: pager.allocate(pages)?, pages };
        let buffer = vec![0; route.buffer_pages() * page_bytes];
        Ok(Self {
            route,
            room,
            written: 0,
            buffer,
            at: 0,
            page_bytes,
            payload_bytes: pager.payload_bytes(),
        })
    }

    /// The open page's payload, which starts as zeros.
    #[inline(always)]
    pub(crate) fn page(&mut self) -> &mut [u8] {
        &mut self.buffer[self.at..self.at + self.payload_bytes]
    }

    pub(crate) fn close_page(&mut self, pager: &mut Pager) -> Result<()> {
        self.at += self.page_bytes;
        if self.at == self.buffer.len() { self.write_buffer(pager) } else { Ok(()) }
    }

    fn write_buffer(&mut self, pager: &mut Pager) -> Result<()> {
        let pages = (self.at / self.page_bytes) as u32;
        if self.written + pages > self.room.pages {
            self.move_to(pager, (self.written + pages).saturating_mul(2))?;
        }
        self.route.write(pager, self.room.first + self.written, &mut self.buffer[..self.at])?;
        self.buffer[..self.at].fill(0);
        (self.written, self.at) = (self.written + pages, 0);
        Ok(())
    }

    fn move_to(&mut self, pager: &mut Pager, pages: u32) -> Result<()> {
        let (room, mut page) =
            (Extent { first: pager.allocate(pages)?, pages }, vec![0; self.page_bytes]);
        for i in 0..self.written {
            self.route.read(pager, self.room.first + i, &mut page)?;
            self.route.write(pager, room.first + i, &mut page)?;
        }
        std::mem::replace(&mut self.room, room).free(pager);
        Ok(())
    }

    /// The closed pages. The rest of the room is freed.
    pub(crate) fn finish(mut self, pager: &mut Pager) -> Result<Extent> {
        if self.at > 0 {
            self.write_buffer(pager)?;
        }
        pager.free(self.room.first + self.written, self.room.pages - self.written);
        Ok(Extent { first: self.room.first, pages: self.written })
    }
}

pub(crate) struct ExtentReader {
    route: Route,
    unread: Extent,
    buffer: Vec<u8>,
    loaded: usize,
    page: Range<usize>,
}

impl ExtentReader {
    pub(crate) fn new(pager: &Pager, route: Route, extent: Extent) -> Self {
        let buffer = vec![0; route.buffer_pages().min(extent.pages as usize) * pager.page_bytes()];
        Self { route, unread: extent, buffer, loaded: 0, page: 0..0 }
    }

    /// The current page's payload; empty before the first.
    #[inline(always)]
    pub(crate) fn page(&self) -> &[u8] {
        &self.buffer[self.page.clone()]
    }

    /// Moves to the next page. False if there is none.
    pub(crate) fn turn(&mut self, pager: &mut Pager) -> Result<bool> {
        let mut start = self.page.start + pager.page_bytes();
        if start >= self.loaded {
            let pages = self.unread.pages.min(self.route.buffer_pages() as u32);
            if pages == 0 {
                return Ok(false);
            }
            (start, self.loaded) = (0, pages as usize * pager.page_bytes());
            self.route.read(pager, self.unread.first, &mut self.buffer[..self.loaded])?;
            self.unread =
                Extent { first: self.unread.first + pages, pages: self.unread.pages - pages };
        }
        self.page = start..start + pager.payload_bytes();
        Ok(true)
    }
}
