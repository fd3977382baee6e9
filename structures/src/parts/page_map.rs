//! Finds a hash's page by arithmetic, so that a table costs one read and no fences in RAM.
//!
//! A hash's home is its share of the way through the table. What does not fit in its home runs on
//! into the next page. Repeats of one hash could push later ones far from home, so the map notes
//! where that happened and moves the later homes along.

/// The most notes that one table may keep in RAM. Past them its later entries simply cost more reads.
pub(crate) fn most_shifts(memory_bytes: usize) -> usize {
    (memory_bytes >> 14).clamp(4, 256)
}

/// The slack, in standard deviations of a page's load. More wastes writes, less costs second reads.
const SLACK: f64 = 0.8;

/// The homes for `entries` entries, when `per_page` of them fill a page.
pub(crate) fn pages_for(entries: u64, per_page: f64) -> u32 {
    (entries as f64 / (per_page - SLACK * per_page.sqrt()).max(0.5)).ceil().max(1.0) as u32
}

/// The share of lookups that read past their home page: the mean backlog of a queue near saturation.
pub(crate) fn second_read_chance(per_page: f64) -> f64 {
    0.4 / (SLACK * per_page.sqrt())
}

#[derive(Clone, Debug, Default)]
pub(crate) struct PageMap {
    pub(crate) homes: u32,
    /// From each hash on, homes are this many pages further.
    pub(crate) shifts: Vec<(u64, u32)>,
}

impl PageMap {
    pub(crate) fn new(homes: u32) -> Self {
        Self { homes, shifts: Vec::new() }
    }

    #[inline(always)]
    fn unshifted(&self, hash: u64) -> u32 {
        emdict_core::bits::scale(hash, self.homes.into()) as u32
    }

    #[inline(always)]
    pub(crate) fn home(&self, hash: u64) -> u32 {
        let after = match self.shifts.last() {
            None => return self.unshifted(hash),
            Some(last) if last.0 <= hash => self.shifts.len(),
            Some(_) => self.shifts.partition_point(|shift| shift.0 <= hash),
        };
        self.unshifted(hash) + after.checked_sub(1).map_or(0, |at| self.shifts[at].1)
    }

    /// The largest hash whose home is not past `page`, given that the last note's is not.
    pub(crate) fn last_at_or_before(&self, page: u32) -> u64 {
        let next = page - self.shifts.last().map_or(0, |last| last.1) + 1;
        let first_past = (u128::from(next) << 64).div_ceil(self.homes.into());
        u64::try_from(first_past - 1).unwrap_or(u64::MAX)
    }

    /// Is told that the pages before `next_page` are written, up to `last_hash`.
    pub(crate) fn note_written(&mut self, last_hash: u64, next_page: u32, most_shifts: usize) {
        let Some(from) = last_hash.checked_add(1) else { return };
        if self.shifts.last().is_some_and(|last| last.0 == from) {
            self.shifts.pop();
        }
        if self.home(from) + 2 < next_page && self.shifts.len() < most_shifts {
            self.shifts.push((from, next_page - self.unshifted(from)));
        }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.shifts.capacity() * size_of::<(u64, u32)>()
    }
}
