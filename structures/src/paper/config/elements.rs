//! Gadget keys, their top and bottom compression, and how a gadget's elements are laid out in bits.

use crate::parts::cells::{CellFormat, prefix_matches};
use emdict_core::{Packed, bits};

/// The widths of a key (page hash, distribution hash, shadow hash), packed in that order from the top.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct KeyShape {
    pub(crate) page_hash_bits: u32,
    /// lg t.
    pub(crate) distribution_bits: u32,
    /// The shadow hash's bits for each of the distribution hash's.
    pub(crate) shadow_width: u32,
}

impl KeyShape {
    #[inline(always)]
    pub(crate) const fn shadow_bits(self) -> u32 {
        self.shadow_width * self.distribution_bits
    }

    #[inline(always)]
    pub(crate) const fn bits(self) -> u32 {
        self.page_hash_bits + self.distribution_bits + self.shadow_bits()
    }

    #[inline(always)]
    pub(crate) fn page_hash(self, key: u64) -> u64 {
        key >> (self.distribution_bits + self.shadow_bits())
    }

    #[inline(always)]
    pub(crate) fn distribution_hash(self, key: u64) -> u64 {
        key >> self.shadow_bits() & ((1 << self.distribution_bits) - 1)
    }

    /// (p, d, s).
    pub(crate) fn hashes(self, key: u64) -> [u64; 3] {
        [self.page_hash(key), self.distribution_hash(key), key & ((1 << self.shadow_bits()) - 1)]
    }

    /// Keeps the page hash, drops the lowest `skip` bits of the distribution hash and their share
    /// of the shadow hash, and keeps as much of the rest as fits `to`.
    #[inline(always)]
    pub(crate) fn compress(self, key: u64, skip: u32, to: Self) -> u64 {
        let distribution_hash =
            key >> (self.shadow_bits() + skip) & ((1 << to.distribution_bits) - 1);
        let shadow_hash = key >> (self.shadow_width * skip) & ((1 << to.shadow_bits()) - 1);
        (self.page_hash(key) << to.distribution_bits | distribution_hash) << to.shadow_bits()
            | shadow_hash
    }
}

/// How one gadget stores its elements.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub(crate) key: KeyShape,
    pub(crate) width: usize,
    /// The key that an element holds in its low bits, under a backpointer. It is an ancestor's if
    /// this gadget does not compress.
    held: KeyShape,
    /// Bits of the held distribution hash that lie below this gadget's.
    skip: u32,
    /// Set if an element is one of the tree's cells, which holds its key only by hashing to it.
    cells: Option<CellFormat>,
}

impl Layout {
    pub(crate) const fn compressed(key: KeyShape, backpointer_bits: u32) -> Self {
        let width = (key.bits() + backpointer_bits) as usize;
        Self { key, width, held: key, skip: 0, cells: None }
    }

    pub(crate) const fn of_cells(cells: CellFormat, key: KeyShape) -> Self {
        Self { key, width: cells.width, held: key, skip: 0, cells: Some(cells) }
    }

    /// The same elements in a child gadget, whose key lies `skip` bits up in this one's.
    pub(crate) const fn inherited(self, key: KeyShape, skip: u32) -> Self {
        Self { key, skip: self.skip + skip, ..self }
    }

    /// Whether an element is this gadget's own key and a backpointer.
    #[inline(always)]
    pub(crate) const fn is_compressed(&self) -> bool {
        self.cells.is_none() && self.held.distribution_bits == self.key.distribution_bits
    }

    /// An element of a compressed layout.
    #[inline(always)]
    pub(crate) fn element(&self, key: u64, backpointer: usize) -> u64 {
        (backpointer as u64) << self.key.bits() | key
    }

    #[inline(always)]
    pub(crate) fn backpointer(&self, elements: &Packed, index: usize) -> u64 {
        elements.get(index) >> self.held.bits()
    }
}

/// Hashes words in place with the function of the node that a gadget belongs to.
pub(crate) type NodeHash<'a> = dyn Fn(&mut [u64]) + 'a;

/// What a query looks for.
#[derive(Clone, Copy, Debug)]
pub struct Probe<'a> {
    key: u64,
    /// The key that a matching element holds, and the cell that it is if the elements are cells.
    held: u64,
    cell: &'a [u8],
}

impl<'a> Probe<'a> {
    pub(crate) fn new(key: u64, cell: &'a [u8]) -> Self {
        Self { key, held: key, cell }
    }

    /// The probe for a child gadget, which knows it as `key`.
    pub(crate) fn narrowed(self, key: u64, child: &Layout) -> Self {
        Self { key, held: if child.is_compressed() { key } else { self.held }, ..self }
    }

    /// The key as this gadget has it, in [`Elements::key_bits`] bits.
    pub fn key(&self) -> u64 {
        self.key
    }
}

/// Tells a base case what it needs to know about its elements, which are otherwise opaque bit strings.
///
/// With an encoding that compresses everywhere, an element is at most 64 bits: the key in the low bits, and a
/// backpointer above it.
#[derive(Clone, Copy)]
pub struct Elements<'a> {
    pub(crate) layout: &'a Layout,
    pub(crate) hash: &'a NodeHash<'a>,
    pub(crate) expected: usize,
    pub(crate) most: usize,
}

impl Elements<'_> {
    /// Bits per element.
    pub fn width(&self) -> usize {
        self.layout.width
    }

    /// Bits per key. Keys are uniform, and their top bits are the page hash.
    pub fn key_bits(&self) -> u32 {
        self.layout.key.bits()
    }

    /// Fills `keys` with the keys of the elements of `source` from number `first` on.
    #[inline(always)]
    pub fn keys(&self, source: &[u8], first: usize, keys: &mut [u64]) {
        let Layout { key: shape, width, held, skip, cells } = *self.layout;
        if let Some(cells) = cells {
            for (key, index) in keys.iter_mut().zip(first..) {
                *key = cells.word(source, index);
            }
            (self.hash)(keys);
            keys.iter_mut().for_each(|key| *key = bits::top(*key, held.bits()));
        } else {
            let mask = bits::mask(held.bits());
            for (key, bit) in keys.iter_mut().zip((first * width..).step_by(width)) {
                *key = bits::load(source, bit / 8) >> (bit % 8) & mask;
            }
        }
        if held != shape {
            keys.iter_mut().for_each(|key| *key = held.compress(*key, skip, shape));
        }
    }

    /// Appends to `found`, in order, those of the first `count` elements of `source` that match.
    pub fn collect_matches(
        &self,
        source: &[u8],
        count: usize,
        probe: &Probe<'_>,
        found: &mut Packed,
    ) {
        self.collect_matches_in(source, 0..count, probe, found);
    }

    pub(crate) fn collect_matches_in(
        &self,
        source: &[u8],
        places: std::ops::Range<usize>,
        probe: &Probe<'_>,
        found: &mut Packed,
    ) {
        let held = probe.held.to_le_bytes();
        let (prefix, prefix_bits) = match self.layout.cells {
            Some(cells) => (probe.cell, cells.identity_bits),
            None => (&held[..], self.layout.held.bits() as usize),
        };
        for index in prefix_matches(source, self.layout.width, places, prefix, prefix_bits) {
            found.extend_from(source, index, 1);
        }
    }
}
