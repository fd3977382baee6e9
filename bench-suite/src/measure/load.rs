//! Measures a dictionary under a generated workload: a load with stops for lookups, a final
//! flush, and the workload's run phase if it has one. Every answer that is known is checked.

use super::meter::{Books, Meter, rate};
use super::{DictionaryCell, cell::Measured};
use crate::error::{Result, bail};
use crate::input::quote;
use crate::record::Record;
use crate::workload::{Expect, Op, Stream, Workload};

const STOPS: u64 = 16;
/// Hits at each stop, and as many misses.
const PROBES: u64 = 512;
/// The same, for a variant whose lookups scan.
const SCANNING_PROBES: u64 = 2;
/// About how many gets of a run phase such a variant answers.
const SCANNING_RUN_GETS: u64 = 64;

/// The loads at which lookups are measured. Steps of n/34 keep them off the powers of two, where
/// merging structures have just become cheap to search.
fn stops(n: u64) -> impl Iterator<Item = u64> {
    (1..=STOPS).map(move |i| n / 2 + i * n / (2 * (STOPS + 1)))
}

pub(super) fn measure(
    cell: &DictionaryCell,
    workload: &Workload,
    mut meter: Meter,
) -> Result<Measured> {
    let mut stream = workload.start(cell.scale.n, cell.seed)?;
    let probes = if cell.variant.scans { SCANNING_PROBES } else { PROBES };
    let mut loaded = 0;
    for stop in stops(stream.load_len()) {
        load(&mut stream, &mut meter, stop - loaded)?;
        loaded = stop;
        for _ in 0..probes {
            if let Some((key, value)) = stream.probe_present() {
                check(&mut meter, key, Expect::Value(value))?;
            }
            check(&mut meter, stream.probe_absent(), Expect::Absent)?;
        }
    }
    load(&mut stream, &mut meter, u64::MAX)?;
    let books = meter.end_phase()?;
    let stored_bytes = meter.stored_bytes();
    let (run_fields, run_io) = run(&mut stream, &mut meter, cell.variant.scans)?;
    let dictionary = meter.into_dictionary();
    let io = books.io_fields(cell.scale.page_bytes, dictionary.io(), stored_bytes).and(run_io);
    dictionary.finish()?;
    let rest = Record::new().count("written_bytes", books.record_bytes);
    Ok(Measured { io, rest: rest.and(run_fields).and(books.timing_fields()) })
}

fn load(stream: &mut Stream, meter: &mut Meter, writes: u64) -> Result<()> {
    for _ in 0..writes {
        let Some(op) = stream.next_load() else { break };
        apply(meter, op)?;
    }
    Ok(())
}

/// The run phase: its fields that do not count pages, and those that do.
fn run(stream: &mut Stream, meter: &mut Meter, scans: bool) -> Result<(Record, Record)> {
    if stream.run_len() == 0 {
        return Ok(Default::default());
    }
    let ops_between_gets = if scans { stream.run_len() / SCANNING_RUN_GETS } else { 0 };
    let (mut ops, mut gets, mut next_get) = (0, 0, 0);
    while let Some(op) = stream.next_run() {
        ops += 1;
        if matches!(op, Op::Get { .. }) {
            gets += 1;
            if ops < next_get {
                continue;
            }
            next_get = ops + ops_between_gets;
        }
        apply(meter, op)?;
    }
    let books = meter.end_phase()?;
    Ok(run_fields(&books, gets, meter.stored_bytes()))
}

/// Gets that were passed over are charged what the others cost on average.
fn run_fields(books: &Books, gets: u64, stored_bytes: u64) -> (Record, Record) {
    let ops = books.writes() + gets;
    let get_reads = if gets == 0 { 0.0 } else { books.reads_per_get() * gets as f64 };
    let time =
        books.write_time + books.lookup_time.mul_f64(gets as f64 / books.gets().max(1) as f64);
    let rest = Record::new()
        .count("run_ops", ops)
        .count("run_gets", gets)
        .with("run_ops_per_second", rate(ops, time));
    let io = Record::new()
        .number("run_reads_per_get", books.reads_per_get())
        .number("run_ios_per_op", (books.update_pages() as f64 + get_reads) / ops as f64)
        .count("run_stored_bytes", stored_bytes);
    (rest, io)
}

#[inline]
fn apply(meter: &mut Meter, op: Op) -> Result<()> {
    match op {
        Op::Put { key, value } => meter.put(key, value),
        Op::Delete { key } => meter.delete(key),
        Op::Get { key, expect } => check(meter, key, expect),
    }
}

fn check(meter: &mut Meter, key: &[u8], expect: Expect) -> Result<()> {
    let fault = match meter.get(key)? {
        answer if expect.admits(key, answer) => return Ok(()),
        None => "is present, but was not found",
        Some(_) if expect == Expect::Absent => "is absent, but was found",
        Some(_) => "was found with another value",
    };
    bail!("wrong answer: the key {} {fault}", quote(key.escape_ascii().to_string()))
}

#[cfg(test)]
mod tests {
    #[test]
    fn stops_divide_the_second_half_evenly() {
        let stops: Vec<_> = super::stops(3400).collect();
        assert_eq!(stops, (18..=33).map(|i| i * 100).collect::<Vec<_>>());
    }
}
