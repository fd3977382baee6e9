//! A partition's base: its settled records in hash order, found by arithmetic and with no index.
//!
//! A hash's home page follows from a few straight segments. What does not fit in its home runs on
//! into the next pages, and a page's link is the top of the first hash that comes after it.

use super::doubt::Doubt;
use super::item::{self, Cursor, Kind, Pointer, Shape};
use super::sample::Live;
use crate::store::log::RecordLog;
use crate::store::placement::Placement;
use emdict_core::{Purpose, Result, bits};
use emdict_storage::Pager;

/// From `first_hash` on, each page from `first_page` on is home to `width` hashes.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub(super) first_hash: u64,
    pub(super) width: u64,
    pub(super) first_page: u64,
}

pub(super) struct Base {
    pub(super) place: Placement,
    pub(super) pages: u64,
    pub(super) segments: Vec<Segment>,
    /// The records that would leave too much of a page of items empty.
    pub(super) large: RecordLog,
    /// Its puts, and their keys' and values' bytes.
    pub(super) keys: u64,
    pub(super) bytes: u64,
    pub(super) doubt: Doubt,
}

/// What a page of items says about a key.
enum Found {
    /// The value has been copied out.
    Here(Shape),
    Behind(Shape, Option<Pointer>),
    Nothing,
}

impl Base {
    pub(super) fn counted(&self) -> Live {
        Live { bytes: self.bytes as f64, keys: self.keys as f64 }
    }

    /// About the pages that a lookup reads. The less room a page has to spare, the more runs on.
    pub(super) fn lookup_cost(&self) -> f64 {
        let (keys, pages) = (self.keys.max(1) as f64, self.pages.max(1) as f64);
        let capacity = (self.place.page_bytes as f64 - 12.0) / (self.bytes.max(1) as f64 / keys);
        if self.large.pages() > self.pages {
            return 1.1;
        }
        // The mean backlog of a queue near saturation, by the corrected diffusion approximation.
        let (load, spare) = (keys / pages, (capacity.floor() - keys / pages).max(1.0));
        1.0 + (0.5 / spare - 0.58 / load.sqrt() + 0.25 * spare / load).clamp(0.0, 0.5)
            * f64::from(spare * spare < 2.0 * load)
    }

    pub(super) fn placements(&self) -> [&Placement; 2] {
        [&self.place, &self.large.place]
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let lists =
            self.segments.capacity() * size_of::<Segment>() + 16 * self.doubt.ranges.capacity();
        size_of::<Self>() + lists + self.place.heap_bytes() + self.large.place.heap_bytes()
    }

    /// The page at which the search for `hash` starts, if any page could have it.
    #[inline]
    pub(super) fn home(&self, hash: u64) -> Option<u64> {
        let segment = self.segments.iter().rfind(|segment| segment.first_hash <= hash)?;
        let page = segment.first_page.saturating_add((hash - segment.first_hash) / segment.width);
        (page < self.pages).then_some(page)
    }

    /// Whether `key`, whose hash is `hash`, is present. Overwrites `value`.
    pub(super) fn find(
        &self,
        pager: &mut Pager,
        hash: u64,
        key: &[u8],
        value: &mut Vec<u8>,
    ) -> Result<bool> {
        let (long, is_long) =
            (hash.to_le_bytes(), key.len() > item::longest_key(self.place.page_bytes));
        let field = if is_long { &long[..] } else { key };
        let (mut page, mut cursor) = (self.home(hash).unwrap_or(self.pages), Cursor::START);
        while page < self.pages {
            let payload = self.place.cached(pager, page, Purpose::Table)?;
            let (shape, is_present) = match search(payload, &mut cursor, field, is_long, value) {
                Found::Here(shape) => (shape, shape.kind() == Kind::Put),
                Found::Behind(shape, Some(Pointer { page, at, lengths, .. })) => {
                    if is_long {
                        self.large.read(pager, page, at, lengths.key_bytes(), value)?;
                        if value != key {
                            continue;
                        }
                    }
                    if !shape.is_doubtful() {
                        self.large.read(
                            pager,
                            page,
                            at + key.len(),
                            lengths.value_bytes(),
                            value,
                        )?;
                    }
                    (shape, !lengths.is_delete())
                }
                Found::Nothing if !cursor.is_malformed => {
                    let runs_on = bits::top(hash, 32) >= item::link(payload).into();
                    (page, cursor) = (if runs_on { page + 1 } else { self.pages }, Cursor::START);
                    continue;
                }
                _ => return Err(self.place.damaged(page, "its records are malformed")),
            };
            return if shape.is_doubtful() {
                Err(self.doubt.error(self.place.file))
            } else {
                Ok(is_present)
            };
        }
        if self.doubt.covers(hash) { Err(self.doubt.error(self.place.file)) } else { Ok(false) }
    }
}

/// Moves `cursor` past the next item whose first field is `field`.
#[inline]
fn search(
    payload: &[u8],
    cursor: &mut Cursor,
    field: &[u8],
    is_long: bool,
    value: &mut Vec<u8>,
) -> Found {
    // Keys often share their first bytes, so the last eight decide first.
    let skip = field.len().saturating_sub(8);
    let (ending, mask) = (bits::load(field, skip), bits::mask(8 * (field.len() - skip) as u32));
    while let Some(item) = cursor.peek(payload) {
        cursor.skip();
        if item.shape.key_bytes() == field.len()
            && bits::load(item.bytes, skip) & mask == ending
            && item.key() == field
            && (item.shape.kind() == Kind::LongKey) == is_long
        {
            if matches!(item.shape.kind(), Kind::Pointer | Kind::LongKey) {
                return Found::Behind(item.shape, item.pointer());
            }
            value.clear();
            value.extend_from_slice(item.value());
            return Found::Here(item.shape);
        }
    }
    Found::Nothing
}
