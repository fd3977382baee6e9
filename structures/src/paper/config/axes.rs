//! A [`Config`] as a constant. The gadget and the tree work from it, so they are compiled once for all
//! variants. They call a base case or a hash function once per batch or page, never per element.

use super::base_case::BaseCase;
use super::elements::{Elements, Probe};
use super::{Config, KeyEncoding, Tuning};
use crate::options::Options;
use emdict_core::{Dim, HashFamily, Packed, Result};
use emdict_storage::Pager;

/// The constants of [`KeyEncoding`] and [`Tuning`] under their own names, and the other axes.
pub(crate) struct Axes {
    pub(crate) t_min: fn(&Options) -> Result<u64>,
    pub(crate) hash: Family,
    pub(crate) base: Base,
    pub(crate) shrinks: bool,
    pub(crate) compresses: bool,
    pub(crate) compresses_top: bool,
    pub(crate) compresses_bottom: bool,
    pub(crate) shadow_width: u32,
    pub(crate) extra_page_hash_bits: u32,
    pub(crate) array_is_log: bool,
    pub(crate) indexed_tails: bool,
    pub(crate) short_backpointers: bool,
    pub(crate) capacity_shift: u32,
    pub(crate) resident_root: bool,
}

/// A [`HashFamily`].
pub(crate) struct Family {
    pub(crate) draw: fn(u64) -> Box<dyn Function>,
    pub(crate) hash_from_seed: fn(u64, u64) -> Option<u64>,
}

/// One function of a [`Family`].
pub(crate) trait Function: Send {
    fn apply(&self, words: &mut [u64]);
    fn memory_bytes(&self) -> usize;
}

impl<H: HashFamily> Function for H {
    fn apply(&self, words: &mut [u64]) {
        match words {
            [word] => *word = self.hash(*word),
            _ => self.hash_batch(words),
        }
    }

    fn memory_bytes(&self) -> usize {
        self.state_bytes()
    }
}

/// A [`BaseCase`].
pub(crate) struct Base {
    pub(crate) name: &'static str,
    pub(crate) state_words: usize,
    pub(crate) buffered: bool,
    pub(crate) bulk_insert: fn(&mut Pager, &Elements<'_>, &mut [u32], &Packed) -> Result<()>,
    pub(crate) query: fn(&mut Pager, &Elements<'_>, &[u32], &Probe<'_>, &mut Packed) -> Result<()>,
    pub(crate) contents: fn(&mut Pager, &Elements<'_>, &[u32], &mut Packed) -> Result<()>,
    pub(crate) destroy: fn(&mut Pager, &Elements<'_>, &[u32]),
}

impl Axes {
    pub(crate) const MOST_BASE_WORDS: usize = 16;

    /// It does not compile if `C`'s axes do not go together.
    pub(crate) const fn of<C: Config>() -> &'static Self {
        &const { Self::checked::<C>() }
    }

    const fn checked<C: Config>() -> Self {
        let axes = Self {
            t_min: Options::resolved_t_min::<C::TMin>,
            hash: Family { draw: draw::<C::Hash>, hash_from_seed: C::Hash::hash_from_seed },
            base: Base {
                name: C::Base::NAME,
                state_words: C::Base::STATE_WORDS,
                buffered: C::Base::BUFFERED,
                bulk_insert: C::Base::bulk_insert,
                query: C::Base::query,
                contents: C::Base::contents,
                destroy: C::Base::destroy,
            },
            shrinks: C::Encoding::SHRINKS,
            compresses: C::Encoding::COMPRESSES,
            compresses_top: C::Encoding::COMPRESSES_TOP,
            compresses_bottom: C::Encoding::COMPRESSES_BOTTOM,
            shadow_width: C::Encoding::SHADOW_WIDTH,
            extra_page_hash_bits: C::Encoding::EXTRA_PAGE_HASH_BITS,
            array_is_log: C::Tuning::ARRAY_IS_LOG,
            indexed_tails: C::Tuning::INDEXED_TAILS,
            short_backpointers: C::Tuning::SHORT_BACKPOINTERS,
            capacity_shift: C::Tuning::CAPACITY_SHIFT,
            resident_root: C::Tuning::RESIDENT_ROOT,
        };
        assert!(!matches!(C::TMin::FIXED, Some(0 | 1)), "t_min must be at least 2");
        assert!(
            axes.compresses_everywhere() || !C::Base::NEEDS_COMPRESSED_KEYS,
            "this base case stores hash fragments, so it cannot go with an encoding that does not compress"
        );
        assert!(
            axes.base.state_words <= Self::MOST_BASE_WORDS,
            "a base case's state takes at most 16 words"
        );
        assert!(axes.shadow_width <= 4, "SHADOW_WIDTH must be at most 4");
        assert!(axes.extra_page_hash_bits <= 8, "EXTRA_PAGE_HASH_BITS must be at most 8");
        assert!(axes.capacity_shift <= 6, "CAPACITY_SHIFT must be at most 6");
        axes
    }

    pub(crate) const fn compresses_everywhere(&self) -> bool {
        self.compresses && self.compresses_top && self.compresses_bottom
    }

    pub(crate) const fn compresses_anywhere(&self) -> bool {
        self.compresses || self.compresses_top || self.compresses_bottom
    }

    /// The encoding and the tuning, as a saved index names them.
    pub(crate) fn signature(&self) -> String {
        let has_shadow = self.shadow_width > 0;
        let tuning = (
            self.array_is_log,
            self.indexed_tails,
            self.short_backpointers,
            self.capacity_shift,
            self.resident_root,
        );
        let brief = format!("{:?} {tuning:?}", (self.compresses, has_shadow));
        let rest = (
            self.compresses_top,
            self.compresses_bottom,
            self.shadow_width,
            self.extra_page_hash_bits,
        );
        let is_implied = rest == (self.compresses, self.compresses, has_shadow.into(), 0);
        if is_implied { brief } else { format!("{brief} {rest:?}") }
    }
}

fn draw<H: HashFamily>(seed: u64) -> Box<dyn Function> {
    Box::new(H::from_seed(seed))
}
