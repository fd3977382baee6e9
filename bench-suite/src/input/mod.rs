//! What every reader of users' input shares: sizes, text encodings, spelling help and one error.

mod error;
pub mod size;
pub mod suggest;
pub mod text;

pub use error::{InputError, quote};

/// The longest key that a workload or trace may hold.
pub const MAX_KEY_BYTES: usize = 64 << 10;
/// The longest value that a workload or trace may hold.
pub const MAX_VALUE_BYTES: usize = 64 << 20;

/// Checks a property on a fixed sequence of generated inputs.
#[cfg(test)]
pub(crate) fn check(property: impl quickcheck::Testable) {
    let inputs = quickcheck::Gen::from_size_and_seed(40, 1);
    quickcheck::QuickCheck::new().rng(inputs).tests(300).quickcheck(property);
}
