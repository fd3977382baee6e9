//! The three axes of `paper` that combine by name: encoding, hash family and base case.
//!
//! Each combination is the type that a user would write by hand. All of them share one compiled tree.

use emdict::HashFamily;
use emdict::gadget::{self, Config, WithBase, WithEncoding, WithHash};
use emdict::presets::Paper;

use crate::Variant;
use crate::registry::Facts;
use crate::studies::hashes::Family;

/// A choice's variant name, and what it changes. The paper's own choice comes first in each axis.
type Named = (&'static str, &'static str);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum EncodingAxis {
    Compressed,
    NoCompression,
    Indivisible,
    NoShrinkage,
    NoShadow,
}

impl EncodingAxis {
    pub(crate) const ALL: [Self; 5] = [
        Self::Compressed,
        Self::NoCompression,
        Self::Indivisible,
        Self::NoShrinkage,
        Self::NoShadow,
    ];

    pub(crate) fn named(self) -> Named {
        match self {
            Self::Compressed => ("compressed", "the paper's encoding"),
            Self::NoCompression => {
                ("no-compression", "gadgets keep the whole shrunk key and position")
            }
            Self::Indivisible => ("indivisible", "whole records move at every level"),
            Self::NoShrinkage => ("no-shrinkage", "whole records in the node arrays"),
            Self::NoShadow => ("no-shadow", "no shadow hash"),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum BaseAxis {
    Chained,
    Quotiented,
    Unsorted,
}

impl BaseAxis {
    pub(crate) const ALL: [Self; 3] = [Self::Chained, Self::Quotiented, Self::Unsorted];

    pub(crate) fn named(self) -> Named {
        match self {
            Self::Chained => ("base-chained", "the paper's base case"),
            Self::Quotiented => {
                ("base-quotiented", "quotiented base tables in place of chained ones")
            }
            Self::Unsorted => ("base-unsorted", "base gadgets that append, and scan to look up"),
        }
    }
}

/// A hash family, with every gadget tree that it can be in.
pub(crate) struct HashAxis {
    pub(crate) name: String,
    description: String,
    pub(crate) family: Family,
    pub(crate) is_papers: bool,
    tree: fn(EncodingAxis, BaseAxis) -> Option<Facts>,
}

impl HashAxis {
    pub(crate) fn of<H: HashFamily>(family: &str, description: &str) -> Self {
        Self {
            name: format!("hash-{family}"),
            description: description.to_owned(),
            family: Family::of::<H>(family),
            is_papers: false,
            tree: tree::<WithHash<Paper, H>>,
        }
    }

    pub(super) fn of_paper(family: &str) -> Self {
        Self {
            is_papers: true,
            ..Self::of::<<Paper as Config>::Hash>(family, "the paper's family")
        }
    }

    /// `paper` with this family.
    pub(crate) fn variant(&self) -> Variant {
        let facts = (self.tree)(EncodingAxis::Compressed, BaseAxis::Chained);
        super::ablation(&self.name, &self.description, facts.expect("the paper's axes combine"))
    }

    /// The tree with this family, named for the axes in which it differs from `paper`. `None` if
    /// the base case cannot go with the encoding.
    pub(crate) fn combined(&self, encoding: EncodingAxis, base: BaseAxis) -> Option<Variant> {
        let changes = [
            (encoding != EncodingAxis::Compressed).then(|| encoding.named()),
            (!self.is_papers).then_some((&self.name, &self.description)),
            (base != BaseAxis::Chained).then(|| base.named()),
        ];
        let (names, descriptions): (Vec<&str>, Vec<&str>) = changes.into_iter().flatten().unzip();
        let name = if names.is_empty() { "paper".to_owned() } else { names.join("+") };
        let variant =
            super::ablation(&name, &descriptions.join("; "), (self.tree)(encoding, base)?);
        Some(match encoding {
            EncodingAxis::NoCompression => variant.ram_factor(4.4),
            EncodingAxis::Indivisible => variant.ram_factor(8.0),
            _ => variant,
        })
    }
}

fn tree<C: Config>(encoding: EncodingAxis, base: BaseAxis) -> Option<Facts> {
    match encoding {
        EncodingAxis::Compressed => on_any_base::<C>(base),
        EncodingAxis::NoShrinkage => on_any_base::<WithEncoding<C, gadget::NoShrinkage>>(base),
        EncodingAxis::NoShadow => on_any_base::<WithEncoding<C, gadget::NoShadow>>(base),
        EncodingAxis::NoCompression => uncompressed::<WithEncoding<C, gadget::NoCompression>>(base),
        EncodingAxis::Indivisible => uncompressed::<WithEncoding<C, gadget::Indivisible>>(base),
    }
}

fn on_any_base<C: Config>(base: BaseAxis) -> Option<Facts> {
    uncompressed::<C>(base).or_else(|| Some(Facts::of::<WithBase<C, gadget::Quotiented>>()))
}

/// On the base cases that take any element.
fn uncompressed<C: Config>(base: BaseAxis) -> Option<Facts> {
    match base {
        BaseAxis::Chained => Some(Facts::of::<C>()),
        BaseAxis::Unsorted => Some(Facts::of::<WithBase<C, gadget::Unsorted>>()),
        BaseAxis::Quotiented => None,
    }
}
