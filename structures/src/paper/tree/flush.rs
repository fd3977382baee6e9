//! Moves a full node's cells down to its children.
//!
//! The descriptors of a node's children lie together in directory pages: a family. A flush changes
//! them all, so it writes a new family and frees the old, and no checkpointed page is ever changed.

use super::node::Node;
use crate::paper::gadget::Config;
use crate::paper::gadget::state::{self, State};
use emdict_core::{Packed, Result};
use emdict_storage::Pager;

/// Pushes cells into one child, whose number, node and descriptor it is given.
pub(super) type Feed<'a, C> =
    dyn FnMut(&mut Pager, usize, &Node<'_, C>, &mut [u32]) -> Result<()> + 'a;

impl<C: Config> Node<'_, C> {
    /// The descriptor of a child of the node whose first descriptor word is `family`.
    pub(super) fn child_state(&self, family: u32, number: usize) -> Option<State<'static>> {
        let first_page = family.checked_sub(1)?;
        Some(State::Paged { first_page, at: number * self.plan.descriptor_words })
    }

    pub(super) fn flush_if_full(&self, pager: &mut Pager, descriptor: &mut [u32]) -> Result<()> {
        let (plan, len) = (self.plan, self.len(descriptor));
        if len <= plan.capacity {
            return Ok(());
        }
        let array = self.take_array(pager, descriptor);
        let slice_len = len.div_ceil(len.div_ceil(plan.slice_len));
        for first in (0..len).step_by(slice_len) {
            let end = len.min(first + slice_len);
            let full_children =
                pager.with_scratch(plan.flush_bytes + plan.push_bytes, |pager| {
                    let mut batches = self.partition(pager, &array, first..end)?;
                    if end == len {
                        plan.array.free(pager, &array);
                    }
                    // A leaf that is mostly old versions stays a leaf: no split would separate them.
                    if descriptor[0] == 0 && slice_len == len && self.shrinks_to_half(&mut batches)
                    {
                        return batches
                            .into_iter()
                            .try_for_each(|batch| self.push(pager, descriptor, &batch))
                            .map(|()| Vec::new());
                    }
                    self.feed_children(
                        pager,
                        descriptor,
                        &mut |pager, number, child, descriptor| {
                            child.push(pager, descriptor, &std::mem::take(&mut batches[number]))
                        },
                    )
                })?;
            self.flush_children(pager, descriptor, &full_children)?;
        }
        Ok(())
    }

    fn shrinks_to_half(&self, batches: &mut [Packed]) -> bool {
        batches.iter_mut().for_each(|batch| self.plan.format.drop_deletes(batch));
        batches.iter().map(Packed::len).sum::<usize>() <= self.plan.capacity / 2
    }

    /// Feeds each child in turn, creating them if there are none. Returns those left over capacity.
    pub(super) fn feed_children(
        &self,
        pager: &mut Pager,
        descriptor: &mut [u32],
        feed: &mut Feed<'_, C>,
    ) -> Result<Vec<usize>> {
        let (plan, pages) = (self.plan, self.plan.family_pages(pager));
        let (family, mut words, mut full) =
            (pager.allocate(pages)?, vec![0; plan.descriptor_words], Vec::new());
        for number in 0..plan.fan_out() {
            match self.child_state(descriptor[0], number) {
                Some(old) => old.read(pager, &mut words)?,
                None => words.fill(0),
            }
            feed(pager, number, &self.child(number), &mut words)?;
            state::write(pager, family, number * words.len(), &words, true)?;
            full.extend((self.len(&words) > plan.capacity).then_some(number));
        }
        if let Some(old) = std::mem::replace(&mut descriptor[0], family + 1).checked_sub(1) {
            pager.free(old, pages);
        }
        Ok(full)
    }

    /// Flushes children of a family that has just been written. By now the parent's scratch is free
    /// again, so RAM does not grow with the depth.
    pub(super) fn flush_children(
        &self,
        pager: &mut Pager,
        descriptor: &[u32],
        children: &[usize],
    ) -> Result<()> {
        for &number in children {
            let (first_page, mut words) = (descriptor[0] - 1, vec![0; self.plan.descriptor_words]);
            State::Paged { first_page, at: number * words.len() }.read(pager, &mut words)?;
            self.child(number).flush_if_full(pager, &mut words)?;
            state::write(pager, first_page, number * words.len(), &words, false)?;
        }
        Ok(())
    }
}
