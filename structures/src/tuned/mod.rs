//! The indexes that are runs of quotiented tables over stretches of the log.

mod flush;
mod index;
mod merge;
mod run;
mod saving;
mod shard;

pub use index::ShardedRuns;
