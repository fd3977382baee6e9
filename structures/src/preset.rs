//! The trait that names a whole dictionary, and the checks on its type-level parameters.

use crate::{Dictionary, Index, Options};
use emdict_core::{Backend, ByteDictionary, Dim, HashFamily, Result};

/// Builds a dictionary of bytes on a backend.
pub type Build = fn(Box<dyn Backend>, &Options) -> Result<Box<dyn ByteDictionary>>;

/// Names everything about a dictionary but its keys, values and backend.
///
/// Every [`Config`](crate::gadget::Config) is one, and [`Indexed`](crate::presets::Indexed) makes one
/// from any index. A combination that cannot work does not build:
///
/// ```compile_fail,E0080
/// use emdict::{Dictionary, presets::Paper, typenum::{U4096, U16384}};
/// // "memory is too small for this page size: M must hold at least 32 pages, and 16 KiB"
/// let dict = Dictionary::<u64, u64, Paper<U4096, U16384>>::simulated();
/// ```
pub trait Preset: 'static {
    /// B, in bytes.
    type PageBytes: Dim;
    /// M, in bytes.
    type MemoryBytes: Dim;
    /// Shrinks keys for the index.
    type Hash: HashFamily;
    /// The index over the record log.
    type Index: Index;

    /// Set by the variants that have no record log.
    #[doc(hidden)]
    const WITHOUT_LOG: Option<Build> = None;
    /// Evaluated when a dictionary of this preset is compiled.
    #[doc(hidden)]
    const CHECKS: () = ();
}

pub(crate) fn resolve<P: Preset>(options: &Options) -> Result<Options> {
    let () = P::CHECKS;
    const {
        let page = match P::PageBytes::FIXED {
            Some(page) => page,
            None => 64,
        };
        assert!(
            page.is_power_of_two() && page >= 64 && page <= 1 << 16,
            "the page size must be a power of two from 64 B to 64 KiB"
        );
        if let Some(memory) = P::MemoryBytes::FIXED {
            assert!(
                memory >= 32 * page && memory >= 1 << 14,
                "memory is too small for this page size: M must hold at least 32 pages, and 16 KiB"
            );
        }
    }
    options.resolved::<P::PageBytes, P::MemoryBytes>()
}

/// Preset `P` as a dictionary of bytes. This also builds the presets that keep whole records in
/// their tree, which a [`Dictionary`] cannot.
pub fn byte_dictionary<P: Preset>(
    backend: Box<dyn Backend>,
    options: &Options,
) -> Result<Box<dyn ByteDictionary>> {
    if let Some(build) = P::WITHOUT_LOG {
        return build(backend, &resolve::<P>(options)?);
    }
    Ok(Box::new(Dictionary::<Vec<u8>, Vec<u8>, P>::with_backend(backend, options)?))
}
