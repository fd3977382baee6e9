//! Arithmetic modulo the Mersenne prime 2^61 − 1.

pub(crate) const PRIME: u64 = (1 << 61) - 1;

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

/// As [`fold`] of the sum of up to three products and `addend`, all of them results of a fold.
/// It multiplies 31-bit halves, which vector units can do and 64-bit words they cannot.
#[inline(always)]
pub(crate) fn dot<const N: usize>(pairs: [(u64, u64); N], addend: u64) -> u64 {
    const { assert!(N <= 3, "more products would overflow") };
    let halves = |word: u64| (word & ((1 << 31) - 1), u64::from((word >> 31) as u32));
    let (mut low, mut middle, mut high) = (0, 0, 0);
    for (a, b) in pairs {
        let (a, b) = (halves(a), halves(b));
        low += a.0 * b.0;
        middle += a.0 * b.1 + a.1 * b.0;
        high += a.1 * b.1;
    }
    // The sum is low + middle × 2^31 + high × 2^62, and 2^61 is 1.
    let sum =
        (low & PRIME) + (low >> 61) + (middle << 31 & PRIME) + (middle >> 30) + 2 * high + addend;
    (sum & PRIME) + (sum >> 61)
}

#[test]
fn dot_is_right_at_the_largest_inputs() {
    let largest = (1 << 61) + 7;
    let expected = (3 * product(largest, largest) + u128::from(largest)) % u128::from(PRIME);
    assert_eq!(u128::from(finish(dot([(largest, largest); 3], largest))), expected);
}
