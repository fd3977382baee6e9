//! Key-value separation: the LSMs over (hash, position) entries, as indexes.

use super::routed::RoutedRuns;
use super::runs::Runs;
use super::sharded::{Paged, Sharded, shard_bits};
use crate::parts::cells::{CellFormat, CellStore, Repeats};
use crate::store::index::{Candidate, Check, Entry, Index, IndexContext};
use emdict_core::watch::Description;
use emdict_core::{Result, bits};
use emdict_storage::Pager;

/// When fewer check bits than this are left, the index is built again with wider entries.
const LEAST_CHECK_BITS: u32 = 2;

/// An LSM of fixed-width entries, which omit the bits that choose their shard.
struct Entries<P> {
    lsm: Sharded<P>,
    format: CellFormat,
    shard_bits: u32,
}

impl<P: Paged> Entries<P> {
    fn new(context: &IndexContext<'_>, pager: &mut Pager) -> Result<Self> {
        // As many doublings of n as the succinct runs allow for, so that neither has an advantage there.
        let (lg_records, shard_bits) = (context.lg_most_records(pager), shard_bits(pager));
        let position_bits = (lg_records + 4)
            .saturating_sub(pager.page_bytes().ilog2())
            .max(bits::width_of(context.log_pages()) + 6);
        let hash_bits = (lg_records + LEAST_CHECK_BITS).min(60) - shard_bits;
        let format = CellFormat::entries(hash_bits, position_bits, Repeats::Keep);
        Ok(Self { lsm: Sharded::new(pager, format, context.options)?, format, shard_bits })
    }

    /// An entry's shard, its hash within that, and its cell.
    #[inline(always)]
    fn place(&self, hash: u64, position: u64) -> (usize, u64, [u8; 32]) {
        let cell = self.format.entry(hash << self.shard_bits, position);
        (bits::top(hash, self.shard_bits) as usize, self.lsm.order().hash(&cell, 0), cell)
    }

    fn insert(&mut self, pager: &mut Pager, entries: &[Entry]) -> Result<()> {
        entries.iter().try_for_each(|entry| {
            let (shard, hash, cell) = self.place(entry.hash, entry.position);
            self.lsm.insert_in(pager, shard, (hash, &cell))
        })
    }

    fn lookup(&mut self, pager: &mut Pager, hash: u64, check: &mut Check<'_>) -> Result<()> {
        let (format, (shard, hash, probe)) = (self.format, self.place(hash, 0));
        self.lsm.find_in(pager, shard, (hash, &probe), &mut |pager, cells, index| {
            check(pager, Candidate::Page(format.position(cells.bytes(), index)))
        })
    }

    fn has_room(&self, records: u64, log_pages: u64) -> bool {
        records <= 1 << (self.format.identity_bits as u32 + self.shard_bits - LEAST_CHECK_BITS)
            && log_pages <= 1 << self.format.position_bits()
    }
}

macro_rules! index {
    ($(#[$doc:meta])* $name:ident($paged:ty), $knobs:expr) => {
        $(#[$doc])*
        pub struct $name(Entries<$paged>);

        impl Index for $name {
            fn create(context: &IndexContext<'_>, pager: &mut Pager) -> Result<Self> {
                Entries::new(context, pager).map(Self)
            }

            fn insert(&mut self, pager: &mut Pager, entries: &[Entry]) -> Result<()> {
                self.0.insert(pager, entries)
            }

            fn lookup(&mut self, pager: &mut Pager, hash: u64, check: &mut Check<'_>) -> Result<()> {
                self.0.lookup(pager, hash, check)
            }

            fn flush(&mut self, pager: &mut Pager) -> Result<()> {
                self.0.lsm.flush(pager)
            }

            fn describe(&self, description: &mut Description) {
                self.0.lsm.describe(description);
            }

            fn knobs() -> &'static [&'static str] {
                &$knobs
            }

            fn has_room(&self, records: u64, log_pages: u64) -> bool {
                self.0.has_room(records, log_pages)
            }
        }
    };
}

index! {
    /// The design of [`runs`](super::runs()) over (hash, position) entries.
    ValueLogIndex(Runs), ["lookup_budget", "schedule", "filter_share"]
}

index! {
    /// The design of [`routed_runs`](super::routed_runs) over (hash, position) entries: the nearest
    /// thing here to BOT. Use it as `Indexed<RoutedValueLog>`. It saves no checkpoints.
    RoutedValueLog(RoutedRuns), ["fan_out"]
}
