//! A page of cells in no order, changed in place: a hash table's bucket or a B-tree's node.
//!
//! It starts with a 16-bit count and a 32-bit link, whose meaning is its owner's.

use crate::parts::cells::{CellFormat, Scan, Visit};
use emdict_core::{Packed, Purpose, Result, bits};
use emdict_storage::Pager;

const HEADER_BYTES: usize = 6;

pub(super) fn per_page(pager: &Pager, width: usize) -> usize {
    (8 * (pager.payload_bytes() - HEADER_BYTES) / width).min(u16::MAX.into())
}

/// A page's cells, how many there are, and its link.
pub(super) fn parse(page: &[u8]) -> (&[u8], usize, u32) {
    (&page[HEADER_BYTES..], bits::get(page, 0, 16) as usize, bits::get(page, 16, 32) as u32)
}

pub(super) fn set_link(page: &mut [u8], link: u32) {
    bits::set(page, 16, 32, link.into());
}

pub(super) fn push(page: &mut [u8], width: usize, cells: &[u8], index: usize) {
    let (_, count, _) = parse(page);
    bits::append_from(&mut page[HEADER_BYTES..], count * width, cells, index * width, width);
    bits::set(page, 0, 16, count as u64 + 1);
}

/// What [`apply`] did.
#[derive(PartialEq)]
pub(super) enum Applied {
    Replaced,
    Removed,
    /// The page does not hold the key, and is unchanged.
    Missing {
        count: usize,
        link: u32,
    },
}

/// If the page holds the key of `cell`, overwrites or deletes it as `cell` says.
pub(super) fn apply(
    pager: &mut Pager,
    format: CellFormat,
    number: u32,
    cell: &[u8],
) -> Result<Applied> {
    let (cells, count, link) = parse(pager.read(number, Purpose::Table)?);
    let Some(index) = format.matches(cells, 0..count, cell).next() else {
        return Ok(Applied::Missing { count, link });
    };
    let mut replacement = Packed::new(format.width);
    let is_delete = format.is_delete(cell, 0);
    if is_delete {
        replacement.extend_from(cells, count - 1, 1)
    } else {
        replacement.extend_from(cell, 0, 1)
    }
    let page = pager.update(number, Purpose::Table)?;
    bits::set_from(
        &mut page[HEADER_BYTES..],
        index * format.width,
        replacement.bytes(),
        0,
        format.width,
    );
    bits::set(page, 0, 16, (count - usize::from(is_delete)) as u64);
    Ok(if is_delete { Applied::Removed } else { Applied::Replaced })
}

/// Shows `visit` the page's cell for `probe`. Returns the page's link if it has none.
pub(super) fn find(
    pager: &mut Pager,
    format: CellFormat,
    number: u32,
    probe: &[u8],
    visit: &mut Visit<'_>,
) -> Result<Option<u32>> {
    let (cells, count, link) = parse(pager.read(number, Purpose::Table)?);
    let Some(index) = format.matches(cells, 0..count, probe).next() else { return Ok(Some(link)) };
    let mut found = Packed::new(format.width);
    found.extend_from(cells, index, 1);
    visit(pager, &found, 0).map(|_| None)
}

/// A copy of a page's cells, and its link.
pub(super) fn load(
    pager: &mut Pager,
    width: usize,
    number: u32,
    purpose: Purpose,
) -> Result<(Packed, u32)> {
    let (cells, count, link) = parse(pager.read(number, purpose)?);
    let mut copy = Packed::with_capacity(width, count + 1);
    copy.extend_from(cells, 0, count);
    Ok((copy, link))
}

/// Shows `visit` a page's cells, and returns its link.
pub(super) fn scan(
    pager: &mut Pager,
    width: usize,
    number: u32,
    visit: &mut Scan<'_>,
) -> Result<u32> {
    let (cells, link) = load(pager, width, number, Purpose::Table)?;
    visit(pager, cells.bytes(), 0..cells.len()).map(|()| link)
}
