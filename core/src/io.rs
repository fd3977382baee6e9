//! Counts of page transfers, by what they were for.

use std::ops::Sub;

/// Why a page was moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Purpose {
    /// The log of whole records.
    RecordLog,
    /// A tree node's array or buffer.
    NodeArray,
    /// The log of a recursive gadget.
    GadgetLog,
    /// The buffer or table of a base gadget.
    BaseTable,
    /// Pages that say where other pages are: node descriptors, inner nodes, routing filters.
    Directory,
    /// Global rebuilding, re-indexing and iteration.
    Rebuild,
    /// Runs, buckets and leaves.
    Table,
    /// A durable store's saved index state.
    Checkpoint,
}

impl Purpose {
    /// Every purpose, in the order that tables show them.
    pub const ALL: &'static [Purpose] = &[
        Self::RecordLog,
        Self::NodeArray,
        Self::GadgetLog,
        Self::BaseTable,
        Self::Directory,
        Self::Rebuild,
        Self::Table,
        Self::Checkpoint,
    ];

    /// Its name in result files.
    pub fn name(self) -> &'static str {
        match self {
            Self::RecordLog => "record_log",
            Self::NodeArray => "node_array",
            Self::GadgetLog => "gadget_log",
            Self::BaseTable => "base_table",
            Self::Directory => "directory",
            Self::Rebuild => "rebuild",
            Self::Table => "table",
            Self::Checkpoint => "checkpoint",
        }
    }
}

/// Pages read and written so far. Subtract two snapshots to get what happened between them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct IoCounts {
    reads: [u64; Purpose::ALL.len()],
    writes: [u64; Purpose::ALL.len()],
}

impl IoCounts {
    /// Pages read.
    #[inline]
    pub fn reads(&self) -> u64 {
        self.reads.iter().sum()
    }

    /// Pages written.
    #[inline]
    pub fn writes(&self) -> u64 {
        self.writes.iter().sum()
    }

    /// Pages read for one purpose.
    pub fn reads_for(&self, purpose: Purpose) -> u64 {
        self.reads[purpose as usize]
    }

    /// Pages written for one purpose.
    pub fn writes_for(&self, purpose: Purpose) -> u64 {
        self.writes[purpose as usize]
    }

    /// Counts `pages` more reads.
    pub fn add_reads(&mut self, purpose: Purpose, pages: u64) {
        self.reads[purpose as usize] += pages;
    }

    /// Counts `pages` more writes.
    pub fn add_writes(&mut self, purpose: Purpose, pages: u64) {
        self.writes[purpose as usize] += pages;
    }
}

impl Sub for IoCounts {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        Self {
            reads: std::array::from_fn(|i| self.reads[i].saturating_sub(earlier.reads[i])),
            writes: std::array::from_fn(|i| self.writes[i].saturating_sub(earlier.writes[i])),
        }
    }
}
