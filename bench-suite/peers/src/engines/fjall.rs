//! fjall, with and without key-value separation.

use super::{Batch, Engine, Opening};
use crate::Result;
use fjall::config::{
    BloomConstructionPolicy, FilterPolicy, FilterPolicyEntry, PartitioningPolicy, PinningPolicy,
};
use std::time::Duration;

pub struct Fjall(fjall::Database, fjall::Keyspace);

impl Fjall {
    pub fn open(opening: Opening, blobs: bool) -> Result<Box<dyn Engine>> {
        // The smallest journal that fjall allows: it is replayed into RAM on opening.
        let builder = fjall::Database::builder(opening.dir)
            .cache_size(opening.cache_bytes() as u64)
            .max_journaling_size(64 << 20);
        let db = builder.manual_journal_persist(true).open()?;
        let keyspace = db.keyspace("records", || {
            fjall::KeyspaceCreateOptions::default()
                .manual_journal_persist(true)
                .max_memtable_size(opening.memtable_bytes() as u64)
                .filter_policy(FilterPolicy::all(FilterPolicyEntry::Bloom(
                    BloomConstructionPolicy::BitsPerKey(10.0),
                )))
                .filter_block_partitioning_policy(PartitioningPolicy::all(true))
                .index_block_partitioning_policy(PartitioningPolicy::all(true))
                .filter_block_pinning_policy(PinningPolicy::all(false))
                .index_block_pinning_policy(PinningPolicy::all(false))
                .with_kv_separation(
                    blobs.then(|| fjall::KvSeparationOptions::default().separation_threshold(64)),
                )
        })?;
        Ok(Box::new(Self(db, keyspace)))
    }
}

impl Engine for Fjall {
    fn write(&mut self, records: &mut Batch<'_>) -> Result<()> {
        let mut batch = self.0.batch();
        records.for_each(|(key, value)| batch.insert(&self.1, key, value));
        Ok(batch.commit()?)
    }

    fn sync(&mut self) -> Result<()> {
        Ok(self.0.persist(fjall::PersistMode::SyncData)?)
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        self.sync()?;
        self.1.rotate_memtable_and_wait()?;
        // It has no call that waits for compactions, so wait until it has been idle three times running.
        let mut idle = 0;
        while idle < 3 {
            std::thread::sleep(Duration::from_millis(10));
            idle = if self.0.active_compactions() + self.0.outstanding_flushes() == 0 {
                idle + 1
            } else {
                0
            };
        }
        Ok(())
    }

    fn read(&self, key: &[u8], found: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.1.get(key)?.as_deref().map(found);
        Ok(())
    }
}
