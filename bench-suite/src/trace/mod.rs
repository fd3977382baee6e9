//! Recorded operations, read from the formats that traces come in.
//!
//! Files are parsed once, in constant memory, into a [`Spool`] that every variant then replays.
//! Each line becomes an operation, is counted as skipped with its reason, or is an error.

mod args;
mod compression;
mod detect;
mod event;
mod fields;
mod file;
mod lines;
mod op_lines;
mod sosd;
mod spool;
mod summary;
mod table;
#[cfg(test)]
mod tests;
mod twitter;
mod words;
mod ycsb_output;

pub use args::TraceArgs;
pub use spool::Spool;
pub use summary::Summary;

/// The longest line that a trace may have.
pub const MAX_LINE_BYTES: usize = 1 << 20;
/// The most times that `op_count` may repeat a row.
pub const MAX_OP_COUNT: u64 = 1_000_000;
