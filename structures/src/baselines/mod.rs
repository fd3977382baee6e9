//! The structures that the paper's is compared with, on the same pager and within the same M.
//!
//! Those with a record log are indexes, and have [presets](crate::presets). Those that move whole
//! records are built by the functions here. They keep each record in a slot of the largest size in
//! [`Options::record_shape`], and are not durable.

mod btree;
mod bucket;
mod buffer;
mod buffer_tree;
mod copy;
mod fences;
mod hash_table;
mod merge;
mod order;
mod routed;
mod run;
mod runs;
mod sharded;
mod space;
mod tournament;
mod value_log;

pub use value_log::RoutedValueLog;
pub(crate) use value_log::ValueLogIndex;

use crate::options::Options;
use crate::store::WholeRecords;
use emdict_core::{Backend, ByteDictionary, Result};
use sharded::Sharded;

/// External chaining with linear hashing: about one read for a lookup, and two transfers for an insert.
pub fn hash_table(backend: Box<dyn Backend>, options: &Options) -> Result<Box<dyn ByteDictionary>> {
    WholeRecords::build(backend, options, hash_table::HashTable::new)
}

/// A B+-tree in key order, with all of M as its cache.
pub fn btree(backend: Box<dyn Backend>, options: &Options) -> Result<Box<dyn ByteDictionary>> {
    WholeRecords::build(backend, options, btree::BTree::new)
}

/// A buffer tree with [`Options::fan_out`] children and [`Options::buffer_pages`] pages to a node.
/// One page gives the first trade-off of the paper's Theorem 1, and λ pages the second.
pub fn buffer_tree(
    backend: Box<dyn Backend>,
    options: &Options,
) -> Result<Box<dyn ByteDictionary>> {
    WholeRecords::build(backend, options, |pager, format| {
        buffer_tree::BufferTree::new(pager, format, options)
    })
}

/// An LSM of whole records, with [`Options::filter_share`] of M in Bloom filters allocated as in
/// Monkey. It merges by [`Options::schedule`] if that is set, and otherwise just enough for
/// [`Options::lookup_budget`].
pub fn runs(backend: Box<dyn Backend>, options: &Options) -> Result<Box<dyn ByteDictionary>> {
    WholeRecords::build(backend, options, |pager, format| {
        Sharded::<runs::Runs>::new(pager, format, options)
    })
}

/// Tiered runs of whole records, [`Options::fan_out`] to a level, with one routing filter per level
/// in the style of BOA and SplinterDB. It is not an implementation of either.
pub fn routed_runs(
    backend: Box<dyn Backend>,
    options: &Options,
) -> Result<Box<dyn ByteDictionary>> {
    WholeRecords::build(backend, options, |pager, format| {
        Sharded::<routed::RoutedRuns>::new(pager, format, options)
    })
}

#[cfg(test)]
#[test]
fn whole_record_structures_stay_exact_when_their_hash_has_few_bits() {
    // A merge compares all cells of one hash with each other, so the runs get fewer.
    let builds: [(crate::Build, _); 5] = [
        (hash_table, 20_000),
        (buffer_tree, 20_000),
        (runs, 8000),
        (routed_runs, 8000),
        (crate::byte_dictionary::<crate::presets::Indivisible>, 20_000),
    ];
    for (build, operations) in builds {
        let options = Options {
            baseline_hash_bits: Some(1),
            ..Options::new().page_bytes(256).memory_bytes(96 << 10).fan_out(4)
        };
        crate::conformance::byte_dictionary(build, &options, operations).unwrap();
    }
}
