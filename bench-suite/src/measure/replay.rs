//! Measures a dictionary on a trace. The right answers are not known, so they are digested, and
//! the digests of different variants must agree.

use xxhash_rust::xxh3::xxh3_64_with_seed as hash;

use super::{books::Measured, meter::Meter};
use crate::error::Result;
use crate::record::Record;
use crate::trace::Spool;
use crate::workload::Op;

pub(super) fn measure(spool: &Spool, page_bytes: usize, mut meter: Meter) -> Result<Measured> {
    let mut ops = spool.ops()?;
    let mut answers = 0u64;
    while let Some(op) = ops.next_op()? {
        match op {
            Op::Put { key, value } => meter.put(key, value)?,
            Op::Delete { key } => meter.delete(key)?,
            Op::Get { key, .. } => {
                answers = match meter.get(key)? {
                    Some(value) => hash(value, answers),
                    None => hash(&[], !answers),
                }
            }
        }
    }
    let books = meter.end_phase()?;
    let mut dictionary = meter.into_dictionary();
    let io = books.io_fields(page_bytes, dictionary.io(), dictionary.stored_bytes());

    // A sum, since variants visit their entries in different orders.
    let (mut live_keys, mut contents) = (0, 0u64);
    dictionary.for_each(&mut |key, value| {
        live_keys += 1;
        contents = contents.wrapping_add(hash(value, hash(key, 0)));
    })?;
    dictionary.finish()?;

    let rest = Record::new()
        .count("written_bytes", books.record_bytes)
        .count("puts", books.puts)
        .count("gets", books.gets())
        .count("deletes", books.deletes)
        .count("hits", books.hits.count)
        .count("live_keys", live_keys)
        .text("digest", format!("{:016x}", hash(&contents.to_le_bytes(), answers)));
    Ok(Measured { io, rest: rest.and(books.timing_fields()) })
}
