//! Cost formulas for structures of merged runs.

use super::{Cost, Sizes, stops};
use emdict::Schedule;
use std::f64::consts::LOG2_E;

/// What the runs hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Lsm {
    Records,
    ValueLog,
    Succinct,
}

fn choose(a: f64, k: u32) -> f64 {
    (0..k).fold(1.0, |product, i| product * (a - f64::from(i)).max(0.0) / f64::from(i + 1)).round()
}

/// After this many flushes: the runs as (size, how many), oldest first, and all that has been
/// written, both in flushes.
fn history(schedule: Schedule, mut flushes: f64) -> (Vec<(f64, f64)>, f64) {
    let (mut runs, mut written) = (Vec::new(), 0.0);
    match schedule {
        // The combinatorial number system: one run of C(a, k) flushes for each k.
        Schedule::Binomial(most) => {
            for k in (1..=most).rev() {
                let widen = |a: f64, bit| {
                    Some(a + 2f64.powi(bit)).filter(|&a| choose(a, k) <= flushes).unwrap_or(a)
                };
                let a =
                    (0..=(flushes.log2() / f64::from(k)).max(0.0) as i32 + k.ilog2() as i32 + 1)
                        .rev()
                        .fold(f64::from(k - 1), widen);
                let size = choose(a, k);
                written += f64::from(k) * choose(a + 1.0, k + 1) - f64::from(k - 1) * size;
                runs.extend((size > 0.0).then_some((size, 1.0)));
                flushes -= size;
            }
        }
        // Digits in base `ratio`. `carry` is what is written before each unit of a digit is made.
        Schedule::Tiered(ratio) | Schedule::Leveled(ratio) => {
            let (ratio, is_tiered) = (f64::from(ratio), matches!(schedule, Schedule::Tiered(_)));
            let (mut unit, mut carry) = (1.0, 0.0);
            while flushes > 0.0 {
                let cost = |digit: f64| {
                    digit * carry
                        + unit * if is_tiered { digit } else { digit * (digit + 1.0) / 2.0 }
                };
                let digit = flushes % ratio;
                written += cost(digit);
                runs.extend((digit > 0.0).then_some(if is_tiered {
                    (unit, digit)
                } else {
                    (unit * digit, 1.0)
                }));
                (carry, unit, flushes) =
                    (carry + cost(ratio - 1.0), unit * ratio, (flushes / ratio).floor());
            }
            runs.reverse();
        }
        _ => {}
    }
    (runs, written)
}

/// A table of entries of some width: its cost per entry moved, and the pages that a probe reads.
#[derive(Clone, Copy)]
struct Table {
    per_entry: f64,
    probe: f64,
}

impl Table {
    fn new(sizes: Sizes, entry_bits: f64, header_bytes: f64) -> Self {
        let per_page = (8.0 * (sizes.page - header_bytes) / entry_bits).floor().max(1.0);
        let load = (per_page - 0.8 * per_page.sqrt()).max(0.5);
        Self { per_entry: sizes.page / 16.0 / load, probe: 1.0 + 0.45 / per_page.sqrt() }
    }
}

struct Model {
    sizes: Sizes,
    table: Table,
    /// Entries in one flush.
    flush: f64,
    filter_bits: f64,
    /// Runs of more entries than this get no filter.
    most_filtered: f64,
    /// Hash bits of an entry, if entries point into a log.
    hash_bits: Option<f64>,
}

/// Check bits and positions as an index takes them with no hint, or with one once n is past that.
fn hash_bits(sizes: Sizes) -> f64 {
    let horizon = (8.0 * sizes.memory / 26.0).log2().floor() + 9.0;
    2.0 + if sizes.n.log2() <= horizon { horizon } else { sizes.n.log2().ceil() + 3.0 }
}

/// M less the pager's free list, the two slabs of cache that always remain, and the runs' descriptors.
/// The best setting often stops just short of a large merge, so a buffer that the formulas take to
/// be 1% too large would pick a bad one.
fn room_for_runs(Sizes { page, memory, .. }: Sizes) -> f64 {
    let free_list = 24.0 * (memory / 4096.0).clamp(16.0, 8192.0);
    let slab_frames = ((memory / 256.0).min(65536.0) / page).max(1.0).log2().floor().exp2();
    memory - free_list - 2.0 * slab_frames * (page + 32.0) - memory / 256.0 - 256.0
}

/// The record log's two buffers, the batch of pending records, and the sample of live keys.
fn log_bytes(Sizes { page, memory, .. }: Sizes) -> f64 {
    let pages = ((memory / 128.0).min(524_288.0) / page).floor().max(1.0);
    (pages + (pages / 4.0).floor().max(1.0)) * page
        + 24.0 * (memory / 4096.0).clamp(8.0, 256.0)
        + 4608.0
}

/// Entries that a buffer of these bytes holds, at a link and a half each.
fn buffered(bytes: f64, entry_bits: f64) -> f64 {
    let with_links_of =
        |bits: f64| (8.0 * bytes / (entry_bits + 1.5 * bits)).min(bits.exp2() - 1.0);
    (1..=40).map(f64::from).map(with_links_of).fold(1.0, f64::max)
}

impl Model {
    fn new(kind: Lsm, sizes: Sizes, fan_in: f64, filter_share: f64) -> Self {
        let (hash, lg_per_page) = (hash_bits(sizes), (sizes.page / 16.0).log2());
        let (entry_bits, header_bytes, room) = match kind {
            Lsm::Records => (8.0 * sizes.record + 1.0, 6.0, room_for_runs(sizes)),
            Lsm::ValueLog => {
                (2.0 * hash - 2.0 - lg_per_page, 6.0, room_for_runs(sizes) - log_bytes(sizes))
            }
            Lsm::Succinct => (hash - lg_per_page + 2.7, 11.0, 0.85 * sizes.memory),
        };
        let room = (room - (fan_in + 2.0).max(16.0) * (sizes.page + 128.0) - 256.0 * fan_in)
            .max(sizes.page);
        let bytes = room * (1.0 - filter_share);
        Self {
            sizes,
            table: Table::new(sizes, entry_bits, header_bytes),
            flush: if kind == Lsm::Succinct {
                8.0 * bytes / entry_bits
            } else {
                buffered(bytes, entry_bits)
            },
            filter_bits: 8.0 * room * filter_share,
            most_filtered: f64::MAX,
            hash_bits: (kind != Lsm::Records).then_some(hash),
        }
    }

    /// The reads of a hit and a miss among n entries, with filters as in Monkey.
    fn lookup(&self, runs: &[(f64, f64)], n: f64) -> (f64, f64) {
        let layers = |level: f64, size: f64| (level - (size * self.flush).log2()).clamp(0.0, 12.0);
        let bits = |level| {
            runs.iter()
                .map(|&(size, count)| count * size * self.flush * LOG2_E * layers(level, size))
                .sum::<f64>()
        };
        let raise = |level: f64, step| {
            Some(level + 0.5f64.powi(step))
                .filter(|&level| bits(level) <= self.filter_bits)
                .unwrap_or(level)
        };
        let level = (-5..7).fold(0.0, raise).min(self.most_filtered.log2());
        let (log_read, per_entry) =
            self.hash_bits.map_or((0.0, 0.0), |bits| (1.0, 0.5f64.powf(bits)));
        let (mut hit, mut miss) = (log_read + n * per_entry / 2.0, 0.0);
        for &(size, count) in runs.iter().rev() {
            let layers = layers(level, size);
            let passes =
                0.5f64.powi(layers as i32) * (1.0 - layers.fract() / 2.0) * self.table.probe;
            hit += count * size * self.flush / n
                * (miss + passes * (count - 1.0) / 2.0 + self.table.probe);
            miss += count * passes;
        }
        (hit, miss + n * per_entry)
    }

    fn update(&self, schedule: Schedule, n: f64) -> f64 {
        let flushes = (n / self.flush).floor();
        let moved = 2.0 * (history(schedule, flushes).1 - flushes) * self.flush + n;
        self.hash_bits.map_or(0.0, |_| self.sizes.log_cost()) + moved / n * self.table.per_entry
    }

    fn cost(&self, schedule: Schedule) -> Cost {
        let lookups = stops(self.sizes.n)
            .map(|n| self.lookup(&history(schedule, (n / self.flush).floor()).0, n));
        Cost::new(self.update(schedule, self.sizes.n), lookups)
    }
}

/// The runs that a merge keeps room for.
fn fan_in(schedule: Schedule) -> f64 {
    f64::from(match schedule {
        Schedule::Tiered(ratio) => (ratio - 1) * 1024u32.ilog(ratio),
        Schedule::Leveled(ratio) => 4096u32.ilog(ratio) + 1,
        Schedule::Binomial(most) => most,
        _ => 0,
    })
}

pub(super) fn runs(kind: Lsm, sizes: Sizes, schedule: Schedule, filter_share: f64) -> Cost {
    Model::new(kind, sizes, fan_in(schedule), filter_share).cost(schedule)
}

/// `tuned` is a mixture of two binomial schedules, out of step, with a buffer of nearly twice its RAM.
pub(super) fn tuned(sizes: Sizes, budget: f64) -> Cost {
    let mut model = Model::new(Lsm::Succinct, sizes, 0.0, 0.0);
    let resident = model.flush;
    if sizes.n <= resident {
        return Cost::new(
            model.update(Schedule::Binomial(1), sizes.n),
            stops(sizes.n).map(|n| model.lookup(&[], n)),
        );
    }
    let (filter_share, unfiltered_flushes) = if budget < 3.0 { (0.36, 8.0) } else { (0.3, 4.0) };
    model.filter_bits = 8.0 * 0.85 * sizes.memory * filter_share;
    model.most_filtered = 2.0 * resident * unfiltered_flushes;
    // On average filters take about half of their peak, and the rest is buffer.
    model.flush *= 1.9 * (1.0 - 0.55 * filter_share);
    let smoothed = |most| {
        let phases = (0..8).map(|phase| {
            model.update(Schedule::Binomial(most), sizes.n * (0.825 + 0.05 * f64::from(phase)))
        });
        Cost { update: phases.sum::<f64>() / 8.0, ..model.cost(Schedule::Binomial(most)) }
    };
    let (target, mut within) = (0.975 * budget, smoothed(1));
    for most in 2..=64 {
        let over = smoothed(most);
        if over.lookup() > target {
            return within.towards(
                over,
                ((target - within.lookup()) / (over.lookup() - within.lookup())).clamp(0.0, 1.0),
            );
        }
        within = over;
    }
    within
}

pub(super) fn routed(sizes: Sizes, fan_out: u32) -> Cost {
    let (schedule, ratio) = (Schedule::Tiered(fan_out), f64::from(fan_out));
    let model = Model::new(Lsm::Records, sizes, fan_in(schedule) + 12.0, 0.0);
    let filter = Table::new(sizes, ratio.log2() + 7.3, 11.0);
    // The d-th run of a level rewrites its filter: d runs' worth written, and one less read.
    let (flushes, mut moved, mut unit) = ((sizes.n / model.flush).floor(), 0.0, 1.0);
    while unit <= flushes {
        let arrivals = (flushes / unit).floor();
        moved += unit
            * ((arrivals / ratio).floor() * (ratio - 1.0).powi(2) + (arrivals % ratio).powi(2));
        unit *= ratio;
    }
    let lookups = stops(sizes.n).map(|n| {
        let (mut hit, mut miss) = (0.0, 0.0);
        for &(size, count) in history(schedule, (n / model.flush).floor()).0.iter().rev() {
            let cached = (0.5 * sizes.memory
                / 32.0
                / (16.0 * filter.per_entry * size * count * model.flush))
                .min(1.0);
            let routing = if count > 1.0 {
                filter.probe * (1.0 - cached) + 0.045 * count / ratio
            } else {
                0.0
            };
            hit += size * count * model.flush / n * (miss + routing + model.table.probe);
            miss += if count > 1.0 { routing } else { model.table.probe };
        }
        (hit, miss)
    });
    Cost::new(
        model.update(schedule, sizes.n) + moved / flushes.max(1.0) * filter.per_entry,
        lookups,
    )
}

#[test]
fn the_closed_forms_equal_a_count_of_each_merge() {
    // Flush by flush, a merge writes the newest run and all else stays.
    for schedule in
        [Schedule::Binomial(1), Schedule::Binomial(4), Schedule::Tiered(3), Schedule::Leveled(5)]
    {
        let mut written = 0.0;
        for flushes in 1..400 {
            let (runs, closed_form) = history(schedule, flushes.into());
            written += runs.last().unwrap().0;
            assert_eq!(closed_form, written, "{schedule} after {flushes}");
            assert_eq!(
                runs.iter().map(|(size, count)| size * count).sum::<f64>(),
                f64::from(flushes)
            );
        }
    }
}

#[test]
fn the_buffer_of_the_formulas_is_the_real_one() {
    use emdict::{Build, Options, Purpose, baselines, byte_dictionary, presets, storage::Memory};
    let value_log: Build = byte_dictionary::<presets::ValueLogRuns>;
    for (kind, build) in [(Lsm::Records, baselines::runs as Build), (Lsm::ValueLog, value_log)] {
        for (page, memory, schedule) in [
            (256, 1 << 20, Schedule::Tiered(32)),
            (4096, 4 << 20, Schedule::Leveled(2)),
            (4096, 3_000_000, Schedule::Binomial(5)),
        ] {
            let options = Options::new().page_bytes(page).memory_bytes(memory).schedule(schedule);
            let mut runs = build(Box::new(Memory::new()), &options.filter_share(0.3)).unwrap();
            let mut puts = 0u64;
            while runs.io().writes_for(Purpose::Table) == 0 {
                runs.put(&puts.to_le_bytes(), &[0; 8]).unwrap();
                puts += 1;
            }
            let sizes = Sizes::of(crate::Scale::new(page, memory, 10_000_000));
            // Entries reach an index in batches of up to 256.
            let lag = if kind == Lsm::ValueLog { 256.0 } else { 0.0 };
            let short = puts as f64 - Model::new(kind, sizes, fan_in(schedule), 0.3).flush;
            assert!((0.0..=lag + 20.0).contains(&short), "{kind:?} {schedule}: {short} short");
        }
    }
}
