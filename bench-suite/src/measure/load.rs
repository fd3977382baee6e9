//! Measures a dictionary under a generated workload: a load with stops for lookups, a final
//! flush, and the workload's run phase if it has one. Every answer that is known is checked.

use super::{books::Measured, meter::Meter, run_phase::RunPhase};
use crate::Scale;
use crate::error::Result;
use crate::record::Record;
use crate::workload::{Expect, Op, Stream, Workload};

const STOPS: u64 = 16;
/// Hits at each stop, and as many misses.
const PROBES: u64 = 512;
/// The same, for a variant whose lookups scan.
const SCANNING_PROBES: u64 = 2;

/// The loads at which lookups are measured. Steps of n/34 keep them off the powers of two, where
/// merging structures have just become cheap to search.
fn stops(n: u64) -> impl Iterator<Item = u64> {
    (1..=STOPS).map(move |i| n / 2 + i * n / (2 * (STOPS + 1)))
}

pub(super) fn measure(
    workload: &Workload,
    Scale { n, page_bytes, .. }: Scale,
    seed: u64,
    scans: bool,
    mut meter: Meter,
) -> Result<Measured> {
    let mut stream = workload.start(n, seed)?;
    let probes = if scans { SCANNING_PROBES } else { PROBES };
    let mut loaded = 0;
    for stop in stops(stream.load_len()) {
        load(&mut stream, &mut meter, stop - loaded)?;
        loaded = stop;
        for _ in 0..probes {
            if let Some((key, value)) = stream.probe_present() {
                meter.apply(Op::Get { key, expect: Expect::Value(value) })?;
            }
            meter.apply(Op::Get { key: stream.probe_absent(), expect: Expect::Absent })?;
        }
    }
    load(&mut stream, &mut meter, u64::MAX)?;
    let books = meter.end_phase()?;
    let stored_bytes = meter.stored_bytes();
    let record_bytes = books.record_bytes as f64 / n as f64;
    let run =
        RunPhase { seed, page_bytes, record_bytes, scans }.measure(&mut stream, &mut meter)?;
    let dictionary = meter.into_dictionary();
    let io = books.io_fields(page_bytes, dictionary.io(), stored_bytes).and(run.io);
    dictionary.finish()?;
    let rest = Record::new().count("written_bytes", books.record_bytes);
    Ok(Measured { io, rest: rest.and(books.timing_fields()).and(run.rest) })
}

fn load(stream: &mut Stream, meter: &mut Meter, writes: u64) -> Result<()> {
    for _ in 0..writes {
        let Some(op) = stream.next_load() else { break };
        meter.apply(op)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn stops_divide_the_second_half_evenly() {
        let stops: Vec<_> = super::stops(3400).collect();
        assert_eq!(stops, (18..=33).map(|i| i * 100).collect::<Vec<_>>());
    }
}
