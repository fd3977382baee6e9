//! Copies a cell between any two bit positions, which is most of what a merge does.

use emdict_core::bits;

const STEP_BYTES: usize = 7;

/// As [`bits::append_from`] for the cell at `from` to the place `to`, but what follows the cell in
/// `target` is left unspecified for up to 9 bytes.
#[inline(always)]
pub(super) fn copy_cell(target: &mut [u8], to: usize, source: &[u8], from: usize, width: usize) {
    let (to, from) = (to * width, from * width);
    // With a constant number of steps, two checks of bounds remain and no loop.
    let is_copied = match width {
        0..=56 => copy_steps(target, to, source, from, 1),
        113..=168 => copy_steps(target, to, source, from, 3),
        _ => copy_steps(target, to, source, from, width.div_ceil(8 * STEP_BYTES)),
    };
    if !is_copied {
        copy_near_end(target, to, source, from, width);
    }
}

#[inline(never)]
fn copy_near_end(target: &mut [u8], to: usize, source: &[u8], from: usize, width: usize) {
    bits::append_from(target, to, source, from, width);
}

/// Copies `steps` times 56 bits, if both sides have room for whole words.
#[inline(always)]
fn copy_steps(target: &mut [u8], to: usize, source: &[u8], from: usize, steps: usize) -> bool {
    let len = steps * STEP_BYTES + 1;
    let (Some(target), Some(source)) =
        (target.get_mut(to / 8..to / 8 + len), source.get(from / 8..from / 8 + len))
    else {
        return false;
    };
    let mut carry = u64::from(target[0]) & ((1 << (to % 8)) - 1);
    for at in (0..steps).map(|step| step * STEP_BYTES) {
        let word = (bits::load(source, at) >> (from % 8) & bits::mask(56)) << (to % 8) | carry;
        bits::store(target, at, word);
        carry = word >> 56;
    }
    true
}

#[test]
fn cells_of_any_width_arrive_whole_and_keep_those_before() {
    let mut seeds = emdict_hashing::Seeds::new(1);
    for width in (1..200).chain([993]) {
        let source: Vec<u8> = (0..2 * width).map(|_| seeds.word() as u8).collect();
        let (mut target, from) = (vec![0xff; 2 * width], |to: usize| (5 * to + 3) % 16);
        (0..16).for_each(|to| copy_cell(&mut target, to, &source, from(to), width));
        assert!((0..16).all(|to| bits::equal(
            &target,
            to * width,
            &source,
            from(to) * width,
            width
        )));
    }
}
