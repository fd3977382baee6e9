//! Merges a shard's buffer and some of its runs into one run.

use super::buffer::{Buffer, InOrder};
use super::order::Order;
use super::run::{HEADER_BYTES, Paging, Run, RunWriter, cells_per_page, parse};
use super::tournament::{Head, Tournament};
use crate::parts::Extent;
use crate::parts::cells::{CellFormat, Repeats};
use emdict_core::{FileId, Packed, Purpose, Result, bits};
use emdict_storage::Pager;

/// Is told the hashes that are written, in order, a few at a time.
pub(super) type Note<'a> = dyn FnMut(&mut Pager, &[u64]) -> Result<()> + 'a;

const NOTED_TOGETHER: usize = 128;

/// RAM for each run that a merge reads or writes, and for the buffer.
pub(super) fn cursor_bytes(pager: &Pager) -> usize {
    pager.page_bytes() + 128
}

pub(super) struct Merge<'a> {
    pub(super) order: Order,
    pub(super) buffer: Option<&'a Buffer>,
    /// Oldest first. They are freed.
    pub(super) runs: &'a [Extent],
    pub(super) paging: Paging,
    /// If so, deletes are dropped.
    pub(super) is_oldest: bool,
}

/// A run or the buffer, read a page at a time.
struct Source {
    page: Vec<u8>,
    count: usize,
    unread: Extent,
}

impl Source {
    /// Moves to the next page that has cells, from `buffer` if that is given.
    #[inline(never)]
    fn turn(
        &mut self,
        pager: &mut Pager,
        order: &Order,
        buffer: Option<&mut InOrder<'_>>,
    ) -> Result<Head> {
        self.count = buffer.map_or(0, |buffer| {
            buffer.fill(&mut self.page[HEADER_BYTES..], cells_per_page(pager, order.format.width))
        });
        while self.count == 0 && self.unread.pages > 0 {
            let Extent { first, pages } = self.unread;
            let page = &mut self.page[..];
            pager.read_pages(FileId::Index, first.into(), page.len(), page, Purpose::Table)?;
            (self.count, self.unread) =
                (parse(page).1, Extent { first: first + 1, pages: pages - 1 });
        }
        Ok((self.count > 0).then(|| (order.hash(&self.page[HEADER_BYTES..], 0), 0)))
    }
}

/// Whether a cell is made needless by one of the `newer` cells of its hash.
#[cold]
fn is_superseded(format: &CellFormat, newer: &Packed, cells: &[u8], index: usize) -> bool {
    let prefix_bits = superseding_bits(format);
    (0..newer.len()).any(|place| {
        bits::equal(newer.bytes(), place * format.width, cells, index * format.width, prefix_bits)
    })
}

/// A cell is needless once a newer one starts with the same this many bits.
pub(super) fn superseding_bits(format: &CellFormat) -> usize {
    if format.repeats == Repeats::Replace { format.identity_bits } else { format.width }
}

impl Merge<'_> {
    pub(super) fn run(self, pager: &mut Pager, note: &mut Note<'_>) -> Result<Run> {
        let (order, format) = (self.order, self.order.format);
        let mut writer = RunWriter::new(pager, format.width, self.paging)?;
        // Source 0 is the buffer, and the runs follow from the newest, which breaks ties by age.
        let extents = [Extent::default()].into_iter().chain(self.runs.iter().rev().copied());
        let source = |unread| Source { page: vec![0; pager.page_bytes()], count: 0, unread };
        let mut sources: Vec<_> = extents.map(source).collect();
        let (mut buffer, mut heads) = (self.buffer.map(|cells| cells.in_order(order)), Vec::new());
        for (number, source) in sources.iter_mut().enumerate() {
            heads.push(source.turn(pager, &order, buffer.as_mut().filter(|_| number == 0))?);
        }
        let mut tournament = Tournament::new(&heads);
        let (mut noted, mut held, mut deletes) = ([0; NOTED_TOGETHER], 0, 0);
        // The newer cells of the current hash, but for the last one written.
        let (mut seen, mut last_hash, mut wrote_last) = (Packed::new(format.width), None, false);
        while let Some((hash, number, index)) = tournament.winner() {
            let source = &mut sources[number];
            let (cells, mut is_wanted) = (&source.page[HEADER_BYTES..], true);
            if last_hash.replace(hash) != Some(hash) {
                seen.truncate(0);
            } else {
                if wrote_last {
                    // Entries come by falling position, so only neighbours can be equal.
                    if format.repeats == Repeats::Keep {
                        seen.truncate(0);
                    }
                    let (written, last) = writer.last();
                    seen.extend_from(written, last, 1);
                }
                is_wanted = !is_superseded(&format, &seen, cells, index);
            }
            let is_delete = format.is_delete(cells, index);
            wrote_last = is_wanted && !(self.is_oldest && is_delete);
            if wrote_last {
                writer.push(pager, hash, cells, index)?;
                (noted[held], deletes) = (hash, deletes + u64::from(is_delete));
                held = (held + 1) % NOTED_TOGETHER;
                if held == 0 {
                    note(pager, &noted)?;
                }
            } else if is_wanted {
                seen.extend_from(cells, index, 1);
            }
            tournament.replace_winner(if index + 1 < source.count {
                Some((order.hash(cells, index + 1), index + 1))
            } else {
                source.turn(pager, &order, buffer.as_mut().filter(|_| number == 0))?
            });
        }
        note(pager, &noted[..held])?;
        self.runs.iter().for_each(|run| run.free(pager));
        writer.finish(pager, deletes)
    }
}
