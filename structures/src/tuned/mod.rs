//! The indexes that are runs of quotiented tables over stretches of the log.

mod describe;
mod flush;
mod index;
mod lanes;
mod merge;
mod outlook;
mod planner;
mod resident;
mod run;
mod saving;
mod shard;
mod widths;

pub use index::ShardedRuns;
