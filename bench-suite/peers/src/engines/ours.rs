//! emdict's two handles, with default options but for M.

use super::{Batch, Engine, Opening, Work};
use crate::Result;
use emdict::{Dictionary, Options, Preset, SharedDictionary};
use std::sync::{Mutex, MutexGuard, PoisonError};

fn options(opening: Opening) -> Options {
    Options::new().memory_bytes(opening.memory_bytes).direct_io(opening.work == Work::DirectLookups)
}

type Bytes = Vec<u8>;

/// Only one thread ever takes the lock.
pub struct Owned<P: Preset>(Mutex<Dictionary<Bytes, Bytes, P>>);

impl<P: Preset> Owned<P> {
    pub fn open(opening: Opening) -> Result<Box<dyn Engine>> {
        Ok(Box::new(Self(Mutex::new(Dictionary::open_with(opening.dir, &options(opening))?))))
    }

    fn store(&self) -> MutexGuard<'_, Dictionary<Bytes, Bytes, P>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<P: Preset> Engine for Owned<P> {
    fn write(&mut self, batch: &mut Batch<'_>) -> Result<()> {
        let (mut store, mut owned_key, mut owned_value) = (self.store(), Vec::new(), Vec::new());
        for (key, value) in batch {
            key.clone_into(&mut owned_key);
            value.clone_into(&mut owned_value);
            store.insert(&owned_key, &owned_value)?;
        }
        Ok(())
    }

    fn sync(&mut self) -> Result<()> {
        Ok(self.store().sync()?)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(self.0.into_inner().unwrap_or_else(PoisonError::into_inner).close()?)
    }

    fn read(&self, key: &[u8], found: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.store().lookup(key)?.as_deref().map(found);
        Ok(())
    }

    fn read_many(&self, keys: &[Bytes]) -> Result<Vec<Option<Bytes>>> {
        Ok(self.store().get_batch(keys)?)
    }
}

pub struct Shared(SharedDictionary<Bytes, Bytes>);

impl Shared {
    pub fn open(opening: Opening) -> Result<Box<dyn Engine>> {
        Ok(Box::new(Self(SharedDictionary::open_with(opening.dir, &options(opening))?)))
    }
}

impl Engine for Shared {
    fn write(&mut self, batch: &mut Batch<'_>) -> Result<()> {
        for (key, value) in batch {
            self.0.insert(key, value)?;
        }
        Ok(())
    }

    fn sync(&mut self) -> Result<()> {
        Ok(self.0.sync()?)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(self.0.close()?)
    }

    fn read(&self, key: &[u8], found: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.0.get(key)?.as_deref().map(found);
        Ok(())
    }

    fn read_many(&self, keys: &[Bytes]) -> Result<Vec<Option<Bytes>>> {
        Ok(self.0.get_batch(keys)?)
    }
}
