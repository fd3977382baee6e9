//! The integration tests, as one program so that each variant is compiled once.

mod costs;
mod gadget;
mod model;
mod support;
