//! The typed dictionary that programs use.

use crate::options::Options;
use crate::presets::Tuned;
use crate::presets::definition::{Preset, resolve};
use crate::store::{Engine, Entries, Plugs, Recipe, Slotted};
use emdict_core::watch::{Description, Event};
use emdict_core::{Backend, ByteDictionary, Codec, Error, FileId, IoCounts, Result};
use emdict_storage::{FileBackend, Memory, Pager, ReadOnlyFiles, Simulated};
use std::borrow::Borrow;
use std::marker::PhantomData;
use std::path::Path;

/// A map from `K` to `V` in external memory, indexed as preset `P` says, on backend `S`.
///
/// Keys take up to 64 KiB and values up to 64 MiB. Puts and deletes are blind: they read nothing
/// and do not say whether the key was there. Lookups need `&mut self`, since they use the cache.
///
/// If a write to the backend fails, that call returns the error and later ones return
/// [`Error::Poisoned`](crate::Error::Poisoned). Reopening recovers all that was synced.
pub struct Dictionary<K, V, P = Tuned, S: Backend = Box<dyn Backend>> {
    engine: Engine,
    value: Vec<u8>,
    pager: Pager<S>,
    types: PhantomData<fn(K, V, P)>,
}

impl<K: Codec, V: Codec, P: Preset> Dictionary<K, V, P> {
    /// Opens the durable store in `dir`, or creates one if `dir` is empty or missing.
    pub fn open(dir: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(dir, &Options::new())
    }

    /// Like [`open`](Self::open), with options. They may differ from the last opener's: the index
    /// is then built again from the log.
    pub fn open_with(dir: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let options = resolve::<P>(&options.clone().durable(true))?;
        if P::WITHOUT_LOG.is_some() {
            Slotted::refuse_to_be_durable(&options)?;
        }
        Self::with_backend(folder(dir.as_ref(), &options)?, &options)
    }

    /// An empty dictionary on a simulated disk.
    pub fn simulated() -> Result<Self> {
        Self::simulated_with(&Options::new())
    }

    /// Like [`simulated`](Self::simulated), with options.
    pub fn simulated_with(options: &Options) -> Result<Self> {
        Self::with_backend(Box::new(Simulated::new()), options)
    }

    /// An empty dictionary whose pages are in RAM.
    pub fn in_memory(options: &Options) -> Result<Self> {
        Self::with_backend(Box::new(Memory::new()), options)
    }
}

impl<K: Codec, V: Codec, P: Preset, S: Backend> Dictionary<K, V, P, S> {
    /// A dictionary on any backend. With [`Options::durable`], it is the store that the backend holds.
    pub fn with_backend(backend: S, options: &Options) -> Result<Self> {
        Ok(Self::of(recipe::<K, V, P>().open(backend, resolve::<P>(options)?)?))
    }

    fn of((engine, pager): (Engine, Pager<S>)) -> Self {
        Self { engine, value: Vec::new(), pager, types: PhantomData }
    }

    /// Inserts or overwrites.
    #[inline]
    pub fn insert(&mut self, key: &K, value: &V) -> Result<()> {
        self.engine.write(&mut self.pager, key.encode().as_ref(), Some(value.encode().as_ref()))
    }

    /// Inserts pairs in order. Each log page is written once and keys are hashed in batches, as they
    /// are for single inserts. If a pair is refused, those before it stay inserted.
    pub fn insert_batch(
        &mut self,
        pairs: impl IntoIterator<Item = (impl Borrow<K>, impl Borrow<V>)>,
    ) -> Result<()> {
        pairs.into_iter().try_for_each(|(key, value)| self.insert(key.borrow(), value.borrow()))
    }

    /// Deletes `key`, present or not.
    pub fn delete(&mut self, key: &K) -> Result<()> {
        self.engine.write(&mut self.pager, key.encode().as_ref(), None)
    }

    /// The value of `key`.
    pub fn get(&mut self, key: &K) -> Result<Option<V>> {
        let found = self.engine.get(&mut self.pager, key.encode().as_ref(), &mut self.value);
        let value = found.and_then(|found| found.then(|| V::decode(&self.value)).transpose());
        // A large value's copy is the caller's memory, not ours to keep.
        if self.value.capacity() > 4096 {
            self.value = Vec::new();
        }
        value
    }

    /// The values of `keys`, in order. Keys that share a page share the read of it.
    ///
    /// It uses about 80 bytes per key on top of M.
    pub fn get_batch(&mut self, keys: &[K]) -> Result<Vec<Option<V>>> {
        let encoded: Vec<_> = keys.iter().map(K::encode).collect();
        let bytes: Vec<&[u8]> = encoded.iter().map(AsRef::as_ref).collect();
        let mut values: Vec<Option<V>> = keys.iter().map(|_| None).collect();
        self.engine.get_batch(&mut self.pager, &bytes, &mut |key, value| {
            values[key] = Some(V::decode(value)?);
            Ok(())
        })?;
        Ok(values)
    }

    /// The live entries, in no particular order. What does not fit in the part of M that the index
    /// leaves free passes through a scratch file: one partition at a time, or else the whole log.
    pub fn iter(&mut self) -> Result<Iter<'_, K, V>> {
        Ok(Iter {
            entries: self.engine.entries(&mut self.pager)?,
            value: Vec::new(),
            types: PhantomData,
        })
    }

    /// Makes all earlier writes durable. It does nothing for a dictionary that is not a store.
    pub fn sync(&mut self) -> Result<()> {
        self.engine.sync(&mut self.pager)
    }

    /// Syncs, and copies the store to a new or empty folder. The copy makes its index when it is first opened.
    pub fn backup(&mut self, dir: impl AsRef<Path>) -> Result<()> {
        self.engine.backup(&mut self.pager, dir.as_ref())
    }

    /// Rebuilds now, which gives back the space of overwritten and deleted records.
    pub fn compact(&mut self) -> Result<()> {
        self.engine.compact(&mut self.pager)
    }

    /// Writes out all that is only in RAM, without syncing: the final flush of a measurement.
    pub fn flush(&mut self) -> Result<()> {
        self.engine.flush(&mut self.pager)
    }

    /// Syncs, saves the index if that pays, and closes. Dropping does the same but cannot report an error.
    pub fn close(mut self) -> Result<()> {
        self.engine.close(&mut self.pager)
    }

    /// Page transfers since this dictionary was created or opened.
    pub fn io(&self) -> IoCounts {
        self.pager.io()
    }

    /// Bytes in the pages that are allocated now.
    pub fn stored_bytes(&self) -> u64 {
        self.engine.stored_bytes(self.pager.allocated_pages(), self.pager.page_bytes())
    }

    /// Rebuilds, of the log or of one partition, since this dictionary was created or opened.
    pub fn rebuilds(&self) -> u64 {
        self.engine.rebuilds()
    }

    /// The seed of all its randomness.
    pub fn seed(&self) -> u64 {
        self.engine.seed()
    }

    /// The backend.
    pub fn backend(&self) -> &S {
        self.pager.backend()
    }
}

impl<K, V, P, S: Backend> Drop for Dictionary<K, V, P, S> {
    fn drop(&mut self) {
        let _unreportable = self.engine.close(&mut self.pager);
    }
}

impl<K, V, P, S: Backend> std::fmt::Debug for Dictionary<K, V, P, S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (page_bytes, memory_bytes) = (self.pager.page_bytes(), self.pager.memory_bytes());
        let mut fields = f.debug_struct("Dictionary");
        fields
            .field("page_bytes", &page_bytes)
            .field("memory_bytes", &memory_bytes)
            .finish_non_exhaustive()
    }
}

impl<P: Preset, S: Backend> ByteDictionary for Dictionary<Vec<u8>, Vec<u8>, P, S> {
    fn put(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        self.engine.write(&mut self.pager, key, Some(value))
    }

    fn fetch(&mut self, key: &[u8], value: &mut Vec<u8>) -> Result<bool> {
        self.engine.get(&mut self.pager, key, value)
    }

    fn remove(&mut self, key: &[u8]) -> Result<()> {
        self.engine.write(&mut self.pager, key, None)
    }

    fn for_each(&mut self, visit: &mut dyn FnMut(&[u8], &[u8])) -> Result<()> {
        self.engine.entries(&mut self.pager)?.for_each(visit)
    }

    fn flush(&mut self) -> Result<()> {
        Dictionary::flush(self)
    }

    fn io(&self) -> IoCounts {
        self.pager.io()
    }

    fn transfers(&self) -> u64 {
        self.pager.transfers()
    }

    fn stored_bytes(&self) -> u64 {
        Dictionary::stored_bytes(self)
    }

    fn take_events(&mut self) -> Vec<Event> {
        <Pager>::take_events(&mut self.pager)
    }

    fn describe(&self) -> Option<Description> {
        Some(self.engine.describe(self.pager.reserved_bytes()))
    }

    fn take_peak_stored_bytes(&mut self) -> u64 {
        <Pager>::take_peak_bytes(&mut self.pager).max(Dictionary::stored_bytes(self))
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.close()
    }
}

/// Preset `P` as a dictionary of bytes. One that keeps whole records in its tree makes room for
/// [`Options::record_shape`], which is 8 + 8 bytes by default.
pub fn byte_dictionary<P: Preset>(
    backend: Box<dyn Backend>,
    options: &Options,
) -> Result<Box<dyn ByteDictionary>> {
    /// The preset's type is no longer needed, so this is compiled once.
    fn open(
        recipe: Recipe<'_>,
        backend: Box<dyn Backend>,
        mut options: Options,
    ) -> Result<Box<dyn ByteDictionary>> {
        options.record_shape.get_or_insert_default();
        Ok(Box::new(Dictionary::<Vec<u8>, Vec<u8>>::of(recipe.open(backend, options)?)))
    }
    open(recipe::<Vec<u8>, Vec<u8>, P>(), backend, resolve::<P>(options)?)
}

/// The backend for a store in `dir`, as the options ask for it.
pub(crate) fn folder(dir: &Path, options: &Options) -> Result<Box<dyn Backend>> {
    let is_read_only = options.read_only == Some(true);
    if (is_read_only || options.create == Some(false)) && !dir.join(FileId::Head.name()).exists() {
        return Err(Error::Incompatible(format!("{} holds no emdict store", dir.display())));
    }
    Ok(match (is_read_only, options.direct_io == Some(true)) {
        (false, false) => Box::new(FileBackend::open(dir)?),
        (false, true) => Box::new(FileBackend::open_direct(dir)?),
        (true, false) => Box::new(ReadOnlyFiles::open(dir)?),
        (true, true) => Box::new(ReadOnlyFiles::open_direct(dir)?),
    })
}

pub(crate) fn recipe<K: Codec, V: Codec, P: Preset>() -> Recipe<'static> {
    const {
        assert!(
            K::NAME.len() < 256 && V::NAME.len() < 256,
            "a Codec's NAME takes at most 255 bytes"
        )
    };
    Recipe {
        plugs: Plugs::of::<P::Hash, P::Index>(),
        switches: P::PARTITIONS,
        without_log: P::WITHOUT_LOG,
        types: [K::NAME, V::NAME],
        fixed_bytes: [K::FIXED_BYTES, V::FIXED_BYTES],
    }
}

/// The live entries of a [`Dictionary`]. It ends after an error from the backend.
pub struct Iter<'a, K, V> {
    entries: Entries<'a>,
    value: Vec<u8>,
    types: PhantomData<fn() -> (K, V)>,
}

impl<K: Codec, V: Codec> Iterator for Iter<'_, K, V> {
    type Item = Result<(K, V)>;

    fn next(&mut self) -> Option<Self::Item> {
        let key = self.entries.next(Some(&mut self.value)).transpose()?;
        Some(key.and_then(|key| Ok((K::decode(key)?, V::decode(&self.value)?))))
    }
}
