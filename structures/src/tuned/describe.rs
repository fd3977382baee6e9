//! The shards' runs and their RAM, for `emdict explain`.

use super::index::ShardedRuns;
use super::shard::Shard;
use emdict_core::watch::{Description, Part, PartKind};

impl Shard {
    /// Newest first.
    fn parts(&self) -> Vec<Part> {
        let tables = self.paged.iter().rev().map(|run| &run.table);
        let runs = tables.map(|run| Part::run(run.count, run.extent.first, run.extent.pages));
        [Part::new(PartKind::Resident, self.entries_in_ram(), 0)].into_iter().chain(runs).collect()
    }
}

impl<const TUNED: bool> ShardedRuns<TUNED> {
    /// Adds its shards: to their partitions, if they are lanes.
    pub(super) fn add_to(&self, description: &mut Description) {
        let runs = self.shards.iter().flat_map(|shard| &shard.paged);
        let filter_bytes = runs.map(|run| run.filter.heap_bytes()).sum::<usize>();
        let entries = self.shards.iter().map(|shard| shard.resident_bytes() + shard.staged_bytes());
        description.memory.extend([
            ("index entries that are not yet in a run", entries.sum()),
            ("the runs' filters", filter_bytes),
        ]);
        let Some(frozen) = self.shards.last().filter(|shard| shard.outlook.is_some()) else {
            return description.shards.extend(self.shards.iter().map(Shard::parts));
        };
        for (parts, shard) in description.partitions.iter_mut().zip(&self.shards) {
            let is_frozen = parts.iter().any(|part| part.kind == PartKind::FrozenLog);
            let frozen = if is_frozen { frozen.parts() } else { Vec::new() };
            parts.splice(..0, [shard.parts(), frozen].concat());
        }
    }
}
