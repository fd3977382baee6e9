//! Where the pages of a log or a base lie: all through a file, or in a list of extents of it.
//!
//! Each placement has a salt of its own in its checksums, so a page that an earlier owner of the
//! same extent left behind is never taken for one of ours.

use crate::parts::Extent;
use emdict_core::{Error, FileId, Purpose, Result};
use emdict_storage::Pager;

#[derive(Clone)]
pub(crate) struct Placement {
    pub(crate) file: FileId,
    pub(crate) page_bytes: usize,
    pub(crate) salt: u64,
    /// Each extent's first page in the file, and our pages up to its end. `None` for the whole file.
    extents: Option<Vec<(u32, u32)>>,
}

impl Placement {
    pub(crate) fn whole_file(file: FileId, page_bytes: usize, salt: u64) -> Self {
        Self { file, page_bytes, salt, extents: None }
    }

    pub(crate) fn empty(file: FileId, page_bytes: usize, salt: u64) -> Self {
        Self { file, page_bytes, salt, extents: Some(Vec::new()) }
    }

    fn list(&self) -> &[(u32, u32)] {
        self.extents.as_deref().unwrap_or_default()
    }

    /// The pages of all its extents.
    #[inline]
    pub(crate) fn room(&self) -> u64 {
        self.list().last().map_or(0, |&(_, end)| end.into())
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.extents.as_ref().map_or(0, |list| list.capacity() * size_of::<(u32, u32)>())
    }

    pub(crate) fn extents(&self) -> impl ExactSizeIterator<Item = Extent> {
        let list = self.list();
        (0..list.len()).map(|i| Extent {
            first: list[i].0,
            pages: list[i].1 - i.checked_sub(1).map_or(0, |before| list[before].1),
        })
    }

    /// Adds an extent. False if that would pass 2^32 pages, as only a malformed list can.
    pub(crate) fn push(&mut self, extent: Extent) -> bool {
        let end = (self.room() as u32).checked_add(extent.pages);
        let (Some(end), Some(_), 1..) = (end, extent.first.checked_add(extent.pages), extent.pages)
        else {
            return false;
        };
        let list = self.extents.get_or_insert_default();
        list.reserve_exact(if list.len() == list.capacity() { 2 } else { 0 });
        list.push((extent.first, end));
        true
    }

    /// Takes pages off the last extent, as far as they lie past the first `pages`.
    pub(crate) fn pop_past(&mut self, pages: u64) -> Option<Extent> {
        let last = self.extents().last()?;
        let spare = self.room().saturating_sub(pages).min(last.pages.into()) as u32;
        let list = self.extents.as_mut().filter(|_| spare > 0)?;
        if spare == last.pages {
            list.pop();
        } else {
            list.last_mut()?.1 -= spare;
        }
        Some(Extent { first: last.first + last.pages - spare, pages: spare })
    }

    /// Where in the file `page` is, and how many of ours follow one another from there.
    #[inline]
    fn locate(&self, page: u64) -> Result<(u64, u64)> {
        let Some(list) = &self.extents else { return Ok((page, u64::MAX)) };
        let at = list.partition_point(|&(_, end)| u64::from(end) <= page);
        let Some(&(first, end)) = list.get(at) else {
            return Err(Error::damaged(self.file, page, "it lies outside its partition"));
        };
        let start = at.checked_sub(1).map_or(0, |before| list[before].1);
        Ok((u64::from(first) + page - u64::from(start), u64::from(end) - page))
    }

    /// The number in the file of one of our pages.
    pub(crate) fn file_page(&self, page: u64) -> u64 {
        self.locate(page).map_or(page, |(in_file, _)| in_file)
    }

    pub(crate) fn damaged(&self, page: u64, reason: &'static str) -> Error {
        Error::damaged(self.file, self.file_page(page), reason)
    }

    /// The payload of a page, through the cache.
    #[inline]
    pub(crate) fn cached<'a>(
        &self,
        pager: &'a mut Pager,
        page: u64,
        purpose: Purpose,
    ) -> Result<&'a [u8]> {
        pager.set_salt(self.file, self.salt);
        pager.read_in(self.file, self.locate(page)?.0, purpose)
    }

    /// Fills `pages` from page `first` on, past the cache.
    pub(crate) fn read(
        &self,
        pager: &mut Pager,
        first: u64,
        pages: &mut [u8],
        purpose: Purpose,
    ) -> Result<()> {
        pager.set_salt(self.file, self.salt);
        self.in_stretches(first, pages, |at, pages| {
            pager.read_pages(self.file, at, self.page_bytes, pages, purpose)
        })
    }

    pub(crate) fn write(
        &self,
        pager: &mut Pager,
        first: u64,
        pages: &mut [u8],
        purpose: Purpose,
    ) -> Result<()> {
        pager.set_salt(self.file, self.salt);
        self.in_stretches(first, pages, |at, pages| {
            pager.write_pages(self.file, at, pages, purpose)
        })
    }

    fn in_stretches(
        &self,
        mut page: u64,
        mut pages: &mut [u8],
        mut transfer: impl FnMut(u64, &mut [u8]) -> Result<()>,
    ) -> Result<()> {
        while !pages.is_empty() {
            let (in_file, following) = self.locate(page)?;
            let count = following.min((pages.len() / self.page_bytes) as u64);
            let (stretch, rest) = pages.split_at_mut(count as usize * self.page_bytes);
            transfer(in_file, stretch)?;
            (page, pages) = (page + count, rest);
        }
        Ok(())
    }
}
