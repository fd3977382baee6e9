//! Reads a base in order. Where a page is damaged, the hashes between its neighbours' are put in doubt.

use super::doubt::{Doubt, damaged_page};
use super::item::{Cursor, Item};
use super::key_hash::HashRange;
use super::sources::Sources;
use super::window::Window;
use emdict_core::{Purpose, Result};
use emdict_storage::Pager;

pub(super) struct BaseInput {
    window: Window,
    cursor: Cursor,
    next_page: u64,
    last_hash: u64,
    /// A damaged page since the last item.
    lost_page: Option<u64>,
}

impl BaseInput {
    pub(super) fn new(sources: &Sources<'_>, window_bytes: usize) -> Self {
        let window =
            Window::new(sources.page_bytes, if sources.base.is_some() { window_bytes } else { 0 });
        Self {
            window,
            cursor: Cursor::START,
            next_page: 0,
            last_hash: sources.range.first,
            lost_page: None,
        }
    }

    /// Moves past the item at which it has [settled](Self::settle), and gives that.
    #[inline(always)]
    pub(super) fn take(&mut self) -> Option<Item<'_>> {
        let item = self.cursor.peek(self.window.payload())?;
        self.cursor.skip();
        Some(item)
    }

    /// Moves on until the cursor is at an item, and gives its hash. `None` at the end.
    #[inline(always)]
    pub(super) fn settle(
        &mut self,
        pager: &mut Pager,
        sources: &Sources<'_>,
        doubt: &mut Doubt,
    ) -> Result<Option<u64>> {
        if let Some(item) = self.cursor.peek(self.window.payload()) {
            let hash = item.hash(sources.hash);
            if hash >= self.last_hash && hash <= sources.range.last {
                self.last_hash = hash;
                return Ok(Some(hash));
            }
        }
        self.turn(pager, sources, doubt)
    }

    #[inline(never)]
    fn turn(
        &mut self,
        pager: &mut Pager,
        sources: &Sources<'_>,
        doubt: &mut Doubt,
    ) -> Result<Option<u64>> {
        let Some(base) = sources.base else { return Ok(None) };
        let hash = loop {
            let hash = self.cursor.peek(self.window.payload()).map(|item| item.hash(sources.hash));
            if hash.is_some_and(|hash| (self.last_hash..=sources.range.last).contains(&hash)) {
                break hash;
            }
            if hash.is_some() || self.cursor.is_malformed {
                self.lost_page.get_or_insert(base.place.file_page(self.next_page - 1));
            }
            self.cursor = Cursor::START;
            if self.next_page == base.pages {
                self.window.clear();
                break None;
            }
            let read =
                |first, pages: &mut [u8]| base.place.read(pager, first, pages, Purpose::Table);
            if let Err(error) = self.window.turn_to(self.next_page, base.pages, read) {
                self.lost_page.get_or_insert(damaged_page(error)?);
            }
            self.next_page += 1;
        };
        if let Some(page) = self.lost_page.take() {
            doubt.add(
                page,
                HashRange { first: self.last_hash, last: hash.unwrap_or(sources.range.last) },
            );
        }
        self.last_hash = hash.unwrap_or(self.last_hash);
        Ok(hash)
    }
}
