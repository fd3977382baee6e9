//! Arithmetic modulo the Mersenne prime 2^61 − 1.

use crate::Seeds;

pub(crate) const PRIME: u64 = (1 << 61) - 1;

/// A uniform element of the field.
pub(crate) fn draw(seeds: &mut Seeds) -> u64 {
    loop {
        let element = seeds.word() >> 3;
        if element < PRIME {
            return element;
        }
    }
}

#[inline(always)]
pub(crate) fn product(a: u64, b: u64) -> u128 {
    u128::from(a) * u128::from(b)
}

/// A number below 2^61 + 8 that is congruent to `sum`, which must be below 7 × 2^122.
#[inline(always)]
pub(crate) fn fold(sum: u128) -> u64 {
    let once = (sum as u64 & PRIME) + (sum >> 61) as u64;
    (once & PRIME) + (once >> 61)
}

/// The remainder of a result of [`fold`].
#[inline(always)]
pub(crate) fn finish(folded: u64) -> u64 {
    folded.min(folded.wrapping_sub(PRIME))
}
