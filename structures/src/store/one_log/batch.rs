//! Many lookups at once: the index is probed in hash order and the log is read in page order, so
//! that lookups which share a page follow one another and find it in the cache.

use super::OneLog;
use crate::store::Found;
use crate::store::common::Health;
use crate::store::index::Candidate;
use crate::store::log::Verdict;
use emdict_core::Result;
use emdict_storage::Pager;

/// A key with more candidates than this, such as a hot one, finishes as a single lookup if none holds it.
const MOST_CANDIDATES: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    /// Absent, unless one of its candidates holds it.
    Listed,
    /// It has older candidates than those listed.
    Cut,
    Settled,
}

impl OneLog {
    /// Calls `found` with the number and value of each of `keys` that is present.
    pub(crate) fn get_batch(
        &mut self,
        pager: &mut Pager,
        keys: &[&[u8]],
        found: &mut Found<'_>,
    ) -> Result<()> {
        self.guarded(|engine| engine.catch_up(pager))?;
        let (mut candidates, mut progress) =
            self.with_sound_index(pager, |engine, pager| engine.list(pager, keys))?;
        candidates.sort_unstable_by(|a, b| b.cmp(a));
        let mut value = Vec::new();
        for (page, key) in candidates {
            if progress[key] == Progress::Settled {
                continue;
            }
            let verdict = self.log.find(pager, page, keys[key], &mut value)?;
            if verdict == Verdict::Present {
                found(key, &value)?;
            }
            if verdict != Verdict::Unknown {
                progress[key] = Progress::Settled;
            }
        }
        for key in (0..keys.len()).filter(|&key| progress[key] == Progress::Cut) {
            if self.get(pager, keys[key], &mut value)? {
                found(key, &value)?;
            }
        }
        Ok(())
    }

    /// Each candidate page with the number of its key, and how far each key's list goes.
    #[expect(clippy::type_complexity, reason = "the comment says what the two lists are")]
    fn list(
        &mut self,
        pager: &mut Pager,
        keys: &[&[u8]],
    ) -> Result<(Vec<(u64, usize)>, Vec<Progress>)> {
        let mut hashes: Vec<u64> = keys.iter().map(|key| self.common.reduction.word(key)).collect();
        self.common.hasher.batch(&mut hashes);
        let mut order: Vec<(u64, usize)> = hashes.into_iter().zip(0..).collect();
        order.sort_unstable();
        let (mut candidates, mut progress) =
            (Vec::with_capacity(keys.len()), vec![Progress::Listed; keys.len()]);
        for (hash, key) in order {
            let most = candidates.len() + MOST_CANDIDATES;
            self.index.lookup(pager, hash, &mut |_, candidate| {
                match candidate {
                    Candidate::Page(page) if candidates.len() < most => {
                        candidates.push((page, key))
                    }
                    _ => progress[key] = Progress::Cut,
                }
                Ok(progress[key] == Progress::Cut)
            })?;
        }
        Ok((candidates, progress))
    }
}
