//! A named way to open a backend.

use std::path::Path;
use std::sync::Arc;

use emdict::storage::{Backend, FileBackend, Memory, Simulated};

use crate::error::{Result, bail};
use crate::input::size::format_bytes;

type Open = dyn Fn(&Path) -> emdict::Result<Box<dyn Backend>> + Send + Sync;

/// A backend as `--backend NAME` knows it.
#[derive(Clone)]
pub struct BackendKind {
    pub(crate) name: String,
    pub(crate) description: String,
    pub(crate) open: Arc<Open>,
    pub(crate) in_ram: bool,
    pub(crate) timed: bool,
    pub(crate) min_page_bytes: usize,
}

impl BackendKind {
    /// A backend that keeps its pages in RAM, so that rows are checked against the RAM at hand.
    pub fn in_ram<B: Backend>(
        name: &str,
        description: &str,
        open: impl Fn() -> B + Send + Sync + 'static,
    ) -> Self {
        Self { in_ram: true, ..Self::in_folder(name, description, move |_| Ok(open())) }
    }

    /// A backend that is given an empty folder for each row.
    pub fn in_folder<B: Backend>(
        name: &str,
        description: &str,
        open: impl Fn(&Path) -> emdict::Result<B> + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: name.to_owned(),
            description: description.to_owned(),
            open: Arc::new(move |dir| Ok(Box::new(open(dir)?))),
            in_ram: false,
            timed: true,
            min_page_bytes: 0,
        }
    }

    /// Only its counts matter, so its rows run side by side on all cores.
    #[must_use]
    pub fn untimed(mut self) -> Self {
        self.timed = false;
        self
    }

    /// The smallest page that it takes. Smaller ones are refused before anything runs.
    #[must_use]
    pub fn min_page_bytes(mut self, bytes: usize) -> Self {
        self.min_page_bytes = bytes;
        self
    }

    pub(crate) fn check_page(&self, page_bytes: usize) -> Result<()> {
        if page_bytes < self.min_page_bytes {
            let [page, least] = [page_bytes, self.min_page_bytes].map(|b| format_bytes(b as u64));
            bail!("the {} backend needs pages of at least {least}, not {page}", self.name);
        }
        Ok(())
    }

    pub(crate) fn builtin() -> Vec<Self> {
        vec![
            Self::in_ram("simulated", "pages in RAM; rows run on all cores", Simulated::new)
                .untimed(),
            Self::in_folder("file", "real files, through the OS cache", |dir| {
                FileBackend::open(dir)
            }),
            Self::in_folder("direct", "real files, past the OS cache (Linux)", |dir| {
                FileBackend::open_direct(dir)
            })
            .min_page_bytes(4096),
            Self::in_ram("memory", "pages in RAM; one row at a time, for CPU time", Memory::new),
        ]
    }
}
