//! Verifies a store without changing it, whatever its key and value types.

use super::head::Head;
use super::index::StateReader;
use super::partitioned::Stored;
use super::stream::StreamReader;
use emdict_core::{Bytes, Error, FileId, Result};
use emdict_storage::{Pager, ReadOnlyFiles};
use std::{fmt, path::Path};

const MEMORY_BYTES: usize = 32 << 20;

/// What [`check`] found in a store that is sound, or that recovers by itself when opened.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct StoreReport {
    /// The version of the format.
    pub format_version: u32,
    /// 1 for a store with one log.
    pub partitions: usize,
    /// The name of the keys' encoding.
    pub key_type: String,
    /// The name of the values' encoding.
    pub value_type: String,
    /// B.
    pub page_bytes: usize,
    /// The hash seed.
    pub seed: u64,
    /// Times that all records have moved to the other file: global rebuilds and migrations.
    pub generation: u64,
    /// Puts and deletes in the log.
    pub records: u64,
    /// Keys that are present.
    pub live_keys: u64,
    /// Bytes of those keys and their values.
    pub live_bytes: u64,
    /// Bytes of the log.
    pub log_bytes: u64,
    /// Bytes after the last whole, sound record that were never synced. Opening drops them.
    pub torn_bytes: u64,
    /// Lengths of all the store's files together.
    pub file_bytes: u64,
    /// The saved index's parameters, or why the next opener will build it from the log.
    pub index: String,
}

/// Reads every page of the records in `dir` and its checkpoint. An error means that the store cannot
/// give back all that was synced to it, or that it is open for writing, or that `dir` holds no store.
///
/// Pages of the index file are verified as they are used, and one that fails rebuilds the index.
pub fn check(dir: impl AsRef<Path>) -> Result<StoreReport> {
    let dir = dir.as_ref();
    let no_store = || Error::Incompatible(format!("{} holds no emdict store", dir.display()));
    if !dir.join(FileId::Head.name()).is_file() {
        return Err(no_store());
    }
    let mut backend = ReadOnlyFiles::open(dir)?;
    let head = Head::read(&mut backend)?.ok_or_else(no_store)?;
    let pager: &mut Pager = &mut Pager::new(backend, head.page_bytes, MEMORY_BYTES)?;
    let stored = Stored::new(&head);
    stored.check_journal(pager)?;
    let log_bytes = stored.bytes(pager)?;
    let length =
        |file: FileId| dir.join(file.name()).metadata().map_or(0, |metadata| metadata.len());
    let [key_type, value_type] = head.types.clone();
    let mut report = StoreReport {
        format_version: head.version(),
        partitions: head.partitions.as_ref().map_or(1, |own| own.count),
        key_type,
        value_type,
        page_bytes: head.page_bytes,
        seed: head.seed,
        generation: head.generation,
        log_bytes,
        torn_bytes: if head.partitions.is_some() {
            0
        } else {
            length(head.log_file(head.generation).0).saturating_sub(log_bytes)
        },
        file_bytes: FileId::ALL.iter().copied().map(length).sum(),
        index: describe_index(pager, &head)
            .unwrap_or_else(|error| format!("to be rebuilt from the log ({error})")),
        ..StoreReport::default()
    };
    let tally = stored.for_each(pager, &mut |pager, record| {
        report.live_keys += 1;
        report.live_bytes += record.lengths.record_bytes() as u64;
        record.stream_value(pager, &mut |_, _| Ok(()))
    })?;
    Ok(StoreReport { records: tally.records, ..report })
}

fn describe_index(pager: &mut Pager, head: &Head) -> Result<String> {
    if head.checkpoint.bytes == 0 || !(1..=1 << 14).contains(&head.checkpoint.block_pages) {
        return Ok("to be rebuilt from the log (no checkpoint)".into());
    }
    let (file, salt) = head.checkpoint_file(head.checkpoint_number);
    pager.set_salt(file, salt);
    let mut state = StateReader(StreamReader::new(pager, file, head.checkpoint));
    let layout = state.bytes(pager)?;
    let rest = head.checkpoint.bytes - 8 - layout.len() as u64;
    state.0.read(pager, rest as usize, &mut |_, _| Ok(()))?;
    Ok(String::from_utf8_lossy(&layout).split(';').next().unwrap_or_default().to_owned())
}

impl fmt::Display for StoreReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "format version  {}", self.format_version)?;
        writeln!(
            f,
            "types           {} -> {}",
            self.key_type.escape_debug(),
            self.value_type.escape_debug()
        )?;
        writeln!(f, "page            {}", Bytes(self.page_bytes as u64))?;
        writeln!(f, "partitions      {}", self.partitions)?;
        writeln!(f, "seed            {}", self.seed)?;
        writeln!(f, "index           {}", self.index.escape_debug())?;
        writeln!(f, "rebuilds        {}", self.generation)?;
        writeln!(f, "records         {}", self.records)?;
        writeln!(f, "live keys       {}", self.live_keys)?;
        writeln!(f, "live bytes      {}", self.live_bytes)?;
        writeln!(f, "log bytes       {}", self.log_bytes)?;
        if self.torn_bytes > 0 {
            writeln!(f, "torn bytes      {} (never synced; dropped on opening)", self.torn_bytes)?;
        }
        write!(f, "file bytes      {}", self.file_bytes)
    }
}
