//! The one configuration type of the gadget and the tree, and the wrappers that replace one axis of it.

mod axes;
mod base_case;
mod elements;
mod encoding;

pub(crate) use axes::{Axes, Family, Function};
pub use base_case::BaseCase;
pub use elements::{Elements, Probe};
pub(crate) use elements::{KeyShape, Layout, NodeHash};
pub use encoding::{Compressed, Indivisible, KeyEncoding, NoCompression, NoShadow, NoShrinkage};

use emdict_core::{Dim, HashFamily};
use std::marker::PhantomData;

/// Names a variant of the paper's structure. Build one from a preset and the `With…` wrappers.
pub trait Config: 'static {
    /// B, in bytes.
    type PageBytes: Dim;
    /// M, in bytes.
    type MemoryBytes: Dim;
    /// The largest t that a base gadget handles.
    type TMin: Dim;
    /// Shrinks keys, and gives each node's gadget its page, distribution and shadow hashes.
    type Hash: HashFamily;
    /// The gadget for t ≤ t_min.
    type Base: BaseCase;
    /// What is stored of a key at each level.
    type Encoding: KeyEncoding;
    /// Departures from the paper's layout.
    type Tuning: Tuning;
}

/// Departures from the paper's layout. The defaults are the paper's.
pub trait Tuning: 'static {
    /// A node's array serves as its root gadget's log, in place of a second copy.
    const ARRAY_IS_LOG: bool = false;
    /// Tail blocks are indexed at once and base gadgets have no buffer page, so queries probe neither.
    const INDEXED_TAILS: bool = false;
    /// A top gadget's backpointers count from the first page that it covers.
    const SHORT_BACKPOINTERS: bool = false;
    /// A t-gadget holds b·t / 2^this keys. The page hash keeps its lg b bits, so this many of them
    /// become check bits. At most 6.
    const CAPACITY_SHIFT: u32 = 0;
    /// The root node is a hash table in RAM.
    const RESIDENT_ROOT: bool = false;
}

/// The paper's layout.
pub struct AsInPaper;
impl Tuning for AsInPaper {}

macro_rules! wrappers {
    ($($(#[$doc:meta])* $name:ident<$($param:ident: $bound:ident),*> =
        $page:ty, $memory:ty, $t_min:ty, $hash:ty, $base:ty, $encoding:ty, $tuning:ty;)*) => {$(
        $(#[$doc])*
        pub struct $name<C, $($param),*>(PhantomData<fn(C, $($param),*)>);

        impl<C: Config, $($param: $bound),*> Config for $name<C, $($param),*> {
            type PageBytes = $page;
            type MemoryBytes = $memory;
            type TMin = $t_min;
            type Hash = $hash;
            type Base = $base;
            type Encoding = $encoding;
            type Tuning = $tuning;
        }
    )*};
}

wrappers! {
    /// `C` with pages of `B` bytes, a memory of `M` bytes and t_min `T`, each a `typenum` integer or `Dyn`.
    WithParameters<B: Dim, M: Dim, T: Dim> = B, M, T, C::Hash, C::Base, C::Encoding, C::Tuning;
    /// `C` with hash family `H`.
    WithHash<H: HashFamily> = C::PageBytes, C::MemoryBytes, C::TMin, H, C::Base, C::Encoding, C::Tuning;
    /// `C` with base case `G`.
    WithBase<G: BaseCase> = C::PageBytes, C::MemoryBytes, C::TMin, C::Hash, G, C::Encoding, C::Tuning;
    /// `C` with key encoding `E`.
    WithEncoding<E: KeyEncoding> = C::PageBytes, C::MemoryBytes, C::TMin, C::Hash, C::Base, E, C::Tuning;
    /// `C` with tuning `T`.
    WithTuning<T: Tuning> = C::PageBytes, C::MemoryBytes, C::TMin, C::Hash, C::Base, C::Encoding, T;
}
