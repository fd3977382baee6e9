//! Parameters, bit packing and traits shared by the emdict crates.
