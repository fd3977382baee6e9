//! The built-in tables of base gadgets.

mod chained;
mod quotiented;
mod unsorted;

pub use chained::Chained;
pub use quotiented::Quotiented;
pub use unsorted::Unsorted;
