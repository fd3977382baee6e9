//! The paper's recursive t-gadget, its base cases, and the axes along which it can be varied.
//!
//! A variant is a preset with one axis replaced:
//!
//! ```
//! use emdict::gadget::{NoShadow, Quotiented, WithBase, WithEncoding};
//! use emdict::{Dictionary, presets::Paper};
//!
//! type Mine = WithBase<WithEncoding<Paper, NoShadow>, Quotiented>;
//! let mut dict = Dictionary::<u64, u64, Mine>::simulated()?;
//! dict.insert(&7, &49)?;
//! assert_eq!(dict.get(&7)?, Some(49));
//! # Ok::<(), emdict::Error>(())
//! ```

pub(crate) mod array;
mod base;
mod config;
pub(crate) mod elements;
mod invariant;
mod lone;
pub(crate) mod recursion;
pub(crate) mod shape;
pub(crate) mod state;

pub use base::{BaseCase, Chained, Quotiented, Unsorted};
pub(crate) use config::check_axes;
pub use config::{
    AsInPaper, Compressed, Config, Indivisible, KeyEncoding, NoCompression, NoShadow, NoShrinkage,
    Tuning, WithBase, WithEncoding, WithHash, WithParameters, WithTuning,
};
pub use elements::{Elements, Probe};
pub use lone::{Gadget, GadgetKey, GadgetStats};
