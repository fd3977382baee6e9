//! Copies a store that has just been synced: its records, and then its head.

use super::common::Common;
use super::log::SECTOR_BYTES;
use emdict_core::{Backend, Error, FileId, Result};
use emdict_storage::{FileBackend, Pager};
use std::path::Path;

/// Opens a folder for a store that must be new.
pub(crate) fn open_new(dir: &Path) -> Result<FileBackend> {
    let mut backend = FileBackend::open(dir)?;
    if FileId::ALL.iter().any(|&file| !matches!(backend.file_bytes(file), Ok(0))) {
        return Err(Error::Incompatible(format!(
            "{} holds a store already; name a new or empty folder",
            dir.display()
        )));
    }
    Ok(backend)
}

pub(super) fn copy(pager: &mut Pager, store: Option<&Common>, dir: &Path) -> Result<()> {
    let Some(Common { head, durable: true, .. }) = store else {
        return Err(Error::Unsupported(
            "only a store that is open for writing can be backed up".into(),
        ));
    };
    let mut target = open_new(dir)?;
    let sectors = (pager.available_bytes().min(1 << 20) / SECTOR_BYTES).max(1);
    pager.with_scratch((sectors * SECTOR_BYTES).min(pager.available_bytes()), |pager| {
        let (source, mut buffer) = (pager.backend_mut(), vec![0; sectors * SECTOR_BYTES]);
        // Until the head is there, the folder cannot be taken for a whole store.
        [head.log_file(head.generation).0, FileId::Head].into_iter().try_for_each(|file| {
            copy_file(source, &mut target, file, &mut buffer)
                .map_err(|cause| Error::io(format!("copy {file} to {}", dir.display()), cause))
        })
    })
}

fn copy_file(
    source: &mut dyn Backend,
    target: &mut dyn Backend,
    file: FileId,
    buffer: &mut [u8],
) -> std::io::Result<()> {
    let (bytes, most) = (source.file_bytes(file)?, buffer.len());
    for at in (0..bytes).step_by(most) {
        let piece = &mut buffer[..(bytes - at).min(most as u64) as usize];
        source.read(file, at, piece)?;
        target.write(file, at, piece)?;
    }
    target.sync(file)
}
