//! Whole records as cells, and the dictionary over any structure that stores them.
//!
//! A cell is the key padded to its largest size, the key's length, a delete bit, the value's length
//! and the padded value. A length takes no bits when it is fixed, so a 16-byte record takes 129 bits.

use super::common::hot_records;
use super::entries::Entries;
use crate::options::{DEFAULT_MEMORY_BYTES, DEFAULT_PAGE_BYTES};
use crate::options::{Options, RecordShape};
use crate::parts::HotRecords;
use crate::parts::cells::{CellFormat, CellStore, Repeats};
use crate::store::log::{Lengths, RecordLog};
use crate::store::placement::Placement;
use crate::store::sieve::{PartWriter, Sieve};
use emdict_core::watch::{Description, Event};
use emdict_core::{
    Backend, ByteDictionary, Bytes, Dyn, Error, FileId, HashFamily, IoCounts, Purpose, Result,
    bits, check_record,
};
use emdict_hashing::Xxh3;
use emdict_storage::{CHECKSUM_BYTES, Pager};
use std::ops::RangeInclusive;

/// Where a key or a value sits in a cell.
#[derive(Clone)]
struct Slot {
    what: &'static str,
    lengths: RangeInclusive<usize>,
    bytes_at: usize,
    length_at: usize,
    length_bits: u32,
}

impl Slot {
    fn new(what: &'static str, lengths: RangeInclusive<usize>, at: usize) -> Self {
        let length_bits = bits::width_of(lengths.end().saturating_sub(*lengths.start()) as u64);
        Self { what, bytes_at: at, length_at: at + 8 * lengths.end(), length_bits, lengths }
    }

    fn end(&self) -> usize {
        self.length_at + self.length_bits as usize
    }

    /// Writes into a cell that is zero from this slot on.
    #[inline]
    fn write(&self, cell: &mut [u8], bytes: &[u8]) -> Result<()> {
        if !self.lengths.contains(&bytes.len()) {
            let (what, len, least, most) =
                (self.what, bytes.len(), self.lengths.start(), self.lengths.end());
            return Err(Error::Parameter(format!(
                "a {what} of {len} bytes does not fit the record shape, whose {what}s have {least} to {most} bytes"
            )));
        }
        match bytes.try_into() {
            Ok(word) => bits::append(cell, self.bytes_at, 64, u64::from_le_bytes(word)),
            Err(_) => bits::append_from(cell, self.bytes_at, bytes, 0, 8 * bytes.len()),
        }
        if self.length_bits > 0 {
            bits::append(
                cell,
                self.length_at,
                self.length_bits,
                (bytes.len() - self.lengths.start()) as u64,
            );
        }
        Ok(())
    }

    fn read(&self, cells: &[u8], cell_at: usize, out: &mut Vec<u8>) {
        let len = self.lengths.start()
            + bits::get(cells, cell_at + self.length_at, self.length_bits) as usize;
        out.resize(len, 0);
        bits::append_from(out, 0, cells, cell_at + self.bytes_at, 8 * len);
    }
}

struct RecordFormat {
    cells: CellFormat,
    key: Slot,
    value: Slot,
}

impl RecordFormat {
    fn new(shape: RecordShape, seed: u64, pager: &Pager) -> Result<Self> {
        check_record(*shape.key_bytes.end(), *shape.value_bytes.end())?;
        let record_bytes = shape.key_bytes.end() + shape.value_bytes.end();
        let key = Slot::new("key", shape.key_bytes, 0);
        let value = Slot::new("value", shape.value_bytes, key.end() + 1);
        let page_bytes = (3 * (value.end() + 32)).div_ceil(8) + 8 + CHECKSUM_BYTES;
        if page_bytes > pager.page_bytes() {
            return Err(Error::Unsupported(format!(
                "a structure of whole records needs three to a page, so records of up to {record_bytes} bytes need pages of {}, not {}",
                Bytes(page_bytes.next_power_of_two() as u64),
                Bytes(pager.page_bytes() as u64)
            )));
        }
        let cells =
            CellFormat::new(value.end(), key.end(), Repeats::Replace, Some(Xxh3::from_seed(seed)));
        Ok(Self { cells, key, value })
    }
}

/// Makes the structure of a preset that has no record log.
#[derive(Clone, Copy)]
pub struct WithoutLog(
    pub(crate) fn(&mut Pager, CellFormat, &Options) -> Result<Box<dyn CellStore>>,
);

/// The engine with no record log: the structure moves the records themselves.
pub(crate) struct Slotted {
    format: RecordFormat,
    pub(super) store: Box<dyn CellStore>,
    cell: Vec<u8>,
    pub(super) hot: Option<HotRecords>,
    pub(super) seed: u64,
    /// Stands where a sieve expects a log.
    no_log: RecordLog,
    poison: Option<String>,
}

impl Slotted {
    pub(crate) fn refuse_to_be_durable(options: &Options) -> Result<()> {
        if options.durable == Some(true) {
            return Err(Error::Unsupported(
                "only a variant with a record log can be a durable store".into(),
            ));
        }
        Ok(())
    }

    pub(crate) fn open<S: Backend>(
        mut backend: S,
        options: &Options,
        create: impl FnOnce(&mut Pager, CellFormat) -> Result<Box<dyn CellStore>>,
    ) -> Result<(Self, Pager<S>)> {
        Self::refuse_to_be_durable(options)?;
        if backend.file_bytes(FileId::Head).map_err(|cause| Error::io("look for a store", cause))?
            > 0
        {
            return Err(Error::Incompatible(
                "the backend holds a store, which this structure would destroy".into(),
            ));
        }
        let page_bytes = options.page_bytes.unwrap_or(DEFAULT_PAGE_BYTES);
        let mut owner =
            Pager::new(backend, page_bytes, options.memory_bytes.unwrap_or(DEFAULT_MEMORY_BYTES))?;
        let (pager, seed): (&mut Pager, _) = (&mut owner, options.seed.unwrap_or(0));
        let format =
            RecordFormat::new(options.record_shape.clone().unwrap_or_default(), seed, pager)?;
        let cell = vec![0; format.cells.width / 8 + 16];
        pager.reserve(cell.len())?;
        #[cfg(test)]
        let format = {
            let mut format = format;
            format.cells.hash_mask = !bits::mask(64 - options.baseline_hash_bits.unwrap_or(64));
            format
        };
        let hot = hot_records(pager, options, seed)?;
        let no_log = RecordLog::new(Placement::whole_file(FileId::Log0, page_bytes, 0), 0, 0);
        let store = create(pager, format.cells)?;
        Ok((Self { format, store, cell, hot, seed, no_log, poison: None }, owner))
    }

    /// Makes `cell` a delete of `key`, which is also the probe for it.
    #[inline]
    fn start_cell(&mut self, key: &[u8]) -> Result<()> {
        self.cell.fill(0);
        self.format.key.write(&mut self.cell, key)
    }

    #[inline]
    fn guarded<T>(
        &mut self,
        work: impl FnOnce(&mut dyn CellStore, &[u8], &RecordFormat) -> Result<T>,
    ) -> Result<T> {
        if let Some(cause) = &self.poison {
            return Err(Error::Poisoned(cause.clone()));
        }
        work(&mut *self.store, &self.cell, &self.format)
            .inspect_err(|error| self.poison = Some(error.to_string()))
    }

    /// Puts, or deletes if there is no value.
    #[inline]
    pub(super) fn write(
        &mut self,
        pager: &mut Pager,
        key: &[u8],
        value: Option<&[u8]>,
    ) -> Result<()> {
        match (self.start_cell(key), value) {
            (started, Some(value)) => {
                started.and_then(|()| self.format.value.write(&mut self.cell, value))?
            }
            // A key of another length cannot have been inserted.
            (Err(_), None) => return Ok(()),
            (Ok(()), None) => bits::set(&mut self.cell, self.format.cells.identity_bits, 1, 1),
        }
        self.hot.iter_mut().for_each(|hot| hot.update(key, value));
        self.guarded(|store, cell, _| store.insert(pager, cell))
    }

    pub(super) fn get(
        &mut self,
        pager: &mut Pager,
        key: &[u8],
        value: &mut Vec<u8>,
    ) -> Result<bool> {
        if self.poison.is_none() && self.hot.as_mut().is_some_and(|hot| hot.get(key, value)) {
            return Ok(true);
        }
        let mut found = false;
        if self.start_cell(key).is_ok() {
            self.guarded(|store, probe, format| {
                store.find(pager, probe, &mut |_, cells, index| {
                    found = !format.cells.is_delete(cells.bytes(), index);
                    format.value.read(cells.bytes(), index * cells.width(), value);
                    Ok(true)
                })
            })?;
        }
        self.hot.iter_mut().filter(|_| found).for_each(|hot| hot.offer(key, value));
        Ok(found)
    }

    /// The live records, by way of the scratch file. The caller must finish the sieve.
    pub(super) fn sieve(&mut self, pager: &mut Pager) -> Result<Sieve<'_>> {
        let all = self.guarded(|store, _, format| {
            let (mut end, mut key, mut value) = (0, Vec::new(), Vec::new());
            let copy_all = |pager: &mut Pager| {
                let mut all = PartWriter::new(pager, 1, &mut end);
                store.scan(pager, &mut |pager, cells, mut places| {
                    places.try_for_each(|index| {
                        format.key.read(cells, index * format.cells.width, &mut key);
                        format.value.read(cells, index * format.cells.width, &mut value);
                        let value = (!format.cells.is_delete(cells, index)).then_some(&value[..]);
                        all.begin(pager, &mut end, Lengths::of(&key, value), &key)?;
                        all.extend(pager, &mut end, value.unwrap_or_default())
                    })
                })?;
                all.finish(pager, end)
            };
            pager.charged_to(Purpose::Rebuild, |pager| {
                pager.with_scratch(3 * pager.page_bytes(), copy_all)
            })
        })?;
        Sieve::new(pager, &self.no_log, all, self.seed)
    }

    pub(super) fn flush(&mut self, pager: &mut Pager) -> Result<()> {
        self.guarded(|store, _, _| store.flush(pager).and_then(|()| pager.flush()))
    }
}

/// A dictionary of bytes over a structure of whole records.
pub(crate) struct WholeRecords {
    engine: Slotted,
    pager: Pager<Box<dyn Backend>>,
}

impl WholeRecords {
    pub(crate) fn build<S: CellStore>(
        backend: Box<dyn Backend>,
        options: &Options,
        create: impl FnOnce(&mut Pager, CellFormat) -> Result<S>,
    ) -> Result<Box<dyn ByteDictionary>> {
        options.resolved::<Dyn, Dyn>()?;
        let (engine, pager) =
            Slotted::open(backend, options, |pager, format| Ok(Box::new(create(pager, format)?)))?;
        Ok(Box::new(Self { engine, pager }))
    }
}

impl ByteDictionary for WholeRecords {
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
        Entries::of_sieve(self.engine.sieve(&mut self.pager)?, &mut self.pager).for_each(visit)
    }

    fn flush(&mut self) -> Result<()> {
        self.engine.flush(&mut self.pager)
    }

    fn io(&self) -> IoCounts {
        self.pager.io()
    }

    fn transfers(&self) -> u64 {
        self.pager.transfers()
    }

    fn take_events(&mut self) -> Vec<Event> {
        <Pager>::take_events(&mut self.pager)
    }

    fn describe(&self) -> Option<Description> {
        Some(self.engine.describe(self.pager.reserved_bytes()))
    }

    fn take_peak_stored_bytes(&mut self) -> u64 {
        <Pager>::take_peak_bytes(&mut self.pager).max(self.stored_bytes())
    }

    fn stored_bytes(&self) -> u64 {
        self.pager.allocated_pages() * self.pager.page_bytes() as u64
    }
}
