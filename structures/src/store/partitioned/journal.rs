//! The journal: where each partition's pages are, and the bytes of its log that fill no page yet.
//!
//! It is a record log whose keys are partition numbers. It starts with a snapshot of every partition,
//! and each commit adds what has changed. Nothing else says where the records are, so there are two
//! copies. `docs/format.md` has the bytes.

use super::base::{Base, Segment};
use super::base_writer::MOST_SEGMENTS;
use super::doubt::{self, Doubt};
use super::key_hash::HashRange;
use super::partition::{Journaled, Partition, Young};
use super::sample::{Live, Sample};
use super::space::Space;
use crate::parts::Extent;
use crate::store::head::{Head, MOST_JOURNAL_EXTENTS};
use crate::store::log::{RecordLog, SECTOR_BYTES, Scanner};
use crate::store::placement::Placement;
use emdict_core::{Error, Result};
use emdict_storage::Pager;
use std::ops::Range;

const HAS_PARTS: u64 = 1;
const HAS_SAMPLE: u64 = 2;
/// No entry is longer, so a malformed one cannot ask for much RAM.
const LONGEST_ENTRY: usize = 1 << 17;

#[derive(Default)]
pub(super) struct Journal {
    copies: Vec<RecordLog>,
    needs_snapshot: bool,
}

impl Journal {
    /// The journal that a head refers to.
    pub(super) fn of(head: &Head) -> Result<Self> {
        let file = head.log_file(head.generation).0;
        let copy = |(salt, extents): &(u64, Vec<Extent>)| {
            let mut place = Placement::empty(file, head.page_bytes, *salt);
            let is_sound = extents.iter().all(|&extent| place.push(extent))
                && head.synced_pages <= place.room();
            let malformed = || {
                Error::damaged(emdict_core::FileId::Head, 0, "its journal's extents are malformed")
            };
            is_sound.then(|| RecordLog::new(place, head.synced_pages, 0)).ok_or_else(malformed)
        };
        let copies = head
            .partitions
            .iter()
            .flat_map(|own| &own.journals)
            .map(copy)
            .collect::<Result<_>>()?;
        Ok(Self { copies, needs_snapshot: head.synced_pages == 0 })
    }

    pub(super) fn copies(&self) -> &[RecordLog] {
        &self.copies
    }

    pub(super) fn room(&self) -> u64 {
        self.copies.iter().map(|copy| copy.place.room()).sum()
    }

    pub(super) fn ask_for_snapshot(&mut self) {
        self.needs_snapshot = true;
    }

    pub(super) fn needs_snapshot(&self) -> bool {
        self.needs_snapshot
    }

    /// Asks for a snapshot if the journal is `times` as long as one would be.
    pub(super) fn limit(&mut self, partitions: &[Partition], times: usize) {
        let bytes = |partition: &Partition| {
            let tail = partition.young.log.tail_since(Default::default()).bytes.len();
            tail + partition.list_bytes() + 8 * partition.sample.keys.len() + 64
        };
        let most_bytes = times * partitions.iter().map(bytes).sum::<usize>().max(SECTOR_BYTES);
        let is_long = |copy: &RecordLog| {
            copy.bytes() >= most_bytes as u64
                || copy.place.extents().len() > MOST_JOURNAL_EXTENTS / 2
        };
        self.needs_snapshot |= self.copies.iter().any(is_long);
    }

    /// Writes what has changed, or a snapshot. A store gets two copies, each ending with its sector.
    pub(super) fn write(
        &mut self,
        pager: &mut Pager,
        space: &mut Space,
        partitions: &mut [Partition],
        durable: bool,
    ) -> Result<()> {
        for partition in partitions.iter_mut() {
            partition.young.log.write_closed(pager, space.unit_pages as usize)?;
        }
        if std::mem::take(&mut self.needs_snapshot) {
            self.copies.iter().for_each(|copy| space.free(pager, &copy.place));
            self.copies =
                (0..=usize::from(durable)).map(|_| RecordLog::new(space.place(), 0, 0)).collect();
            partitions.iter_mut().for_each(|partition| partition.journaled = Journaled::default());
        }
        let mut entry = Writer::default();
        for copy in &mut self.copies {
            copy.resize_buffer(pager.page_bytes());
            for (partition, number) in
                partitions.iter().zip(0u16..).filter(|(partition, _)| !partition.is_journaled())
            {
                entry.0.clear();
                entry.partition(partition);
                let key = number.to_le_bytes();
                let (pages, step_pages) = (
                    copy.pages_with(crate::store::log::Lengths::of(&key, Some(&entry.0))),
                    copy.pages() / 2,
                );
                space.make_room(&mut copy.place, pages, step_pages)?;
                copy.append(pager, &key, Some(&entry.0))?;
            }
            if durable { copy.seal_sector(pager) } else { copy.seal(pager) }?;
            copy.resize_buffer(0);
        }
        partitions.iter_mut().for_each(mark_journaled);
        Ok(())
    }

    /// Enters the journal in a head.
    pub(super) fn describe(&self) -> (u64, [(u64, Vec<Extent>); 2]) {
        let describe = |copy: &RecordLog| (copy.place.salt, copy.place.extents().collect());
        let copies = [0, 1].map(|number| self.copies.get(number).map(describe).unwrap_or_default());
        (self.copies.first().map_or(0, RecordLog::pages), copies)
    }

    /// The partitions with these numbers, from the first copy that is sound. None if it is empty.
    pub(super) fn load(
        &mut self,
        pager: &mut Pager,
        numbers: Range<usize>,
        sample_keys: usize,
    ) -> Result<Vec<Partition>> {
        let [first, second] = &self.copies[..] else { return Ok(Vec::new()) };
        read(pager, first, numbers.clone(), sample_keys).or_else(|error| {
            self.needs_snapshot = true;
            match error {
                Error::Damaged { .. } => {
                    read(pager, second, numbers, sample_keys).map_err(|_| error)
                }
                _ => Err(error),
            }
        })
    }
}

fn mark_journaled(partition: &mut Partition) {
    let log = &partition.young.log;
    partition.journaled = Journaled {
        has_parts: true,
        has_sample: true,
        young_extents: log.place.extents().len(),
        tail: log.mark(),
    };
}

pub(super) fn read(
    pager: &mut Pager,
    copy: &RecordLog,
    numbers: Range<usize>,
    sample_keys: usize,
) -> Result<Vec<Partition>> {
    let mut partitions: Vec<Option<Partition>> = numbers.clone().map(|_| None).collect();
    let (mut scanner, mut entry) = (Scanner::new(copy, 0, 0), Vec::new());
    while let Some(record) = scanner.next(copy, pager)? {
        let malformed = || copy.malformed(record.logged.position);
        let number =
            usize::from(u16::from_le_bytes(scanner.key().try_into().map_err(|_| malformed())?));
        if record.lengths.value_bytes() > LONGEST_ENTRY {
            return Err(malformed());
        }
        if numbers.contains(&number) {
            entry.clear();
            scanner.value(copy, pager, &mut |_, piece| {
                entry.extend_from_slice(piece);
                Ok(())
            })?;
            let mut reader = Reader { bytes: &entry, like: &copy.place, sample_keys };
            reader.partition(&mut partitions[number - numbers.start]).ok_or_else(malformed)?;
        }
    }
    if copy.pages() == 0 {
        return Ok(Vec::new());
    }
    let mut partitions: Vec<Partition> =
        partitions.into_iter().collect::<Option<_>>().ok_or_else(|| copy.malformed(0))?;
    partitions.shrink_to_fit();
    partitions.iter_mut().for_each(mark_journaled);
    Ok(partitions)
}

#[derive(Default)]
struct Writer(Vec<u8>);

impl Writer {
    fn numbers(&mut self, numbers: impl IntoIterator<Item = u64>) {
        for mut number in numbers {
            while number >= 0x80 {
                self.0.push(number as u8 | 0x80);
                number >>= 7;
            }
            self.0.push(number as u8);
        }
    }

    fn list<const N: usize>(&mut self, items: impl ExactSizeIterator<Item = [u64; N]>) {
        self.numbers([items.len() as u64]);
        self.numbers(items.flatten());
    }

    fn extents(&mut self, place: &Placement, skip: usize) {
        self.list(
            place.extents().skip(skip).map(|extent| [extent.first.into(), extent.pages.into()]),
        );
    }

    fn placement(&mut self, place: &Placement, pages: u64) {
        self.numbers([place.salt]);
        self.extents(place, 0);
        self.numbers([pages]);
    }

    fn partition(&mut self, partition: &Partition) {
        let Partition { young, sample, journaled, .. } = partition;
        self.numbers([(u64::from(!journaled.has_parts) * HAS_PARTS)
            | (u64::from(!journaled.has_sample) * HAS_SAMPLE)]);
        if !journaled.has_parts {
            self.numbers([
                young.log.place.salt,
                partition.frozen.is_some().into(),
                partition.base.is_some().into(),
            ]);
            if let Some(frozen) = &partition.frozen {
                self.placement(&frozen.log.place, frozen.log.pages());
                self.numbers([frozen.records, frozen.deletes, frozen.bytes]);
            }
            partition.base.iter().for_each(|base| self.base(base));
        }
        if !journaled.has_sample {
            self.numbers([sample.weight, sample.anchor.bytes as u64, sample.anchor.keys as u64]);
            self.list(sample.keys.iter().map(|&(rank, size)| [rank.into(), size.into()]));
        }
        self.extents(&young.log.place, journaled.young_extents);
        let tail = young.log.tail_since(journaled.tail);
        self.numbers([young.records, young.deletes, young.bytes, young.log.written_pages()]);
        self.numbers([tail.patch.0 as u64, tail.patch.1.into(), tail.from as u64]);
        self.0.extend_from_slice(tail.bytes);
    }

    fn base(&mut self, base: &Base) {
        self.placement(&base.place, base.pages);
        self.placement(&base.large.place, base.large.pages());
        self.numbers([base.keys, base.bytes, base.doubt.page.map_or(0, |page| page + 1)]);
        self.list(
            base.segments
                .iter()
                .map(|segment| [segment.first_hash, segment.width, segment.first_page]),
        );
        self.list(base.doubt.ranges.iter().map(|range| [range.first, range.last]));
    }
}

/// Each of its methods gives `None` for bytes that no writer made.
struct Reader<'a> {
    bytes: &'a [u8],
    /// A placement in the same file.
    like: &'a Placement,
    sample_keys: usize,
}

impl Reader<'_> {
    fn number(&mut self) -> Option<u64> {
        let len = self.bytes.iter().take(10).position(|&byte| byte < 0x80)? + 1;
        Some(
            self.bytes
                .split_off(..len)?
                .iter()
                .rev()
                .fold(0, |number, &byte| number << 7 | u64::from(byte & 0x7f)),
        )
    }

    fn numbers<const N: usize>(&mut self) -> Option<[u64; N]> {
        let mut numbers = [0; N];
        for number in &mut numbers {
            *number = self.number()?;
        }
        Some(numbers)
    }

    /// Numbers that count records or bytes, and so can be added up.
    fn counts<const N: usize>(&mut self) -> Option<[u64; N]> {
        self.numbers().filter(|counts| counts.iter().all(|&count| count < 1 << 52))
    }

    fn list<const N: usize, T>(
        &mut self,
        most: usize,
        item: impl Fn([u64; N]) -> Option<T>,
    ) -> Option<Vec<T>> {
        let len = self.number().filter(|&len| len <= most.min(self.bytes.len()) as u64)?;
        let mut items = Vec::with_capacity(len as usize);
        for _ in 0..len {
            items.push(item(self.numbers()?)?);
        }
        Some(items)
    }

    fn extents(&mut self, place: &mut Placement) -> Option<()> {
        let extents = self.list(usize::MAX, |[first, pages]| {
            Some(Extent { first: first.try_into().ok()?, pages: pages.try_into().ok()? })
        })?;
        extents.into_iter().all(|extent| place.push(extent)).then_some(())
    }

    fn empty_placement(&mut self) -> Option<Placement> {
        Some(Placement::empty(self.like.file, self.like.page_bytes, self.number()?))
    }

    fn placement(&mut self) -> Option<(Placement, u64)> {
        let mut place = self.empty_placement()?;
        self.extents(&mut place)?;
        self.number().filter(|&pages| pages <= place.room()).map(|pages| (place, pages))
    }

    fn sealed_log(&mut self) -> Option<RecordLog> {
        self.placement().map(|(place, pages)| RecordLog::new(place, pages, 0))
    }

    fn partition(&mut self, slot: &mut Option<Partition>) -> Option<()> {
        let flags = self.number()?;
        if flags & HAS_PARTS != 0 {
            let log = RecordLog::new(self.empty_placement()?, 0, 0);
            let (partition, [has_frozen, has_base]) =
                (slot.insert(Partition::new(log, Sample::new(self.sample_keys))), self.numbers()?);
            if has_frozen != 0 {
                let (log, [records, deletes, bytes]) = (self.sealed_log()?, self.counts()?);
                partition.frozen =
                    Some(Box::new(Young { log, records, deletes, bytes, unreadable: None }));
            }
            if has_base != 0 {
                partition.base = Some(Box::new(self.base()?));
            }
        }
        let Partition { young, sample, .. } = slot.as_mut()?;
        if flags & HAS_SAMPLE != 0 {
            let [weight, bytes, keys] = self.numbers()?;
            let sampled = self.list(1 << 10, |[rank, size]| Some((rank as u32, size as u32)))?;
            *sample = Sample::restore(
                self.sample_keys,
                weight,
                Live { bytes: bytes as f64, keys: keys as f64 },
                sampled,
            );
        }
        self.extents(&mut young.log.place)?;
        let [records, deletes, bytes, written_pages, patch_at, patch, from] = self.counts()?;
        (young.records, young.deletes, young.bytes) = (records, deletes, bytes);
        young.log.redo(
            written_pages,
            (patch_at as usize, patch as u8),
            from as usize,
            self.bytes,
        )?;
        (young.log.pages() <= young.log.place.room()).then_some(())
    }

    fn base(&mut self) -> Option<Base> {
        let ((place, pages), large, [keys, bytes, lost_page]) =
            (self.placement()?, self.sealed_log()?, self.counts()?);
        let segments = self.list(MOST_SEGMENTS, |[first_hash, width, first_page]| {
            (width > 0).then_some(Segment { first_hash, width, first_page })
        })?;
        let ranges = self.list(doubt::MOST_RANGES, |[first, last]| {
            (first <= last).then_some(HashRange { first, last })
        })?;
        Some(Base {
            place,
            pages,
            segments,
            large,
            keys,
            bytes,
            doubt: Doubt { page: lost_page.checked_sub(1), ranges },
        })
    }
}
