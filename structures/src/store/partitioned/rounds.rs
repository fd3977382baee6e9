//! Runs lookups side by side, so that a disk has many of their reads in flight.

use super::lookup::Sought;
use crate::store::Found;
use emdict_core::Result;
use emdict_storage::Pager;

/// A lookup that has read this many pages is an odd one, or its pages keep leaving the cache.
const MOST_ROUNDS: usize = 12;

/// Says whether a key is present, and overwrites the value. It must be able to start again at any page.
type LookUp<'a> = dyn FnMut(&mut Pager, Sought<'_>, &mut Vec<u8>) -> Result<bool> + 'a;

/// Looks up the keys in `window`, given as their hashes and numbers. Each round reads one more page
/// for each. Gives back those that failed or did not end, to be looked up singly.
pub(super) fn in_rounds(
    pager: &mut Pager,
    keys: &[&[u8]],
    window: &[(u64, usize)],
    look_up: &mut LookUp<'_>,
    found: &mut Found<'_>,
) -> Result<Vec<(u64, usize)>> {
    let (mut waiting, mut failed, mut value) = (window.to_vec(), Vec::new(), Vec::new());
    for _ in 0..MOST_ROUNDS {
        for (hash, number) in std::mem::take(&mut waiting) {
            let sought = Sought { key: keys[number], hash };
            match pager.unless_waiting(|pager| look_up(pager, sought, &mut value)) {
                None => waiting.push((hash, number)),
                Some(Ok(true)) => found(number, &value)?,
                Some(Ok(false)) => {}
                Some(Err(_)) => failed.push((hash, number)),
            }
        }
        if waiting.is_empty() {
            break;
        }
        pager.read_wanted()?;
    }
    failed.append(&mut waiting);
    Ok(failed)
}
