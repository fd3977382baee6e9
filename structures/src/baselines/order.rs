//! The order of cells within a shard.

use crate::parts::cells::CellFormat;

/// Low bits that are zero in every hash of a shard, so that a sort can carry a place in them.
pub(super) const SPARE_BITS: u32 = 16;

#[derive(Clone, Copy)]
pub(super) struct Order {
    pub(super) format: CellFormat,
    /// The top bits of a cell's hash that all cells of a shard share.
    pub(super) shared_bits: u32,
}

impl Order {
    /// The hash within the shard, from the one that the format gives.
    #[inline(always)]
    pub(super) fn within_shard(&self, hash: u64) -> u64 {
        hash << self.shared_bits >> SPARE_BITS << SPARE_BITS
    }

    #[inline(always)]
    pub(super) fn hash(&self, cells: &[u8], index: usize) -> u64 {
        self.within_shard(self.format.hash(cells, index))
    }
}
