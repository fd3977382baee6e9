//! Verifies a store without changing it.

use crate::dictionary::{folder, recipe};
use crate::presets::{Paper, Tuned};
use crate::store::{IndexHealth, Recipe, StoreReport, check_records};
use emdict_core::{Error, Result};
use std::path::Path;

/// Reads every page of the records in `dir`, and looks up each record through the saved index. An
/// error means that the store cannot give back all that was synced to it, or that it is open for
/// writing, or that `dir` holds no store.
///
/// It knows the indexes of `Tuned`, `TunedOneLog` and `Paper`, and restores them in the M that they
/// were saved with. For another, see [`Dictionary::check_index`](crate::Dictionary::check_index).
pub fn check(dir: impl AsRef<Path>) -> Result<StoreReport> {
    let (mut report, options) = check_records(dir.as_ref())?;
    let known =
        [("tuned,", recipe::<(), (), Tuned>()), ("gadget tree,", recipe::<(), (), Paper>())];
    let known = known.into_iter().find(|(name, _)| report.index.starts_with(name));
    let (Some(options), Some((_, recipe))) = (options, known) else { return Ok(report) };
    let options = options.durable(true).read_only(true);
    let recipe = Recipe { types: [&report.key_type, &report.value_type], ..recipe };
    let (mut engine, mut pager) = match recipe.open(folder(dir.as_ref(), &options)?, options) {
        // Another variant of the index can run where this one cannot.
        Err(Error::Parameter(_) | Error::Unsupported(_)) => return Ok(report),
        opened => opened?,
    };
    match engine.saved_index_health(&mut pager)? {
        Some(IndexHealth::Sound) => report.index_is_verified = true,
        Some(IndexHealth::Damaged(cause)) => report.index = StoreReport::index_to_rebuild(cause),
        Some(IndexHealth::Hides(file, page)) => {
            let reason = "the saved index hides a record in it; delete the two checkpoint files";
            return Err(Error::damaged(file, page, reason));
        }
        None => {}
    }
    Ok(report)
}
