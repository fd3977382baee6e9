//! The cells of one shard that are still in RAM, at about 4% more than their own bits.
//!
//! The hash picks a bucket of some 4 KiB, which is a list of chunks of some 128 bytes, newest first.
//! A chunk is a 16-bit link and cells in order of arrival. Chunks are cut from slabs, which the
//! shard takes as it grows and gives up all at once.

use super::copy::copy_cell;
use super::order::{Order, SPARE_BITS};
use crate::parts::cells::{Scan, Visit};
use emdict_core::{Packed, Result, bits};
use emdict_storage::Pager;

const LINK_BYTES: usize = 2;
const CHUNKS_PER_BUCKET: usize = 32;
/// A shard leaves with twice its share, so only a lopsided hash fills a bucket to this many shares.
const MOST_SHARES: usize = 4;

/// The sizes that all shards' buffers share.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    width: usize,
    chunk_cells: usize,
    chunk_bytes: usize,
    lg_slab_chunks: u32,
    buckets: usize,
    most_in_bucket: usize,
}

impl Shape {
    /// For cells of `width` bits, when `shards` buffers share about `bytes`.
    pub(super) fn new(width: usize, bytes: usize, shards: usize) -> Self {
        let share = bytes / shards;
        let chunk_bits = (bytes / 64).clamp(256, 1024).max(share / 1024);
        let chunk_cells = ((chunk_bits + width / 2) / width).max(1);
        let chunk_bytes = LINK_BYTES + (chunk_cells * width).div_ceil(8);
        let chunks = share / chunk_bytes;
        let buckets = (chunks / CHUNKS_PER_BUCKET).max(32usize.div_ceil(shards));
        let buckets = buckets.max(chunks * chunk_cells / 8192);
        Self {
            width,
            chunk_cells,
            chunk_bytes,
            lg_slab_chunks: (chunks / 24).max(2).ilog2(),
            buckets,
            most_in_bucket: (MOST_SHARES * chunks * chunk_cells / buckets + 16).min(65_535),
        }
    }

    /// With its place in the list of slabs.
    pub(super) fn slab_bytes(&self) -> usize {
        (self.chunk_bytes << self.lg_slab_chunks) + 2 * size_of::<Box<[u8]>>()
    }

    pub(super) fn empty_bytes(&self) -> usize {
        size_of::<Buffer>() + self.buckets * size_of::<Bucket>()
    }

    /// RAM for reading a buffer in order.
    pub(super) fn sorting_bytes(&self) -> usize {
        8 * self.most_in_bucket + 2 * self.most_in_bucket.div_ceil(self.chunk_cells)
    }
}

#[derive(Clone, Copy, Default)]
struct Bucket {
    newest_chunk: u16,
    /// Cells that the newest chunk still has room for.
    vacant: u16,
    len: u16,
}

pub(super) struct Buffer {
    shape: Shape,
    buckets: Vec<Bucket>,
    slabs: Vec<Box<[u8]>>,
    chunks: usize,
    len: u64,
    is_cramped: bool,
}

impl Buffer {
    pub(super) fn new(shape: Shape) -> Self {
        let buckets = vec![Bucket::default(); shape.buckets];
        Self { shape, buckets, slabs: Vec::new(), chunks: 0, len: 0, is_cramped: false }
    }

    pub(super) fn len(&self) -> u64 {
        self.len
    }

    pub(super) fn slabs(&self) -> usize {
        self.slabs.len()
    }

    /// Whether it must be emptied before the next push, however much RAM there is.
    pub(super) fn is_cramped(&self) -> bool {
        self.is_cramped
    }

    /// Whether the next push may take another slab.
    #[inline(always)]
    pub(super) fn is_at_slab_end(&self) -> bool {
        self.chunks == self.slabs.len() << self.shape.lg_slab_chunks
    }

    #[inline(always)]
    fn locate(&self, chunk: u16) -> (usize, std::ops::Range<usize>) {
        let Shape { lg_slab_chunks, chunk_bytes, .. } = self.shape;
        let at = (usize::from(chunk) & ((1 << lg_slab_chunks) - 1)) * chunk_bytes;
        (usize::from(chunk) >> lg_slab_chunks, at..at + chunk_bytes)
    }

    /// A chunk's link and its cells, which run on to the end of the slab.
    #[inline(always)]
    fn chunk(&self, chunk: u16) -> (u16, &[u8]) {
        let (slab, bytes) = self.locate(chunk);
        let bytes = &self.slabs[slab][bytes.start..];
        (u16::from_le_bytes([bytes[0], bytes[1]]), &bytes[LINK_BYTES..])
    }

    #[inline(always)]
    fn chunk_mut(&mut self, chunk: u16) -> &mut [u8] {
        let (slab, bytes) = self.locate(chunk);
        &mut self.slabs[slab][bytes]
    }

    #[inline(always)]
    fn bucket_of(&self, hash: u64) -> usize {
        bits::scale(hash, self.buckets.len() as u64) as usize
    }

    /// A bucket's chunks, newest first: each one's number, its cells and how many those are.
    #[inline(always)]
    fn chunks_of(&self, bucket: usize) -> impl Iterator<Item = (u16, &[u8], usize)> {
        let Bucket { newest_chunk: mut next, vacant, len } = self.buckets[bucket];
        let (mut left, mut vacant) = (usize::from(len), usize::from(vacant));
        std::iter::from_fn(move || {
            (left > 0).then(|| {
                let (link, cells) = self.chunk(next);
                let count = self.shape.chunk_cells - std::mem::take(&mut vacant);
                left -= count;
                (std::mem::replace(&mut next, link), cells, count)
            })
        })
    }

    #[inline(always)]
    pub(super) fn push(&mut self, hash: u64, cell: &[u8]) {
        let (number, shape) = (self.bucket_of(hash), self.shape);
        if self.buckets[number].vacant == 0 {
            self.add_chunk(number);
        }
        let bucket = &mut self.buckets[number];
        let (chunk, place) = (bucket.newest_chunk, shape.chunk_cells - usize::from(bucket.vacant));
        (bucket.vacant, bucket.len) = (bucket.vacant - 1, bucket.len + 1);
        self.is_cramped |= usize::from(bucket.len) == shape.most_in_bucket;
        self.len += 1;
        let cells = &mut self.chunk_mut(chunk)[LINK_BYTES..];
        copy_cell(cells, place, cell, 0, shape.width);
    }

    fn add_chunk(&mut self, bucket: usize) {
        if self.is_at_slab_end() {
            self.slabs.push(vec![0; self.shape.chunk_bytes << self.shape.lg_slab_chunks].into());
        }
        let (chunk, bucket) = (self.chunks as u16, &mut self.buckets[bucket]);
        bucket.vacant = self.shape.chunk_cells as u16;
        let link = std::mem::replace(&mut bucket.newest_chunk, chunk);
        self.chunk_mut(chunk)[..LINK_BYTES].copy_from_slice(&link.to_le_bytes());
        self.chunks += 1;
        self.is_cramped |= chunk == u16::MAX;
    }

    /// Gives `visit` the chunk and place of each cell that starts with the same `prefix_bits` as
    /// `probe`, newest first, until it returns true.
    #[inline(always)]
    fn search(
        &self,
        (hash, probe): (u64, &[u8]),
        prefix_bits: usize,
        mut visit: impl FnMut(u16, usize) -> bool,
    ) {
        // Keys often share their first bytes, so the last bits decide first.
        let (width, skip) = (self.shape.width, prefix_bits.saturating_sub(56));
        let mask = bits::mask((prefix_bits - skip).min(56) as u32);
        let ending = |cells, at: usize| bits::load(cells, at / 8) >> (at % 8) & mask;
        let wanted = ending(probe, skip);
        for (chunk, cells, count) in self.chunks_of(self.bucket_of(hash)) {
            for place in (0..count).rev() {
                if ending(cells, place * width + skip) == wanted
                    && bits::equal(cells, place * width, probe, 0, skip)
                    && visit(chunk, place)
                {
                    return;
                }
            }
        }
    }

    /// Overwrites the newest cell that starts with the same `prefix_bits` as `cell`, if there is one.
    pub(super) fn replace(&mut self, hash: u64, cell: &[u8], prefix_bits: usize) -> bool {
        let (width, mut found) = (self.shape.width, None);
        self.search((hash, cell), prefix_bits, |chunk, place| {
            found.replace((chunk, place)).is_none()
        });
        let Some((chunk, place)) = found else { return false };
        bits::set_from(&mut self.chunk_mut(chunk)[LINK_BYTES..], place * width, cell, 0, width);
        true
    }

    /// Shows `visit` the cells with the identity of a probe, newest first, until it returns true.
    pub(super) fn find(
        &self,
        pager: &mut Pager,
        key: (u64, &[u8]),
        identity_bits: usize,
        visit: &mut Visit<'_>,
    ) -> Result<bool> {
        let mut outcome = Ok(false);
        self.search(key, identity_bits, |chunk, place| {
            let mut found = Packed::new(self.shape.width);
            found.extend_from(self.chunk(chunk).1, place, 1);
            outcome = visit(pager, &found, 0);
            !matches!(outcome, Ok(false))
        });
        outcome
    }

    /// Shows `visit` every cell, and those of a bucket oldest first.
    pub(super) fn scan(&self, pager: &mut Pager, visit: &mut Scan<'_>) -> Result<()> {
        (0..self.buckets.len()).try_for_each(|bucket| {
            let chunks: Vec<_> = self.chunks_of(bucket).collect();
            chunks.iter().rev().try_for_each(|&(_, cells, count)| visit(pager, cells, 0..count))
        })
    }

    pub(super) fn in_order(&self, order: Order) -> InOrder<'_> {
        InOrder { buffer: self, order, bucket: 0, chunks: Vec::new(), sorted: Vec::new(), taken: 0 }
    }
}

/// Reads a buffer in hash order, newest first within a hash, by sorting one bucket at a time.
pub(super) struct InOrder<'a> {
    buffer: &'a Buffer,
    order: Order,
    bucket: usize,
    chunks: Vec<u16>,
    /// Each is a hash above the cell's place in the bucket, counted from the newest chunk's end.
    sorted: Vec<u64>,
    taken: usize,
}

impl InOrder<'_> {
    fn sort_next_bucket(&mut self) {
        let len = self.buffer.buckets[self.bucket].len;
        self.chunks.clear();
        self.sorted.clear();
        self.sorted.reserve_exact(len.into());
        for (chunk, cells, count) in self.buffer.chunks_of(self.bucket) {
            self.chunks.push(chunk);
            let newer = self.sorted.len() + count - 1;
            let word = |index| self.order.hash(cells, index) | (newer - index) as u64;
            self.sorted.extend((0..count).map(word));
        }
        self.sorted.sort_unstable();
        (self.bucket, self.taken) = (self.bucket + 1, 0);
    }

    /// Copies up to `most` further cells to `cells`, and says how many.
    pub(super) fn fill(&mut self, cells: &mut [u8], most: usize) -> usize {
        let (Shape { width, chunk_cells, .. }, mut count) = (self.buffer.shape, 0);
        while count < most {
            let Some(&word) = self.sorted.get(self.taken) else {
                if self.bucket == self.buffer.buckets.len() {
                    break;
                }
                self.sort_next_bucket();
                continue;
            };
            let vacant = self.buffer.buckets[self.bucket - 1].vacant;
            let place = (word & bits::mask(SPARE_BITS)) as u32 + u32::from(vacant);
            let (chunk, from_end) = (place / chunk_cells as u32, place % chunk_cells as u32);
            let source = self.buffer.chunk(self.chunks[chunk as usize]).1;
            copy_cell(cells, count, source, chunk_cells - 1 - from_end as usize, width);
            (self.taken, count) = (self.taken + 1, count + 1);
        }
        count
    }
}
