//! Inserts a second in bare typed loops. Behind the harness's byte interface a `HashMap` overlaps
//! fewer of its cache misses, so `compare` understates it, and this is the fair race.

use crate::{Record, StudyInput};
use emdict::presets::{Paper, Tuned};
use emdict::{Dictionary, Error, Options, Preset};
use foldhash::fast::FixedState;
use std::collections::HashMap;
use std::time::Instant;

const ROUNDS: usize = 3;

/// Loads n keys, checks some, and returns the seconds that the load took.
type Contender = fn(&StudyInput) -> emdict::Result<f64>;

/// Distinct keys that look random.
fn key(number: u64) -> u64 {
    let mixed = number.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mixed ^ mixed >> 32
}

fn check(n: u64, mut get: impl FnMut(u64) -> emdict::Result<Option<u64>>) -> emdict::Result<()> {
    for number in (0..2 * n).step_by(n as usize / 500 + 1) {
        if get(key(number))? != (number < n).then_some(number) {
            return Err(Error::Unsupported(format!("a wrong answer for key number {number}")));
        }
    }
    Ok(())
}

fn map(input: &StudyInput) -> emdict::Result<f64> {
    let (start, mut map) = (Instant::now(), HashMap::<u64, u64, FixedState>::default());
    for number in 0..input.n {
        map.insert(key(number), number);
    }
    let seconds = start.elapsed().as_secs_f64();
    check(input.n, |key| Ok(map.get(&key).copied())).map(|()| seconds)
}

fn dictionary<P: Preset>(input: &StudyInput) -> emdict::Result<f64> {
    let options = Options::new()
        .page_bytes(input.page_bytes)
        .memory_bytes(input.memory_bytes)
        .seed(input.seed);
    let (start, mut dictionary) = (Instant::now(), Dictionary::<u64, u64, P>::in_memory(&options)?);
    dictionary.insert_batch((0..input.n).map(|number| (key(number), number)))?;
    dictionary.flush()?;
    let seconds = start.elapsed().as_secs_f64();
    check(input.n, |key| dictionary.get(&key)).map(|()| seconds)
}

pub(super) fn study(input: &StudyInput) -> emdict::Result<Vec<Record>> {
    let contenders: [(&str, Contender); 3] =
        [("tuned", dictionary::<Tuned>), ("paper", dictionary::<Paper>), ("std-hashmap", map)];
    let mut times = [[0.0; ROUNDS]; 3];
    for round in 0..ROUNDS {
        for ((_, run), times) in contenders.iter().zip(&mut times) {
            times[round] = run(input)?;
        }
    }
    let record = |((name, _), mut times): ((&str, Contender), [f64; ROUNDS])| {
        times.sort_by(f64::total_cmp);
        let rate = |round: usize| (input.n as f64 / times[round]).round();
        let record =
            Record::new().text("variant", name).number("inserts_per_second", rate(ROUNDS / 2));
        record.number("slowest_per_second", rate(ROUNDS - 1)).number("fastest_per_second", rate(0))
    };
    Ok(contenders.into_iter().zip(times).map(record).collect())
}
