//! A gadget's outline with those of all the gadgets inside it worked out. One shape serves every node.

use super::array::Array;
use crate::paper::config::Layout;
use crate::paper::sizes::{HEADER_WORDS, Outline};
use emdict_core::Purpose;

pub(crate) enum Shape {
    Base(Box<Outline>),
    Recursive(Box<Recursive>),
}

/// A t-gadget with t above t_min: a log, a top √t-gadget and √t bottom ones.
pub(crate) struct Recursive {
    pub(super) outline: Outline,
    pub(crate) log: Array,
    /// Elements leave the tail block this many at a time.
    pub(super) block_len: usize,
    pub(super) short_backpointers: bool,
    pub(super) top: Shape,
    pub(super) bottom: Shape,
    top_words: usize,
    bottom_words: usize,
}

impl Shape {
    pub(crate) fn new(outline: Outline) -> Self {
        if !outline.recurses() {
            return Self::Base(Box::new(outline));
        }
        let Outline { scale, layout, expected, most, .. } = outline;
        let log =
            Array::new(scale.payload_bytes(), layout.width, expected, most, Purpose::GadgetLog);
        let (top, bottom) = (Self::new(outline.top()), Self::new(outline.bottom()));
        Self::Recursive(Box::new(Recursive {
            outline,
            block_len: if scale.axes.indexed_tails { 1 } else { log.per_page },
            short_backpointers: scale.axes.short_backpointers,
            log,
            top_words: top.state_words(),
            bottom_words: bottom.state_words(),
            top,
            bottom,
        }))
    }

    pub(super) fn outline(&self) -> &Outline {
        match self {
            Self::Base(outline) => outline,
            Self::Recursive(gadget) => &gadget.outline,
        }
    }

    pub(super) fn layout(&self) -> &Layout {
        &self.outline().layout
    }

    pub(super) fn state_words(&self) -> usize {
        self.outline().state_words()
    }
}

impl Recursive {
    /// √t.
    pub(super) fn bottoms(&self) -> usize {
        1 << self.outline.high_bits()
    }

    /// Where a bottom gadget's state lies in this one's.
    pub(super) fn bottom_at(&self, number: usize) -> usize {
        HEADER_WORDS + self.top_words + number * self.bottom_words
    }

    /// From (p, d, s) to (p, HIGH(d), HIGH(s)).
    #[inline(always)]
    pub(super) fn top_compression(&self) -> impl Fn(u64) -> u64 + use<> {
        let (from, to) = (self.outline.layout.key, self.top.layout().key);
        let low_bits = self.outline.low_bits();
        move |key| from.compress(key, low_bits, to)
    }

    /// From (p, d, s) to HIGH(d), the number of its bottom gadget, and (p, LOW(d), LOW(s)).
    #[inline(always)]
    pub(super) fn bottom_compression(&self) -> impl Fn(u64) -> (usize, u64) + use<> {
        let (from, to) = (self.outline.layout.key, self.bottom.layout().key);
        move |key| {
            let number = from.distribution_hash(key) >> to.distribution_bits;
            (number as usize, from.compress(key, 0, to))
        }
    }
}
