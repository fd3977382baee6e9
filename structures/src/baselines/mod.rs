//! The structures that the paper's is compared with, on the same pager and within the same M.
//!
//! Those with a record log are indexes, and have [presets](crate::presets). Those that move whole
//! records are built by the functions here. They keep each record in a slot of the largest size in
//! [`Options::record_shape`], and are not durable.

mod btree;
mod bucket;
mod buffer_tree;
mod hash_table;
mod routed;
mod run;
mod runs;
mod tournament;
mod value_log;

pub(crate) use value_log::ValueLogIndex;

use crate::options::Options;
use crate::store::WholeRecords;
use emdict_core::{Backend, ByteDictionary, Result};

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

/// An LSM of whole records, merged by [`Options::schedule`], with [`Options::filter_share`] of M
/// in Bloom filters allocated as in Monkey.
pub fn runs(backend: Box<dyn Backend>, options: &Options) -> Result<Box<dyn ByteDictionary>> {
    WholeRecords::build(backend, options, |pager, format| runs::Runs::new(pager, format, options))
}

/// Tiered runs of whole records, [`Options::fan_out`] to a level, with one routing filter per level
/// in the style of BOA and SplinterDB. It is not an implementation of either.
pub fn routed_runs(
    backend: Box<dyn Backend>,
    options: &Options,
) -> Result<Box<dyn ByteDictionary>> {
    WholeRecords::build(backend, options, |pager, format| {
        routed::RoutedRuns::new(pager, format, options)
    })
}

#[cfg(test)]
#[test]
fn whole_record_structures_stay_exact_when_their_hash_has_few_bits() {
    let builds: [crate::Build; 5] = [
        hash_table,
        buffer_tree,
        runs,
        routed_runs,
        crate::byte_dictionary::<crate::presets::Indivisible>,
    ];
    for build in builds {
        let options = Options {
            baseline_hash_bits: Some(1),
            ..Options::new().page_bytes(256).memory_bytes(96 << 10).fan_out(4)
        };
        crate::conformance::byte_dictionary(build, &options, 20_000).unwrap();
    }
}
