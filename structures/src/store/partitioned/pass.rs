//! A pass over one partition: each key's newest record, in hash order, in a given RAM, and in steps
//! of any length. Rebuilding, iteration, checking and copying a store are all made of passes.
//!
//! The logs are read newest first. If their distinct items fit in RAM they are gathered there, and
//! merged with the base. If not, they are dealt by hash into buckets in the scratch file that do fit.
//! While dealing, spare RAM remembers keys, so that their older records never reach the scratch file.

use super::distinct::{self, Distinct, Outcome};
use super::doubt::{Doubt, damaged_page};
use super::input::{Chain, Input, scratch_page_bytes};
use super::item::{Cursor, Fill, Item, Kind};
use super::key_hash::{Cut, HashRange};
use super::sources::Sources;
use super::window::Window;
use emdict_core::{Error, FileId, Purpose, Result};
use emdict_storage::{CHECKSUM_BYTES, Pager};

/// RAM for a bucket besides its page.
const BUCKET_BYTES: usize = size_of::<Bucket>() + size_of::<Task>();
/// Buckets are planned to be this much smaller than RAM, for the error in the estimate.
const HEADROOM: f64 = 1.2;

/// What is known of the logs' records beforehand.
#[derive(Clone, Copy, Default)]
pub(super) struct Estimate {
    /// At least as many as there are.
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
        self.distinct * (self.key_bytes + distinct::OVERHEAD_BYTES) as f64
    }

    /// The RAM with which records pass through the scratch file once only.
    pub(super) fn bytes_to_deal(self, page_bytes: usize) -> f64 {
        (self.bytes_to_gather() * (page_bytes + BUCKET_BYTES) as f64).sqrt()
    }
}

/// Items that are still to be gathered.
#[derive(Clone, Copy)]
struct Task {
    range: HashRange,
    /// `None` for the logs.
    chain: Option<Chain>,
    estimate: Estimate,
    /// No chain that is still needed when this one's turn comes lies past this scratch page.
    scratch_end: u32,
}

struct Bucket {
    chain: Chain,
    next_page: u32,
    fill: Fill,
    items: u64,
}

struct Dealer {
    cut: Cut,
    buckets: Vec<Bucket>,
    pages: Vec<u8>,
    page_bytes: usize,
    scratch_end: u32,
    seen: Option<Distinct>,
}

enum Stage {
    Idle,
    Dealing(Task, Input, Dealer),
    Gathering(Task, Input, Distinct),
    Merging(Task, Distinct),
}

pub(super) struct Pass {
    /// For the table or the buckets.
    work_bytes: usize,
    window_bytes: usize,
    remembers_keys: bool,
    /// The last is next.
    waiting: Vec<Task>,
    stage: Stage,
    /// The next gathered items, and how many of them have been given out.
    batch: Vec<(u64, u32)>,
    given: usize,
    base: BaseInput,
    /// Whether a damaged log page puts the whole base in doubt.
    doubts_base: bool,
    pub(super) doubt: Doubt,
    /// Records found in the logs.
    pub(super) records: u64,
    /// Pages of the scratch file.
    pub(super) scratch_pages: u64,
}

impl Pass {
    /// The fewest pages of RAM in which a pass gets anywhere.
    pub(super) const LEAST_PAGES: usize = 6;

    /// The size of each window on the sources: large pieces for the disk, a small share of the RAM.
    pub(super) fn window_bytes(memory_bytes: usize, page_bytes: usize) -> usize {
        (memory_bytes / 64).min(1 << 16).max(page_bytes)
    }

    /// The caller charges `memory_bytes` to M, and empties the scratch file afterwards.
    pub(super) fn new(
        sources: &Sources<'_>,
        estimate: Estimate,
        memory_bytes: usize,
        remembers_keys: bool,
    ) -> Self {
        let window_bytes = Self::window_bytes(memory_bytes, sources.page_bytes);
        Self {
            work_bytes: memory_bytes.saturating_sub(2 * window_bytes + sources.page_bytes),
            window_bytes,
            remembers_keys,
            waiting: vec![Task { range: sources.range, chain: None, estimate, scratch_end: 0 }],
            stage: Stage::Idle,
            batch: Vec::new(),
            given: 0,
            base: BaseInput {
                window: Window::new(
                    sources.page_bytes,
                    if sources.base.is_some() { window_bytes } else { 0 },
                ),
                cursor: Cursor::START,
                next_page: 0,
                last_hash: sources.range.first,
                lost_page: None,
            },
            doubts_base: false,
            doubt: sources.base.map(|base| base.doubt.clone()).unwrap_or_default(),
            records: 0,
            scratch_pages: 0,
        }
    }

    /// Gives `sink` the next items with their hashes, until it returns false or the pager has made
    /// `until` transfers. Says whether the pass is over. Deletes come only where they are in doubt.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        pager: &mut Pager,
        sources: &Sources<'_>,
        until: u64,
        mut sink: impl FnMut(&mut Pager, u64, Item<'_>) -> Result<bool>,
    ) -> Result<bool> {
        while pager.transfers() < until {
            if !matches!(self.stage, Stage::Merging(..)) {
                if !self.prepare(pager, sources)? {
                    return Ok(true);
                }
            } else if !self.merge(pager, sources, until, &mut sink)? {
                break;
            }
        }
        Ok(false)
    }

    /// Takes one step towards a gathered table. False if nothing is left.
    fn prepare(&mut self, pager: &mut Pager, sources: &Sources<'_>) -> Result<bool> {
        match &mut self.stage {
            Stage::Idle => {
                let Some(task) = self.waiting.pop() else { return Ok(false) };
                self.begin(pager, sources, task)?;
            }
            Stage::Dealing(_, input, dealer) => {
                let has_more = input.read_page(pager, sources, |pager, hash, item| {
                    dealer.deal(pager, sources, hash, item)
                })?;
                if !has_more
                    && let Stage::Dealing(task, input, dealer) =
                        std::mem::replace(&mut self.stage, Stage::Idle)
                {
                    self.note_logs(sources, &input);
                    self.note_scratch(dealer.scratch_end);
                    dealer.finish(pager, task, &mut self.waiting)?;
                } else if let Stage::Dealing(_, _, dealer) = &self.stage {
                    self.note_scratch(dealer.scratch_end);
                }
            }
            Stage::Gathering(_, input, table) => {
                let mut is_full = false;
                let has_more = input.read_page(pager, sources, |pager, hash, item| {
                    is_full = sources.range.contains(hash)
                        && table.insert(pager, sources, hash, item)? == Outcome::Full;
                    Ok(!is_full)
                })?;
                if (is_full || !has_more)
                    && let Stage::Gathering(mut task, input, table) =
                        std::mem::replace(&mut self.stage, Stage::Idle)
                {
                    if is_full {
                        task.estimate.distinct =
                            (2.0 * task.estimate.distinct).max(task.estimate.records as f64 / 2.0);
                        drop((input, table));
                        self.begin_dealing(pager, sources, task)?;
                    } else {
                        self.note_logs(sources, &input);
                        self.stage = Stage::Merging(task, table);
                    }
                }
            }
            Stage::Merging(..) => {}
        }
        Ok(true)
    }

    fn begin(&mut self, pager: &mut Pager, sources: &Sources<'_>, task: Task) -> Result<()> {
        let (estimate, room_bytes) = (task.estimate, self.room_bytes());
        let is_single = estimate.records <= 1 || task.range.first == task.range.last;
        // A bucket was planned with headroom, so it is tried unless it is far too large.
        let headroom = if task.chain.is_some() { HEADROOM } else { 1.0 };
        if estimate.bytes_to_gather() > headroom * room_bytes as f64 && !is_single {
            return self.begin_dealing(pager, sources, task);
        }
        let table = Distinct::new(task.range, room_bytes, estimate.records, estimate.item_bytes);
        self.stage = Stage::Gathering(
            task,
            Input::new(pager, sources, task.chain, self.window_bytes),
            table,
        );
        Ok(())
    }

    fn room_bytes(&self) -> usize {
        self.work_bytes.saturating_sub(self.waiting.capacity() * size_of::<Task>()).max(1 << 10)
    }

    fn begin_dealing(
        &mut self,
        pager: &mut Pager,
        sources: &Sources<'_>,
        task: Task,
    ) -> Result<()> {
        if task.range.first == task.range.last {
            return Err(Error::Unsupported(
                "more keys share one 64-bit hash than fit in memory".into(),
            ));
        }
        let (page_bytes, room_bytes) = (scratch_page_bytes(pager, sources), self.room_bytes());
        let wanted = (task.estimate.bytes_to_gather() / room_bytes as f64).ceil() as usize;
        let count = wanted.min(room_bytes / (page_bytes + BUCKET_BYTES)).max(2);
        let spare_bytes = room_bytes.saturating_sub(count * (page_bytes + BUCKET_BYTES));
        let Estimate { records, key_bytes, .. } = task.estimate;
        let remembers = self.remembers_keys && task.chain.is_none() && spare_bytes >= 1 << 11;
        let bucket = |page| Bucket {
            chain: Chain { first: page, pages: 0 },
            next_page: page,
            fill: Fill::EMPTY,
            items: 0,
        };
        let dealer = Dealer {
            cut: task.range.cut(count),
            buckets: (task.scratch_end..).take(count).map(bucket).collect(),
            pages: vec![0; count * page_bytes],
            page_bytes,
            scratch_end: task.scratch_end + count as u32,
            seen: remembers.then(|| Distinct::new(task.range, spare_bytes, records, key_bytes)),
        };
        self.stage =
            Stage::Dealing(task, Input::new(pager, sources, task.chain, self.window_bytes), dealer);
        Ok(())
    }

    fn note_scratch(&mut self, end: u32) {
        self.scratch_pages = self.scratch_pages.max(end.into());
    }

    fn note_logs(&mut self, sources: &Sources<'_>, input: &Input) {
        let Input::Logs(logs) = input else { return };
        self.records = logs.records;
        if let Some(page) = logs.lost_page {
            self.doubt.add(page, sources.range);
            self.doubts_base = true;
        }
    }

    /// Merges the gathered items with the base's of the same range. False if it stopped before the end.
    #[inline(always)]
    fn merge(
        &mut self,
        pager: &mut Pager,
        sources: &Sources<'_>,
        until: u64,
        sink: &mut impl FnMut(&mut Pager, u64, Item<'_>) -> Result<bool>,
    ) -> Result<bool> {
        let Stage::Merging(task, table) = &mut self.stage else { return Ok(true) };
        let mut give = |pager: &mut Pager, doubt: &Doubt, hash, item: Item<'_>| {
            let is_dropped = !item.shape.is_plain() && is_needless_delete(item, doubt, hash);
            Ok((is_dropped || sink(pager, hash, item)?) && pager.transfers() < until)
        };
        let mut old_hash = self.base.settle(pager, sources, &mut self.doubt)?;
        loop {
            if self.given == self.batch.len() {
                table.next_batch(sources.hash, &mut self.batch);
                self.given = 0;
            }
            let young = &self.batch[self.given..];
            let bound = young.first().map_or(task.range.last, |first| first.0);
            let goes_on = if let Some(hash) = old_hash.filter(|&hash| hash <= bound) {
                let Some(old) = self.base.cursor.peek(self.base.window.payload()) else { continue };
                let mut is_replaced = false;
                for &(_, offset) in young.iter().take_while(|young| young.0 == hash) {
                    is_replaced =
                        is_replaced || sources.is_same_key(pager, table.item(offset), old)?;
                }
                let old = Item { shape: old.shape.doubted(self.doubts_base), ..old };
                let goes_on = if is_replaced {
                    pager.transfers() < until
                } else {
                    give(pager, &self.doubt, hash, old)?
                };
                self.base.cursor.skip();
                old_hash = self.base.settle(pager, sources, &mut self.doubt)?;
                goes_on
            } else if let Some(&(hash, offset)) = young.first() {
                self.given += 1;
                give(pager, &self.doubt, hash, table.item(offset))?
            } else {
                self.stage = Stage::Idle;
                return Ok(true);
            };
            if !goes_on {
                return Ok(false);
            }
        }
    }
}

/// A delete is needed only where a key with no item is not known to be absent.
#[cold]
fn is_needless_delete(item: Item<'_>, doubt: &Doubt, hash: u64) -> bool {
    let is_delete = item.shape.kind() == Kind::Delete
        || item.pointer().is_some_and(|pointer| pointer.lengths.is_delete());
    is_delete && !item.shape.is_doubtful() && !doubt.covers(hash)
}

impl Dealer {
    #[inline(always)]
    fn deal(
        &mut self,
        pager: &mut Pager,
        sources: &Sources<'_>,
        hash: u64,
        item: Item<'_>,
    ) -> Result<bool> {
        if !sources.range.contains(hash) {
            return Ok(true);
        }
        if let Some(seen) = &mut self.seen
            && seen.has_seen(pager, sources, hash, item)?
        {
            return Ok(true);
        }
        let number = self.cut.part_of(hash);
        loop {
            let payload =
                &mut self.pages[number * self.page_bytes..][..self.page_bytes - CHECKSUM_BYTES];
            if self.buckets[number].fill.push(payload, item) {
                self.buckets[number].items += 1;
                return Ok(true);
            }
            self.write_page(pager, number)?;
        }
    }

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
            Error::Unsupported("the scratch file has reached 2^32 pages; use larger pages".into())
        };
        self.scratch_end = self
            .scratch_end
            .checked_add(1)
            .filter(|&end| end < u32::MAX / 2)
            .ok_or_else(too_large)?;
        Ok(())
    }

    /// Adds a task for each bucket of `task`, so that the lowest hashes come first.
    fn finish(mut self, pager: &mut Pager, task: Task, waiting: &mut Vec<Task>) -> Result<()> {
        let count = self.buckets.len();
        for number in 0..count {
            if self.buckets[number].items > 0 {
                self.write_page(pager, number)?;
            }
        }
        waiting.reserve_exact(count);
        for (number, bucket) in self.buckets.iter().enumerate().rev() {
            let distinct = (task.estimate.distinct / count as f64).min(bucket.items as f64);
            let bytes = u64::from(bucket.chain.pages) * self.page_bytes as u64;
            let item_bytes =
                (bytes / bucket.items.max(1)).min(4 * task.estimate.item_bytes as u64) as usize;
            let item_bytes =
                if bucket.chain.pages < 8 { task.estimate.item_bytes } else { item_bytes };
            let estimate =
                Estimate { records: bucket.items, distinct, item_bytes, ..task.estimate };
            let (chain, scratch_end) = (Some(bucket.chain), self.scratch_end);
            waiting.extend(self.cut.part(number).map(|range| Task {
                range,
                chain,
                estimate,
                scratch_end,
            }));
        }
        Ok(())
    }
}

/// Reads a base in order. Where a page is damaged, the hashes between its neighbours' are put in doubt.
struct BaseInput {
    window: Window,
    cursor: Cursor,
    next_page: u64,
    last_hash: u64,
    /// A damaged page since the last item.
    lost_page: Option<u64>,
}

impl BaseInput {
    /// Moves on until the cursor is at an item, and gives its hash. `None` at the end.
    #[inline(always)]
    fn settle(
        &mut self,
        pager: &mut Pager,
        sources: &Sources<'_>,
        doubt: &mut Doubt,
    ) -> Result<Option<u64>> {
        if let Some(item) = self.cursor.peek(self.window.payload()) {
            let hash = item.hash(sources.hash);
            if hash >= self.last_hash && hash <= sources.range.last {
                self.last_hash = hash;
                return Ok(Some(hash));
            }
        }
        self.turn(pager, sources, doubt)
    }

    #[inline(never)]
    fn turn(
        &mut self,
        pager: &mut Pager,
        sources: &Sources<'_>,
        doubt: &mut Doubt,
    ) -> Result<Option<u64>> {
        let Some(base) = sources.base else { return Ok(None) };
        let hash = loop {
            let hash = self.cursor.peek(self.window.payload()).map(|item| item.hash(sources.hash));
            if hash.is_some_and(|hash| (self.last_hash..=sources.range.last).contains(&hash)) {
                break hash;
            }
            if hash.is_some() || self.cursor.is_malformed {
                self.lost_page.get_or_insert(base.place.file_page(self.next_page - 1));
            }
            self.cursor = Cursor::START;
            if self.next_page == base.pages {
                self.window.clear();
                break None;
            }
            let read =
                |first, pages: &mut [u8]| base.place.read(pager, first, pages, Purpose::Table);
            if let Err(error) = self.window.turn_to(self.next_page, base.pages, read) {
                self.lost_page.get_or_insert(damaged_page(error)?);
            }
            self.next_page += 1;
        };
        if let Some(page) = self.lost_page.take() {
            doubt.add(
                page,
                HashRange { first: self.last_hash, last: hash.unwrap_or(sources.range.last) },
            );
        }
        self.last_hash = hash.unwrap_or(self.last_hash);
        Ok(hash)
    }
}
