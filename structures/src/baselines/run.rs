//! A run of cells in hash order, newest first within a hash, and the merge that makes one.
//!
//! A page is a 15-bit count, a bit that says that cells at home here run on into the next page, and
//! the cells. A lookup finds its page by arithmetic, so fences take nothing from M.

use super::tournament::Tournament;
use crate::parts::cells::{CellBuffer, CellFormat, Repeats, Scan, Visit};
use crate::parts::{Extent, ExtentReader, ExtentWriter, PageMap, Route, most_shifts, pages_for};
use emdict_core::{Packed, Purpose, Result, bits};
use emdict_storage::Pager;

const HEADER_BYTES: usize = 2;
const RUNS_ON: u64 = 1 << 15;
const ROUTE: Route = Route::Direct(Purpose::Table, 1);

/// RAM for each run that a merge reads or writes.
pub(super) fn cursor_bytes(pager: &Pager) -> usize {
    pager.page_bytes() + 128
}

fn parse(page: &[u8]) -> (&[u8], usize) {
    (page.get(HEADER_BYTES..).unwrap_or_default(), bits::get(page, 0, 15) as usize)
}

pub(super) struct Run {
    pub(super) extent: Extent,
    pub(super) map: PageMap,
    pub(super) count: u64,
}

impl Run {
    /// Shows `visit` the cells with the identity of `probe`, newest first, until it returns true.
    pub(super) fn find(
        &self,
        pager: &mut Pager,
        format: CellFormat,
        probe: &[u8],
        visit: &mut Visit<'_>,
    ) -> Result<bool> {
        let hash = format.hash(probe, 0);
        for page in self.map.home(hash)..self.extent.pages {
            let page = pager.read(self.extent.first + page, Purpose::Table)?;
            let ((cells, count), mut found) = (parse(page), Packed::new(format.width));
            format
                .matches(cells, 0..count, probe)
                .rev()
                .for_each(|index| found.extend_from(cells, index, 1));
            let may_run_on =
                bits::load(page, 0) & RUNS_ON != 0 && format.hash(cells, count - 1) <= hash;
            if crate::parts::cells::visit_newest_first(pager, &found, visit)? {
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

    /// Merges `runs`, given oldest first, with the newer `buffer`, and frees them. `note` is told
    /// each hash that is written. Deletes are dropped if the result `is_oldest`.
    pub(super) fn merge(
        pager: &mut Pager,
        format: CellFormat,
        (runs, buffer): (&[Run], &CellBuffer),
        is_oldest: bool,
        mut note: impl FnMut(&mut Pager, u64) -> Result<()>,
    ) -> Result<Run> {
        let count = runs.iter().map(|run| run.count).sum::<u64>() + buffer.cells().len() as u64;
        let mut writer = Writer::new(pager, format, count)?;
        // Source 0 is the buffer, and the runs follow from the newest, which breaks ties by age.
        let (buffered, mut in_order) = (buffer.cells().bytes(), buffer.in_hash_order());
        let mut readers: Vec<_> =
            runs.iter().rev().map(|run| ExtentReader::new(pager, ROUTE, run.extent)).collect();
        let mut next_buffered =
            || in_order.next().map(|index| (format.hash(buffered, index), index));
        let mut heads = vec![next_buffered()];
        for reader in &mut readers {
            heads.push(settle(pager, format, reader, 0)?);
        }
        let mut tournament = Tournament::new(&heads);
        // The cells of the current hash that newer sources had, but for the last one written.
        let (mut seen, mut last_hash, mut wrote_last) = (Packed::new(format.width), None, false);
        while let Some((hash, source, index)) = tournament.winner() {
            let reader = source.checked_sub(1).map(|number| &mut readers[number]);
            let cells = reader.as_ref().map_or(buffered, |reader| parse(reader.page()).0);
            let mut is_wanted = true;
            if last_hash.replace(hash) != Some(hash) {
                seen.truncate(0);
            } else if format.repeats == Repeats::Replace {
                if wrote_last {
                    seen.extend_from(&writer.pages.page()[HEADER_BYTES..], writer.filled - 1, 1);
                }
                is_wanted = !(0..seen.len())
                    .any(|newer| format.same_identity(seen.bytes(), newer, cells, index));
            }
            wrote_last = is_wanted && !(is_oldest && format.is_delete(cells, index));
            if wrote_last {
                writer.push(pager, hash, cells, index)?;
                note(pager, hash)?;
            } else if is_wanted {
                seen.extend_from(cells, index, 1);
            }
            tournament.replace_winner(match reader {
                Some(reader) => settle(pager, format, reader, index + 1)?,
                None => next_buffered(),
            });
        }
        runs.iter().for_each(|run| run.extent.free(pager));
        writer.finish(pager)
    }
}

/// The hash and place of the first cell at or after `index` in the reader's page, or in a later one.
#[inline(always)]
fn settle(
    pager: &mut Pager,
    format: CellFormat,
    reader: &mut ExtentReader,
    mut index: usize,
) -> Result<Option<(u64, usize)>> {
    while index >= parse(reader.page()).1 {
        if !reader.turn(pager)? {
            return Ok(None);
        }
        index = 0;
    }
    Ok(Some((format.hash(parse(reader.page()).0, index), index)))
}

struct Writer {
    pages: ExtentWriter,
    map: PageMap,
    width: usize,
    per_page: usize,
    page: u32,
    filled: usize,
    count: u64,
    last_hash: u64,
}

impl Writer {
    fn new(pager: &mut Pager, format: CellFormat, most_cells: u64) -> Result<Self> {
        let per_page =
            (8 * (pager.payload_bytes() - HEADER_BYTES) / format.width).min(RUNS_ON as usize - 1);
        let map = PageMap::new(pages_for(most_cells, per_page as f64));
        let pages = ExtentWriter::new(pager, ROUTE, map.homes + map.homes / 256)?;
        Ok(Self {
            pages,
            map,
            width: format.width,
            per_page,
            page: 0,
            filled: 0,
            count: 0,
            last_hash: 0,
        })
    }

    #[inline(always)]
    fn push(&mut self, pager: &mut Pager, hash: u64, cells: &[u8], index: usize) -> Result<()> {
        while self.map.home(hash) > self.page || self.filled == self.per_page {
            self.close_page(pager, self.map.home(hash) <= self.page)?;
        }
        let page = &mut self.pages.page()[HEADER_BYTES..];
        bits::append_from(page, self.filled * self.width, cells, index * self.width, self.width);
        (self.filled, self.count, self.last_hash) = (self.filled + 1, self.count + 1, hash);
        Ok(())
    }

    #[inline(never)]
    fn close_page(&mut self, pager: &mut Pager, runs_on: bool) -> Result<()> {
        bits::set(self.pages.page(), 0, 16, if runs_on { RUNS_ON } else { 0 } | self.filled as u64);
        self.page += 1;
        if std::mem::take(&mut self.filled) > 0 {
            self.map.note_written(self.last_hash, self.page, most_shifts(pager.memory_bytes()));
        }
        self.pages.close_page(pager)
    }

    fn finish(mut self, pager: &mut Pager) -> Result<Run> {
        if self.filled > 0 {
            self.close_page(pager, false)?;
        }
        Ok(Run { extent: self.pages.finish(pager)?, map: self.map, count: self.count })
    }
}
