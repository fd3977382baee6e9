//! Compares hash families on easy and hard keys, by what they do to a gadget.

use super::checked::check_n;
use super::gadgets::expected_false_positives;
use crate::error::Result;
use crate::registry::find;
use crate::{Record, Scale, Study, StudyInput};
use emdict::gadget::{Gadget, GadgetKey};
use emdict::hashing::{Reduction, Seeds};
use emdict::presets::Paper;
use emdict::{HashFamily, Options, bits};
use std::time::Instant;

/// With 256 B pages, these keys nearly fill a 64-gadget.
const DEFAULT_SCALE: Scale = Scale::new(256, 8 << 20, 120_000);
/// The largest lone gadget.
const MOST_T: u64 = 4096;
const QUERIES: usize = 20_000;
const TIMING_ROUNDS: usize = 15;

/// One function of a family: its batch method, and its bytes of state.
type Function = (Box<dyn Fn(&mut [u64])>, usize);

/// A hash family with its type erased.
#[derive(Clone)]
pub(crate) struct Family {
    name: String,
    draw: fn(u64) -> Function,
}

impl Family {
    pub(crate) fn of<H: HashFamily>(name: &str) -> Self {
        let draw = |seed| {
            let function = H::from_seed(seed);
            let state_bytes = function.state_bytes();
            (Box::new(move |words: &mut [u64]| function.hash_batch(words)) as Box<_>, state_bytes)
        };
        Self { name: name.to_owned(), draw }
    }
}

pub(crate) const NAME: &str = "hashes";

pub(crate) fn study(families: Vec<Family>) -> Study {
    named(NAME, families.clone()).with_families(move |names| only(&families, names))
}

fn named(name: &str, families: Vec<Family>) -> Study {
    let description =
        "hash families on n random, sequential, strided and shared-prefix keys, in a gadget";
    Study::new(name, description, move |input| compare(&families, input))
        .command()
        .timed()
        .default_scale(DEFAULT_SCALE)
        .ram_bytes(|input| input.n.saturating_mul(96))
}

/// The study of these families, each once. Its name sets its cells apart from those of other choices.
fn only(families: &[Family], names: &[String]) -> Result<Study> {
    let mut chosen: Vec<Family> = Vec::new();
    for name in names {
        let named = |name| find("hash family", name, families, |family| &family.name);
        // A family may go by the name of its variant.
        let family =
            named(name).or_else(|error| name.strip_prefix("hash-").map_or(Err(error), named))?;
        if chosen.iter().all(|earlier| earlier.name != family.name) {
            chosen.push(family.clone());
        }
    }
    let names: Vec<&str> = chosen.iter().map(|family| family.name.as_str()).collect();
    Ok(named(&format!("{NAME}:{}", names.join("+")), chosen))
}

fn compare(families: &[Family], input: &StudyInput) -> emdict::Result<Vec<Record>> {
    check_n(input.n, 0, (MOST_T * 8).ilog2() + input.page_bytes.max(1).ilog2())?;
    // The smallest gadget that holds n keys and whose bottom gadgets recurse, and an M in which it can flush.
    let t = input.n.div_ceil(8).div_ceil(input.page_bytes as u64).next_power_of_two().max(8);
    let memory_bytes = input.memory_bytes.max(input.page_bytes.saturating_mul(256 * t as usize));
    let options = Options::new().page_bytes(input.page_bytes).memory_bytes(memory_bytes).t_min(2);
    let new_gadget = || Gadget::<Paper>::simulated(t, &options);
    // Impossible sizes are refused before any key is made.
    new_gadget()?;
    let (mut seeds, reduction) = (Seeds::new(input.seed), Reduction::from_seed(input.seed));
    let function_seed = seeds.word();
    let numbers = || 0..input.n + QUERIES as u64;
    let patterns: [(&str, Vec<u64>); 4] = [
        ("random", numbers().map(|_| seeds.word()).collect()),
        ("sequential", numbers().collect()),
        ("strided", numbers().map(|number| number << 32).collect()),
        (
            "shared-prefix",
            numbers()
                .map(|number| reduction.word(format!("tenant/0042/user/{number:012}").as_bytes()))
                .collect(),
        ),
    ];
    // One seed for all, so that a family's counts do not depend on which others are chosen.
    let functions: Vec<Function> =
        families.iter().map(|family| (family.draw)(function_seed)).collect();
    let mut records = vec![Vec::new(); families.len()];
    for (pattern, words) in &patterns {
        let times = nanoseconds_per_key(&functions, words);
        for (i, (hash, state_bytes)) in functions.iter().enumerate() {
            let mut hashes = words.clone();
            hash(&mut hashes);
            let record = Record::new()
                .text("study", NAME)
                .count("memory_bytes", memory_bytes as u64)
                .text("family", &families[i].name)
                .text("keys", *pattern)
                .count("t", t)
                .number("ns_per_key", times[i])
                .number("time_over_first", times[i] / times[0])
                .count("state_bytes", *state_bytes as u64);
            records[i].push(record.and(quality(new_gadget()?, input, &hashes)?));
        }
    }
    Ok(records.concat())
}

/// Each function's best round, with the rounds interleaved. Drawing a function is not timed.
fn nanoseconds_per_key(functions: &[Function], words: &[u64]) -> Vec<f64> {
    let (mut best, words) = (vec![f64::MAX; functions.len()], &words[..words.len().min(1 << 16)]);
    for _ in 0..TIMING_ROUNDS {
        for ((hash, _), best) in functions.iter().zip(&mut best) {
            let mut hashes = words.to_vec();
            let start = Instant::now();
            hashes.chunks_mut(256).for_each(hash);
            *best = best.min(
                start.elapsed().as_secs_f64() * 1e9 / std::hint::black_box(hashes).len() as f64,
            );
        }
    }
    best
}

/// Inserts all but the last hashes, and queries those.
fn quality(
    mut gadget: Gadget<Paper>,
    input: &StudyInput,
    hashes: &[u64],
) -> emdict::Result<Record> {
    let b = 8 * input.page_bytes as u64;
    let t = gadget.capacity() as u64 / b;
    let lg_t = t.ilog2();
    let key = |&hash: &u64| GadgetKey {
        page_hash: bits::top(hash, b.ilog2()) as u32,
        distribution_hash: bits::top(hash << b.ilog2(), lg_t) as u32,
        shadow_hash: bits::top(hash << (b.ilog2() + lg_t), lg_t) as u32,
    };
    let (present, absent) = hashes.split_at(hashes.len() - QUERIES);
    for batch in present.chunks(b as usize) {
        gadget.bulk_insert(&batch.iter().map(|hash| (key(hash), 0)).collect::<Vec<_>>())?;
    }
    let mut collisions = 0;
    for hash in absent {
        collisions += gadget.query(key(hash))?.len();
    }
    let loads = gadget.bottom_loads();
    let (flushed, fullest): (u64, _) =
        (loads.iter().sum(), loads.iter().max().copied().unwrap_or(0));
    // A query that matches a whole key is a false positive too, which the level above must discard.
    let expected = expected_false_positives(present.len() as u64, flushed, b, t)
        + present.len() as f64 / (b * t * t) as f64;
    let found = (gadget.stats().false_positives(0) + collisions as u64) as f64 / QUERIES as f64;
    Ok(Record::new()
        .number("fullest_over_expected", (fullest * loads.len() as u64) as f64 / flushed as f64)
        .number("false_positives", found)
        .number("false_positives_over_expected", found / expected))
}
