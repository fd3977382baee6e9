//! candystore, sized for n beforehand and with no checkpoints.

use super::{Batch, Engine, Opening};
use crate::Result;
use candystore::{CandyStore, Config};

pub struct Candy(CandyStore);

impl Candy {
    pub fn open(opening: Opening) -> Result<Box<dyn Engine>> {
        let config = Config {
            initial_capacity: opening.n as usize,
            checkpoint_interval: None,
            checkpoint_delta_bytes: None,
            ..Config::default()
        };
        Ok(Box::new(Self(CandyStore::open(opening.dir, config)?)))
    }
}

impl Engine for Candy {
    fn write(&mut self, records: &mut Batch<'_>) -> Result<()> {
        for (key, value) in records {
            self.0.set(key, value)?;
        }
        Ok(())
    }

    fn sync(&mut self) -> Result<()> {
        Ok(self.0.flush()?)
    }

    fn read(&self, key: &[u8], found: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.0.get(key)?.as_deref().map(found);
        Ok(())
    }
}
