//! Deals items by hash into buckets in the scratch file.
//!
//! RAM that the buckets' pages leave over keeps items out of that file in two ways. The lowest hashes
//! are gathered at once, and other keys are remembered, so that their older records are dropped.

use super::distinct::{self, Distinct, Outcome};
use super::input::Chain;
use super::item::{Fill, Item, Kind};
use super::key_hash::{Cut, HashRange};
use super::seen::Seen;
use super::sources::Sources;
use emdict_core::{Error, FileId, Purpose, Result};
use emdict_storage::{CHECKSUM_BYTES, Pager};

/// RAM for a bucket besides its page.
const BUCKET_BYTES: usize = size_of::<Bucket>() + size_of::<Task>();
/// Tables are planned this much larger than the estimate says.
pub(super) const HEADROOM: f64 = 1.1;
/// Less RAM than this makes no useful table.
const LEAST_TABLE_BYTES: f64 = 2048.0;
/// RAM for remembering keys where only hot ones are worth it.
const HOT_KEY_BYTES: f64 = 32768.0;

/// What is known of some records beforehand.
#[derive(Clone, Copy, Default)]
pub(super) struct Estimate {
    pub(super) records: u64,
    pub(super) distinct: f64,
    /// The mean lengths of an item, and of its key.
    pub(super) item_bytes: usize,
    pub(super) key_bytes: usize,
}

impl Estimate {
    /// The RAM with which no scratch file is needed.
    pub(super) fn bytes_to_gather(self) -> f64 {
        self.distinct * (self.item_bytes + distinct::OVERHEAD_BYTES) as f64 * HEADROOM
    }

    /// The RAM with which only live records reach the scratch file.
    pub(super) fn bytes_to_remember(self) -> f64 {
        self.distinct * Seen::slot_bytes(self.key_bytes) as f64 * 1.3
    }

    /// The RAM with which records pass through the scratch file once only.
    pub(super) fn bytes_to_deal(self, page_bytes: usize) -> f64 {
        (self.bytes_to_gather() * (page_bytes + BUCKET_BYTES) as f64).sqrt()
    }

    /// The records that a byte of RAM keeps out of the scratch file by remembering keys, and by
    /// gathering whole items.
    pub(super) fn savings(self) -> (f64, f64) {
        let records = self.records as f64;
        (
            (records - self.distinct) / self.bytes_to_remember().max(1.0),
            records / self.bytes_to_gather().max(1.0),
        )
    }
}

/// Items that are still to be gathered.
#[derive(Clone, Copy)]
pub(super) struct Task {
    pub(super) range: HashRange,
    /// `None` for the logs.
    pub(super) chain: Option<Chain>,
    pub(super) estimate: Estimate,
    /// No chain that is still needed when this one's turn comes lies past this scratch page.
    pub(super) scratch_end: u32,
}

struct Bucket {
    chain: Chain,
    next_page: u32,
    fill: Fill,
    items: u64,
}

pub(super) struct Dealer {
    /// The lowest hashes. They have the last bucket, which is used only if their table fills.
    low: Option<HashRange>,
    low_table: Option<Distinct>,
    /// The other hashes, and the keys among them that have been met.
    cut: Cut,
    seen: Option<Seen>,
    buckets: Vec<Bucket>,
    pages: Vec<u8>,
    page_bytes: usize,
    pub(super) scratch_end: u32,
}

impl Dealer {
    /// With `uses_spare_ram` false it only deals.
    pub(super) fn new(
        task: &Task,
        page_bytes: usize,
        room_bytes: usize,
        uses_spare_ram: bool,
    ) -> Self {
        let Task { range, estimate, scratch_end, .. } = *task;
        let (gather_bytes, remember_bytes) =
            (estimate.bytes_to_gather(), estimate.bytes_to_remember());
        let wanted = (gather_bytes / room_bytes as f64).ceil() as usize;
        let count = wanted.min(room_bytes / (page_bytes + BUCKET_BYTES)).max(2);
        let spare_bytes =
            room_bytes.saturating_sub((count + 1) * (page_bytes + BUCKET_BYTES)) as f64;
        let spare_bytes = if uses_spare_ram && range.width() > 1e9 { spare_bytes } else { 0.0 };
        let (by_remembering, by_gathering) = estimate.savings();
        let (low_share, seen_bytes) = if by_remembering > by_gathering {
            let share =
                ((spare_bytes - remember_bytes) / (gather_bytes - remember_bytes)).clamp(0.0, 0.9);
            (share, spare_bytes - share * gather_bytes)
        } else {
            let seen_bytes = (spare_bytes / 4.0).min(HOT_KEY_BYTES);
            (((spare_bytes - seen_bytes) / gather_bytes).min(0.9), seen_bytes)
        };
        let low_bytes = spare_bytes - seen_bytes;
        let low = (low_bytes >= LEAST_TABLE_BYTES && low_share > 0.0).then(|| HashRange {
            first: range.first,
            last: range.first + (range.width() * low_share) as u64,
        });
        let rest =
            HashRange { first: low.map_or(range.first, |low| low.last + 1), last: range.last };
        let all = count + usize::from(low.is_some());
        let bucket = |page| Bucket {
            chain: Chain { first: page, pages: 0 },
            next_page: page,
            fill: Fill::EMPTY,
            items: 0,
        };
        Self {
            low,
            low_table: low.map(|low| {
                Distinct::new(low, low_bytes as usize, estimate.records, estimate.item_bytes)
            }),
            cut: rest.cut(count),
            seen: (seen_bytes >= LEAST_TABLE_BYTES)
                .then(|| Seen::new(rest, seen_bytes as usize, estimate.key_bytes)),
            buckets: (scratch_end..).take(all).map(bucket).collect(),
            pages: vec![0; all * page_bytes],
            page_bytes,
            scratch_end: scratch_end + all as u32,
        }
    }

    /// Takes an item of the task's range. Items must come newest first.
    #[inline(always)]
    pub(super) fn deal(
        &mut self,
        pager: &mut Pager,
        sources: &Sources<'_>,
        hash: u64,
        item: Item<'_>,
    ) -> Result<()> {
        let mut number = self.cut.part_of(hash);
        if self.low.is_some_and(|low| hash <= low.last) {
            if let Some(table) = &mut self.low_table {
                if table.insert(pager, sources, hash, item)? != Outcome::Full {
                    return Ok(());
                }
                self.spill_low_table(pager, sources)?;
            }
            number = self.buckets.len() - 1;
        } else if let Some(seen) = &mut self.seen
            && item.shape.kind() != Kind::LongKey
            && seen.has_met(hash, item.key())
        {
            return Ok(());
        }
        self.push(pager, number, item)
    }

    #[cold]
    fn spill_low_table(&mut self, pager: &mut Pager, sources: &Sources<'_>) -> Result<()> {
        let (Some(mut table), mut batch) = (self.low_table.take(), Vec::new()) else {
            return Ok(());
        };
        loop {
            table.next_batch(sources.hash, &mut batch);
            if batch.is_empty() {
                return Ok(());
            }
            batch.iter().try_for_each(|&(_, offset)| {
                self.push(pager, self.buckets.len() - 1, table.item(offset))
            })?;
        }
    }

    #[inline(always)]
    fn push(&mut self, pager: &mut Pager, number: usize, item: Item<'_>) -> Result<()> {
        loop {
            let payload =
                &mut self.pages[number * self.page_bytes..][..self.page_bytes - CHECKSUM_BYTES];
            let bucket = &mut self.buckets[number];
            if bucket.fill.push(payload, item) {
                bucket.items += 1;
                return Ok(());
            }
            self.write_page(pager, number)?;
        }
    }

    #[inline(never)]
    fn write_page(&mut self, pager: &mut Pager, number: usize) -> Result<()> {
        let (bucket, page) = (
            &mut self.buckets[number],
            &mut self.pages[number * self.page_bytes..][..self.page_bytes],
        );
        bucket.fill.close(&mut page[..self.page_bytes - CHECKSUM_BYTES], self.scratch_end);
        pager.write_sized(
            FileId::Scratch,
            bucket.next_page.into(),
            self.page_bytes,
            page,
            Purpose::Rebuild,
        )?;
        (bucket.next_page, bucket.chain.pages) = (self.scratch_end, bucket.chain.pages + 1);
        let too_large = || {
            Error::Unsupported("the scratch file has reached 2^31 pages; use larger pages".into())
        };
        self.scratch_end =
            Some(self.scratch_end + 1).filter(|&end| end < u32::MAX / 2).ok_or_else(too_large)?;
        Ok(())
    }

    /// Adds a task for each bucket, so that the lowest hashes come first. Gives what is gathered already.
    pub(super) fn finish(
        mut self,
        pager: &mut Pager,
        task: Task,
        waiting: &mut Vec<Task>,
    ) -> Result<Option<(HashRange, Distinct)>> {
        for number in 0..self.buckets.len() {
            if self.buckets[number].items > 0 {
                self.write_page(pager, number)?;
            }
        }
        let count = self.buckets.len() - usize::from(self.low.is_some());
        let spilled =
            self.low.filter(|_| self.low_table.is_none()).map(|low| (low, &self.buckets[count]));
        let dealt = self.buckets[..count]
            .iter()
            .enumerate()
            .rev()
            .filter_map(|(number, bucket)| Some((self.cut.part(number)?, bucket)));
        waiting.reserve_exact(self.buckets.len());
        for (range, bucket) in dealt.chain(spilled) {
            let distinct = (task.estimate.distinct * range.width() / task.range.width())
                .min(bucket.items as f64);
            let mut estimate = Estimate { records: bucket.items, distinct, ..task.estimate };
            // The last page is part empty, which says little in a short chain.
            if bucket.chain.pages >= 8 {
                estimate.item_bytes = (u64::from(bucket.chain.pages - 1) * self.page_bytes as u64
                    / bucket.items) as usize;
            }
            waiting.push(Task {
                range,
                chain: Some(bucket.chain),
                estimate,
                scratch_end: self.scratch_end,
            });
        }
        Ok(self.low.zip(self.low_table))
    }
}
