//! The structure of Iacono and Pătraşcu: a tree on the hash, with a recursive gadget in every node.

pub mod gadget;
pub(crate) mod tree;
