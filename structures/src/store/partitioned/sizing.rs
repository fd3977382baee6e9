//! The sizes that follow from B, M and the space budget.

use super::Switches;
use super::partition::Partition;
use super::sample::Sample;
use crate::store::head::MOST_PARTITIONS;
use crate::store::log::SECTOR_BYTES;
use emdict_storage::Pager;

/// Partitions take about one part in this many of M. More of them make entries shorter and rebuilds
/// smaller, and leave the index less RAM.
const PARTITIONS_SHARE: usize = 6;
/// About the RAM of a partition besides its tail.
const DESCRIPTION_BYTES: usize = 1024;
const MOST_STEP_PAGES: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Sizing {
    pub(super) page_bytes: usize,
    pub(super) memory_bytes: usize,
    /// The pages that are written together. A store never writes to a sector that holds committed pages.
    pub(super) unit_pages: usize,
    pub(super) most_partitions: usize,
    /// The buffer of each young log.
    pub(super) tail_bytes: usize,
    pub(super) sample_keys: usize,
    /// The pages that one operation spends on maintenance.
    pub(super) step_pages: u64,
    /// Whether only a write that opens a page takes a step, so that steps do not come in a row. It is
    /// for a store with a large M, whose caller waits for a real disk.
    pub(super) is_paced: bool,
    pub(super) space_budget: f64,
}

impl Sizing {
    pub(super) fn new(pager: &Pager, durable: bool, space_budget: f64, switches: Switches) -> Self {
        let (page_bytes, memory_bytes) = (pager.page_bytes(), pager.memory_bytes());
        let unit_bytes = if durable { page_bytes.max(SECTOR_BYTES) } else { page_bytes };
        let share_bytes = memory_bytes / PARTITIONS_SHARE;
        let most_partitions =
            (share_bytes / (unit_bytes + DESCRIPTION_BYTES)).clamp(1, MOST_PARTITIONS);
        // Once there can be no more partitions, longer tails make for larger writes.
        let tail_units = (memory_bytes / 16 / most_partitions).min(1 << 16) / unit_bytes;
        let step_pages = (memory_bytes / page_bytes / 4).min(MOST_STEP_PAGES) as u64;
        Self {
            page_bytes,
            memory_bytes,
            unit_pages: unit_bytes / page_bytes,
            most_partitions,
            tail_bytes: tail_units.max(1) * unit_bytes,
            sample_keys: (memory_bytes / 1024 / most_partitions).clamp(32, 256),
            step_pages: if switches.spreads_work { step_pages } else { u64::MAX },
            is_paced: durable && switches.spreads_work && step_pages == MOST_STEP_PAGES as u64,
            space_budget,
        }
    }

    /// The RAM that each partition takes, besides its lists of extents.
    pub(super) fn partition_bytes(&self) -> usize {
        size_of::<Partition>() + self.tail_bytes + Sample::bytes_for(self.sample_keys)
    }

    /// The partitions for records that fill so many pages. A small store stays small with few.
    pub(super) fn partitions_for(&self, pages: f64) -> usize {
        ((pages / 2.0) as usize / self.unit_pages).clamp(1, self.most_partitions)
    }

    /// How much room a young log of so many pages gets at a time. Small steps waste little space, and
    /// large ones keep its list of extents short.
    pub(super) fn young_step_pages(&self, pages: u64, settled_pages: u64) -> u64 {
        let fineness = (self.memory_bytes / self.most_partitions / 1024).clamp(4, 32) as u64;
        let expected = settled_pages as f64 * (self.space_budget - 1.0) / fineness as f64;
        (pages / fineness).max(expected as u64).max(if settled_pages == 0 {
            (pages / 4).min(16)
        } else {
            0
        })
    }
}
