//! Measuring: one dictionary under a workload or a trace, and many such cells on all cores.

mod cell;
mod input;
mod load;
mod meter;
mod pool;
mod ram;
mod replay;
mod scratch;

pub(crate) use cell::{Cell, DictionaryCell, Place, StudyCell};
pub(crate) use input::Input;
pub(crate) use pool::{Pool, Progress};
pub(crate) use ram::Ram;
pub(crate) use scratch::Scratch;
