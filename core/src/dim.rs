//! Parameters that are either fixed in the type or given at run time.

use typenum::{Bit, UInt, UTerm, Unsigned};

/// A parameter such as B, M or t_min: a `typenum` integer, or [`Dyn`].
pub trait Dim: 'static {
    /// The value, if the type fixes it.
    const FIXED: Option<u64>;
}

/// The parameter comes from the options at run time.
#[derive(Clone, Copy, Debug)]
pub struct Dyn;

impl Dim for Dyn {
    const FIXED: Option<u64> = None;
}

impl Dim for UTerm {
    const FIXED: Option<u64> = Some(0);
}

impl<U: Unsigned, B: Bit> Dim for UInt<U, B> {
    const FIXED: Option<u64> = Some(<Self as Unsigned>::U64);
}
