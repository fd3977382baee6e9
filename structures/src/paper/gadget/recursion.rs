//! What Bulk-Insert and Query share, and the destruction of a gadget.
//!
//! Invariant 1: each element of a recursive gadget is in its log, and besides is in exactly one of
//! the log's tail block, the top gadget (top-compressed) and a bottom gadget (bottom-compressed).
//! The log's first `flushed` elements are the ones in bottom gadgets.

use super::shape::{Recursive, Shape};
use super::state::{BaseState, RecursiveState};
use super::stats::GadgetStats;
use crate::paper::config::{Elements, NodeHash};
use crate::paper::sizes::Outline;
use emdict_core::{Packed, Result};
use emdict_storage::Pager;

/// Keys are computed this many at a time.
pub(crate) const KEYS_AT_ONCE: usize = 64;

/// The operations on gadgets that share one hash function. Each takes a gadget as its shape and
/// exactly the words of its state.
pub(crate) struct Recursion<'a> {
    pub(crate) hash: &'a NodeHash<'a>,
    pub(crate) most_per_batch: usize,
    pub(crate) stats: &'a GadgetStats,
}

impl Recursion<'_> {
    pub(super) fn elements<'a>(&'a self, outline: &'a Outline) -> Elements<'a> {
        let Outline { layout, expected, most, .. } = outline;
        Elements { layout, hash: self.hash, expected: *expected, most: *most }
    }

    /// Empties a gadget and frees its pages, without reading any.
    pub(crate) fn destroy(&self, pager: &mut Pager, shape: &Shape, words: &mut [u32]) {
        match shape {
            Shape::Recursive(gadget) => {
                let state = RecursiveState::new(gadget, &*words);
                if state.len() == 0 {
                    return;
                }
                gadget.log.free(pager, state.log());
                self.destroy_children(pager, gadget, words);
            }
            Shape::Base(outline) => {
                let BaseState { buffered, buffer_page, table } = BaseState::new(words);
                pager.free(*buffer_page, u32::from(*buffered > 0));
                (outline.scale.axes.base.destroy)(pager, &self.elements(outline), table);
            }
        }
        words.fill(0);
    }

    pub(crate) fn destroy_children(
        &self,
        pager: &mut Pager,
        gadget: &Recursive,
        words: &mut [u32],
    ) {
        let mut state = RecursiveState::new(gadget, words);
        self.destroy(pager, &gadget.top, state.top());
        for number in 0..gadget.bottoms() {
            self.destroy(pager, &gadget.bottom, state.bottom(number));
        }
    }

    /// Gives `take` the elements in order, in pieces that are small enough for one bulk insert.
    pub(crate) fn in_pieces(
        &self,
        batch: &Packed,
        mut take: impl FnMut(&Packed) -> Result<()>,
    ) -> Result<()> {
        let most = self.most_per_batch;
        if batch.len() <= most {
            return take(batch);
        }
        let mut piece = Packed::with_capacity(batch.width(), most);
        (0..batch.len()).step_by(most).try_for_each(|first| {
            piece.truncate(0);
            piece.extend_from(batch.bytes(), first, most.min(batch.len() - first));
            take(&piece)
        })
    }
}
