//! The structure of Iacono and Pătraşcu: a tree on the hash, with a recursive gadget in every node.
//!
//! Each module imports only those before it: `config` has the axes of a variant, `sizes` what
//! follows from them by arithmetic, `gadget` the recursion, and `tree` the nodes around it.

mod config;
pub mod gadget;
pub(crate) mod sizes;
pub(crate) mod tree;
