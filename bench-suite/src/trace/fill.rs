//! Adds puts to a trace, so that its gets have something to find.
//!
//! Each pass copies one scratch file to another. The keys that it must remember are in a dictionary
//! on disk, so that memory does not grow with the trace.

use std::path::Path;

use emdict::presets::Tuned;
use emdict::storage::FileBackend;
use emdict::{ByteDictionary, Options};
use tempfile::TempDir;

use super::entries::{Entries, scratch_error};
use super::event::{Event, Kind};
use super::writer::Writer;
use crate::input::InputError;

const KEY_SET_MEMORY_BYTES: usize = 8 << 20;

/// Writes a put for each key whose first operation is a get.
pub(super) fn preload(
    mut trace: Entries,
    out: &mut Writer,
    scratch: &Path,
) -> Result<(), InputError> {
    let mut seen = KeySet::create(scratch)?;
    while trace.advance()? {
        let event = trace.current();
        if seen.insert(event.key)? && event.kind == Kind::Get {
            out.push(Event { kind: Kind::Put, repeats: 1, ..event })?;
        }
    }
    Ok(())
}

/// Copies a trace as it is.
pub(super) fn copy(mut trace: Entries, out: &mut Writer) -> Result<(), InputError> {
    while trace.advance()? {
        out.push(trace.current())?;
    }
    Ok(())
}

/// Copies a trace with a put after each get that would miss.
pub(super) fn insert_on_miss(
    mut trace: Entries,
    out: &mut Writer,
    scratch: &Path,
) -> Result<(), InputError> {
    let mut live = KeySet::create(scratch)?;
    while trace.advance()? {
        let mut event = trace.current();
        if event.kind == Kind::Delete {
            live.remove(event.key)?;
        } else if live.insert(event.key)? && event.kind == Kind::Get {
            out.push(Event { repeats: 1, ..event })?;
            out.push(Event { kind: Kind::Put, repeats: 1, ..event })?;
            event.repeats -= 1;
        }
        if event.repeats > 0 {
            out.push(event)?;
        }
    }
    Ok(())
}

struct KeySet {
    keys: Box<dyn ByteDictionary>,
    /// After `keys`, so that it is removed once their files are closed.
    folder: TempDir,
}

impl KeySet {
    fn create(scratch: &Path) -> Result<Self, InputError> {
        let folder = tempfile::Builder::new().prefix("emdict-keys-").tempdir_in(scratch);
        let folder = folder.map_err(|error| scratch_error(error, scratch))?;
        let options = Options::new().memory_bytes(KEY_SET_MEMORY_BYTES);
        let keys = FileBackend::open(folder.path())
            .and_then(|backend| emdict::byte_dictionary::<Tuned>(Box::new(backend), &options));
        Ok(Self { keys: keys.map_err(|error| scratch_error(error, scratch))?, folder })
    }

    /// Adds a key, and says whether it is new.
    fn insert(&mut self, key: &[u8]) -> Result<bool, InputError> {
        let is_new = self.keys.fetch(key, &mut Vec::new()).and_then(|found| match found {
            true => Ok(false),
            false => self.keys.put(key, &[]).map(|()| true),
        });
        is_new.map_err(|error| scratch_error(error, self.folder.path()))
    }

    fn remove(&mut self, key: &[u8]) -> Result<(), InputError> {
        self.keys.remove(key).map_err(|error| scratch_error(error, self.folder.path()))
    }
}
