//! Quotiented tables, and the indexes that are runs of them over stretches of the log.

mod block;
mod flush;
mod index;
mod merge;
mod planner;
mod run;
mod saving;
mod shard;
mod table;

pub use index::ShardedRuns;
pub(crate) use index::lg_most_records;
pub(crate) use table::{Table, TableCursor, TableWriter};
