//! The partitions and their RAM, for `emdict explain`.

use super::Partitioned;
use emdict_core::watch::{Description, Part, PartKind};

impl Partitioned {
    pub(crate) fn describe(&self, mut description: Description) -> Description {
        description.memory.push(("the partitions' open pages, samples and lists", self.held_bytes));
        for partition in &self.partitions {
            let logs = partition.logs().zip([PartKind::Log, PartKind::FrozenLog]);
            let logs = logs.map(|(young, kind)| Part::new(kind, young.records, young.log.pages()));
            let base =
                Part::new(PartKind::Base, partition.settled_keys(), partition.settled_pages());
            description
                .partitions
                .push(logs.chain(partition.base.as_ref().map(|_| base)).collect());
        }
        self.lanes.describe(&mut description);
        description
    }
}
