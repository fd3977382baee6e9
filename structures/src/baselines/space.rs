//! Keeps a structure of whole records within its space budget, although its writes are blind.

use crate::options::Options;
use crate::parts::cells::CellFormat;
use emdict_storage::Pager;

/// Counts the live keys, from the sample of those whose random rank is below a limit.
pub(super) struct LiveKeys {
    /// In order. The limit falls so that they never outgrow their capacity.
    ranks: Vec<u32>,
    limit: u64,
}

impl LiveKeys {
    /// The estimate's standard error is 2% from M = 4 MiB on, and at most 9%.
    fn capacity(pager: &Pager) -> usize {
        (pager.memory_bytes() / 1024).clamp(128, 2048)
    }

    pub(super) fn bytes(pager: &Pager) -> usize {
        4 * Self::capacity(pager)
    }

    pub(super) fn new(pager: &Pager) -> Self {
        Self { ranks: Vec::with_capacity(Self::capacity(pager)), limit: 1 << 32 }
    }

    pub(super) fn clear(&mut self) {
        self.ranks.clear();
        self.limit = 1 << 32;
    }

    /// Notes a write. The low half of `hash` is the rank, as the high half picks the shard.
    #[inline(always)]
    pub(super) fn observe(&mut self, hash: u64, is_delete: bool) {
        if u64::from(hash as u32) < self.limit {
            self.update(hash as u32, is_delete);
        }
    }

    #[cold]
    fn update(&mut self, rank: u32, is_delete: bool) {
        match (self.ranks.binary_search(&rank), is_delete) {
            (Ok(at), true) => drop(self.ranks.remove(at)),
            (Err(at), false) => self.ranks.insert(at, rank),
            _ => {}
        }
        if self.ranks.len() == self.ranks.capacity() {
            self.limit = self.ranks.pop().map_or(0, u64::from);
        }
    }

    pub(super) fn estimate(&self) -> f64 {
        self.ranks.len() as f64 * 2f64.powi(32) / self.limit.max(1) as f64
    }

    /// The estimate's standard error, as a share of it.
    pub(super) fn error(&self) -> f64 {
        (self.ranks.len().max(1) as f64).sqrt().recip()
    }
}

/// The pages that the space budget allows for each live record, which counts as its whole slot.
pub(super) fn allowed_pages_per_key(pager: &Pager, format: CellFormat, options: &Options) -> f64 {
    options.resolved_space_budget() * (format.width / 8).max(1) as f64 / pager.page_bytes() as f64
}

#[test]
fn the_count_follows_inserts_overwrites_and_deletes() {
    let pager = Pager::new(emdict_storage::Memory::new(), 4096, 4 << 20).unwrap();
    let (mut live, mut seeds) = (LiveKeys::new(&pager), emdict_hashing::Seeds::new(1));
    let hashes: Vec<u64> = (0..100_000).map(|_| seeds.word()).collect();
    for (keys, is_delete, expected) in
        [(100_000, false, 1e5), (70_000, false, 1e5), (50_000, true, 5e4)]
    {
        hashes[..keys].iter().for_each(|&hash| live.observe(hash, is_delete));
        assert!((live.estimate() / expected - 1.0).abs() < 3.0 * live.error());
    }
    hashes.iter().for_each(|&hash| live.observe(hash, true));
    assert_eq!(live.estimate(), 0.0);
}
