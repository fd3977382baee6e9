//! Measuring: one dictionary under a workload or a trace, and many such cells on all cores.
//!
//! pool -> cell -> load and run_phase, or replay -> meter -> books

mod books;
mod cell;
mod device;
mod input;
mod load;
mod meter;
mod pool;
mod progress;
mod ram;
mod replay;
mod run_phase;
mod scratch;

pub(crate) use cell::{Cell, DictionaryCell, Place, StudyCell, scratch_for};
pub(crate) use device::Device;
pub(crate) use input::Input;
pub(crate) use pool::Pool;
pub(crate) use ram::Ram;
pub(crate) use scratch::{Scratch, ScratchGuard};
