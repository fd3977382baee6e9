//! The hard distribution of the paper's appendix, with each page's last writer traced.
//!
//! S is n random keys of [2n] in random order. Looking back from a query, epoch i is the λ^i inserts
//! before those of epoch i − 1, where λ follows from the update cost. The proof shows that with cheap
//! updates, a negative query must often read a page last written in epoch i, for many of the epochs
//! that are too large for the cache.

use super::checked::{RECORD_BYTES, check_n, options, page_words};
use crate::{Record, StudyInput};
use emdict::hashing::Seeds;
use emdict::presets::{Paper, TunedOneLog};
use emdict::storage::{FileId, Simulated, Transfer};
use emdict::{Build, ByteDictionary, Error, Options, baselines, bits, byte_dictionary};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const STOPS: usize = 64;
const QUERIES: u64 = 100;

#[derive(Default)]
struct Trace {
    /// Inserts so far.
    now: u32,
    /// For each page of each file, the value of `now` at its last write.
    written_at: [Vec<u32>; FileId::ALL.len()],
    /// The ages of the pages read by the running query.
    ages: Option<Vec<u32>>,
}

impl Trace {
    fn observe(&mut self, transfer: Transfer, page_bytes: usize) {
        let (first, times) =
            (transfer.offset as usize / page_bytes, &mut self.written_at[transfer.file as usize]);
        let pages = first..first + transfer.bytes / page_bytes;
        times.resize(times.len().max(pages.end), 0);
        if transfer.is_write {
            times[pages].fill(self.now);
        } else if let Some(ages) = &mut self.ages {
            ages.extend(times[pages].iter().map(|&time| self.now - time));
        }
    }
}

fn lock(trace: &Mutex<Trace>) -> MutexGuard<'_, Trace> {
    trace.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Which part of the proof covers an update cost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Regime {
    /// t_u is at most 1/√B.
    Subconstant,
    Constant,
    /// t_u is 1 or more, and the theorem says nothing.
    Outside,
}

impl Regime {
    pub(super) fn of(t_u: f64, b: f64) -> Self {
        match t_u {
            1.0.. => Self::Outside,
            _ if t_u > b.sqrt().recip() => Self::Constant,
            _ => Self::Subconstant,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Subconstant => "subconstant",
            Self::Constant => "constant",
            Self::Outside => "outside the theorem",
        }
    }
}

/// The proof's λ, with 1 for its hidden constant. Outside the theorem it is that of the nearest regime.
pub(super) fn epoch_ratio(t_u: f64, b: f64, n: u64) -> u64 {
    let ratio = match Regime::of(t_u, b) {
        Regime::Subconstant => b * t_u * (b * t_u).log2(),
        Regime::Constant | Regime::Outside => b * (n as f64).log2().powi(2),
    };
    (ratio.ceil() as u64).clamp(2, n / 2)
}

/// The ages of each epoch's inserts, for all the epochs that fit in the n/2 inserts before a query.
pub(super) fn epochs(ratio: u64, n: u64) -> Vec<Range<u64>> {
    let next = |last: &Range<u64>| Some(last.end..last.end + (last.end - last.start) * ratio);
    std::iter::successors(Some(0..ratio), next).take_while(|ages| ages.end <= n / 2).collect()
}

/// What the queries read of one epoch.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// Negative queries that read it.
    negative_touches: u64,
    /// Queries for its own keys that read it, and all that they read.
    positive_touches: u64,
    positive_reads: u64,
}

/// What all the queries of one structure read.
struct Queried {
    tallies: Vec<Tally>,
    negative_reads: u64,
}

pub(super) fn study(input: &StudyInput) -> emdict::Result<Vec<Record>> {
    check_n(input.n, 10, 28)?;
    let (mut seeds, mut universe) =
        (Seeds::new(input.seed), (0..2 * input.n as u32).collect::<Vec<_>>());
    for last in (1..universe.len()).rev() {
        universe.swap(last, bits::scale(seeds.word(), last as u64 + 1) as usize);
    }
    let options = options(input).size_hint(input.n);
    let contenders: [(&str, Build, Options); 4] = [
        ("paper", byte_dictionary::<Paper>, options.clone().t_min(2)),
        ("tuned-one-log", byte_dictionary::<TunedOneLog>, options.clone().lookup_budget(6.0)),
        ("runs", baselines::runs, options.clone().lookup_budget(6.0).filter_share(0.3)),
        ("hash-table", baselines::hash_table, options),
    ];
    let each = contenders.into_iter().map(|(name, build, options)| {
        Trial { input, name, build, options, universe: &universe }.records()
    });
    Ok(each.collect::<emdict::Result<Vec<_>>>()?.concat())
}

/// One structure under the hard distribution.
struct Trial<'a> {
    input: &'a StudyInput,
    name: &'a str,
    build: Build,
    options: Options,
    /// Its first half is S, in order of insertion.
    universe: &'a [u32],
}

impl Trial<'_> {
    fn key(&self, place: u64) -> [u8; 8] {
        u64::from(self.universe[place as usize]).to_be_bytes()
    }

    fn insert(&self, dictionary: &mut dyn ByteDictionary, place: u64) -> emdict::Result<()> {
        dictionary.put(&self.key(place), &place.to_be_bytes())
    }

    /// Transfers per insert, in a load with no queries.
    fn t_u(&self) -> emdict::Result<f64> {
        let mut dictionary = (self.build)(Box::new(Simulated::new()), &self.options)?;
        (0..self.input.n).try_for_each(|place| self.insert(&mut *dictionary, place))?;
        dictionary.flush()?;
        Ok(dictionary.transfers() as f64 / self.input.n as f64)
    }

    /// Loads again, and queries at random points of the second half.
    fn query(&self, epochs: &[Range<u64>]) -> emdict::Result<Queried> {
        let &StudyInput { n, page_bytes, seed, .. } = self.input;
        let trace = Arc::new(Mutex::new(Trace::default()));
        let shared = trace.clone();
        let backend = Simulated::traced(move |moved| lock(&shared).observe(moved, page_bytes));
        let mut dictionary = (self.build)(Box::new(backend), &self.options)?;
        let (mut seeds, mut value) = (Seeds::new(!seed), Vec::new());
        let mut draw =
            |from: Range<u64>| from.start + bits::scale(seeds.word(), from.end - from.start);
        let mut stops: Vec<u64> = (0..STOPS).map(|_| draw(n / 2..n)).collect();
        stops.sort_unstable();
        let (mut tallies, mut negative_reads) = (vec![Tally::default(); epochs.len()], 0);
        let mut inserted = 0;
        for stop in stops {
            for place in std::mem::replace(&mut inserted, stop)..stop {
                lock(&trace).now = place as u32 + 1;
                self.insert(&mut *dictionary, place)?;
            }
            let mut ages_read = |place: u64| {
                lock(&trace).ages = Some(Vec::new());
                let found = dictionary.fetch(&self.key(place), &mut value)?;
                if found != (place < stop) || (found && value != place.to_be_bytes()) {
                    return Err(Error::Unsupported(format!("{} gave a wrong answer", self.name)));
                }
                Ok(lock(&trace).ages.take().unwrap_or_default())
            };
            for _ in 0..QUERIES {
                let negative = ages_read(draw(n..2 * n))?;
                negative_reads += negative.len() as u64;
                for (epoch, tally) in epochs.iter().zip(&mut tallies) {
                    let positive = ages_read(stop - 1 - draw(epoch.clone()))?;
                    let touches =
                        |ages: &[u32]| ages.iter().any(|&age| epoch.contains(&age.into()));
                    tally.negative_touches += u64::from(touches(&negative));
                    tally.positive_touches += u64::from(touches(&positive));
                    tally.positive_reads += positive.len() as u64;
                }
            }
        }
        Ok(Queried { tallies, negative_reads })
    }

    /// A record for each epoch.
    fn records(&self) -> emdict::Result<Vec<Record>> {
        let (n, b, memory_bytes) =
            (self.input.n, page_words(self.input), self.input.memory_bytes as u64);
        let t_u = self.t_u()?;
        let ratio = epoch_ratio(t_u, b, n);
        let epochs = epochs(ratio, n);
        let Queried { tallies, negative_reads } = self.query(&epochs)?;
        let keys = |epoch: &Range<u64>| epoch.end - epoch.start;
        let cached = epochs.partition_point(|epoch| keys(epoch) * RECORD_BYTES <= memory_bytes);
        // The proof asks for more: the epoch before must have a key for each bit of M.
        let in_proof =
            epochs.iter().filter(|epoch| keys(epoch) / ratio >= 8 * memory_bytes).count();
        let mean = |sum: u64| sum as f64 / (STOPS as u64 * QUERIES) as f64;
        let uncached = &tallies[cached..];
        let yes_reads =
            mean(uncached.iter().map(|tally| tally.positive_reads).sum()) / uncached.len() as f64;
        let record = |(at, (epoch, tally)): (usize, (&Range<u64>, &Tally))| {
            Record::new()
                .text("variant", self.name)
                .number("t_u", t_u)
                .number("b_t_u", b * t_u)
                .text("regime", Regime::of(t_u, b).name())
                .count("epoch_ratio", ratio)
                .count("epochs_beyond_cache", uncached.len() as u64)
                .count("epochs_in_proof", in_proof as u64)
                .count("epoch", at as u64 + 1)
                .count("epoch_keys", keys(epoch))
                .text("in_d_yes", if at >= cached { "yes" } else { "no" })
                .number("negative_touches", mean(tally.negative_touches))
                .number("positive_touches", mean(tally.positive_touches))
                .number("d_no_reads", mean(negative_reads))
                .number("d_yes_reads", yes_reads)
        };
        Ok(epochs.iter().zip(&tallies).enumerate().map(record).collect())
    }
}
