//! Workloads, experiments and the emdict command line.
