//! What `emdict explain` sees of a dictionary: events as it works, and a description on request.
//! Neither moves a page, nor is charged to M. Not a stable interface.

use crate::{FileId, Purpose};

/// Something that a watched dictionary is about to do.
///
/// A `depth` counts from the root, of the tree or of a node's gadget, and names the node or gadget
/// that was last entered at that depth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// The pager counts a transfer.
    Moved { is_write: bool, file: FileId, first: u64, pages: u64, purpose: Purpose },

    /// The tree is dropped for an empty one.
    NewTree,
    /// Enters the child with this number, or the root.
    Node { depth: u32, number: usize },
    /// Enters a bottom gadget, or else the top one.
    Inner { depth: usize, bottom: Option<usize> },

    /// The buffer in RAM goes into the tree.
    EmptyBuffer { cells: usize },
    /// Cells join a node's array.
    Push { depth: u32, cells: usize },
    /// A full node gives its cells away.
    FlushNode { depth: u32, cells: usize },
    /// Step 1 of Bulk-Insert. `tail` elements are then in the tail block.
    Append { depth: usize, elements: usize, tail: usize },
    /// Step 2.
    LittleFlush { depth: usize, elements: usize },
    /// Step 3.
    BigFlush { depth: usize, elements: usize },
    /// Bulk-Insert into a base gadget: into its buffer page, or with that into its table.
    BaseInsert { depth: usize, elements: usize, is_buffered: bool },

    /// A lookup's key has shrunk to this hash.
    Shrunk { hash: u64 },
    /// Searches the buffer in front of the tree.
    SearchBuffer,
    /// Queries a gadget with a page hash, a distribution hash and a shadow hash.
    Query { depth: usize, hashes: [u64; 3] },
    /// Searches a page of a gadget's log: the tail block, or one that a backpointer names.
    SearchLog { depth: usize, page: usize, is_tail: bool },
    /// Searches a base gadget's buffer page, or its table.
    SearchBase { depth: usize, is_buffer: bool },
    /// Follows a backpointer into the node's array.
    SearchArray { page: usize },
    /// Turns to a partition.
    Partition { number: usize },
    /// Searches what a shard has in RAM.
    Shard { number: usize },
    /// Searches the run with this [`Part::id`], if its filter allows that it holds the key.
    Run { id: u64, may_hold: bool },
    /// Searches a page of whole records in a log.
    SearchRecords { page: u64, is_open: bool },
    /// Searches a partition's base.
    SearchSettled,
    /// What the last search has found.
    Matches(usize),
}

/// A dictionary as it is now.
#[derive(Clone, Debug, Default)]
pub struct Description {
    /// The bytes of M that are not cache, and what some of them are for.
    pub reserved_bytes: usize,
    pub memory: Vec<(&'static str, usize)>,
    pub tree: Option<TreeShape>,
    /// The parts of each partition, and of each shard that is no partition's. Newest first.
    pub partitions: Vec<Vec<Part>>,
    pub shards: Vec<Vec<Part>>,
    /// The one log, if there is one.
    pub log: Option<Part>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartKind {
    /// Index entries or whole records in RAM.
    Resident,
    Run,
    Log,
    /// A log that is being rebuilt.
    FrozenLog,
    Base,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    pub kind: PartKind,
    /// Entries or records.
    pub items: u64,
    pub pages: u64,
    /// Tells a run from the others that exist with it.
    pub id: u64,
}

impl Part {
    pub fn new(kind: PartKind, items: u64, pages: u64) -> Self {
        Self { kind, items, pages, id: 0 }
    }

    pub fn run(items: u64, first_page: u32, pages: u32) -> Self {
        Self { id: first_page.into(), ..Self::new(PartKind::Run, items, pages.into()) }
    }
}

#[derive(Clone, Debug)]
pub struct TreeShape {
    pub fan_out: usize,
    /// The cells that a node may hold, that the buffer may hold, and that it holds.
    pub capacity: usize,
    pub buffer_capacity: usize,
    pub buffered: usize,
    pub cell_bits: usize,
    /// The bits of a cell's short hash and log position. `None` if it is a whole record.
    pub entry_bits: Option<[usize; 2]>,
    /// RAM that a flush borrows from the cache.
    pub scratch_bytes: usize,
    pub has_resident_root: bool,
    pub array_is_log: bool,
    pub t_min: u64,
    pub base_name: &'static str,
    pub gadget: GadgetShape,
}

#[derive(Clone, Debug)]
pub struct GadgetShape {
    /// Of the page hash, the distribution hash and the shadow hash.
    pub hash_bits: [u32; 3],
    /// `None` if an element is a copy of the one above it.
    pub backpointer_bits: Option<u32>,
    pub element_bits: usize,
    pub per_page: usize,
    /// The elements that it holds when the gadget above it is full.
    pub capacity: usize,
    /// The top gadget, and each bottom gadget. A base gadget has none.
    pub inner: Option<Box<[GadgetShape; 2]>>,
}
