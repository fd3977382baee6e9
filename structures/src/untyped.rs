//! What `repair`, `dump` and `load` share: stores whose key and value types are only names.

use crate::dictionary::recipe;
use crate::options::Options;
use crate::presets::Tuned;
use crate::store::{Engine, Recipe, backup};
use emdict_core::{FileId, Result};
use emdict_storage::Pager;
use std::path::Path;

/// M for reading a store. The one that is written has the default.
pub(crate) const READING_BYTES: usize = 32 << 20;

/// Takes a key and its value.
pub(crate) type Put<'a> = dyn FnMut(&[u8], &[u8]) -> Result<()> + 'a;

/// Makes a store in a new or empty folder from what `fill` puts. If that fails, its files are removed.
pub(crate) fn create<T>(
    dir: &Path,
    types: [&str; 2],
    fill: impl FnOnce(&mut Put<'_>) -> Result<T>,
) -> Result<T> {
    let (backend, recipe) =
        (backup::open_new(dir)?, Recipe { types, ..recipe::<Vec<u8>, Vec<u8>, Tuned>() });
    let filled = recipe.open(backend, Options::new().durable(true)).and_then(
        |(mut engine, mut pager): (Engine, _)| {
            let pager: &mut Pager = &mut pager;
            let outcome = fill(&mut |key, value| engine.write(pager, key, Some(value)))?;
            engine.close(pager).map(|()| outcome)
        },
    );
    if filled.is_err() {
        // Half a store could be taken for a whole one. The first error is the one to report.
        FileId::ALL.iter().for_each(|file| drop(std::fs::remove_file(dir.join(file.name()))));
    }
    filled
}
