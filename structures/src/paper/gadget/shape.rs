//! The sizes of a t-gadget and of all the gadgets inside it. They follow from t alone, so one shape
//! serves every node.

use super::array::{self, Array};
use super::elements::{KeyShape, Layout, Whole};
use super::{BaseCase, Config, KeyEncoding, Tuning};
use emdict_core::{Purpose, bits};

/// A base gadget's state starts with its buffer's length and page.
pub(crate) const BUFFER_WORDS: usize = 2;
/// A recursive gadget's state starts with its log's, then the number of elements in bottom gadgets.
pub(crate) const FLUSHED_AT: usize = array::STATE_WORDS;
pub(crate) const TOP_AT: usize = FLUSHED_AT + 1;

pub(crate) struct Shape {
    pub(crate) layout: Layout,
    /// It usually holds up to this many elements, and up to `most` when the hash is poor.
    pub(crate) expected: usize,
    pub(crate) most: usize,
    /// 0 for the root gadget.
    pub(crate) depth: usize,
    /// The gadget's state is this many words, all zero while it is empty.
    pub(crate) state_words: usize,
    /// `None` for a base gadget.
    pub(crate) parts: Option<Box<Parts>>,
}

pub(crate) struct Parts {
    pub(crate) log: Array,
    pub(crate) top_capacity: usize,
    pub(crate) top: Shape,
    pub(crate) bottom: Shape,
}

impl Parts {
    pub(crate) fn bottoms(&self) -> usize {
        1 << self.top.layout.key.distribution_bits
    }

    /// The bits of LOW(d) and LOW(s).
    #[inline(always)]
    pub(crate) fn low_bits(&self) -> u32 {
        self.bottom.layout.key.distribution_bits
    }

    pub(crate) fn bottom_at(&self, number: usize) -> usize {
        TOP_AT + self.top.state_words + number * self.bottom.state_words
    }
}

/// What all the shapes in one gadget share.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    pub(crate) payload_bytes: usize,
    pub(crate) t_min: u64,
    /// lg b.
    lg_page_bits: u32,
}

impl Scale {
    pub(crate) fn new(page_bytes: usize, payload_bytes: usize, t_min: u64) -> Self {
        Self { payload_bytes, t_min, lg_page_bits: (8 * page_bytes).ilog2() }
    }

    /// The b in "capacity b·t".
    pub(crate) fn capacity_unit<C: Config>(self) -> usize {
        const { assert!(C::Tuning::CAPACITY_SHIFT <= 6, "CAPACITY_SHIFT must be at most 6") };
        1 << (self.lg_page_bits - C::Tuning::CAPACITY_SHIFT)
    }

    pub(crate) fn root_key<C: Config>(self, lg_t: u32) -> KeyShape {
        let shadow_bits = if C::Encoding::SHADOW_HASH { lg_t } else { 0 };
        KeyShape { page_hash_bits: self.lg_page_bits, distribution_bits: lg_t, shadow_bits }
    }

    pub(crate) fn recurses(self, key: KeyShape) -> bool {
        1 << key.distribution_bits > self.t_min
    }
}

impl Shape {
    pub(crate) fn new<C: Config>(
        scale: Scale,
        layout: Layout,
        expected: usize,
        most: usize,
        depth: usize,
    ) -> Self {
        if !scale.recurses(layout.key) {
            return Self {
                layout,
                expected,
                most,
                depth,
                state_words: BUFFER_WORDS + C::Base::STATE_WORDS,
                parts: None,
            };
        }
        let log = Array::new(scale.payload_bytes, layout.width, expected, most, Purpose::GadgetLog);
        // An odd lg t has no exact half. The top gadget takes the smaller part.
        let lg_t = layout.key.distribution_bits;
        let (high_bits, low_bits) = (lg_t / 2, lg_t - lg_t / 2);
        let top_capacity = scale.capacity_unit::<C>() << high_bits;
        let child = |lg_t, skip, pointed_at: usize| {
            let key = layout.key.with_lg_t(lg_t);
            match layout.whole.filter(|_| !C::Encoding::COMPRESSES) {
                Some(whole) => Layout {
                    key,
                    whole: Some(Whole { skip: whole.skip + skip, ..whole }),
                    ..layout
                },
                None => Layout::compressed(
                    key,
                    bits::width_of(((pointed_at - 1) / log.per_page) as u64),
                ),
            }
        };
        let top_reach = if C::Tuning::SHORT_BACKPOINTERS {
            most.min(top_capacity + log.per_page)
        } else {
            most
        };
        let top = Self::new::<C>(
            scale,
            child(high_bits, low_bits, top_reach),
            top_capacity,
            top_capacity,
            depth + 1,
        );
        let bottom =
            Self::new::<C>(scale, child(low_bits, 0, most), expected >> high_bits, most, depth + 1);
        let parts = Parts { log, top_capacity, top, bottom };
        Self {
            layout,
            expected,
            most,
            depth,
            state_words: parts.bottom_at(parts.bottoms()),
            parts: Some(Box::new(parts)),
        }
    }

    /// The number of gadget levels, the base case included.
    pub(crate) fn levels(&self) -> usize {
        self.parts.as_ref().map_or(1, |parts| 1 + parts.bottom.levels())
    }
}

/// The most elements in one bulk insert into a gadget of this capacity.
pub(crate) fn most_per_batch(capacity: usize) -> usize {
    capacity.div_ceil(3)
}

/// RAM for one bulk insert: a big flush of half the gadget, and the sorting of a batch in a base gadget.
pub(crate) fn scratch_bytes(capacity: usize, width: usize, page_bytes: usize) -> usize {
    capacity * width * 3 / 16 + 20 * most_per_batch(capacity) + 12 * page_bytes
}
