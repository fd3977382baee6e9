//! The writer's hold on the engine's lock.

use super::locks::{RwLock, RwLockReadGuard, RwLockWriteGuard};
use crate::store::partitioned::{Partitioned, Turns};

/// Only the one writer changes the engine, so nothing happens to it between one guard and the next.
pub(super) struct Turn<'a> {
    lock: &'a RwLock<Box<Partitioned>>,
    alone: Option<RwLockWriteGuard<'a, Box<Partitioned>>>,
    among_readers: Option<RwLockReadGuard<'a, Box<Partitioned>>>,
    /// The mark of a change under way, which readers that were let in must not take for a failure.
    hidden_mark: Option<String>,
}

impl<'a> Turn<'a> {
    pub(super) fn new(lock: &'a RwLock<Box<Partitioned>>) -> Self {
        Self { lock, alone: None, among_readers: None, hidden_mark: None }
    }
}

impl Turns for Turn<'_> {
    fn alone(&mut self) -> &mut Partitioned {
        self.among_readers = None;
        let engine = self.alone.get_or_insert_with(|| self.lock.write());
        if self.hidden_mark.is_some() {
            engine.common.poison = self.hidden_mark.take();
        }
        engine
    }

    fn among_readers(&mut self) -> &Partitioned {
        if let Some(mut engine) = self.alone.take() {
            self.hidden_mark = engine.common.poison.take_if(|cause| cause.is_empty());
        }
        self.among_readers.get_or_insert_with(|| self.lock.read())
    }
}

impl Drop for Turn<'_> {
    /// A change that panicked among readers leaves the engine poisoned, like any other.
    fn drop(&mut self) {
        if self.hidden_mark.is_some() {
            self.alone();
        }
    }
}
