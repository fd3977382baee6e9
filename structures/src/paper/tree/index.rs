//! The tree as the index over a record log, and as a dictionary of whole records.
//!
//! As an index it keeps every entry, so a collision costs a look at each version of the other key.
//! Only a hot key, of which many entries meet, is cut down to its newest, lest it fill a node that
//! no split can empty. That entry is marked, and a key that collides with it scans the log.

use super::{Tree, buffer_order};
use crate::options::Options;
use crate::paper::config::{Axes, Config};
use crate::paper::sizes::{LogSize, Request, has_room};
use crate::parts::cells::{CellFormat, CellStore, Repeats};
use crate::store::index::{Candidate, Check, Entry, Index, IndexContext, StateReader, StateWriter};
use emdict_core::watch::{Description, Event};
use emdict_core::{Dim, Error, Result, bits};
use emdict_storage::Pager;
use std::marker::PhantomData;

/// The buffer is saved in groups of this many cells, so that restoring needs no second copy of it.
const GROUP_LEN: usize = 64;

/// The paper's tree of gadgets over (short hash, log position) entries.
pub struct TreeIndex<C>(Box<Tree>, PhantomData<fn(C)>);

pub(crate) fn whole_record_tree<C: Config>(
    pager: &mut Pager,
    format: CellFormat,
    options: &Options,
) -> Result<Box<dyn CellStore>> {
    Tree::of_records(Axes::of::<C>(), pager, format, options)
}

impl<C: Config> Index for TreeIndex<C> {
    fn create(context: &IndexContext<'_>, pager: &mut Pager) -> Result<Self> {
        Ok(Self(Tree::create(Axes::of::<C>(), context, pager)?, PhantomData))
    }

    fn insert(&mut self, pager: &mut Pager, entries: &[Entry]) -> Result<()> {
        self.0.insert_entries(pager, entries)
    }

    fn lookup(&mut self, pager: &mut Pager, hash: u64, check: &mut Check<'_>) -> Result<()> {
        self.0.lookup(pager, hash, check)
    }

    fn has_room(&self, records: u64, log_pages: u64) -> bool {
        has_room(self.0.nodes.plan.format, LogSize { records, pages: log_pages })
    }

    fn describe(&self, description: &mut Description) {
        self.0.add_to(description);
    }

    fn knobs() -> &'static [&'static str] {
        if C::TMin::FIXED.is_some() { &["fan_out"] } else { &["t_min", "lambda", "fan_out"] }
    }

    fn layout(context: &IndexContext<'_>) -> Option<String> {
        Tree::layout(Axes::of::<C>(), context.options)
    }

    fn save(&mut self, pager: &mut Pager, state: &mut StateWriter) -> Result<()> {
        self.0.save(pager, state)
    }

    fn restore(
        context: &IndexContext<'_>,
        pager: &mut Pager,
        state: &mut StateReader,
    ) -> Result<Self> {
        Ok(Self(Tree::restore(Axes::of::<C>(), context, pager, state)?, PhantomData))
    }
}

impl Tree {
    fn of_records(
        axes: &'static Axes,
        pager: &mut Pager,
        format: CellFormat,
        options: &Options,
    ) -> Result<Box<dyn CellStore>> {
        let request = Request::new(axes, pager, options, format)?;
        Ok(Box::new(Self::new(pager, &request, options.seed.unwrap_or(0))?))
    }

    fn create(
        axes: &'static Axes,
        context: &IndexContext<'_>,
        pager: &mut Pager,
    ) -> Result<Box<Self>> {
        if !axes.shrinks {
            return Err(Error::Unsupported(
                "this variant has no record log, so its tree cannot be an index".into(),
            ));
        }
        let log = LogSize { records: context.records(), pages: context.log_pages() };
        let request = Request::for_entries(axes, pager, context.options, log, context.size_hint())?;
        Self::new(pager, &request, context.seed()).map(Box::new)
    }

    fn insert_entries(&mut self, pager: &mut Pager, entries: &[Entry]) -> Result<()> {
        let format = self.nodes.plan.format;
        (entries.iter())
            .try_for_each(|entry| self.insert(pager, &format.entry(entry.hash, entry.position)))
    }

    fn lookup(&mut self, pager: &mut Pager, hash: u64, check: &mut Check<'_>) -> Result<()> {
        let format = self.nodes.plan.format;
        pager.tell(|| Event::Shrunk { hash: bits::top(hash, format.identity_bits as u32) });
        self.find(pager, &format.entry(hash, 0), &mut |pager, cells, index| {
            let position = format.position(cells.bytes(), index);
            Ok(check(pager, Candidate::Page(position))?
                || (format.is_marked(cells.bytes(), index)
                    && check(pager, Candidate::AnyUpTo(position))?))
        })
    }

    fn layout(axes: &Axes, options: &Options) -> Option<String> {
        let (t_min, base, fan_out) = ((axes.t_min)(options).ok()?, axes.base.name, options.fan_out);
        let signature = axes.signature();
        Some(format!("gadget tree, t_min {t_min}, {base} base; layout 2 {signature} {fan_out:?}"))
    }

    fn save(&self, pager: &mut Pager, state: &mut StateWriter) -> Result<()> {
        let (format, cells) = (self.nodes.plan.format, self.buffer.cells());
        state.numbers(
            pager,
            &[format.identity_bits as u64, format.position_bits().into(), cells.len() as u64],
        )?;
        self.root.words.iter().try_for_each(|&word| state.numbers(pager, &[word.into()]))?;
        let bytes = &cells.bytes()[..(cells.len() * format.width).div_ceil(8)];
        bytes.chunks(GROUP_LEN * format.width / 8).try_for_each(|group| state.bytes(pager, group))
    }

    fn restore(
        axes: &'static Axes,
        context: &IndexContext<'_>,
        pager: &mut Pager,
        state: &mut StateReader,
    ) -> Result<Box<Self>> {
        let [hash_bits, position_bits, buffered] = state.numbers(pager)?;
        state.demand((8..=64).contains(&hash_bits) && (1..=56).contains(&position_bits))?;
        let format = CellFormat::entries(hash_bits as u32, position_bits as u32, Repeats::KeepFew);
        let request = Request::new(axes, pager, context.options, format)?;
        let mut tree = Box::new(Self::new(pager, &request, context.seed())?);
        state.demand(buffered < tree.nodes.plan.buffer_len as u64)?;
        for word in &mut tree.root.words {
            *word = state.numbers::<1>(pager)?[0] as u32;
        }
        let mut group = Vec::new();
        for place in (0..buffered as usize).map(|index| index % GROUP_LEN) {
            if place == 0 {
                group = state.bytes(pager)?;
            }
            let cell: u128 = bits::get_word(&group, place * format.width, format.width);
            tree.buffer.insert_by(&cell.to_le_bytes(), buffer_order(&tree.nodes));
        }
        Ok(tree)
    }
}
