//! The expected lookup cost of a partition: its runs, the young log, and under those its base.

use crate::parts::budget::Survey;
use crate::store::lanes::Forecast;

#[derive(Clone, Copy, Default)]
pub(super) struct Outlook {
    /// Entries in all its runs.
    pub(super) entries: u64,
    pub(super) forecast: Forecast,
}

impl Outlook {
    /// The share of live keys that have no entry among the `newest`. New keys account for as many
    /// entries as the partition has grown by, and the rest are taken to overwrite keys at random.
    fn unmet(&self, newest: f64) -> f64 {
        let (entries, settled) = (self.entries.max(1) as f64, self.forecast.settled_keys as f64);
        let keys = self.forecast.live_keys.clamp(1.0, settled + entries);
        let fresh = ((keys - settled) / entries).max(0.0);
        (1.0 - fresh * newest / keys).max(0.0) * (-(1.0 - fresh) * newest / keys).exp()
    }

    /// Adds the partition to a survey, given its entries in RAM, each paged run's entries and
    /// false-positive rate newest first, and the `wrong_pages` of all its entries together.
    pub(super) fn report(
        &self,
        survey: &mut Survey<'_>,
        probe_cost: f64,
        wrong_pages: f64,
        in_ram: u64,
        runs: impl Iterator<Item = (u64, f64)>,
    ) {
        let (mut entries, mut vain_reads) = (0.0, 0.0);
        let mut unmet = self.unmet(in_ram as f64);
        let mut hit = 0.0;
        for (newer, (count, passes)) in runs.enumerate() {
            let (arrived, unmet_before) = (entries, unmet);
            entries += count as f64;
            unmet = self.unmet(in_ram as f64 + entries);
            // All misses pass a run, and the hits whose key is older.
            let passing = (1.0 + unmet) / 2.0;
            vain_reads += passing * passes * probe_cost;
            hit += (unmet_before - unmet) * probe_cost;
            let saving = vain_reads - passing * survey.passes(entries, 1) * probe_cost;
            survey.offer(newer + 1, saving as f32, arrived, entries);
        }
        let base_cost = self.forecast.base_cost;
        hit += 1.0 - unmet + unmet * base_cost;
        survey
            .close_shard((hit + base_cost) / 2.0 + vain_reads + (0.75 + unmet / 4.0) * wrong_pages);
    }
}
