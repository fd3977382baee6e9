//! Key-value separation: the LSM of `runs` over (hash, position) entries, as an index.

use super::runs::Runs;
use crate::parts::cells::{CellFormat, CellStore, Repeats};
use crate::store::index::{Candidate, Check, Entry, Index, IndexContext};
use emdict_core::{Result, bits};
use emdict_storage::Pager;

/// Runs of fixed-width entries.
pub struct ValueLogIndex {
    runs: Runs,
    format: CellFormat,
}

/// When fewer check bits than this are left, the index is built again with wider entries.
const LEAST_CHECK_BITS: u32 = 2;

impl Index for ValueLogIndex {
    fn create(context: &IndexContext<'_>, pager: &mut Pager) -> Result<Self> {
        // As many doublings of n as the succinct runs allow for, so that neither has an advantage there.
        let lg_records = context.lg_most_records(pager);
        let position_bits = (lg_records + 4)
            .saturating_sub(pager.page_bytes().ilog2())
            .max(bits::width_of(context.log_pages) + 6);
        let format = CellFormat::entries(
            (lg_records + LEAST_CHECK_BITS).min(60),
            position_bits,
            Repeats::Keep,
        );
        Ok(Self { runs: Runs::new(pager, format, context.options)?, format })
    }

    fn insert(&mut self, pager: &mut Pager, entries: &[Entry]) -> Result<()> {
        entries.iter().try_for_each(|entry| {
            self.runs.insert(pager, &self.format.entry(entry.hash, entry.position))
        })
    }

    fn lookup(&mut self, pager: &mut Pager, hash: u64, check: &mut Check<'_>) -> Result<()> {
        let format = self.format;
        self.runs.find(pager, &format.entry(hash, 0), &mut |pager, cells, index| {
            check(pager, Candidate::Page(format.position(cells.bytes(), index)))
        })
    }

    fn flush(&mut self, pager: &mut Pager) -> Result<()> {
        self.runs.flush(pager)
    }

    fn has_room(&self, records: u64, log_pages: u64) -> bool {
        records <= 1 << (self.format.identity_bits as u32 - LEAST_CHECK_BITS)
            && log_pages <= 1 << self.format.position_bits()
    }
}
