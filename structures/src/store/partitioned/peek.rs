//! Lookups that change nothing in the engine, so that threads can make them at once.
//!
//! An ordinary lookup also tidies the index and pays towards a rebuild. These note what they owe, and
//! hand that in now and then.

use super::lookup::Sought;
use super::rounds::in_rounds;
use super::{Partitioned, Turns};
use crate::store::Found;
use crate::store::common::{Health, Use};
use crate::store::plugs::Hasher;
use emdict_core::{Error, Result};
use emdict_storage::Pager;

/// Lookups that are handed in together.
const MOST_DEBTS: usize = 256;

/// What one reading thread needs besides its pager.
pub(crate) struct Probe {
    hasher: Box<dyn Hasher>,
    found: Vec<u64>,
    /// A partition, and the pages that its rebuild would have saved.
    debts: Vec<(u8, u8)>,
}

impl Probe {
    pub(crate) fn heap_bytes(&self, page_bytes: usize) -> usize {
        self.hasher.bytes() + page_bytes + 2 * MOST_DEBTS
    }

    pub(crate) fn is_due(&self) -> bool {
        self.debts.len() == MOST_DEBTS
    }

    fn owe(&mut self, number: usize, rent: u64) {
        if !self.is_due() {
            self.debts.push((number as u8, rent.min(u8::MAX.into()) as u8));
        }
    }
}

impl Partitioned {
    /// `None` if its index cannot be peeked at.
    pub(crate) fn new_probe(&self) -> Option<Probe> {
        self.lanes.as_peek().map(|_| Probe {
            hasher: (self.common.plugs.hasher)(self.common.seed_for(Use::Hash)),
            found: Vec::new(),
            debts: Vec::with_capacity(MOST_DEBTS),
        })
    }

    /// Takes up to `bytes` of M from the index, and keeps them if `make` can use what it is given.
    pub(crate) fn reserve_for<T>(
        &mut self,
        pager: &mut Pager,
        bytes: usize,
        make: impl Fn(&Self, &Pager, usize) -> Option<T>,
    ) -> Result<Option<T>> {
        if make(self, pager, bytes).is_none() {
            return Ok(None);
        }
        self.lanes.lend(pager, bytes);
        self.guarded(|engine| {
            let worked = engine.lanes.work(pager, u64::MAX);
            engine.mend_index(pager, worked)
        })?;
        let bytes = self.lanes.lend(pager, bytes);
        let made = make(self, pager, bytes);
        self.common.reserve_own(pager, made.as_ref().map_or(0, |_| bytes))?;
        self.lanes.lend(pager, 0);
        Ok(made)
    }

    /// As [`get`](Self::get), but a damaged index is an error.
    pub(crate) fn peek(
        &self,
        pager: &mut Pager,
        probe: &mut Probe,
        key: &[u8],
        value: &mut Vec<u8>,
    ) -> Result<bool> {
        self.peek_at(pager, probe, Sought { key, hash: self.hash.of(key) }, value)
    }

    fn peek_at(
        &self,
        pager: &mut Pager,
        probe: &mut Probe,
        sought: Sought<'_>,
        value: &mut Vec<u8>,
    ) -> Result<bool> {
        self.common.check_health()?;
        let index =
            self.lanes.as_peek().ok_or_else(|| Error::Poisoned("the index was dropped".into()))?;
        self.common.salt_index_pages(pager);
        let (number, mut is_untidy) = (self.partition_of(sought.hash), false);
        let outcome =
            self.partitions[number].find(pager, sought, value, |pager, is_frozen, check| {
                let hash = probe.hasher.one(self.common.reduction.word(sought.key));
                let lane = if is_frozen { self.frozen_lane() } else { number };
                index
                    .peek(pager, lane, hash, &mut probe.found, check)
                    .map(|untidy| is_untidy |= untidy)
            });
        if probe.found.capacity() > pager.page_bytes() / 8 {
            probe.found = Vec::new();
        }
        let (is_present, rent) = outcome?;
        if rent > 0 || is_untidy || self.is_busy {
            probe.owe(number, rent);
        }
        Ok(is_present)
    }

    /// As [`get_batch`](Self::get_batch), but a damaged index is an error.
    pub(crate) fn peek_batch(
        &self,
        pager: &mut Pager,
        probe: &mut Probe,
        keys: &[&[u8]],
        found: &mut Found<'_>,
    ) -> Result<()> {
        let (order, at_once, mut value) =
            (self.in_hash_order(keys), pager.lookups_at_once(), Vec::new());
        let mut look_up = |pager: &mut Pager, sought: Sought<'_>, value: &mut Vec<u8>| {
            self.peek_at(pager, probe, sought, value)
        };
        for window in order.chunks(at_once) {
            let left = (at_once > 1).then(|| in_rounds(pager, keys, window, &mut look_up, found));
            for &(hash, number) in left.transpose()?.as_deref().unwrap_or(window) {
                if look_up(pager, Sought { key: keys[number], hash }, &mut value)? {
                    found(number, &value)?;
                }
            }
        }
        Ok(())
    }
}

impl dyn Turns + '_ {
    /// Does what a probe's lookups owe.
    pub(crate) fn settle(&mut self, pager: &mut Pager, probe: &mut Probe) -> Result<()> {
        self.guarded(|turns| {
            let engine = turns.alone();
            let count = engine.partitions.len();
            // The store may have been regrouped since.
            for (number, rent) in probe.debts.drain(..).filter(|debt| usize::from(debt.0) < count) {
                engine.lanes.tidy(pager, number.into())?;
                engine.pay_rent(number.into(), rent.into());
            }
            Ok(())
        })?;
        self.maintain_for_reader(pager)
    }
}
