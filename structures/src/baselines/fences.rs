//! Approximate fences for a run of full pages, at five bits of RAM to a page.
//!
//! A page's fence is the least hash that belongs in it. Each block of pages has its first fence
//! exactly. Every other fence is guessed from the one before, by the block's mean step and a 4-bit
//! correction, so errors do not add up. A lookup whose guess is wrong reads a neighbour too.

use std::ops::Range;

const BLOCK_PAGES: usize = 64;
/// A unit of correction, in standard deviations of a page's span. Eight units reach 2.7 of them.
const UNIT: f64 = 0.36;

/// The share of lookups whose first page is the wrong one: a quarter of a unit, and the gap between
/// two pages that half of the misses fall in.
pub(super) fn wrong_guess_chance(per_page: f64) -> f64 {
    UNIT / 4.0 / per_page.sqrt() + 0.5 / per_page
}

#[derive(Clone, Copy)]
struct Block {
    first_fence: u64,
    corrections: [u8; BLOCK_PAGES / 2],
}

#[derive(Default)]
pub(super) struct Fences {
    blocks: Vec<Block>,
    pages: u32,
    /// A unit of correction as a share of the mean step.
    unit: f32,
}

impl Fences {
    pub(super) fn bytes_for(pages: u64) -> usize {
        (pages as usize).div_ceil(BLOCK_PAGES) * size_of::<Block>()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.blocks.capacity() * size_of::<Block>()
    }

    /// The step between two fences for each correction, in a block of `pages` that spans `hashes`.
    fn steps(&self, hashes: u64, pages: usize) -> impl Fn(u8) -> f64 + use<> {
        let (mean, unit) = (hashes as f64 / pages as f64, f64::from(self.unit));
        move |correction| mean * (1.0 + unit * (f64::from(correction) - 7.5))
    }

    /// The pages in which the cells of `hash` may start, and the likeliest of them.
    pub(super) fn guess(&self, hash: u64) -> (Range<u32>, u32) {
        let after = self.blocks.partition_point(|block| block.first_fence <= hash);
        let Some(number) = after.checked_sub(1) else { return (0..0, 0) };
        let (block, first) = (&self.blocks[number], number * BLOCK_PAGES);
        let end = self.blocks.get(after).map_or(u64::MAX, |next| next.first_fence);
        let pages = (self.pages as usize - first).min(BLOCK_PAGES);
        let (step, mut left) =
            (self.steps(end - block.first_fence, pages), (hash - block.first_fence) as f64);
        let passed = (1..pages).take_while(|page| {
            left -= step(block.corrections[page / 2] >> (page % 2 * 4) & 15);
            left >= 0.0
        });
        (first as u32..(first + pages) as u32, (first + passed.count()) as u32)
    }
}

pub(super) struct FenceWriter {
    fences: Fences,
    /// The exact fences of the open block.
    open: Vec<u64>,
}

impl FenceWriter {
    pub(super) fn new(most_pages: u64, per_page: usize) -> Self {
        let blocks = Vec::with_capacity((most_pages as usize).div_ceil(BLOCK_PAGES));
        let unit = (UNIT / (per_page as f64).sqrt()) as f32;
        Self { fences: Fences { blocks, pages: 0, unit }, open: Vec::with_capacity(BLOCK_PAGES) }
    }

    pub(super) fn push(&mut self, fence: u64) {
        if self.open.len() == BLOCK_PAGES {
            self.close_block(fence);
        }
        self.open.push(fence);
    }

    fn close_block(&mut self, end: u64) {
        let Some(&first_fence) = self.open.first() else { return };
        let step = self.fences.steps(end - first_fence, self.open.len());
        let (mut corrections, mut guess) = ([0; BLOCK_PAGES / 2], 0.0);
        for (page, fence) in self.open.iter().enumerate().skip(1) {
            let wanted = (fence - first_fence) as f64 - guess;
            let correction = (((wanted - step(0)) / (step(1) - step(0))).round() as u8).min(15);
            corrections[page / 2] |= correction << (page % 2 * 4);
            guess += step(correction);
        }
        self.fences.blocks.push(Block { first_fence, corrections });
        self.fences.pages += self.open.len() as u32;
        self.open.clear();
    }

    pub(super) fn finish(mut self) -> Fences {
        self.close_block(u64::MAX);
        self.fences.blocks.shrink_to_fit();
        self.fences
    }
}

#[test]
fn guesses_are_wrong_about_as_seldom_as_stated() {
    let mut seeds = emdict_hashing::Seeds::new(1);
    for per_page in [15, 253] {
        let mut hashes: Vec<u64> = (0..500 * per_page).map(|_| seeds.word()).collect();
        hashes.sort_unstable();
        let mut writer = FenceWriter::new(500, per_page);
        hashes.chunks(per_page).for_each(|page| writer.push(page[0]));
        let fences = writer.finish();
        let is_wrong = |&(place, &hash): &(usize, &u64)| {
            let ((pages, guess), page) = (fences.guess(hash), (place / per_page) as u32);
            assert!(pages.contains(&page) && pages.contains(&guess));
            guess != page
        };
        let wrong = hashes.iter().enumerate().filter(is_wrong).count() as f64 / hashes.len() as f64;
        assert!(wrong < 1.2 * wrong_guess_chance(per_page as f64), "{per_page}: {wrong}");
        assert_eq!(fences.heap_bytes(), Fences::bytes_for(500));
    }
}
