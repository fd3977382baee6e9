//! How much RAM the rows may take together, and whether one fits.

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use super::cell::Cell;
use crate::error::{Result, bail};
use crate::input::size::format_bytes;

#[derive(Clone, Copy)]
pub(crate) struct Ram {
    pub(super) bytes: u64,
}

impl Ram {
    /// What the user allows, or else what is available now, within the limit of a container.
    pub fn new(allowed_bytes: Option<u64>) -> Self {
        let bytes = allowed_bytes.unwrap_or_else(|| {
            let memory =
                RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram());
            let system = System::new_with_specifics(memory);
            let limit = system.cgroup_limits().map(|limits| limits.total_memory);
            // A platform that does not tell reports 0.
            let known = [Some(system.available_memory()), limit].into_iter().flatten();
            known.filter(|&bytes| bytes > 0).min().unwrap_or(u64::MAX)
        });
        Self { bytes }
    }

    /// Refuses a cell that would not fit even alone.
    pub fn check(self, cell: &Cell) -> Result<()> {
        if cell.ram_bytes() <= self.bytes {
            return Ok(());
        }
        let remedy = match cell {
            Cell::Dictionary(cell) if cell.variant.outside_budget => "use a smaller n",
            Cell::Dictionary(cell) if cell.scale.memory_bytes as u64 > self.bytes => {
                "use a smaller M"
            }
            Cell::Dictionary(_) => {
                "use the file backend (--backend file), which gives the same counts"
            }
            Cell::Study(_) => "use smaller sizes",
        };
        let (needed, at_hand) = (format_bytes(cell.ram_bytes()), format_bytes(self.bytes));
        bail!("it needs about {needed} of RAM, and {at_hand} is available: {remedy}")
    }
}
