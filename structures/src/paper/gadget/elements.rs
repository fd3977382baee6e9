//! Gadget keys, their top and bottom compression, and how a gadget's elements are laid out in bits.

use crate::parts::cells::{CellFormat, prefix_matches};
use emdict_core::{Packed, bits};

/// The widths of a key (page hash, distribution hash, shadow hash), packed in that order from the top.
#[derive(Clone, Copy, Debug)]
pub(crate) struct KeyShape {
    pub(crate) page_hash_bits: u32,
    /// lg t.
    pub(crate) distribution_bits: u32,
    /// lg t, or 0 if there is no shadow hash.
    pub(crate) shadow_bits: u32,
}

impl KeyShape {
    #[inline(always)]
    pub(crate) fn bits(self) -> u32 {
        self.page_hash_bits + self.distribution_bits + self.shadow_bits
    }

    pub(crate) fn with_lg_t(self, lg_t: u32) -> Self {
        Self { distribution_bits: lg_t, shadow_bits: self.shadow_bits.min(lg_t), ..self }
    }

    #[inline(always)]
    pub(crate) fn distribution_hash(self, key: u64) -> u64 {
        key >> self.shadow_bits & bits::mask(self.distribution_bits)
    }

    /// Keeps the page hash, and of the other two the bits from `skip` up that fit `to`.
    /// Top compression skips the low half; bottom compression skips nothing.
    #[inline(always)]
    pub(crate) fn compress(self, key: u64, skip: u32, to: Self) -> u64 {
        let page_hash = key >> (self.distribution_bits + self.shadow_bits);
        let distribution_hash =
            key >> (self.shadow_bits + skip) & ((1 << to.distribution_bits) - 1);
        let shadow_hash = key >> skip & ((1 << to.shadow_bits) - 1);
        (page_hash << to.distribution_bits | distribution_hash) << to.shadow_bits | shadow_hash
    }
}

/// How one gadget stores its elements.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub(crate) key: KeyShape,
    pub(crate) width: usize,
    /// Set if an element is a whole cell, whose key must be computed. Otherwise it is the key, in
    /// the low bits, and a backpointer.
    pub(crate) whole: Option<Whole>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Whole {
    pub(crate) cells: CellFormat,
    pub(crate) root_key: KeyShape,
    /// Bits of the root's hashes that lie below this gadget's.
    pub(crate) skip: u32,
}

impl Layout {
    pub(crate) fn compressed(key: KeyShape, backpointer_bits: u32) -> Self {
        Self { key, width: (key.bits() + backpointer_bits) as usize, whole: None }
    }

    pub(crate) fn whole(cells: CellFormat, root_key: KeyShape) -> Self {
        Self { key: root_key, width: cells.width, whole: Some(Whole { cells, root_key, skip: 0 }) }
    }

    #[inline(always)]
    pub(crate) fn backpointer(&self, elements: &Packed, index: usize) -> u64 {
        elements.get(index) >> self.key.bits()
    }
}

/// Hashes words in place with the function of the node that a gadget belongs to.
pub(crate) type NodeHash<'a> = dyn Fn(&mut [u64]) + 'a;

/// What a query looks for.
#[derive(Clone, Copy, Debug)]
pub struct Probe<'a> {
    pub(crate) key: u64,
    pub(crate) cell: &'a [u8],
}

impl Probe<'_> {
    /// The key as this gadget has it, in [`Elements::key_bits`] bits.
    pub fn key(&self) -> u64 {
        self.key
    }
}

/// Tells a base case what it needs to know about its elements, which are otherwise opaque bit strings.
///
/// With a compressing encoding an element is at most 64 bits: the key in the low bits, and a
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
        let Layout { key: shape, width, whole } = *self.layout;
        let Some(Whole { cells, root_key, skip }) = whole else {
            let mask = bits::mask(shape.bits());
            for (key, bit) in keys.iter_mut().zip((first * width..).step_by(width)) {
                *key = bits::load(source, bit / 8) >> (bit % 8) & mask;
            }
            return;
        };
        for (key, index) in keys.iter_mut().zip(first..) {
            *key = cells.word(source, index);
        }
        (self.hash)(keys);
        for key in keys {
            *key = root_key.compress(bits::top(*key, root_key.bits()), skip, shape);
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
        let key = probe.key.to_le_bytes();
        let (prefix, prefix_bits) = match self.layout.whole {
            Some(whole) => (probe.cell, whole.cells.identity_bits),
            None => (&key[..], self.key_bits() as usize),
        };
        for index in prefix_matches(source, self.layout.width, 0..count, prefix, prefix_bits) {
            found.extend_from(source, index, 1);
        }
    }
}
