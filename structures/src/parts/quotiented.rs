//! A quotiented table in pages: a sorted list of words, each a key above a payload.
//!
//! A page is a 16-bit count (its top bit says that words at home here run on into the next page),
//! the 32-bit high part of its first word, and an Elias-Fano block.

use super::elias_fano::{self, Block, Place};
use crate::parts::{
    Extent, ExtentReader, ExtentWriter, PageMap, Route, largest_where, most_shifts, pages_for,
};
use emdict_core::{Purpose, Result, bits, cpu};
use emdict_storage::Pager;

/// About the bits of a (hash, log page) word, for sizing things before there are any.
pub(crate) const ENTRY_BITS: usize = 26;

const HEADER_BYTES: usize = 6;
const RUNS_ON: u64 = 1 << 15;

#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    pub(crate) extent: Extent,
    pub(crate) map: PageMap,
    pub(crate) count: u64,
    pub(crate) key_bits: u32,
    pub(crate) payload_bits: u32,
    pub(crate) low_bits: u32,
    /// Enters its pages' checksums, so that those of another table in the same place fail. 0 if it
    /// moves through the cache.
    pub(crate) stamp: u32,
}

fn block_in(page: &[u8], low_bits: u32) -> Block<'_> {
    let count = bits::get(page, 0, 15) as usize;
    let from = |at: usize| page.get(at..).unwrap_or_default();
    let highs = from(HEADER_BYTES + (count * low_bits as usize).div_ceil(8));
    Block { lows: from(HEADER_BYTES), highs, count, low_bits, base: bits::get(page, 16, 32) }
}

impl Table {
    /// The layout for at most `count` words, with no pages yet.
    pub(crate) fn plan(payload_bytes: usize, key_bits: u32, payload_bits: u32, count: u64) -> Self {
        let word_bits = key_bits + payload_bits;
        let low_bits = elias_fano::low_bits_for(word_bits, count).max(word_bits.saturating_sub(32));
        let bits_per_word =
            f64::from(low_bits + 1) + (1u64 << (word_bits - low_bits)) as f64 / count.max(1) as f64;
        let per_page = (Self::room_bits(payload_bytes) as f64 / bits_per_word).min(RUNS_ON as f64);
        let map = PageMap::new(pages_for(count, per_page));
        Self { map, key_bits, payload_bits, low_bits, ..Self::default() }
    }

    /// A byte less than there is, since the low bits are padded to a whole one.
    fn room_bits(payload_bytes: usize) -> usize {
        8 * (payload_bytes - HEADER_BYTES - 1)
    }

    #[inline(always)]
    fn hash_of(&self, word: u64) -> u64 {
        word >> self.payload_bits << (64 - self.key_bits)
    }

    /// Gives `visit` the payloads of `key` in ascending order, until it returns true.
    pub(crate) fn search(
        &self,
        pager: &mut Pager,
        purpose: Purpose,
        key: u64,
        found: &mut Vec<u64>,
        mut visit: impl FnMut(&mut Pager, u64) -> Result<bool>,
    ) -> Result<bool> {
        let (first, payloads) = (key << self.payload_bits, bits::mask(self.payload_bits));
        for page in self.map.home(self.hash_of(first))..self.extent.pages {
            pager.set_stamp(self.stamp);
            let page = pager.read(self.extent.first + page, purpose)?;
            let (block, runs_on) =
                (block_in(page, self.low_bits), bits::load(page, 0) & RUNS_ON != 0);
            found.clear();
            let has_larger = cpu::run(
                #[inline(always)]
                |isa| block.search(isa, Place::default(), first, first | payloads, found),
            );
            for &word in found.iter() {
                if visit(pager, word & payloads)? {
                    return Ok(true);
                }
            }
            if has_larger || !runs_on {
                break;
            }
        }
        Ok(false)
    }
}

pub(crate) struct TableWriter {
    table: Table,
    pages: ExtentWriter,
    next_page: u32,
    /// Words that wait until it is known where their page ends: at most a page's worth.
    waiting: Vec<u64>,
    notes_shifts: bool,
}

impl TableWriter {
    /// Fills a [planned](Table::plan) table. Without `notes_shifts` its map needs no RAM.
    pub(crate) fn new(
        pager: &mut Pager,
        route: Route,
        table: Table,
        notes_shifts: bool,
    ) -> Result<Self> {
        let pages = ExtentWriter::new(pager, route, table.map.homes)?;
        Ok(Self { table, pages, next_page: 0, waiting: Vec::new(), notes_shifts })
    }

    /// Adds words, which must be in order.
    pub(crate) fn extend(&mut self, pager: &mut Pager, words: &[u64]) -> Result<()> {
        self.table.count += words.len() as u64;
        self.waiting.reserve_exact(words.len());
        self.waiting.extend_from_slice(words);
        self.write_pages(pager, false)
    }

    pub(crate) fn finish(mut self, pager: &mut Pager) -> Result<Table> {
        self.write_pages(pager, true)?;
        Ok(Table { extent: self.pages.finish(pager)?, ..self.table })
    }

    fn write_pages(&mut self, pager: &mut Pager, is_last: bool) -> Result<()> {
        let (low_bits, room_bits) = (self.table.low_bits, Table::room_bits(pager.payload_bytes()));
        pager.set_stamp(self.table.stamp);
        let mut words = &self.waiting[..];
        while let (Some(&first), Some(&last)) = (words.first(), words.last()) {
            let is_due =
                |word: &u64| self.table.map.home(self.table.hash_of(*word)) <= self.next_page;
            let base = first >> low_bits;
            let fits = |count: usize| {
                let zeros = ((words[count - 1] >> low_bits) - base) as usize;
                count * (low_bits as usize + 1) + zeros <= room_bits && count < RUNS_ON as usize
            };
            if !is_last && is_due(&last) && fits(words.len()) {
                break;
            }
            let due = words.partition_point(is_due);
            let count = largest_where(0..=due as u64, |count| fits(count as usize)) as usize;
            let (header, body) = self.pages.page().split_at_mut(HEADER_BYTES);
            bits::store(
                header,
                0,
                base << 16 | if count < due { RUNS_ON } else { 0 } | count as u64,
            );
            let (lows, highs) = body.split_at_mut((count * low_bits as usize).div_ceil(8));
            cpu::run(
                #[inline(always)]
                |_| elias_fano::encode(&words[..count], low_bits, base, lows, highs),
            );
            self.pages.close_page(pager)?;
            self.next_page += 1;
            if self.notes_shifts && count > 0 {
                let last_hash = self.table.hash_of(words[count - 1]);
                self.table.map.note_written(
                    last_hash,
                    self.next_page,
                    most_shifts(pager.memory_bytes()),
                );
            }
            words = &words[count..];
        }
        let written = self.waiting.len() - words.len();
        self.waiting.drain(..written);
        Ok(())
    }
}

/// Reads a table from first word to last.
pub(crate) struct TableCursor {
    pages: ExtentReader,
    low_bits: u32,
    stamp: u32,
    place: Place,
}

impl TableCursor {
    pub(crate) fn new(pager: &Pager, route: Route, table: &Table) -> Self {
        Self {
            pages: ExtentReader::new(pager, route, table.extent),
            low_bits: table.low_bits,
            stamp: table.stamp,
            place: Place::default(),
        }
    }

    /// As [`Block::read`], across pages.
    #[inline(always)]
    pub(crate) fn read(
        &mut self,
        pager: &mut Pager,
        mut take: impl FnMut(u64) -> bool,
    ) -> Result<Option<u64>> {
        loop {
            if let Some(refused) =
                block_in(self.pages.page(), self.low_bits).read(&mut self.place, &mut take)
            {
                return Ok(Some(refused));
            }
            pager.set_stamp(self.stamp);
            if !self.pages.turn(pager)? {
                return Ok(None);
            }
            self.place = Place::default();
        }
    }

    /// Fills `words` with the next words, as many as its capacity holds. Empty at the end.
    pub(crate) fn refill(&mut self, pager: &mut Pager, words: &mut Vec<u64>) -> Result<()> {
        words.clear();
        let take = |word| words.len() < words.capacity() && (words.push(word), true).1;
        self.read(pager, take).map(drop)
    }
}
