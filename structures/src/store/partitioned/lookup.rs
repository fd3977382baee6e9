//! Lookups: the open page, then the pages that the index offers, then the base.

use super::Partitioned;
use super::partition::{Partition, Young};
use super::rounds::in_rounds;
use crate::store::Found;
use crate::store::common::{Health, is_index_damage};
use crate::store::index::{Candidate, Check};
use crate::store::log::Verdict;
use emdict_core::Result;
use emdict_core::watch::Event;
use emdict_storage::Pager;

/// A key with more candidates than this, such as a hot one, leaves a batch if none of them holds it.
const MOST_CANDIDATES: usize = 4;

/// A key, and its hash among the partitions.
#[derive(Clone, Copy)]
pub(super) struct Sought<'a> {
    pub(super) key: &'a [u8],
    pub(super) hash: u64,
}

impl Young {
    fn find_in_open_page(
        &self,
        pager: &mut Pager,
        key: &[u8],
        value: &mut Vec<u8>,
    ) -> Result<Verdict> {
        self.log
            .open_page_payload()
            .map_or(Ok(Verdict::Unknown), |(page, _)| self.log.find(pager, page, key, value))
    }

    /// `index` offers the closed pages that may hold the key.
    fn find(
        &self,
        pager: &mut Pager,
        key: &[u8],
        value: &mut Vec<u8>,
        index: impl FnOnce(&mut Pager, &mut Check<'_>) -> Result<()>,
    ) -> Result<Verdict> {
        let mut verdict = self.find_in_open_page(pager, key, value)?;
        if verdict == Verdict::Unknown && self.closed_pages() > 0 {
            index(pager, &mut |pager, candidate| {
                let Candidate::Page(page) = candidate else { return Ok(false) };
                if Some(page) <= self.unreadable || page >= self.log.pages() {
                    return Ok(false);
                }
                verdict = self.log.find(pager, page, key, value)?;
                Ok(verdict != Verdict::Unknown)
            })?;
        }
        match self.unreadable.filter(|_| verdict == Verdict::Unknown) {
            Some(page) => {
                Err(self.log.place.damaged(page, "it cannot be read, and may hold this key"))
            }
            None => Ok(verdict),
        }
    }
}

impl Partition {
    /// Whether the key is present, and the pages that a rebuild would have saved. `index` is told
    /// whether it is asked about the frozen log.
    pub(super) fn find(
        &self,
        pager: &mut Pager,
        Sought { key, hash }: Sought<'_>,
        value: &mut Vec<u8>,
        mut index: impl FnMut(&mut Pager, bool, &mut Check<'_>) -> Result<()>,
    ) -> Result<(bool, u64)> {
        let before = pager.transfers();
        for (young, is_frozen) in self.logs().zip([false, true]) {
            let verdict =
                young.find(pager, key, value, |pager, check| index(pager, is_frozen, check))?;
            if verdict != Verdict::Unknown {
                let value_bytes = if verdict == Verdict::Present { value.len() } else { 0 };
                let page_bytes = pager.page_bytes();
                let settled = 1
                    + u64::from(value_bytes > page_bytes / 16)
                    + (value_bytes / page_bytes) as u64;
                return Ok((
                    verdict == Verdict::Present,
                    (pager.transfers() - before).saturating_sub(settled),
                ));
            }
        }
        let spent = pager.transfers() - before;
        match &self.base {
            Some(base) => {
                pager.tell(|| Event::SearchSettled);
                Ok((base.find(pager, hash, key, value)?, spent))
            }
            None => Ok((false, spent.saturating_sub(1))),
        }
    }
}

impl Partitioned {
    /// Whether `key` is present. Overwrites `value`.
    pub(crate) fn get(
        &mut self,
        pager: &mut Pager,
        key: &[u8],
        value: &mut Vec<u8>,
    ) -> Result<bool> {
        let sought = Sought { key, hash: self.hash.of(key) };
        let (is_present, rent) =
            self.with_sound_index(pager, |engine, pager| engine.look_up(pager, sought, value))?;
        self.pay_rent(self.partition_of(sought.hash), rent);
        if self.is_busy {
            self.turns().maintain_for_reader(pager)?;
        }
        Ok(is_present)
    }

    fn look_up(
        &mut self,
        pager: &mut Pager,
        sought: Sought<'_>,
        value: &mut Vec<u8>,
    ) -> Result<(bool, u64)> {
        let (number, frozen_lane) = (self.partition_of(sought.hash), self.frozen_lane());
        pager.tell(|| Event::Partition { number });
        self.partitions[number].find(pager, sought, value, |pager, is_frozen, check| {
            let hash = self.common.hasher.one(self.common.reduction.word(sought.key));
            self.lanes.lookup(pager, if is_frozen { frozen_lane } else { number }, hash, check)
        })
    }

    /// Runs a read. If it meets a damaged index page, makes the index again and runs it again.
    fn with_sound_index<T>(
        &mut self,
        pager: &mut Pager,
        mut read: impl FnMut(&mut Self, &mut Pager) -> Result<T>,
    ) -> Result<T> {
        self.common.check_health()?;
        if self.lanes.is_outgrown() {
            self.guarded(|engine| engine.reindex(pager))?;
        }
        match read(self, pager) {
            Err(error) if is_index_damage(&error) => {
                self.guarded(|engine| engine.reindex(pager))?;
                read(self, pager)
            }
            other => other,
        }
    }

    /// Calls `found` with the number and value of each of `keys` that is present. Each stage visits
    /// its pages in order, so that lookups which share a page follow one another.
    pub(crate) fn get_batch(
        &mut self,
        pager: &mut Pager,
        keys: &[&[u8]],
        found: &mut Found<'_>,
    ) -> Result<()> {
        let order = self.in_hash_order(keys);
        // With many keys to each page, sharing the reads gains more than overlapping them.
        let is_sparse = (keys.len() as u64) < 4 * self.space.used_pages;
        if is_sparse && pager.lookups_at_once() > 1 && self.lanes.as_peek().is_some() {
            return self.get_overlapped(pager, keys, &order, found);
        }
        let count = self.partitions.len() as u64;
        let partition_of = |hash| emdict_core::bits::scale(hash, count) as usize;
        for group in order.chunk_by(|a, b| partition_of(a.0) == partition_of(b.0)) {
            let (number, before) = (partition_of(group[0].0), pager.transfers());
            self.with_sound_index(pager, |engine, pager| {
                engine.get_group(pager, number, keys, group, found)
            })?;
            self.pay_rent(number, (pager.transfers() - before).saturating_sub(group.len() as u64));
        }
        self.turns().maintain_for_reader(pager)
    }

    /// Each key's hash and number.
    pub(super) fn in_hash_order(&self, keys: &[&[u8]]) -> Vec<(u64, usize)> {
        let mut order: Vec<_> = keys.iter().map(|key| self.hash.of(key)).zip(0..).collect();
        order.sort_unstable();
        order
    }

    fn get_overlapped(
        &mut self,
        pager: &mut Pager,
        keys: &[&[u8]],
        order: &[(u64, usize)],
        found: &mut Found<'_>,
    ) -> Result<()> {
        let mut value = Vec::new();
        for window in order.chunks(pager.lookups_at_once()) {
            let before = pager.transfers();
            let mut look_up = |pager: &mut Pager, sought: Sought<'_>, value: &mut Vec<u8>| {
                self.look_up(pager, sought, value).map(|outcome| outcome.0)
            };
            for (_, key) in in_rounds(pager, keys, window, &mut look_up, found)? {
                if self.get(pager, keys[key], &mut value)? {
                    found(key, &value)?;
                }
            }
            let rent = (pager.transfers() - before).saturating_sub(window.len() as u64);
            for &(hash, _) in window.iter().take(rent as usize) {
                self.pay_rent(self.partition_of(hash), 1);
            }
        }
        self.turns().maintain_for_reader(pager)
    }

    /// Looks up the keys of one partition, given as their hashes and numbers in order.
    fn get_group(
        &mut self,
        pager: &mut Pager,
        number: usize,
        keys: &[&[u8]],
        group: &[(u64, usize)],
        found: &mut Found<'_>,
    ) -> Result<()> {
        let (candidates, mut progress) = self.list_candidates(pager, number, keys, group)?;
        let mut value = Vec::new();
        for (page, at) in candidates {
            if progress[at] != Progress::Settled {
                let verdict = self.partitions[number].young.log.find(
                    pager,
                    page,
                    keys[group[at].1],
                    &mut value,
                )?;
                if verdict == Verdict::Present {
                    found(group[at].1, &value)?;
                }
                progress[at] =
                    if verdict == Verdict::Unknown { progress[at] } else { Progress::Settled };
            }
        }
        for (&(hash, key), progress) in group.iter().zip(progress) {
            let is_present = match (progress, &self.partitions[number].base) {
                (Progress::Listed, Some(base)) => base.find(pager, hash, keys[key], &mut value)?,
                (Progress::Cut, _) => {
                    self.look_up(pager, Sought { key: keys[key], hash }, &mut value)?.0
                }
                _ => false,
            };
            if is_present {
                found(key, &value)?;
            }
        }
        Ok(())
    }

    /// The young pages that may hold each key of a group, newest first, with the key's place in it.
    #[expect(clippy::type_complexity, reason = "the comment says what the two lists are")]
    fn list_candidates(
        &mut self,
        pager: &mut Pager,
        number: usize,
        keys: &[&[u8]],
        group: &[(u64, usize)],
    ) -> Result<(Vec<(u64, usize)>, Vec<Progress>)> {
        let Partition { young, frozen, .. } = &self.partitions[number];
        if frozen.is_some() || young.unreadable.is_some() {
            return Ok((Vec::new(), vec![Progress::Cut; group.len()]));
        }
        let index_hash = |key| self.common.hasher.one(self.common.reduction.word(key));
        let mut order: Vec<(u64, usize)> =
            group.iter().map(|&(_, key)| index_hash(keys[key])).zip(0..).collect();
        order.sort_unstable();
        let (mut candidates, mut progress) = (Vec::new(), vec![Progress::Listed; group.len()]);
        for (hash, at) in order {
            candidates.extend(young.log.open_page_payload().map(|(page, _)| (page, at)));
            let most = candidates.len() + MOST_CANDIDATES;
            self.lanes.lookup(pager, number, hash, &mut |_, candidate| {
                match candidate {
                    Candidate::Page(page) if candidates.len() < most => candidates.push((page, at)),
                    _ => progress[at] = Progress::Cut,
                }
                Ok(progress[at] == Progress::Cut)
            })?;
        }
        candidates.sort_unstable_by(|a, b| b.cmp(a));
        Ok((candidates, progress))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    /// Not in the young log, unless one of its candidates holds it.
    Listed,
    /// It may be in pages that are not listed.
    Cut,
    Settled,
}
