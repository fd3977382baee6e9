//! Bulk-Insert and Query, as in the paper.
//!
//! Invariant 1: each element of a recursive gadget is in its log, and besides is in exactly one of
//! the log's tail block, the top gadget (top-compressed) and a bottom gadget (bottom-compressed).
//! The log's first `flushed` elements are the ones in bottom gadgets.

use super::elements::{Elements, NodeHash, Probe};
use super::shape::{BUFFER_WORDS, FLUSHED_AT, Parts, Shape, TOP_AT};
use super::state::State;
use super::{BaseCase, Config, GadgetStats, KeyEncoding, Tuning};
use crate::parts::cells::{Visit, visit_newest_first};
use emdict_core::{Packed, Purpose, Result, bits, cpu};
use emdict_storage::Pager;
use std::marker::PhantomData;
use std::ops::Range;

/// Keys are computed this many at a time.
const KEYS_AT_ONCE: usize = 64;
const MOST_BASE_WORDS: usize = 16;

/// The operations on gadgets of configuration `C` that share one hash function.
pub(crate) struct Recursion<'a, C> {
    pub(crate) hash: &'a NodeHash<'a>,
    pub(crate) most_per_batch: usize,
    pub(crate) stats: &'a GadgetStats,
    pub(crate) config: PhantomData<fn(C)>,
}

impl<C: Config> Recursion<'_, C> {
    const HAS_BUFFER_PAGE: bool = C::Base::BUFFERED && !C::Tuning::INDEXED_TAILS;

    pub(super) fn elements<'a>(&'a self, shape: &'a Shape) -> Elements<'a> {
        Elements {
            layout: &shape.layout,
            hash: self.hash,
            expected: shape.expected,
            most: shape.most,
        }
    }

    /// How many of a log's `len` elements are not in its tail block.
    pub(super) fn indexed(parts: &Parts, len: usize) -> usize {
        if C::Tuning::INDEXED_TAILS { len } else { len - len % parts.log.per_page }
    }

    /// What the top gadget's backpointers count from.
    pub(super) fn top_origin(parts: &Parts, flushed: usize) -> usize {
        if C::Tuning::SHORT_BACKPOINTERS { flushed / parts.log.per_page } else { 0 }
    }

    pub(crate) fn bulk_insert(
        &self,
        pager: &mut Pager,
        shape: &Shape,
        state: &mut [u32],
        batch: &Packed,
    ) -> Result<()> {
        if batch.len() > self.most_per_batch {
            return in_pieces(batch, self.most_per_batch, |piece| {
                self.bulk_insert(pager, shape, state, piece)
            });
        }
        let Some(parts) = &shape.parts else { return self.base_insert(pager, shape, state, batch) };
        // Step 1: add the elements at the end of the log.
        let start = state[0] as usize;
        parts.log.append(pager, state, batch)?;
        self.stats.note_log_bits(shape.depth, batch.len() * batch.width());
        let newly_full = Self::indexed(parts, start)..Self::indexed(parts, start + batch.len());
        let flushed = state[FLUSHED_AT] as usize;
        if newly_full.is_empty() {
            Ok(())
        } else if newly_full.end - flushed < parts.top_capacity {
            // Step 2: the blocks that have filled go to the top gadget.
            self.little_flush(pager, (shape, parts), state, newly_full, batch)
        } else {
            // Step 3: the top gadget would be full, so they go to the bottom ones with all that it holds.
            self.big_flush(pager, (shape, parts), state, flushed..newly_full.end, batch)
        }
    }

    fn little_flush(
        &self,
        pager: &mut Pager,
        (shape, parts): (&Shape, &Parts),
        state: &mut [u32],
        range: Range<usize>,
        batch: &Packed,
    ) -> Result<()> {
        let (key_shape, top) = (shape.layout.key, parts.top.layout);
        let (origin, low_bits) =
            (Self::top_origin(parts, state[FLUSHED_AT] as usize), parts.low_bits());
        let mut compressed = Packed::with_capacity(top.width, range.len());
        self.read_log(pager, (shape, parts), state, range, batch, |source, first, keys, page| {
            if !C::Encoding::COMPRESSES {
                return compressed.extend_from(source, first, keys.len());
            }
            let backpointer = ((page - origin) as u64) << top.key.bits();
            for &key in keys {
                compressed.push(backpointer | key_shape.compress(key, low_bits, top.key));
            }
        })?;
        self.bulk_insert(pager, &parts.top, &mut state[TOP_AT..], &compressed)
    }

    fn big_flush(
        &self,
        pager: &mut Pager,
        (shape, parts): (&Shape, &Parts),
        state: &mut [u32],
        range: Range<usize>,
        batch: &Packed,
    ) -> Result<()> {
        self.destroy(pager, &parts.top, &mut state[TOP_AT..]);
        state[FLUSHED_AT] = range.end as u32;
        self.stats.note_log_bits(shape.depth, range.len() * batch.width());
        let (key_shape, bottom, low_bits) =
            (shape.layout.key, parts.bottom.layout, parts.low_bits());
        let mut buckets = vec![
            Packed::with_capacity(bottom.width, range.len() / parts.bottoms());
            parts.bottoms()
        ];
        self.read_log(pager, (shape, parts), state, range, batch, |source, first, keys, page| {
            for (&key, index) in keys.iter().zip(first..) {
                let bucket = &mut buckets[(key_shape.distribution_hash(key) >> low_bits) as usize];
                if C::Encoding::COMPRESSES {
                    bucket.push(
                        (page as u64) << bottom.key.bits() | key_shape.compress(key, 0, bottom.key),
                    );
                } else {
                    bucket.extend_from(source, index, 1);
                }
            }
        })?;
        let mut buckets = buckets.into_iter().enumerate().filter(|(_, bucket)| !bucket.is_empty());
        buckets.try_for_each(|(number, bucket)| {
            self.bulk_insert(pager, &parts.bottom, &mut state[parts.bottom_at(number)..], &bucket)
        })
    }

    /// Shows `visit` the log's elements in `range`, a few at a time: the bytes that hold them, the
    /// place of the first, their keys and their log page. Those of the last `batch` come from RAM.
    #[inline(always)]
    fn read_log(
        &self,
        pager: &mut Pager,
        (shape, parts): (&Shape, &Parts),
        state: &[u32],
        range: Range<usize>,
        batch: &Packed,
        mut visit: impl FnMut(&[u8], usize, &[u64], usize),
    ) -> Result<()> {
        let (log, batch_start, mut keys) =
            (&parts.log, state[0] as usize - batch.len(), [0; KEYS_AT_ONCE]);
        for (page, first, count) in log.pieces(range) {
            let (source, first) = match (page * log.per_page + first).checked_sub(batch_start) {
                Some(in_batch) => (batch.bytes(), in_batch),
                None => (log.page(pager, State::Resident(state), 0, page)?.0, first),
            };
            cpu::run(
                #[inline(always)]
                |_| {
                    for done in (0..count).step_by(KEYS_AT_ONCE) {
                        let keys = &mut keys[..KEYS_AT_ONCE.min(count - done)];
                        self.elements(shape).keys(source, first + done, keys);
                        visit(source, first + done, keys, page);
                    }
                },
            );
        }
        Ok(())
    }

    fn base_insert(
        &self,
        pager: &mut Pager,
        shape: &Shape,
        state: &mut [u32],
        batch: &Packed,
    ) -> Result<()> {
        let (buffer, table) = state[..shape.state_words].split_at_mut(BUFFER_WORDS);
        let (buffered, width) = (buffer[0] as usize, batch.width());
        if Self::HAS_BUFFER_PAGE && (buffered + batch.len()) * width <= 8 * pager.payload_bytes() {
            let page = if buffered == 0 {
                buffer[1] = pager.allocate(1)?;
                pager.create(buffer[1], Purpose::BaseTable)?
            } else {
                pager.update(buffer[1], Purpose::BaseTable)?
            };
            bits::append_from(page, buffered * width, batch.bytes(), 0, batch.len() * width);
            buffer[0] += batch.len() as u32;
            return Ok(());
        }
        if buffered == 0 {
            return C::Base::bulk_insert(pager, &self.elements(shape), table, batch);
        }
        let mut all = Packed::with_capacity(width, buffered + batch.len());
        all.extend_from(pager.read(buffer[1], Purpose::BaseTable)?, 0, buffered);
        all.extend_from(batch.bytes(), 0, batch.len());
        pager.free(buffer[1], 1);
        buffer.fill(0);
        C::Base::bulk_insert(pager, &self.elements(shape), table, &all)
    }

    /// Shows `visit` each element that matches once, newest first, until it returns true.
    pub(crate) fn query(
        &self,
        pager: &mut Pager,
        shape: &Shape,
        state: State<'_>,
        probe: Probe<'_>,
        visit: &mut Visit<'_>,
    ) -> Result<bool> {
        let Some(parts) = &shape.parts else {
            return self.base_query(pager, shape, state, probe, visit);
        };
        let mut words = [0; TOP_AT];
        state.read(pager, &mut words)?;
        let (len, flushed, key_shape) =
            (words[0] as usize, words[FLUSHED_AT] as usize, shape.layout.key);
        // A backpointer names a page, so several may name the same one. They come one after another.
        let mut last_page = None;
        let mut inspect = |pager: &mut Pager, page: usize, visit: &mut Visit<'_>| {
            let mut found = Packed::new(shape.layout.width);
            if last_page.replace(page) != Some(page) {
                let (source, count) = parts.log.page(pager, State::Resident(&words), len, page)?;
                self.elements(shape).collect_matches(source, count, &probe, &mut found);
                self.stats.note_inspection(
                    shape.depth,
                    found.is_empty() && page * parts.log.per_page < Self::indexed(parts, len),
                );
            }
            visit_newest_first(pager, &found, visit)
        };
        if Self::indexed(parts, len) < len && inspect(pager, len / parts.log.per_page, visit)? {
            return Ok(true);
        }
        let bottom_at =
            parts.bottom_at((key_shape.distribution_hash(probe.key) >> parts.low_bits()) as usize);
        let top = (
            Self::indexed(parts, len) > flushed,
            &parts.top,
            TOP_AT,
            parts.low_bits(),
            Self::top_origin(parts, flushed),
        );
        for (is_in_use, child, at, skip, origin) in
            [top, (flushed > 0, &parts.bottom, bottom_at, 0, 0)]
        {
            let probe =
                Probe { key: key_shape.compress(probe.key, skip, child.layout.key), ..probe };
            let mut uncompress =
                |pager: &mut Pager, found: &Packed, index| match C::Encoding::COMPRESSES {
                    true => inspect(
                        pager,
                        origin + child.layout.backpointer(found, index) as usize,
                        visit,
                    ),
                    false => visit(pager, found, index),
                };
            if is_in_use && self.query(pager, child, state.skip(at), probe, &mut uncompress)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn base_query(
        &self,
        pager: &mut Pager,
        shape: &Shape,
        state: State<'_>,
        probe: Probe<'_>,
        visit: &mut Visit<'_>,
    ) -> Result<bool> {
        const {
            assert!(
                C::Base::STATE_WORDS <= MOST_BASE_WORDS,
                "a base case's state takes at most 16 words"
            )
        };
        let words = &mut [0; BUFFER_WORDS + MOST_BASE_WORDS][..shape.state_words];
        state.read(pager, words)?;
        let (elements, mut found) = (self.elements(shape), Packed::new(shape.layout.width));
        if words[0] > 0 {
            elements.collect_matches(
                pager.read(words[1], Purpose::BaseTable)?,
                words[0] as usize,
                &probe,
                &mut found,
            );
            if visit_newest_first(pager, &found, visit)? {
                return Ok(true);
            }
            found.truncate(0);
        }
        C::Base::query(pager, &elements, &words[BUFFER_WORDS..], &probe, &mut found)?;
        visit_newest_first(pager, &found, visit)
    }

    /// Empties a gadget and frees its pages, without reading any.
    pub(crate) fn destroy(&self, pager: &mut Pager, shape: &Shape, state: &mut [u32]) {
        match &shape.parts {
            Some(_) if state[0] == 0 => return,
            Some(parts) => {
                parts.log.free(pager, state);
                self.destroy_children(pager, shape, state);
            }
            None => {
                pager.free(state[1], state[0].min(1));
                C::Base::destroy(
                    pager,
                    &self.elements(shape),
                    &state[BUFFER_WORDS..shape.state_words],
                );
            }
        }
        state[..shape.state_words].fill(0);
    }

    pub(crate) fn destroy_children(&self, pager: &mut Pager, shape: &Shape, state: &mut [u32]) {
        let Some(parts) = &shape.parts else { return };
        self.destroy(pager, &parts.top, &mut state[TOP_AT..]);
        for number in 0..parts.bottoms() {
            self.destroy(pager, &parts.bottom, &mut state[parts.bottom_at(number)..]);
        }
    }
}

/// Gives `take` the elements in order, at most `most` at a time.
pub(crate) fn in_pieces(
    batch: &Packed,
    most: usize,
    mut take: impl FnMut(&Packed) -> Result<()>,
) -> Result<()> {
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
