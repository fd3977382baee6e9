//! Where a cell's operations come from: a workload or a trace.

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use crate::Scale;
use crate::error::Result;
use crate::output::note;
use crate::trace::Spool;
use crate::workload::Workload;

#[derive(Clone)]
pub(crate) enum Input {
    Workload { name: String, workload: Arc<Workload> },
    Trace(Arc<Spool>),
}

impl Input {
    /// A workload, under the name that the user gave it, less any folders.
    pub fn workload(spec: &str, properties: &[String], base_dir: &Path) -> Result<Self> {
        let workload = Arc::new(Workload::parse(spec, properties, base_dir)?);
        if let Some(caveat) = workload.caveat() {
            note(caveat);
        }
        let name = spec.trim().rsplit(['/', '\\']).next().unwrap_or(spec).to_lowercase();
        Ok(Self::Workload { name, workload })
    }

    /// The quick setting, with a workload's own n, and with pages of 4 KiB if its records are too
    /// wide for the whole-record structures otherwise.
    pub fn default_scale(&self) -> Result<Scale> {
        let Self::Workload { workload, .. } = self else { return Ok(Scale::QUICK) };
        Scale::QUICK.with((self.slot_bytes() > 64).then_some(4096), None, workload.default_n())
    }

    /// The sizes for a variant's sweep to be tuned to.
    pub fn sizes_for_sweeps(&self, scale: Scale) -> Scale {
        Scale { record_bytes: self.slot_bytes(), ..scale }
    }

    /// Refuses an n that the workload cannot have.
    pub fn check(&self, n: u64) -> Result<()> {
        if let Self::Workload { workload, .. } = self {
            workload.start(n, 0)?;
        }
        Ok(())
    }

    /// The lengths of keys and of values.
    pub(super) fn shape(&self) -> (RangeInclusive<usize>, RangeInclusive<usize>) {
        match self {
            Self::Workload { workload, .. } => (workload.key_bytes(), workload.value_bytes()),
            Self::Trace(spool) => {
                (spool.summary().key_bytes.clone(), spool.summary().value_bytes.clone())
            }
        }
    }

    /// Bytes of the longest key and the longest value.
    pub fn slot_bytes(&self) -> u64 {
        let (key_bytes, value_bytes) = self.shape();
        (key_bytes.end() + value_bytes.end()) as u64
    }
}
