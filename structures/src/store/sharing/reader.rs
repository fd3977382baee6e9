//! What threads take in turn to read with: a pager with a cache of its own, and a probe.

use super::locks::{Mutex, MutexGuard};
use crate::store::partitioned::{Partitioned, Probe};
use emdict_core::Backend;
use emdict_storage::Pager;
use std::cell::Cell;

const LEAST_READERS: usize = 4;
const MOST_READERS: usize = 64;

/// No two share a cache line.
#[repr(align(128))]
pub(super) struct Reader {
    pub(super) pager: Pager<Box<dyn Backend>>,
    pub(super) probe: Probe,
}

pub(super) struct Readers(Vec<Mutex<Reader>>);

thread_local! {
    /// The reader that this thread had last, whose cache it has warmed.
    static USUAL: Cell<usize> = const { Cell::new(0) };
}

impl Readers {
    /// One for each core, or as many as fit in `memory_bytes`. `None` if the engine can have none.
    pub(super) fn new(engine: &Partitioned, pager: &Pager, memory_bytes: usize) -> Option<Self> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let reader = |bytes: usize| {
            let probe = engine.new_probe()?;
            let own_bytes = size_of::<Mutex<Reader>>() + probe.heap_bytes(pager.page_bytes());
            Some(Mutex::new(Reader {
                pager: pager.new_follower(bytes.checked_sub(own_bytes)?)?,
                probe,
            }))
        };
        let readers = |count| (0..count).map(|_| reader(memory_bytes / count)).collect();
        (1..=cores.clamp(LEAST_READERS, MOST_READERS)).rev().find_map(readers).map(Self)
    }

    /// A free reader, or else this thread's usual one once that is free.
    pub(super) fn take(&self) -> MutexGuard<'_, Reader> {
        let (usual, count) = (USUAL.get(), self.0.len());
        let free = (usual..usual + count)
            .find_map(|at| self.0[at % count].try_lock().inspect(|_| USUAL.set(at % count)));
        free.unwrap_or_else(|| self.0[usual % count].lock())
    }
}
