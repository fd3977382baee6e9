//! The tree as the index over a record log, and as a dictionary of whole records.
//!
//! As an index it keeps only the newest entry of a hash wherever two meet, so a hot key fills no
//! gadget. The survivor is marked, and if it turns out to be another key's, the log is scanned.
//! Hashes are wide enough that this costs a lookup under a quarter of a read in expectation.

use super::Tree;
use crate::options::Options;
use crate::paper::gadget::{BaseCase, Config, KeyEncoding, Tuning};
use crate::parts::cells::{CellFormat, CellStore, Repeats};
use crate::store::WholeRecords;
use crate::store::index::{Candidate, Check, Entry, Index, IndexContext, StateReader, StateWriter};
use emdict_core::{Backend, ByteDictionary, Error, Result, bits};
use emdict_storage::Pager;

const MOST_HASH_BITS: u32 = 60;

/// The paper's tree of gadgets over (short hash, log position) entries.
pub struct TreeIndex<C>(Tree<C>);

pub(crate) fn whole_record_tree<C: Config>(
    backend: Box<dyn Backend>,
    options: &Options,
) -> Result<Box<dyn ByteDictionary>> {
    WholeRecords::build(backend, options, |pager, format| {
        Tree::<C>::new(pager, format, options, options.seed.unwrap_or(0))
    })
}

impl<C: Config> TreeIndex<C> {
    fn with_widths(
        context: &IndexContext<'_>,
        pager: &mut Pager,
        hash_bits: u32,
        position_bits: u32,
    ) -> Result<Self> {
        if !C::Encoding::SHRINKS {
            return Err(Error::Unsupported(
                "this variant has no record log: build it with byte_dictionary".into(),
            ));
        }
        let format = CellFormat::entries(hash_bits, position_bits, Repeats::ReplaceAndMark);
        Tree::new(pager, format, context.options, context.seed).map(Self)
    }
}

impl<C: Config> Index for TreeIndex<C> {
    fn create(context: &IndexContext<'_>, pager: &mut Pager) -> Result<Self> {
        // Keys shrink to [N²], for N the hint, or else 512 nodes' worth and 64 times what there is.
        let lg_n = match context.size_hint() {
            Some(hint) if hint > context.records => bits::width_of(hint - 1).max(16),
            _ => (pager.memory_bytes().ilog2() + 4).max(bits::width_of(context.records) + 6),
        };
        let lg_pages = bits::width_of(context.log_pages);
        let hash_bits =
            (2 * lg_n).max(bits::width_of(context.records) + lg_pages + 14).min(MOST_HASH_BITS);
        let position_bits = (lg_n + 7 - pager.page_bytes().ilog2()).max(lg_pages + 6).min(48);
        Self::with_widths(context, pager, hash_bits, position_bits)
    }

    fn insert(&mut self, pager: &mut Pager, entries: &[Entry]) -> Result<()> {
        let format = self.0.plan.format;
        entries
            .iter()
            .try_for_each(|entry| self.0.insert(pager, &format.entry(entry.hash, entry.position)))
    }

    fn lookup(&mut self, pager: &mut Pager, hash: u64, check: &mut Check<'_>) -> Result<()> {
        let format = self.0.plan.format;
        self.0.find(pager, &format.entry(hash, 0), &mut |pager, cells, index| {
            let position = format.position(cells.bytes(), index);
            Ok(check(pager, Candidate::Page(position))?
                || (format.is_marked(cells.bytes(), index)
                    && check(pager, Candidate::AnyUpTo(position))?))
        })
    }

    fn has_room(&self, records: u64, log_pages: u64) -> bool {
        let format = self.0.plan.format;
        let hash_bits = format.identity_bits as u32;
        let scans_are_rare = hash_bits == MOST_HASH_BITS
            || records.saturating_mul(log_pages) <= 1 << (hash_bits - 2);
        scans_are_rare && log_pages <= 1 << format.position_bits()
    }

    fn layout(context: &IndexContext<'_>) -> Option<String> {
        let (t_min, fan_out) =
            (context.options.resolved_t_min::<C::TMin>().ok()?, context.options.fan_out);
        let encoding = (C::Encoding::COMPRESSES, C::Encoding::SHADOW_HASH);
        let tuning = (
            C::Tuning::ARRAY_IS_LOG,
            C::Tuning::INDEXED_TAILS,
            C::Tuning::SHORT_BACKPOINTERS,
            C::Tuning::CAPACITY_SHIFT,
            C::Tuning::RESIDENT_ROOT,
        );
        Some(format!(
            "gadget tree, t_min {t_min}, {} base; layout 1 {encoding:?} {tuning:?} {fan_out:?}",
            C::Base::NAME
        ))
    }

    fn save(&mut self, pager: &mut Pager, state: &mut StateWriter) -> Result<()> {
        let Tree { plan, buffer, root, .. } = &self.0;
        let (format, cells) = (plan.format, buffer.cells());
        state.numbers(
            pager,
            &[format.identity_bits as u64, format.position_bits().into(), cells.len() as u64],
        )?;
        root.iter().try_for_each(|&word| state.numbers(pager, &[word.into()]))?;
        // In groups of 64 cells, so that restoring needs no second copy of the buffer.
        let mut groups =
            cells.bytes()[..(cells.len() * format.width).div_ceil(8)].chunks(format.width * 8);
        groups.try_for_each(|group| state.bytes(pager, group))
    }

    fn restore(
        context: &IndexContext<'_>,
        pager: &mut Pager,
        state: &mut StateReader,
    ) -> Result<Self> {
        let [hash_bits, position_bits, buffered] = state.numbers(pager)?;
        let Self(mut tree) =
            Self::with_widths(context, pager, hash_bits as u32, position_bits as u32)?;
        for word in &mut tree.root {
            *word = state.numbers::<1>(pager)?[0] as u32;
        }
        let (width, mut group, mut cell) = (tree.plan.format.width, Vec::new(), [0; 32]);
        for index in 0..buffered as usize {
            if index % 64 == 0 {
                group = state.bytes(pager)?;
            }
            bits::append_from(&mut cell, 0, &group, index % 64 * width, width);
            tree.buffer.insert(&cell);
        }
        Ok(Self(tree))
    }
}
