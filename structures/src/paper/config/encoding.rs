//! What is stored of a key, in the tree and at each level of a gadget.

/// What is stored of a key. The defaults are the paper's, and an encoding overrides some of them:
///
/// ```
/// /// Bottom gadgets keep their parent's elements as they are.
/// struct TopsOnly;
///
/// impl emdict::gadget::KeyEncoding for TopsOnly {
///     const COMPRESSES_BOTTOM: bool = false;
/// }
/// ```
pub trait KeyEncoding: 'static {
    /// Records stay in the log and the tree moves (short hash, position) entries. Otherwise there is
    /// no log and the tree moves whole records.
    const SHRINKS: bool = true;
    /// A node's gadget stores hash fragments and backpointers. Otherwise it stores what the tree does.
    const COMPRESSES: bool = true;
    /// Top gadgets store top-compressed keys. Otherwise they store their parent's elements as they are.
    const COMPRESSES_TOP: bool = Self::COMPRESSES;
    /// The same for bottom gadgets.
    const COMPRESSES_BOTTOM: bool = Self::COMPRESSES;
    /// A gadget's key has a shadow hash.
    const SHADOW_HASH: bool = true;
    /// A t-gadget's shadow hash has this many times lg t bits. At most 4.
    const SHADOW_WIDTH: u32 = Self::SHADOW_HASH as u32;
    /// The page hash has this many bits more than lg b, which no compression drops. At most 8.
    const EXTRA_PAGE_HASH_BITS: u32 = 0;
}

/// The paper's encoding.
pub struct Compressed;
impl KeyEncoding for Compressed {}

/// Every gadget, at every level, keeps the whole shrunk key and its log position.
pub struct NoCompression;
impl KeyEncoding for NoCompression {
    const COMPRESSES: bool = false;
}

/// Whole records in the node arrays, under compressed gadgets.
pub struct NoShrinkage;
impl KeyEncoding for NoShrinkage {
    const SHRINKS: bool = false;
}

/// Whole records at every level: no record log, and no hash fragment is stored.
pub struct Indivisible;
impl KeyEncoding for Indivisible {
    const SHRINKS: bool = false;
    const COMPRESSES: bool = false;
}

/// Keys of a page hash and a distribution hash only.
pub struct NoShadow;
impl KeyEncoding for NoShadow {
    const SHADOW_HASH: bool = false;
}
