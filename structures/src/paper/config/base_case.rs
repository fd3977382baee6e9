//! The trait for the tables at the bottom of the recursion.

use super::elements::{Elements, Probe};
use emdict_core::{Packed, Result};
use emdict_storage::Pager;

/// The table of a base gadget. The gadget itself keeps the buffer page in front of it.
///
/// A table has no object of its own: all that it keeps outside its pages is `state`, a few words in
/// the node's directory entry that are zero while it is empty. It may use 20 bytes of scratch per
/// element of a batch, and 8 pages. So that checkpoints stay valid it must not change what a page
/// holds: append to the page, or write a new one and free the old.
/// [`conformance::base_case`](crate::conformance::base_case) checks an implementation.
pub trait BaseCase: 'static {
    /// Names the layout in saved indexes. Change it when the layout changes.
    const NAME: &'static str;
    /// The length of `state`, at most 16.
    const STATE_WORDS: usize;
    /// Whether small batches should gather in a buffer page first.
    const BUFFERED: bool = true;
    /// Whether it relies on an element being a key and a backpointer.
    const NEEDS_COMPRESSED_KEYS: bool = false;

    /// Adds elements, given oldest first.
    fn bulk_insert(
        pager: &mut Pager,
        elements: &Elements<'_>,
        state: &mut [u32],
        batch: &Packed,
    ) -> Result<()>;

    /// Appends the elements that match `probe` to `found`, oldest first.
    fn query(
        pager: &mut Pager,
        elements: &Elements<'_>,
        state: &[u32],
        probe: &Probe<'_>,
        found: &mut Packed,
    ) -> Result<()>;

    /// Appends all elements to `all`, in any order. Only invariant checks call it.
    fn contents(
        pager: &mut Pager,
        elements: &Elements<'_>,
        state: &[u32],
        all: &mut Packed,
    ) -> Result<()>;

    /// Frees its pages. The caller zeroes `state`.
    fn destroy(pager: &mut Pager, elements: &Elements<'_>, state: &[u32]);
}
