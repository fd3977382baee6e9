//! Checks the paper's Invariant 1 directly, by reading a whole gadget into RAM.

use super::recursion::Recursion;
use super::shape::{BUFFER_WORDS, FLUSHED_AT, Shape, TOP_AT};
use super::{BaseCase, Config, KeyEncoding};
use emdict_core::{Packed, Purpose, Result, bits};
use emdict_storage::Pager;

/// An element's bits, in words.
type Element = Vec<u64>;

fn element(elements: &Packed, index: usize) -> Element {
    let width = elements.width();
    (0..width)
        .step_by(64)
        .map(|at| bits::get(elements.bytes(), index * width + at, (width - at).min(64) as u32))
        .collect()
}

impl<C: Config> Recursion<'_, C> {
    fn contents(&self, pager: &mut Pager, shape: &Shape, state: &[u32]) -> Result<Packed> {
        if let Some(parts) = &shape.parts {
            return parts.log.load(pager, state, 0..state[0] as usize);
        }
        let mut all = Packed::new(shape.layout.width);
        C::Base::contents(
            pager,
            &self.elements(shape),
            &state[BUFFER_WORDS..shape.state_words],
            &mut all,
        )?;
        if state[0] > 0 {
            all.extend_from(pager.read(state[1], Purpose::BaseTable)?, 0, state[0] as usize);
        }
        Ok(all)
    }

    /// Whether the top gadget holds exactly the top compressions of the log's elements that are
    /// neither flushed nor in the tail block, each bottom gadget exactly its bottom compressions,
    /// and so on all the way down.
    pub(super) fn holds_invariant(
        &self,
        pager: &mut Pager,
        shape: &Shape,
        state: &[u32],
    ) -> Result<bool> {
        let Some(parts) = &shape.parts else { return Ok(true) };
        let log = self.contents(pager, shape, state)?;
        let (flushed, indexed) = (state[FLUSHED_AT] as usize, Self::indexed(parts, log.len()));
        let mut keys = vec![0; indexed];
        self.elements(shape).keys(log.bytes(), 0, &mut keys);
        // The top gadget, then the bottom ones.
        let mut expected: Vec<Vec<Element>> = vec![Vec::new(); 1 + parts.bottoms()];
        for (index, key) in keys.into_iter().enumerate() {
            let (key_shape, block) = (shape.layout.key, index / parts.log.per_page);
            let (holder, child, skip, backpointer) = match index < flushed {
                true => (
                    1 + (key_shape.distribution_hash(key) >> parts.low_bits()) as usize,
                    &parts.bottom,
                    0,
                    block,
                ),
                false => {
                    (0, &parts.top, parts.low_bits(), block - Self::top_origin(parts, flushed))
                }
            };
            let compressed = (backpointer as u64) << child.layout.key.bits()
                | key_shape.compress(key, skip, child.layout.key);
            expected[holder].push(if C::Encoding::COMPRESSES {
                vec![compressed]
            } else {
                element(&log, index)
            });
        }
        let mut holds = expected[0].len() < parts.top_capacity;
        for (holder, mut expected) in expected.into_iter().enumerate() {
            let (child, at) = holder
                .checked_sub(1)
                .map_or((&parts.top, TOP_AT), |number| (&parts.bottom, parts.bottom_at(number)));
            let contents = self.contents(pager, child, &state[at..])?;
            let mut found: Vec<Element> =
                (0..contents.len()).map(|index| element(&contents, index)).collect();
            expected.sort_unstable();
            found.sort_unstable();
            holds =
                holds && found == expected && self.holds_invariant(pager, child, &state[at..])?;
        }
        Ok(holds)
    }
}
