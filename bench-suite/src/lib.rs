//! Workloads, experiments and the emdict command line.

pub mod input;
pub mod trace;
pub mod workload;
