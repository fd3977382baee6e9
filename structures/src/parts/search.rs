//! Bisection over whole numbers.

use std::ops::RangeInclusive;

/// The largest number in `range` for which `holds`, which must be true up to some number and false
/// from there on. The start of the range is taken to hold, and is never tested.
#[inline]
pub(crate) fn largest_where(range: RangeInclusive<u64>, mut holds: impl FnMut(u64) -> bool) -> u64 {
    let (mut low, mut high) = range.into_inner();
    while low < high {
        let middle = high - (high - low) / 2;
        if holds(middle) { low = middle } else { high = middle - 1 }
    }
    low
}

#[test]
fn it_finds_each_threshold_and_falls_back_on_the_start() {
    for threshold in 0..12 {
        assert_eq!(largest_where(3..=9, |number| number <= threshold), threshold.clamp(3, 9));
    }
    assert_eq!(largest_where(0..=u64::MAX, |_| true), u64::MAX);
}
