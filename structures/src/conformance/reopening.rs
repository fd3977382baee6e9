//! Checks an index's `save` and `restore`, through a store that is closed, crashed and reopened.

use super::model::Model;
use super::{Outcome, require};
use crate::presets::Indexed;
use crate::{Check, Dictionary, Entry, Index, IndexContext, Options, Preset};
use emdict_core::{Backend, Error, FileId, Purpose, Result};
use emdict_storage::{Memory, Pager};
use std::io;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex};

const KEYS: u64 = 60_000;
const OPERATIONS_PER_OPENING: u64 = 15_000;

pub(super) fn check<P: Preset>(options: &Options) -> Outcome {
    type Asking<P> = Indexed<
        NamesALayout<<P as Preset>::Index>,
        <P as Preset>::Hash,
        <P as Preset>::PageBytes,
        <P as Preset>::MemoryBytes,
    >;
    let is_saved = Dictionary::<(), (), Asking<P>>::simulated_with(options).is_ok();
    let (disk, mut model) = (Disk::default(), Model::new(KEYS, 1));
    let options = options.clone().durable(true);
    let open = || Dictionary::<Vec<u8>, Vec<u8>, P>::with_backend(Box::new(disk.clone()), &options);
    let mut store = open()?;
    // After a crash the index is restored from a checkpoint that it has since moved on from.
    for (ending, crashes) in [("close", false), ("crash", true), ("close", false)] {
        model.run(&mut store, OPERATIONS_PER_OPENING)?;
        if crashes {
            store.sync()?;
            disk.while_away(|| drop(store));
        } else {
            store.close()?;
        }
        let after = |cause: &dyn std::fmt::Display| format!("reopened after a {ending}: {cause}");
        store = open().map_err(|cause| after(&cause))?;
        model.check_lookups(&mut store).map_err(|cause| after(&cause))?;
        require(crashes || !is_saved || store.io().reads_for(Purpose::Rebuild) == 0, || {
            after(&"the index names a layout, but was made again from the log and not restored")
        })?;
    }
    Ok(())
}

/// An index of no use, which can be created only if `I` names a layout.
struct NamesALayout<I>(PhantomData<fn(I)>);

impl<I: Index> Index for NamesALayout<I> {
    fn create(context: &IndexContext<'_>, _: &mut Pager) -> Result<Self> {
        I::layout(context).map(|_| Self(PhantomData)).ok_or(Error::Unsupported("no layout".into()))
    }

    fn insert(&mut self, _: &mut Pager, _: &[Entry]) -> Result<()> {
        Ok(())
    }

    fn lookup(&mut self, _: &mut Pager, _: u64, _: &mut Check<'_>) -> Result<()> {
        Ok(())
    }
}

/// Files that outlive the store on them.
#[derive(Clone)]
struct Disk(Arc<Mutex<Option<Memory>>>);

impl Default for Disk {
    fn default() -> Self {
        Self(Arc::new(Mutex::new(Some(Memory::new()))))
    }
}

impl Disk {
    fn files(&self) -> std::sync::MutexGuard<'_, Option<Memory>> {
        self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    fn with<T>(&self, work: impl FnOnce(&mut Memory) -> io::Result<T>) -> io::Result<T> {
        self.files().as_mut().map_or(Err(io::ErrorKind::NotConnected.into()), work)
    }

    /// Nothing that `work` does reaches the files.
    fn while_away(&self, work: impl FnOnce()) {
        let files = self.files().take();
        work();
        *self.files() = files;
    }
}

impl Backend for Disk {
    fn read(&mut self, file: FileId, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.with(|files| files.read(file, offset, buffer))
    }

    fn write(&mut self, file: FileId, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.with(|files| files.write(file, offset, bytes))
    }

    fn file_bytes(&mut self, file: FileId) -> io::Result<u64> {
        self.with(|files| files.file_bytes(file))
    }

    fn truncate(&mut self, file: FileId, bytes: u64) -> io::Result<()> {
        self.with(|files| files.truncate(file, bytes))
    }

    fn sync(&mut self, file: FileId) -> io::Result<()> {
        self.with(|files| files.sync(file))
    }
}
