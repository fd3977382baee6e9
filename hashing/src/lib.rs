//! Seeded hash families, and the reduction that turns a byte string into their input.
//!
//! Programs reach this crate as `emdict::hashing`.

mod field;
mod library;
mod mersenne;
mod multiply_shift;
mod polynomial;
mod reduction;
mod seeds;
mod tabulation;

pub use field::{Field, Mersenne61, Mersenne89};
pub use library::Xxh3;
pub use multiply_shift::MultiplyShift;
pub use polynomial::Polynomial;
pub use reduction::Reduction;
pub use seeds::Seeds;
pub use tabulation::{MixedTabulation, SimpleTabulation};
