//! External-memory hash dictionaries: the structure of Iacono and Pătraşcu (SODA 2012), its
//! ablations, its rivals, and a tuned descendant that serves as a durable store.
//!
//! ```
//! use emdict::Dictionary;
//!
//! # let dir = tempfile::tempdir().unwrap();
//! let mut store = Dictionary::<String, u64>::open(&dir)?;
//! store.insert(&"answer".into(), &42)?;
//! store.close()?;
//!
//! let mut store = Dictionary::<String, u64>::open(&dir)?;
//! assert_eq!(store.get(&"answer".into())?, Some(42));
//! # Ok::<(), emdict::Error>(())
//! ```
//!
//! Start at [`Dictionary`], [`Options`] and [`presets`]. To plug in something of your own, implement
//! [`HashFamily`], [`gadget::BaseCase`], [`storage::Backend`] or [`Index`], and call its check in
//! [`conformance`].

pub mod baselines;
mod cells;
pub mod conformance;
mod dictionary;
pub mod gadget;
mod index;
mod log;
mod options;
mod preset;
pub mod presets;
mod schedule;
mod sieve;
mod store;
mod stream;
mod succinct;
mod table;
mod tree;

pub use dictionary::{Dictionary, Iter};
pub use emdict_core::{
    ByteDictionary, Codec, Dim, Dyn, Error, HashFamily, IoCounts, MAX_KEY_BYTES, MAX_VALUE_BYTES,
    Packed, Purpose, Result, bits, typenum,
};
pub use emdict_hashing as hashing;
pub use index::{Candidate, Check, Entry, Index, IndexContext, StateReader, StateWriter};
pub use options::{Options, RecordShape, t_min_for_lambda};
pub use preset::{Build, Preset, byte_dictionary};
pub use schedule::Schedule;
pub use store::{StoreReport, check};

/// Backends and the pager.
pub mod storage {
    pub use emdict_core::{Backend, FileId};
    pub use emdict_storage::{FileBackend, Memory, Pager, Simulated, Transfer};
}
