//! RocksDB, in four settings.

use super::{Batch, Engine, Opening, Work};
use crate::Result;
use rocksdb::{BlockBasedOptions, Cache, DB, DEFAULT_COLUMN_FAMILY_NAME, Options};

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// Its default: a WAL, a skip list and leveled compaction.
    Leveled,
    /// Its fastest for lasting writes: no WAL, a vector memtable and universal compaction.
    Universal,
    /// That, with values in blob files.
    Blob,
    /// Its documented bulk load: no WAL, a vector memtable, and one compaction at the end.
    Bulk,
}

pub struct Rocks {
    db: DB,
    writing: rocksdb::WriteOptions,
    reading: rocksdb::ReadOptions,
    compacts_at_the_end: bool,
}

fn tables(cache: &Cache) -> BlockBasedOptions {
    let mut tables = BlockBasedOptions::default();
    tables.set_block_cache(cache);
    tables.set_bloom_filter(10.0, false);
    tables.set_partition_filters(true);
    tables.set_index_type(rocksdb::BlockBasedIndexType::TwoLevelIndexSearch);
    tables.set_cache_index_and_filter_blocks(true);
    tables.set_cache_index_and_filter_blocks_with_high_priority(true);
    tables.set_pin_top_level_index_and_filter(true);
    tables
}

fn options(opening: Opening, style: Style) -> Options {
    let (mut options, cache) = (Options::default(), Cache::new_lru_cache(opening.cache_bytes()));
    match style {
        Style::Leveled => {}
        Style::Bulk => options.prepare_for_bulk_load(),
        Style::Universal | Style::Blob => {
            options.set_compaction_style(rocksdb::DBCompactionStyle::Universal);
        }
    }
    options.set_block_based_table_factory(&tables(&cache));
    options.create_if_missing(true);
    options.set_compression_type(rocksdb::DBCompressionType::None);
    options.set_write_buffer_size(opening.memtable_bytes());
    // A load leaves the cache nearly empty, so the bulk load has its room for flushing side by side.
    options.set_max_write_buffer_number(if style == Style::Bulk { 4 } else { 2 });
    // Like emdict, it then makes no system call for a write that is not synced.
    options.set_manual_wal_flush(true);
    options.set_use_direct_reads(opening.work == Work::DirectLookups);
    // A vector memtable is sorted for each lookup, so it serves writes only.
    if style != Style::Leveled && opening.work == Work::Writes {
        options.set_allow_concurrent_memtable_write(false);
        options.set_memtable_factory(rocksdb::MemtableFactory::Vector);
    }
    if style == Style::Blob {
        options.set_enable_blob_files(true);
        options.set_min_blob_size(64);
        options.set_blob_cache(&cache);
    }
    options
}

impl Rocks {
    pub fn open(opening: Opening, style: Style) -> Result<Box<dyn Engine>> {
        let (options, mut writing) = (options(opening, style), rocksdb::WriteOptions::default());
        writing.disable_wal(style != Style::Leveled);
        let family = [(DEFAULT_COLUMN_FAMILY_NAME, options.clone())];
        Ok(Box::new(Self {
            db: DB::open_cf_with_opts(&options, opening.dir, family)?,
            writing,
            reading: Default::default(),
            compacts_at_the_end: style == Style::Bulk && opening.writes(),
        }))
    }
}

impl Engine for Rocks {
    fn write(&mut self, records: &mut Batch<'_>) -> Result<()> {
        let mut batch = rocksdb::WriteBatch::default();
        records.for_each(|(key, value)| batch.put(key, value));
        Ok(self.db.write_opt(batch, &self.writing)?)
    }

    fn sync(&mut self) -> Result<()> {
        Ok(self.db.flush_wal(true)?)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.db.flush()?;
        if self.compacts_at_the_end {
            self.db.compact_range(None::<&[u8]>, None::<&[u8]>);
        }
        Ok(self.db.wait_for_compact(&Default::default())?)
    }

    fn read(&self, key: &[u8], found: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.db.get_pinned_opt(key, &self.reading)?.as_deref().map(found);
        Ok(())
    }

    fn read_many(&self, keys: &[Vec<u8>]) -> Result<Vec<Option<Vec<u8>>>> {
        let family = self.db.cf_handle(DEFAULT_COLUMN_FAMILY_NAME).ok_or("no column family")?;
        let values = self.db.batched_multi_get_cf_opt(family, keys, false, &self.reading);
        values.into_iter().map(|value| Ok(value?.map(|pinned| pinned.to_vec()))).collect()
    }
}
