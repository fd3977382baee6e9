//! Recorded operations, read from the formats that traces come in.
//!
//! Files are parsed once, in constant memory, into a [`Spool`] that every variant then replays.
//! Each line becomes an operation, is counted as skipped with its reason, or is an error.
//!
//! spool -> file -> detect -> a parser for each format -> writer -> entries

mod args;
mod binary;
mod blocks;
mod columns;
mod compression;
mod detect;
mod entries;
mod event;
mod fields;
mod file;
mod fill;
mod ibm;
mod key_lines;
mod lines;
mod op_lines;
mod parser;
mod spool;
mod summary;
mod table;
#[cfg(test)]
mod tests;
mod twitter;
mod words;
mod writer;
mod ycsb_output;

pub use args::TraceArgs;
pub use spool::Spool;
pub use summary::Summary;
