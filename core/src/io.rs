//! Counts of page transfers, by what they were for.

use std::{fmt, ops::Sub};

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
///
/// ```
/// # use emdict_core::{IoCounts, Purpose};
/// let mut counts = IoCounts::default();
/// counts.add_reads(Purpose::Table, 3);
/// counts.add_writes(Purpose::RecordLog, 2);
/// assert_eq!(counts.to_string(), "3 read (table 3), 2 written (record_log 2)");
/// assert!(format!("{counts:?}").starts_with("IoCounts { reads: {table: 3}, writes: {record_log: 2}"));
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct IoCounts {
    reads: [u64; Purpose::ALL.len()],
    writes: [u64; Purpose::ALL.len()],
    sequential_reads: u64,
    sequential_writes: u64,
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

    /// Those of the pages read that directly follow, in the same file, the page moved before them.
    /// The others are random.
    pub fn sequential_reads(&self) -> u64 {
        self.sequential_reads
    }

    /// As [`sequential_reads`](Self::sequential_reads), for pages written.
    pub fn sequential_writes(&self) -> u64 {
        self.sequential_writes
    }

    /// Marks this many of the pages already counted as sequential.
    #[doc(hidden)]
    pub fn add_sequential(&mut self, reads: u64, writes: u64) {
        self.sequential_reads += reads;
        self.sequential_writes += writes;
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
            sequential_reads: self.sequential_reads.saturating_sub(earlier.sequential_reads),
            sequential_writes: self.sequential_writes.saturating_sub(earlier.sequential_writes),
        }
    }
}

/// The counts that are not zero, each after the name of its purpose and `separator`.
fn named(counts: &[u64], separator: &str) -> String {
    let used = Purpose::ALL.iter().zip(counts).filter(|(_, pages)| **pages > 0);
    let named = used.map(|(purpose, pages)| format!("{}{separator}{pages}", purpose.name()));
    named.collect::<Vec<_>>().join(", ")
}

impl fmt::Display for IoCounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let side = |counts: &[u64], verb| match counts.iter().sum::<u64>() {
            0 => format!("0 {verb}"),
            pages => format!("{pages} {verb} ({})", named(counts, " ")),
        };
        write!(f, "{}, {}", side(&self.reads, "read"), side(&self.writes, "written"))
    }
}

impl fmt::Debug for IoCounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IoCounts")
            .field("reads", &format_args!("{{{}}}", named(&self.reads, ": ")))
            .field("writes", &format_args!("{{{}}}", named(&self.writes, ": ")))
            .field("sequential_reads", &self.sequential_reads)
            .field("sequential_writes", &self.sequential_writes)
            .finish()
    }
}
