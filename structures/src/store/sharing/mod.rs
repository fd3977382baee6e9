//! An engine that many threads use: one writer at a time, and readers beside it.
//!
//! Locks are taken in the order reader, writer, engine. A reader only ever tries for the writer's.
//! An engine whose lookups change it has no readers, and all its calls take the writer's lock.

mod locks;
mod reader;
#[cfg(test)]
mod tests;
mod turn;

use super::common::is_index_damage;
use super::partitioned::{Partitioned, Turns};
use super::{Engine, Entries, Writes, backup, values_of};
use emdict_core::{Backend, Error, Result, check_record};
use emdict_storage::Pager;
use locks::{Mutex, MutexGuard, RwLock, thread};
use reader::{Reader, Readers};
use std::path::Path;
use turn::Turn;

struct Writer {
    pager: Pager<Box<dyn Backend>>,
    /// Unless readers see it.
    engine: Option<Engine>,
}

struct Parallel {
    engine: RwLock<Box<Partitioned>>,
    readers: Readers,
}

pub(crate) struct Sharing {
    writer: Mutex<Writer>,
    parallel: Option<Parallel>,
    /// The thread that has the writer's lock while it runs a caller's code.
    scanning: Mutex<Option<thread::ThreadId>>,
}

/// What the writer has in hand.
enum Held<'a> {
    Whole(&'a mut Engine),
    InTurns(&'a mut (dyn Turns + 'a)),
}

/// Calls the method that an engine and its turns both have. The engine does the `$check` itself.
macro_rules! either {
    ($check:expr, $method:ident($($argument:expr),*)) => {
        |held, pager| match held {
            Held::Whole(engine) => engine.$method(pager, $($argument),*),
            Held::InTurns(turns) => $check(turns.alone()).and_then(|()| turns.$method(pager, $($argument),*)),
        }
    };
}

fn writable(engine: &Partitioned) -> Result<()> {
    engine.common.check_writable()
}

fn anyway(_: &Partitioned) -> Result<()> {
    Ok(())
}

impl Sharing {
    /// Readers get `reader_bytes` of M, if the engine can have readers and can spare that.
    pub(crate) fn new(
        (mut engine, mut pager): (Engine, Pager<Box<dyn Backend>>),
        reader_bytes: usize,
    ) -> Result<Self> {
        let readers = match &mut engine {
            Engine::Partitioned(engine) => {
                engine.reserve_for(&mut pager, reader_bytes, Readers::new)?
            }
            _ => None,
        };
        let (engine, parallel) = match (engine, readers) {
            (Engine::Partitioned(engine), Some(readers)) => {
                (None, Some(Parallel { engine: RwLock::new(Box::new(engine)), readers }))
            }
            (engine, _) => (Some(engine), None),
        };
        Ok(Self {
            writer: Mutex::new(Writer { pager, engine }),
            parallel,
            scanning: Mutex::new(None),
        })
    }

    fn as_writer<T>(&self, work: impl FnOnce(Held<'_>, &mut Pager) -> Result<T>) -> Result<T> {
        let writer = match self.writer.try_lock() {
            Some(writer) => writer,
            None if *self.scanning.lock() == Some(thread::current().id()) => {
                return Err(Error::Unsupported(
                    "a dictionary cannot do this from inside its own scan".into(),
                ));
            }
            None => self.writer.lock(),
        };
        self.with(writer, work)
    }

    fn with<T>(
        &self,
        mut writer: MutexGuard<'_, Writer>,
        work: impl FnOnce(Held<'_>, &mut Pager) -> Result<T>,
    ) -> Result<T> {
        let Writer { pager, engine } = &mut *writer;
        match (engine, &self.parallel) {
            (Some(engine), _) => work(Held::Whole(engine), pager),
            (None, Some(parallel)) => work(Held::InTurns(&mut Turn::new(&parallel.engine)), pager),
            (None, None) => unreachable!("the engine is in one place or the other"),
        }
    }

    /// Runs a read beside the other threads. `None` if only the writer can do it.
    fn as_reader<T>(
        &self,
        read: impl FnOnce(&Partitioned, &mut Reader) -> Result<T>,
    ) -> Option<Result<T>> {
        let Parallel { engine, readers } = self.parallel.as_ref()?;
        let mut reader = readers.take();
        let outcome = {
            let engine = engine.read();
            <Pager>::catch_up(&mut reader.pager);
            read(&engine, &mut reader)
        };
        if outcome.as_ref().is_err_and(is_index_damage) {
            return None;
        }
        if reader.probe.is_due()
            && let Some(writer) = self.writer.try_lock()
        {
            let settled = self.with(writer, |held, pager| match held {
                Held::InTurns(turns) => turns.settle(pager, &mut reader.probe),
                Held::Whole(_) => Ok(()),
            });
            return Some(settled.and(outcome));
        }
        Some(outcome)
    }

    pub(crate) fn get(&self, key: &[u8], value: &mut Vec<u8>) -> Result<bool> {
        check_record(key.len(), 0)?;
        let read =
            self.as_reader(|engine, Reader { pager, probe }| engine.peek(pager, probe, key, value));
        read.unwrap_or_else(|| {
            self.as_writer(|held, pager| match held {
                Held::Whole(engine) => engine.get(pager, key, value),
                Held::InTurns(turns) => turns.alone().get(pager, key, value),
            })
        })
    }

    /// All as of one moment.
    pub(crate) fn get_batch<T>(
        &self,
        keys: &[&[u8]],
        decode: impl Fn(&[u8]) -> Result<T>,
    ) -> Result<Vec<Option<T>>> {
        keys.iter().try_for_each(|key| check_record(key.len(), 0))?;
        let read = self.as_reader(|engine, Reader { pager, probe }| {
            values_of(keys, &decode, |found| engine.peek_batch(pager, probe, keys, found))
        });
        read.unwrap_or_else(|| {
            self.as_writer(|held, pager| {
                values_of(keys, &decode, |found| match held {
                    Held::Whole(engine) => engine.get_batch(pager, keys, found),
                    Held::InTurns(turns) => turns.alone().get_batch(pager, keys, found),
                })
            })
        })
    }

    pub(crate) fn write(&self, key: &[u8], value: Option<&[u8]>) -> Result<()> {
        check_record(key.len(), value.map_or(0, <[u8]>::len))?;
        self.as_writer(either!(writable, write(key, value)))
    }

    pub(crate) fn apply(&self, writes: &Writes) -> Result<()> {
        writes.check()?;
        self.as_writer(either!(writable, apply(writes)))
    }

    pub(crate) fn compact(&self) -> Result<()> {
        self.as_writer(either!(writable, compact()))
    }

    pub(crate) fn clear(&self) -> Result<()> {
        self.as_writer(either!(writable, clear()))
    }

    pub(crate) fn sync(&self) -> Result<()> {
        self.as_writer(either!(anyway, sync()))
    }

    pub(crate) fn close(&self) -> Result<()> {
        self.as_writer(either!(anyway, close()))
    }

    pub(crate) fn backup(&self, dir: &Path) -> Result<()> {
        self.as_writer(|held, pager| match held {
            Held::Whole(engine) => engine.backup(pager, dir),
            Held::InTurns(turns) => {
                turns.sync(pager)?;
                backup::copy(pager, Some(&turns.among_readers().common), dir)
            }
        })
    }

    pub(crate) fn estimated_len(&self) -> Result<u64> {
        let read = self.as_reader(|engine, _| engine.estimated_len());
        read.unwrap_or_else(|| {
            self.as_writer(|held, pager| match held {
                Held::Whole(engine) => engine.estimated_len(pager),
                Held::InTurns(turns) => turns.alone().estimated_len(),
            })
        })
    }

    /// Writers wait until `visit` returns, and readers go on. It may be one itself: a second read lock
    /// waits only for a writer, and the writer is this thread.
    pub(crate) fn scan<T>(&self, visit: impl FnOnce(Entries<'_>) -> T) -> Result<T> {
        struct Scanning<'a>(&'a Mutex<Option<thread::ThreadId>>);

        impl Drop for Scanning<'_> {
            fn drop(&mut self) {
                *self.0.lock() = None;
            }
        }

        self.as_writer(|held, pager| {
            let entries = match held {
                Held::Whole(engine) => engine.entries(pager)?,
                Held::InTurns(turns) => Entries::of_walk(turns.walk(pager)?, pager),
            };
            *self.scanning.lock() = Some(thread::current().id());
            let _scanning = Scanning(&self.scanning);
            Ok(visit(entries))
        })
    }
}

impl Drop for Sharing {
    fn drop(&mut self) {
        let _unreportable = self.close();
    }
}
