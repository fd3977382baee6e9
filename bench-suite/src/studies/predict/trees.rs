//! Cost formulas for the gadget tree and the other trees, with every node at its expected size.

use super::cost::{Cost, Sizes, stops};

/// The lookups at one stop of a measurement.
const LOOKUPS: f64 = 1024.0;

/// The share of a stop's lookups that are the first to ask for their page, of `pages` alike.
fn first_touches(pages: f64) -> f64 {
    -(-LOOKUPS / pages).exp_m1() * pages / LOOKUPS
}

/// A gadget of one size, as the library lays it out.
#[derive(Clone, Copy)]
struct Gadget {
    sizes: Sizes,
    t_min: f64,
    lg_t: f64,
    backpointer_bits: f64,
    most: f64,
    /// How many gadgets a lookup may reach in this one's place.
    copies: f64,
}

/// A gadget's history: pages moved so far, and a lookup's reads now.
#[derive(Clone, Copy, Default)]
struct Filled {
    moved: f64,
    hit: f64,
    miss: f64,
}

impl Gadget {
    fn page_bits(&self) -> f64 {
        8.0 * self.sizes.page
    }

    fn per_page(&self) -> f64 {
        (8.0 * (self.sizes.page - 4.0)
            / (self.page_bits().log2() + 2.0 * self.lg_t + self.backpointer_bits))
            .floor()
    }

    /// After `count` elements in batches of `batch`.
    fn filled(&self, count: f64, batch: f64) -> Filled {
        let per_page = self.per_page();
        if count < 1.0 {
            return Filled::default();
        }
        if 2f64.powf(self.lg_t) <= self.t_min {
            // Each rewrite reads and writes the whole table.
            let (rewrites, load) = (
                (count / batch.max(per_page)).max(1.0),
                per_page - 1.8 * per_page.sqrt() - 48.0 * per_page / self.page_bits(),
            );
            let buffer = if batch < per_page { 0.8 * first_touches(self.copies) } else { 0.0 };
            let reads = buffer + 1.02 * first_touches(self.copies * count / load);
            return Filled { moved: rewrites * count / load, hit: reads, miss: reads };
        }
        let high = (self.lg_t / 2.0).floor();
        let (bottoms, top_capacity) = (2f64.powf(high), self.page_bits() * 2f64.powf(high));
        let child = |lg_t, most, copies| Self {
            copies,
            lg_t,
            backpointer_bits: (self.most / per_page).log2().ceil(),
            most,
            ..*self
        };
        let (top, bottom) = (
            child(high, top_capacity, self.copies),
            child(self.lg_t - high, self.most, self.copies * bottoms),
        );
        let period = (top_capacity / batch).ceil() * batch;
        let flushes = (count / period).floor();
        let (flushed, in_top) = (flushes * period, count - flushes * period);
        let (full_top, top, bottom) = (
            top.filled(period - batch, batch),
            top.filled(in_top, batch),
            bottom.filled(flushed / bottoms, period / bottoms),
        );
        let log = (count + flushes * (period - batch)) / per_page + 2.0 * count / batch;
        let wrong_pages = in_top / (self.page_bits() * 4f64.powf(high))
            + flushed / bottoms / (self.page_bits() * 4f64.powf(self.lg_t - high));
        let (tail, block) =
            (first_touches(self.copies), first_touches(self.copies * count / per_page));
        Filled {
            moved: log + flushes * full_top.moved + top.moved + bottoms * bottom.moved,
            hit: tail
                + block * (1.0 + wrong_pages / 2.0)
                + (in_top * top.hit + flushed * (top.miss + bottom.hit)) / count,
            miss: tail + block * wrong_pages + top.miss + bottom.miss,
        }
    }
}

fn node_keys(sizes: Sizes) -> f64 {
    2f64.powf((sizes.memory / 32.0).log2().floor().min(22.0))
}

/// Of a node's gadget.
fn lg_t(sizes: Sizes) -> f64 {
    (node_keys(sizes) / (8.0 * sizes.page)).log2().ceil().max(1.0)
}

/// The t of each depth of the recursion, deepest first.
pub(super) fn t_mins(sizes: Sizes) -> impl Iterator<Item = u64> {
    let depths = (0..=lg_t(sizes).log2().ceil() as i32).rev();
    depths.map(move |depth| (lg_t(sizes) / 2f64.powi(depth)).ceil().exp2() as u64)
}

/// A short hash, a position in the log and a mark, with widths made for N keys.
fn entry_bits(sizes: Sizes) -> f64 {
    let lg_n = (sizes.memory.log2().floor() + 4.0).max(21.0).max(sizes.n.log2().ceil() - 2.0);
    let (hash_bits, position_bits) =
        ((2.0 * lg_n).max(lg_n + 24.0), lg_n + 7.0 - sizes.page.log2());
    hash_bits + position_bits + 1.0
}

pub(super) fn paper(sizes: Sizes, t_min: u64) -> Cost {
    let (node_keys, lg_t) = (node_keys(sizes), lg_t(sizes));
    let per_page = (8.0 * (sizes.page - 4.0) / entry_bits(sizes)).floor();
    let most_bits = (node_keys / per_page / 2.0).max(2.0).log2().floor();
    let fan_out =
        2f64.powf((((sizes.memory / 8.0).log2().floor() + 2.0) / 4.0).floor().min(most_bits));
    let backpointer_bits = (node_keys / per_page).log2().ceil();
    let gadget =
        Gadget { sizes, t_min: t_min as f64, copies: 1.0, lg_t, backpointer_bits, most: node_keys };
    let batch = node_keys / fan_out * (1.0 + 1.0 / fan_out);
    let period = (node_keys / batch + 1.0).floor() * batch;
    let full = gadget.filled(period - batch, batch);

    // Level by level: the pages moved, and a hit's and a miss's reads.
    let state = |n: f64| {
        let (mut arrived, mut nodes, mut moved, mut hit, mut miss) = (n, 1.0, 0.0, 1.0, 0.0);
        while arrived > 0.0 {
            let flushes = (arrived / nodes / period).floor();
            let held = arrived / nodes - flushes * period;
            let now = Gadget { copies: nodes, ..gadget }.filled(held, batch);
            // The root's gadget is rewritten in the cache; lookups find most of it there.
            let (written, uncached) = if nodes == 1.0 { (0.0, 0.3) } else { (1.0, 1.0) };
            let array = (arrived / nodes + flushes * period) / per_page
                + 2.0 * written * arrived / nodes / batch;
            moved += nodes * (array + written * (flushes * full.moved + now.moved));
            let descriptor_pages =
                nodes * (60.0 + 40.0 * 2f64.powf(lg_t) / t_min as f64) / sizes.page;
            let directory = if nodes == 1.0 { 0.0 } else { first_touches(descriptor_pages) };
            let directory = directory
                * (descriptor_pages / nodes)
                    .clamp(1.0, 1.0 + (lg_t / (t_min as f64).log2()).log2().ceil() * 0.6);
            hit += held * nodes / n * (miss + directory + uncached * (now.hit + 1.0));
            miss += directory + uncached * (now.miss + held / (8.0 * sizes.page * 4f64.powf(lg_t)));
            (arrived, nodes) = (flushes * period * nodes, nodes * fan_out);
        }
        Filled { moved, hit, miss }
    };
    let update = sizes.log_cost() + state(sizes.n).moved / sizes.record_pages();
    Cost::new(update, stops(sizes.n).map(state).map(|now| (now.hit, now.miss)))
}

fn records_per_page(sizes: Sizes) -> f64 {
    (8.0 * (sizes.page - 10.0) / 129.0).floor()
}

/// The pages that LRU fails to hold, on a path through levels of these sizes, leaves first.
fn uncached(sizes: Sizes, levels: &[f64]) -> Vec<f64> {
    // Che's approximation: a page is held if it was used within the last `window` operations.
    let held = |window: f64, pages: f64| 1.0 - (-window / pages).exp();
    let fits = |window: f64| {
        levels.iter().map(|&pages| pages * held(window, pages)).sum::<f64>()
            <= sizes.memory / (sizes.page + 28.0)
    };
    let window = (0..50).rev().fold(0.0, |window, bit| {
        Some(window + 2f64.powi(bit)).filter(|&more| fits(more)).unwrap_or(window)
    });
    levels.iter().map(|&pages| 1.0 - held(window, pages)).collect()
}

/// A structure that reads a path and rewrites its last page for each insert.
fn in_place(sizes: Sizes, reads_per_leaf: f64, levels: impl Fn(f64) -> Vec<f64>) -> Cost {
    let reads = |n: f64| {
        let missed = uncached(sizes, &levels(n));
        (missed.iter().sum::<f64>() + missed[0] * (reads_per_leaf - 1.0), missed[0])
    };
    let per_insert = (0..32)
        .map(|i| reads(sizes.n * (f64::from(i) + 0.5) / 32.0))
        .map(|(read, written)| read + written);
    let update = per_insert.sum::<f64>() / 32.0 * sizes.page / 16.0 + 1.5;
    Cost::new(update, stops(sizes.n).map(|n| (reads(n).0, reads(n).0)))
}

pub(super) fn hash_table(sizes: Sizes) -> Cost {
    in_place(sizes, 1.07, |n| vec![(n / records_per_page(sizes) / 0.55).max(1.0)])
}

pub(super) fn btree(sizes: Sizes) -> Cost {
    let fan_out = 0.69 * (sizes.page - 10.0) / 12.0;
    in_place(sizes, 1.0, |n| {
        let leaves = (n / records_per_page(sizes) / 0.69).max(1.0);
        std::iter::successors(Some(leaves), |&pages| {
            (pages > 1.0).then(|| (pages / fan_out).max(1.0))
        })
        .collect()
    })
}

pub(super) fn buffer_tree(sizes: Sizes, fan_out: u32, buffer_pages: u32) -> Cost {
    let (fan_out, pages) = (f64::from(fan_out), f64::from(buffer_pages));
    let capacity = pages * records_per_page(sizes);
    // Levels below the cache: those of inner nodes, and the leaves.
    let depth = |n: f64| {
        ((n / capacity / 0.6 * pages / (sizes.memory / sizes.page)).ln() / fan_out.ln() + 0.5)
            .max(0.0)
    };
    let usable = 1.0 - fan_out / 2.0 / capacity;
    let (per_level, reads) = match buffer_pages {
        1 => (fan_out / usable + 1.0, 1.0),
        _ => (2.0 + 2.0 * fan_out / pages, pages / 2.0 + 0.5),
    };
    let update = 1.5
        + (depth(sizes.n) - 1.0 / fan_out.ln()).max(0.0) * per_level * sizes.page
            / 16.0
            / records_per_page(sizes);
    Cost::new(update, stops(sizes.n).map(|n| (depth(n) * reads * 0.9, depth(n) * reads * 1.05)))
}
