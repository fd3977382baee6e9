//! A named way to open a backend.

use std::path::Path;
use std::sync::Arc;

use emdict::storage::{Backend, FileBackend, Memory, Simulated};

type Open = dyn Fn(&Path) -> emdict::Result<Box<dyn Backend>> + Send + Sync;

/// A backend as `--backend NAME` knows it.
#[derive(Clone)]
pub struct BackendKind {
    pub(crate) name: String,
    pub(crate) description: String,
    pub(crate) open: Arc<Open>,
    pub(crate) in_ram: bool,
    pub(crate) timed: bool,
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
        }
    }

    /// Only its counts matter, so its rows run side by side on all cores.
    #[must_use]
    pub fn untimed(mut self) -> Self {
        self.timed = false;
        self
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
            }),
            Self::in_ram("memory", "pages in RAM; one row at a time, for CPU time", Memory::new),
        ]
    }
}
