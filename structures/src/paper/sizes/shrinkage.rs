//! How far keys shrink: the widths of a (short hash, log position) entry, with n unknown.
//!
//! Widths are made for N records, on a ladder of N = 16 M, 64 times that, and so on, with M in
//! bytes. An index that is outgrown is made again on a higher rung. A size hint can skip one rung
//! and do nothing else, so a wrong one never brings about a rebuild.

use super::{larger, smaller};
use crate::parts::cells::{CellFormat, Repeats};

const MOST_HASH_BITS: usize = 60;
const MOST_POSITION_BITS: usize = 48;
const LEAST_LG_N: usize = 21;
const RUNG_BITS: usize = 6;
/// There is at most one record for every 2^this hashes.
const SPARE_HASH_BITS: usize = 22;

/// The size of a log.
#[derive(Clone, Copy)]
pub(crate) struct LogSize {
    pub(crate) records: u64,
    pub(crate) pages: u64,
}

impl LogSize {
    pub(crate) const EMPTY: Self = Self { records: 0, pages: 0 };
}

/// The entries for a log that may grow to four times its size.
pub(crate) const fn entry_format(
    page_bytes: usize,
    memory_bytes: usize,
    log: LogSize,
    size_hint: Option<u64>,
) -> CellFormat {
    let grown = LogSize { records: 4 * log.records, pages: 4 * log.pages };
    let mut lg_n = larger(memory_bytes.ilog2() as usize + 4, LEAST_LG_N);
    while lg_n < 64 && !has_room(rung(lg_n, page_bytes), grown) {
        lg_n += RUNG_BITS;
    }
    if let Some(records) = size_hint {
        let of_small_records = LogSize { records, pages: records / (page_bytes as u64 / 16) };
        if !has_room(rung(lg_n, page_bytes), of_small_records) {
            lg_n += RUNG_BITS;
        }
    }
    rung(lg_n, page_bytes)
}

/// Hashes in [N²] as in the paper, or wider if N is small, and positions for N records of 128 bytes.
const fn rung(lg_n: usize, page_bytes: usize) -> CellFormat {
    let hash_bits = smaller(larger(2 * lg_n, lg_n + 2 + SPARE_HASH_BITS), MOST_HASH_BITS);
    let position_bits = smaller(lg_n + 7 - page_bytes.ilog2() as usize, MOST_POSITION_BITS);
    CellFormat::entries(hash_bits as u32, position_bits as u32, Repeats::KeepFew)
}

/// Whether positions reach the log's end, and collisions are rare.
pub(crate) const fn has_room(format: CellFormat, log: LogSize) -> bool {
    let hash_bits = format.identity_bits;
    let collisions_are_rare = log.records <= 1 << (hash_bits - SPARE_HASH_BITS)
        && log.records.saturating_mul(log.pages) <= 1 << (hash_bits - 2);
    (collisions_are_rare || hash_bits == MOST_HASH_BITS) && log.pages <= 1 << format.position_bits()
}
