//! Spreads a store's maintenance evenly over its writes.

/// Pages of maintenance for each page that is opened. The least is a few times what overwrites cost.
const LEAST_RATE: u64 = 12;
const MOST_RATE: u64 = 128;

/// The pages that are opened between two steps of a checkpoint, at most.
const MOST_CALM_PAGES: u64 = 20;

#[derive(Default)]
pub(super) struct Pace {
    /// Rebuilds since there was last nothing to do. Many show that maintenance is falling behind.
    pub(super) rebuilds_in_a_row: u64,
    /// How far maintenance is ahead, since some of it cannot be divided.
    pub(super) advance_pages: u64,
    /// Pages opened since the last burst of writes to the disk.
    pub(super) calm_pages: u64,
}

impl Pace {
    /// It is the most once an eighth of the partitions have been rebuilt in a row.
    pub(super) fn rate(&self, partitions: usize) -> u64 {
        (LEAST_RATE + 8 * MOST_RATE * self.rebuilds_in_a_row / partitions as u64).min(MOST_RATE)
    }

    /// Whether the disk has had time to catch up with the last burst.
    pub(super) fn is_calm(&self, step_pages: u64) -> bool {
        self.calm_pages >= (step_pages / 12).min(MOST_CALM_PAGES)
    }
}
