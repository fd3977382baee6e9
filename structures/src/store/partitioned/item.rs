//! Items: records in the form in which a rebuild moves them and a base keeps them.
//!
//! An item always fits in a page. A record that would not is an item that points to it. A page of
//! items is a 4-byte link, then groups of items of one shape; `docs/format.md` has the bytes.

use super::key_hash::KeyHash;
use crate::store::log::Lengths;
use emdict_core::bits;

pub(super) const LINK_BYTES: usize = 4;
const MAX_GROUP_HEADER_BYTES: usize = 7;
pub(super) const POINTER_BYTES: usize = 14;

/// What an item's two fields are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A key and its value.
    Put,
    /// A key and nothing.
    Delete,
    /// A key and a [`Pointer`].
    Pointer,
    /// The hash of a key that is too long for an item, and a [`Pointer`].
    LongKey,
}

/// The key's length, above the value's length, above the doubt bit, above the kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shape(pub(super) u64);

const DOUBT_BIT: u64 = 4;

impl Shape {
    /// Equal to no item's shape.
    pub(super) const NONE: Self = Self(u64::MAX);

    #[inline(always)]
    pub(super) fn new(kind: Kind, key_bytes: usize, value_bytes: usize) -> Self {
        Self((key_bytes as u64) << 32 | (value_bytes as u64) << 3 | kind as u64)
    }

    #[inline(always)]
    pub(super) fn kind(self) -> Kind {
        [Kind::Put, Kind::Delete, Kind::Pointer, Kind::LongKey][self.0 as usize % 4]
    }

    /// Whether a damaged page may have held a newer record of the key.
    #[inline(always)]
    pub(super) fn is_doubtful(self) -> bool {
        self.0 & DOUBT_BIT != 0
    }

    /// A put in no doubt, with its value at hand: nearly every item.
    #[inline(always)]
    pub(super) fn is_plain(self) -> bool {
        self.0 % 8 == Kind::Put as u64
    }

    #[inline(always)]
    pub(super) fn doubted(self, is_doubtful: bool) -> Self {
        Self(self.0 | (u64::from(is_doubtful) * DOUBT_BIT))
    }

    #[inline(always)]
    pub(super) fn key_bytes(self) -> usize {
        (self.0 >> 32) as usize
    }

    #[inline(always)]
    pub(super) fn bytes(self) -> usize {
        self.key_bytes() + (self.0 as u32 >> 3) as usize
    }

    fn is_possible(self) -> bool {
        let value_bytes = self.bytes() - self.key_bytes();
        match self.kind() {
            Kind::Put => true,
            Kind::Delete => value_bytes == 0,
            Kind::Pointer => value_bytes == POINTER_BYTES,
            Kind::LongKey => value_bytes == POINTER_BYTES && self.key_bytes() == 8,
        }
    }
}

/// Keys longer than this are not in their items.
pub(super) fn longest_key(page_bytes: usize) -> usize {
    page_bytes / 4
}

#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    pub(super) shape: Shape,
    /// Both fields.
    pub(super) bytes: &'a [u8],
}

impl<'a> Item<'a> {
    #[inline(always)]
    pub(super) fn key(self) -> &'a [u8] {
        &self.bytes[..self.shape.key_bytes()]
    }

    #[inline(always)]
    pub(super) fn value(self) -> &'a [u8] {
        &self.bytes[self.shape.key_bytes()..]
    }

    #[inline(always)]
    pub(super) fn hash(self, function: KeyHash) -> u64 {
        if self.shape.kind() == Kind::LongKey {
            bits::load(self.bytes, 0)
        } else {
            function.of(self.key())
        }
    }

    /// The item that points to a record, built in `buffer`.
    pub(super) fn pointing(
        buffer: &'a mut Vec<u8>,
        key: &[u8],
        hash: u64,
        pointer: Pointer,
        page_bytes: usize,
    ) -> Self {
        let (hash, is_long) = (hash.to_le_bytes(), key.len() > longest_key(page_bytes));
        let (kind, key) = if is_long { (Kind::LongKey, &hash[..]) } else { (Kind::Pointer, key) };
        buffer.clear();
        buffer.reserve_exact(key.len() + POINTER_BYTES);
        buffer.extend_from_slice(key);
        let place = u64::from(pointer.log) | (pointer.at as u64) << 8 | pointer.page << 24;
        buffer.extend_from_slice(&place.to_le_bytes()[..7]);
        buffer.extend_from_slice(&pointer.lengths.to_number().to_le_bytes()[..7]);
        Self { shape: Shape::new(kind, key.len(), POINTER_BYTES), bytes: buffer }
    }

    /// `None` if it has none, or one that no record can have.
    pub(super) fn pointer(self) -> Option<Pointer> {
        matches!(self.shape.kind(), Kind::Pointer | Kind::LongKey).then_some(())?;
        let (place, lengths) = (bits::get(self.value(), 0, 56), bits::get(self.value(), 56, 56));
        let (at, lengths) = ((place >> 8) as u16 as usize, Lengths::from_number(lengths)?);
        (at >= 2).then_some(Pointer { log: place as u8, page: place >> 24, at, lengths })
    }
}

/// Makes the bytes of a pointing item those of a delete of its key.
pub(super) fn drop_value(pointing: &mut [u8]) {
    let value_code_at = pointing.len() - 7;
    pointing[value_code_at..][..4].fill(0);
}

/// Where a record starts.
#[derive(Clone, Copy)]
pub(super) struct Pointer {
    /// 0 for the base's log of large records. During a rebuild, 1 and 2 for the logs above the base.
    pub(super) log: u8,
    pub(super) page: u64,
    pub(super) at: usize,
    pub(super) lengths: Lengths,
}

/// How far a page of items is filled.
#[derive(Clone, Copy)]
pub(super) struct Fill {
    pub(super) at: usize,
    group_at: usize,
    shape: Shape,
}

impl Fill {
    pub(super) const EMPTY: Self = Self { at: LINK_BYTES, group_at: 0, shape: Shape::NONE };

    /// Adds an item to `payload`, unless it does not fit.
    #[inline(always)]
    pub(super) fn push(&mut self, payload: &mut [u8], item: Item<'_>) -> bool {
        let joins = item.shape == self.shape && payload[self.group_at] < u8::MAX;
        if !joins && !self.open_group(payload, item.shape) {
            return false;
        }
        let Some(place) = payload.get_mut(self.at..self.at + item.bytes.len()) else {
            return false;
        };
        copy(place, item.bytes);
        payload[self.group_at] += 1;
        self.at += item.bytes.len();
        true
    }

    fn open_group(&mut self, payload: &mut [u8], shape: Shape) -> bool {
        let (mut header, mut len) = ([0; MAX_GROUP_HEADER_BYTES], 1);
        for mut number in [shape.0 >> 32, shape.0 & bits::mask(32)] {
            while number >= 0x80 {
                (header[len], len, number) = (number as u8 | 0x80, len + 1, number >> 7);
            }
            (header[len], len) = (number as u8, len + 1);
        }
        if self.at + len + shape.bytes() > payload.len() {
            return false;
        }
        payload[self.at..][..len].copy_from_slice(&header[..len]);
        *self = Self { at: self.at + len, group_at: self.at, shape };
        true
    }

    /// Ends the page, and starts over.
    pub(super) fn close(&mut self, payload: &mut [u8], link: u32) {
        payload[..LINK_BYTES].copy_from_slice(&link.to_le_bytes());
        payload[self.at..].fill(0);
        *self = Self::EMPTY;
    }
}

/// A copy that needs no call for the commonest length.
#[inline(always)]
fn copy(target: &mut [u8], source: &[u8]) {
    match (<&mut [u8; 16]>::try_from(&mut *target), <&[u8; 16]>::try_from(source)) {
        (Ok(target), Ok(source)) => *target = *source,
        _ => target.copy_from_slice(source),
    }
}

pub(super) fn link(payload: &[u8]) -> u32 {
    bits::get(payload, 0, 32) as u32
}

/// A place among the items of a page.
#[derive(Clone, Copy)]
pub(super) struct Cursor {
    at: usize,
    left: usize,
    shape: Shape,
    /// Whether the page turned out to be no page of items, which ends them early.
    pub(super) is_malformed: bool,
}

impl Cursor {
    pub(super) const START: Self =
        Self { at: LINK_BYTES, left: 0, shape: Shape::NONE, is_malformed: false };

    /// The item that it is at, if the page has one more.
    #[inline(always)]
    pub(super) fn peek<'a>(&mut self, payload: &'a [u8]) -> Option<Item<'a>> {
        if self.left == 0 {
            self.enter_group(payload)?;
        }
        Some(Item { shape: self.shape, bytes: &payload[self.at..self.at + self.shape.bytes()] })
    }

    /// Moves past the item that [`peek`](Self::peek) gave.
    #[inline(always)]
    pub(super) fn skip(&mut self) {
        (self.at, self.left) = (self.at + self.shape.bytes(), self.left - 1);
    }

    fn enter_group(&mut self, payload: &[u8]) -> Option<()> {
        let count =
            payload.get(self.at).map(|&count| usize::from(count)).filter(|&count| count > 0)?;
        let mut at = self.at + 1;
        let mut number = || {
            let mut number = 0;
            for shift in [0, 7, 14] {
                let byte = *payload.get(at)?;
                (number, at) = (number | u64::from(byte & 0x7f) << shift, at + 1);
                if byte < 0x80 {
                    return Some(number);
                }
            }
            None
        };
        let shape = number().zip(number()).map(|(key, rest)| Shape(key << 32 | rest));
        let shape = shape
            .filter(|shape| shape.is_possible() && at + count * shape.bytes() <= payload.len());
        self.is_malformed = shape.is_none();
        (self.shape, self.at, self.left) = (shape?, at, count);
        Some(())
    }
}
