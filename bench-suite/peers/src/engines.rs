//! The engines behind one trait, each tuned for this workload within the same memory.

use emdict::{ByteDictionary, Options, storage::FileBackend};
use fjall::config::{
    BloomConstructionPolicy, FilterPolicy, FilterPolicyEntry, PartitioningPolicy, PinningPolicy,
};
use redb::{ReadableDatabase, ReadableTable};
use std::path::Path;
use std::time::Duration;

use crate::Result;

pub const MEMORY_BYTES: usize = 64 << 20;
/// While an LSM loads: two memtables of this size, and the rest of the memory as cache.
const MEMTABLE_BYTES: usize = 16 << 20;

/// What an engine is opened for. For lookups the LSMs get all the memory as cache.
#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Load,
    Lookups,
    DirectLookups,
}

impl Phase {
    fn cache_bytes(self) -> usize {
        if self == Self::Load { MEMORY_BYTES - 2 * MEMTABLE_BYTES } else { MEMORY_BYTES }
    }
}

pub type Batch<'a> = dyn Iterator<Item = (&'a [u8], &'a [u8])> + 'a;

pub trait Engine {
    /// Inserts without syncing.
    fn insert<'a>(&mut self, batch: &mut Batch<'a>) -> Result<()>;
    /// Makes everything durable, waits for background work, and closes.
    fn finish(self: Box<Self>) -> Result<()>;
    /// Whether the key's value is `expected`, or it is absent if that is `None`.
    fn holds(&mut self, key: &[u8], expected: Option<&[u8]>) -> Result<bool>;
}

pub struct Kind {
    pub name: &'static str,
    pub open: fn(&Path, Phase) -> Result<Box<dyn Engine>>,
    pub has_direct_io: bool,
    /// Key-value separation is only run on the larger records.
    pub separates_values: bool,
    /// It loads this fraction of n, which favours it.
    pub n_divisor: u64,
}

const fn kind(
    name: &'static str,
    has_direct_io: bool,
    open: fn(&Path, Phase) -> Result<Box<dyn Engine>>,
) -> Kind {
    Kind { name, open, has_direct_io, separates_values: false, n_divisor: 1 }
}

pub const KINDS: [Kind; 8] = [
    kind("emdict", true, Emdict::open::<emdict::presets::TunedOneLog>),
    kind("emdict-paper", true, Emdict::open::<emdict::presets::Paper>),
    kind("rocksdb", true, |dir, phase| Rocks::open(dir, phase, false, false)),
    kind("rocksdb-bulk", true, |dir, phase| Rocks::open(dir, phase, true, false)),
    Kind {
        separates_values: true,
        ..kind("rocksdb-blob", true, |dir, phase| Rocks::open(dir, phase, true, true))
    },
    kind("fjall", false, |dir, phase| Fjall::open(dir, phase, false)),
    Kind {
        separates_values: true,
        ..kind("fjall-blob", false, |dir, phase| Fjall::open(dir, phase, true))
    },
    Kind { n_divisor: 4, ..kind("redb", false, Redb::open) },
];

struct Emdict(Box<dyn ByteDictionary>, Vec<u8>);

impl Emdict {
    fn open<P: emdict::Preset>(dir: &Path, phase: Phase) -> Result<Box<dyn Engine>> {
        let backend = if phase == Phase::DirectLookups {
            FileBackend::open_direct(dir)
        } else {
            FileBackend::open(dir)
        }?;
        let options = Options::new().memory_bytes(MEMORY_BYTES).durable(true);
        Ok(Box::new(Self(emdict::byte_dictionary::<P>(Box::new(backend), &options)?, Vec::new())))
    }
}

impl Engine for Emdict {
    fn insert<'a>(&mut self, batch: &mut Batch<'a>) -> Result<()> {
        for (key, value) in batch {
            self.0.put(key, value)?;
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(self.0.finish()?)
    }

    fn holds(&mut self, key: &[u8], expected: Option<&[u8]>) -> Result<bool> {
        Ok(self.0.fetch(key, &mut self.1)?.then_some(&self.1[..]) == expected)
    }
}

struct Rocks {
    db: rocksdb::DB,
    writing: rocksdb::WriteOptions,
    reading: rocksdb::ReadOptions,
}

impl Rocks {
    /// `bulk` is the fastest way to load: no WAL, a vector memtable and universal compaction.
    fn open(dir: &Path, phase: Phase, bulk: bool, blobs: bool) -> Result<Box<dyn Engine>> {
        let (mut options, mut tables) =
            (rocksdb::Options::default(), rocksdb::BlockBasedOptions::default());
        tables.set_block_cache(&rocksdb::Cache::new_lru_cache(phase.cache_bytes()));
        tables.set_bloom_filter(10.0, false);
        tables.set_partition_filters(true);
        tables.set_index_type(rocksdb::BlockBasedIndexType::TwoLevelIndexSearch);
        tables.set_cache_index_and_filter_blocks(true);
        tables.set_cache_index_and_filter_blocks_with_high_priority(true);
        tables.set_pin_top_level_index_and_filter(true);
        options.set_block_based_table_factory(&tables);
        options.create_if_missing(true);
        options.set_compression_type(rocksdb::DBCompressionType::None);
        options.set_write_buffer_size(MEMTABLE_BYTES);
        options.set_max_write_buffer_number(2);
        options.set_use_direct_reads(phase == Phase::DirectLookups);
        if bulk {
            options.set_compaction_style(rocksdb::DBCompactionStyle::Universal);
            options.set_allow_concurrent_memtable_write(false);
        }
        // A vector memtable is sorted for each lookup, so it serves the load only.
        if bulk && phase == Phase::Load {
            options.set_memtable_factory(rocksdb::MemtableFactory::Vector);
        }
        options.set_enable_blob_files(blobs);
        options.set_min_blob_size(64);
        let mut writing = rocksdb::WriteOptions::default();
        writing.disable_wal(bulk);
        Ok(Box::new(Self {
            db: rocksdb::DB::open(&options, dir)?,
            writing,
            reading: Default::default(),
        }))
    }
}

impl Engine for Rocks {
    fn insert<'a>(&mut self, records: &mut Batch<'a>) -> Result<()> {
        let mut batch = rocksdb::WriteBatch::default();
        records.for_each(|(key, value)| batch.put(key, value));
        Ok(self.db.write_opt(batch, &self.writing)?)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.db.flush()?;
        Ok(self.db.wait_for_compact(&Default::default())?)
    }

    fn holds(&mut self, key: &[u8], expected: Option<&[u8]>) -> Result<bool> {
        Ok(self.db.get_pinned_opt(key, &self.reading)?.as_deref() == expected)
    }
}

struct Fjall(fjall::Database, fjall::Keyspace);

impl Fjall {
    fn open(dir: &Path, phase: Phase, blobs: bool) -> Result<Box<dyn Engine>> {
        // The smallest journal that fjall allows: it is replayed into RAM on opening.
        let builder = fjall::Database::builder(dir)
            .cache_size(phase.cache_bytes() as u64)
            .max_journaling_size(64 << 20);
        let db = builder.manual_journal_persist(true).open()?;
        let keyspace = db.keyspace("records", || {
            fjall::KeyspaceCreateOptions::default()
                .manual_journal_persist(true)
                .max_memtable_size(MEMTABLE_BYTES as u64)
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
    fn insert<'a>(&mut self, records: &mut Batch<'a>) -> Result<()> {
        let mut batch = self.0.batch();
        records.for_each(|(key, value)| batch.insert(&self.1, key, value));
        Ok(batch.commit()?)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.0.persist(fjall::PersistMode::SyncData)?;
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

    fn holds(&mut self, key: &[u8], expected: Option<&[u8]>) -> Result<bool> {
        Ok(self.1.get(key)?.as_deref() == expected)
    }
}

type Bytes = &'static [u8];
const TABLE: redb::TableDefinition<Bytes, Bytes> = redb::TableDefinition::new("records");

struct Redb {
    reader: Option<redb::ReadOnlyTable<Bytes, Bytes>>,
    /// The whole load is one transaction, as nothing need be durable before the end.
    writer: Option<redb::WriteTransaction>,
    _db: redb::Database,
}

impl Redb {
    fn open(dir: &Path, phase: Phase) -> Result<Box<dyn Engine>> {
        let db =
            redb::Builder::new().set_cache_size(MEMORY_BYTES).create(dir.join("records.redb"))?;
        let (reader, writer) = match phase {
            Phase::Load => (None, Some(db.begin_write()?)),
            _ => (Some(db.begin_read()?.open_table(TABLE)?), None),
        };
        Ok(Box::new(Self { reader, writer, _db: db }))
    }
}

impl Engine for Redb {
    fn insert<'a>(&mut self, records: &mut Batch<'a>) -> Result<()> {
        let mut table =
            self.writer.as_ref().ok_or("redb is not open for loading")?.open_table(TABLE)?;
        for (key, value) in records {
            table.insert(key, value)?;
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        Ok(self.writer.take().map_or(Ok(()), redb::WriteTransaction::commit)?)
    }

    fn holds(&mut self, key: &[u8], expected: Option<&[u8]>) -> Result<bool> {
        let found = self.reader.as_ref().ok_or("redb is not open for lookups")?.get(key)?;
        Ok(found.as_ref().map(redb::AccessGuard::value) == expected)
    }
}
