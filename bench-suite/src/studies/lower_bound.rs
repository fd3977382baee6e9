//! The hard distribution of the paper's appendix, with each page's last writer traced.
//!
//! S is n random keys of [2n] in random order. Looking back from a query, epoch i is the λ^i inserts
//! before those of epoch i − 1. The proof shows that with cheap updates, a negative query must often
//! read a page last written in epoch i, for most epochs too large for the cache.

use crate::{Record, StudyInput};
use emdict::hashing::Seeds;
use emdict::presets::{Paper, Tuned};
use emdict::storage::{FileId, Simulated, Transfer};
use emdict::{Build, Error, Options, Schedule, baselines, bits, byte_dictionary};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const LAMBDA: u64 = 4;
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

/// The inserts in epochs 1 to `epoch`.
fn reach(epoch: u32) -> u64 {
    (1..=epoch).map(|i| LAMBDA.pow(i)).sum()
}

pub(super) fn study(input: &StudyInput) -> emdict::Result<Vec<Record>> {
    if !(1024..=1 << 28).contains(&input.n) {
        return Err(Error::Parameter(format!(
            "n {} is not possible here: it must be from 2^10 to 2^28",
            input.n
        )));
    }
    let (mut seeds, mut universe) =
        (Seeds::new(input.seed), (0..2 * input.n as u32).collect::<Vec<_>>());
    for last in (1..universe.len()).rev() {
        universe.swap(last, bits::scale(seeds.word(), last as u64 + 1) as usize);
    }
    let options = Options::new()
        .page_bytes(input.page_bytes)
        .memory_bytes(input.memory_bytes)
        .seed(input.seed)
        .size_hint(input.n);
    let contenders: [(&str, Build, Options); 4] = [
        ("paper", byte_dictionary::<Paper>, options.clone().t_min(2)),
        ("tuned", byte_dictionary::<Tuned>, options.clone().lookup_budget(6.0)),
        ("runs", baselines::runs, options.clone().schedule(Schedule::Leveled(4)).filter_share(0.5)),
        ("hash-table", baselines::hash_table, options),
    ];
    let each = contenders
        .into_iter()
        .map(|(name, build, options)| run(input, name, build, &options, &universe));
    Ok(each.collect::<emdict::Result<Vec<_>>>()?.concat())
}

/// The first half of `universe` is S, in order of insertion.
fn run(
    input: &StudyInput,
    name: &str,
    build: Build,
    options: &Options,
    universe: &[u32],
) -> emdict::Result<Vec<Record>> {
    let (n, page_bytes, trace) =
        (input.n, input.page_bytes, Arc::new(Mutex::new(Trace::default())));
    let shared = trace.clone();
    let mut dictionary = build(
        Box::new(Simulated::traced(move |transfer| lock(&shared).observe(transfer, page_bytes))),
        options,
    )?;
    let i_max = (1..).take_while(|&i| reach(i) <= n / 2).count() as u32;
    let i_min =
        (1..).find(|&i| LAMBDA.pow(i - 1) >= 8 * input.memory_bytes as u64).unwrap_or(i_max);
    let (mut seeds, mut value) = (Seeds::new(!input.seed), Vec::new());
    let mut stops: Vec<u64> =
        (0..STOPS).map(|_| n / 2 + bits::scale(seeds.word(), n / 2)).collect();
    stops.sort_unstable();
    // Per epoch: negative queries that read it, positive queries for its keys that did, and their reads.
    let (mut tallies, mut no_reads, mut query_reads) = (vec![[0u64; 3]; i_max as usize], 0, 0);
    let mut inserted = 0;
    for stop in stops {
        for time in inserted..stop {
            lock(&trace).now = time as u32 + 1;
            dictionary
                .put(&u64::from(universe[time as usize]).to_be_bytes(), &time.to_be_bytes())?;
        }
        inserted = stop;
        let mut ages_read = |place: u64| {
            lock(&trace).ages = Some(Vec::new());
            let found =
                dictionary.fetch(&u64::from(universe[place as usize]).to_be_bytes(), &mut value)?;
            if found != (place < stop) || (found && value != place.to_be_bytes()) {
                return Err(Error::Unsupported(format!("{name} gave a wrong answer")));
            }
            let ages = lock(&trace).ages.take().unwrap_or_default();
            query_reads += ages.len() as u64;
            Ok(ages)
        };
        for _ in 0..QUERIES {
            let negative = ages_read(n + bits::scale(seeds.word(), n))?;
            no_reads += negative.len() as u64;
            for (epoch, tally) in (1..).zip(&mut tallies) {
                let span = reach(epoch - 1)..reach(epoch);
                let positive = ages_read(
                    stop - 1 - span.start - bits::scale(seeds.word(), span.end - span.start),
                )?;
                let touches =
                    |ages: &[u32]| u64::from(ages.iter().any(|&age| span.contains(&age.into())));
                *tally = [
                    tally[0] + touches(&negative),
                    tally[1] + touches(&positive),
                    tally[2] + positive.len() as u64,
                ];
            }
        }
    }
    let mean = |sum: u64| sum as f64 / (STOPS as u64 * QUERIES) as f64;
    let in_yes = tallies.get(i_min as usize - 1..).unwrap_or_default();
    let yes_reads = in_yes.iter().map(|tally| mean(tally[2])).sum::<f64>() / in_yes.len() as f64;
    let record = |(epoch, tally): (u32, &[u64; 3])| {
        Record::new()
            .text("variant", name)
            .count("epoch", epoch.into())
            .count("epoch_keys", LAMBDA.pow(epoch))
            .text("in_d_yes", if epoch >= i_min { "yes" } else { "no" })
            .number("negative_touches", mean(tally[0]))
            .number("positive_touches", mean(tally[1]))
            .number("d_no_reads", mean(no_reads))
            .number("d_yes_reads", yes_reads)
            .number("t_u", (dictionary.transfers() - query_reads) as f64 / inserted as f64)
    };
    Ok((1..).zip(&tallies).map(record).collect())
}
