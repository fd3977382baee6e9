//! The typed dictionary that threads share.

use crate::batch::Batch;
use crate::dictionary::{folder, for_a_store, recipe};
use crate::iter::Iter;
use crate::options::Options;
use crate::presets::Tuned;
use crate::presets::definition::{Preset, resolve};
use crate::store::Sharing;
use emdict_core::{Backend, Codec, Encodes, Result};
use emdict_storage::{Memory, with_readers};
use std::marker::PhantomData;
use std::path::Path;
use std::sync::Arc;

/// A handle to a dictionary, to be cloned and sent to other threads. It opens the same stores as
/// [`Dictionary`](crate::Dictionary), whose methods say more.
///
/// Each call takes effect at one moment. Writers take turns. With [`Tuned`], lookups run side by side,
/// and go on while a writer syncs, rebuilds, compacts, scans or backs up. With other presets, or an M
/// of under about 100 pages, they take turns too.
///
/// The readers' caches take a sixteenth of M, or up to half by [`Options::cache_share`].
///
/// ```
/// use emdict::SharedDictionary;
///
/// # let dir = tempfile::tempdir().unwrap();
/// let store = SharedDictionary::<String, u64>::open(&dir)?;
/// let writer = store.clone();
/// std::thread::spawn(move || writer.insert("answer", &42)).join().unwrap()?;
/// assert_eq!(store.get("answer")?, Some(42));
/// store.close()?;
/// # Ok::<(), emdict::Error>(())
/// ```
pub struct SharedDictionary<K, V, P = Tuned> {
    sharing: Arc<Sharing>,
    types: PhantomData<fn(K, V, P)>,
}

impl<K: Codec, V: Codec, P: Preset> SharedDictionary<K, V, P> {
    /// Opens the durable store in `dir`, or creates one if `dir` is empty or missing.
    pub fn open(dir: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(dir, &Options::new())
    }

    /// Like [`open`](Self::open), with options.
    pub fn open_with(dir: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let options = for_a_store::<P>(options)?;
        Self::with_backend(folder(dir.as_ref(), &options)?, &options)
    }

    /// An empty dictionary whose pages are in RAM.
    pub fn in_memory(options: &Options) -> Result<Self> {
        Self::with_backend(Memory::new(), options)
    }

    /// A dictionary on any backend. One that is not a folder serves one call at a time.
    pub fn with_backend(backend: impl Backend, options: &Options) -> Result<Self> {
        let mut options = resolve::<P>(options)?;
        let share = options.cache_share.take().unwrap_or(0.0).clamp(1.0 / 16.0, 0.5);
        let opened = recipe::<K, V, P>().open(with_readers(Box::new(backend)), options)?;
        let reader_bytes = (share * opened.1.memory_bytes() as f64) as usize;
        Ok(Self { sharing: Arc::new(Sharing::new(opened, reader_bytes)?), types: PhantomData })
    }

    /// Inserts or overwrites.
    pub fn insert<Q, R>(&self, key: &Q, value: &R) -> Result<()>
    where
        Q: Encodes<K> + ?Sized,
        R: Encodes<V> + ?Sized,
    {
        self.sharing.write(Q::bytes_of(key).as_ref(), Some(R::bytes_of(value).as_ref()))
    }

    /// Deletes `key`, present or not.
    pub fn delete<Q: Encodes<K> + ?Sized>(&self, key: &Q) -> Result<()> {
        self.sharing.write(Q::bytes_of(key).as_ref(), None)
    }

    /// Makes all of a batch's writes, or none of them. It needs a preset with partitions.
    pub fn apply(&self, batch: &Batch<K, V>) -> Result<()> {
        self.sharing.apply(&batch.writes)
    }

    /// Removes every key, atomically and durably, and gives the space back.
    pub fn clear(&self) -> Result<()> {
        self.sharing.clear()
    }

    /// The value of `key`.
    pub fn get<Q: Encodes<K> + ?Sized>(&self, key: &Q) -> Result<Option<V>> {
        let mut value = Vec::new();
        let found = self.sharing.get(Q::bytes_of(key).as_ref(), &mut value)?;
        found.then(|| V::decode(&value)).transpose()
    }

    /// Whether `key` is present. It costs what a lookup does.
    pub fn contains_key<Q: Encodes<K> + ?Sized>(&self, key: &Q) -> Result<bool> {
        self.sharing.get(Q::bytes_of(key).as_ref(), &mut Vec::new())
    }

    /// The values of `keys`, in order and as of one moment. Writers wait for it.
    pub fn get_batch<Q: Encodes<K>>(&self, keys: &[Q]) -> Result<Vec<Option<V>>> {
        let encoded: Vec<_> = keys.iter().map(Q::bytes_of).collect();
        self.sharing.get_batch(&encoded.iter().map(AsRef::as_ref).collect::<Vec<_>>(), V::decode)
    }

    /// Lends `visit` the live entries of one moment, or through [`Iter::keys`] their keys. Writers wait
    /// until it returns. A write from inside it is an error, and so is a lookup that would take turns.
    pub fn scan<T>(&self, visit: impl FnOnce(Iter<'_, K, V>) -> T) -> Result<T> {
        self.sharing.scan(|entries| visit(Iter::new(entries)))
    }

    /// About how many keys there are.
    pub fn estimated_len(&self) -> Result<u64> {
        self.sharing.estimated_len()
    }

    /// Makes all earlier writes durable, those of every thread.
    pub fn sync(&self) -> Result<()> {
        self.sharing.sync()
    }

    /// Syncs, and copies the store to a new or empty folder. Writers wait for it.
    pub fn backup(&self, dir: impl AsRef<Path>) -> Result<()> {
        self.sharing.backup(dir.as_ref())
    }

    /// Rebuilds now, which gives back the space of overwritten and deleted records. Writers wait for it.
    pub fn compact(&self) -> Result<()> {
        self.sharing.compact()
    }

    /// Syncs, and closes the store if this is its last handle. Dropping the last does that too, but
    /// cannot report an error.
    pub fn close(self) -> Result<()> {
        self.sync()?;
        Arc::into_inner(self.sharing).map_or(Ok(()), |sharing| sharing.close())
    }
}

impl<K, V, P> Clone for SharedDictionary<K, V, P> {
    fn clone(&self) -> Self {
        Self { sharing: self.sharing.clone(), types: PhantomData }
    }
}

impl<K, V, P> std::fmt::Debug for SharedDictionary<K, V, P> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SharedDictionary").finish_non_exhaustive()
    }
}
