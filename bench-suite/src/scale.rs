//! The three sizes of a measurement, and the named settings of them.

use crate::error::{Result, bail};
use crate::input::size::format_bytes;
use crate::record::Record;
use crate::registry::find;

/// The sizes that a variant is measured at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Scale {
    /// The page size B.
    pub page_bytes: usize,
    /// The memory budget M.
    pub memory_bytes: usize,
    /// The number of writes in the load.
    pub n: u64,
    /// The widest record, which the sweeps of whole-record structures are tuned for.
    pub(crate) record_bytes: u64,
}

pub(crate) struct Setting {
    pub name: &'static str,
    pub scale: Scale,
    pub shows: &'static str,
}

pub(crate) const SETTINGS: [Setting; 4] = [
    Setting { name: "quick", scale: Scale::new(256, 1 << 20, 1 << 22), shows: "the default run" },
    Setting { name: "deep", scale: Scale::new(256, 4 << 20, 1 << 26), shows: "the recursion" },
    Setting { name: "reference", scale: Scale::new(4096, 4 << 20, 1 << 26), shows: "the headline" },
    Setting { name: "large", scale: Scale::new(4096, 4 << 20, 1 << 28), shows: "growth" },
];

/// The most writes in the load of a dictionary.
const MAX_N: u64 = 1 << 40;

impl Scale {
    pub(crate) const QUICK: Self = SETTINGS[0].scale;

    /// These sizes, unchecked.
    pub const fn new(page_bytes: usize, memory_bytes: usize, n: u64) -> Self {
        Self { page_bytes, memory_bytes, n, record_bytes: 16 }
    }

    pub(crate) fn named(name: &str) -> Result<Self> {
        Ok(find("setting", name, &SETTINGS, |setting| setting.name)?.scale)
    }

    /// Replaces the sizes that are given, and refuses those that nothing can work with.
    pub(crate) fn with(
        self,
        page: Option<u64>,
        memory: Option<u64>,
        n: Option<u64>,
    ) -> Result<Self> {
        let page = page.unwrap_or(self.page_bytes as u64);
        let memory = memory.unwrap_or(self.memory_bytes as u64);
        let n = n.unwrap_or(self.n);
        if n == 0 || page == 0 {
            bail!("{} is 0: it must be at least 1", if n == 0 { "n" } else { "the page size" });
        }
        if memory < page {
            bail!(
                "memory {} is less than one page of {}",
                format_bytes(memory),
                format_bytes(page)
            );
        }
        let Ok(memory_bytes) = usize::try_from(memory) else {
            bail!("memory {} is more than this platform can address", format_bytes(memory));
        };
        Ok(Self::new(page as usize, memory_bytes, n))
    }

    /// Refuses sizes that no dictionary takes, so that sweeps never have to guard against them.
    pub(crate) fn check_for_dictionaries(self) -> Result<()> {
        if self.n > MAX_N {
            bail!("n = {} is past the limit of 2^{}", self.n, MAX_N.ilog2());
        }
        let backend = emdict::storage::Simulated::new();
        emdict::storage::Pager::new(backend, self.page_bytes, self.memory_bytes)?;
        Ok(())
    }

    pub(crate) fn fields(self) -> Record {
        let setting = SETTINGS.iter().find(|setting| setting.scale == self);
        Record::new()
            .with("setting", setting.map(|setting| setting.name))
            .with("n", self.n)
            .with("page_bytes", self.page_bytes)
            .with("memory_bytes", self.memory_bytes)
    }

    pub(crate) fn label(self) -> String {
        format!("n={} page={} memory={}", self.n, self.page_bytes, self.memory_bytes)
    }
}
