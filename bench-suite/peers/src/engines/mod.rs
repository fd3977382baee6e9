//! The engines behind one trait, each tuned for the work at hand within the same memory.

mod candy;
mod fjall;
mod ours;
mod redb;
mod rocks;
mod tkrzw;

use crate::Result;
use emdict::presets::{Paper, Tuned};
use rocks::{Rocks, Style};
use std::path::Path;
use tkrzw::Tkrzw;

/// What an engine is opened for.
#[derive(Clone, Copy, PartialEq)]
pub enum Work {
    Writes,
    Lookups,
    DirectLookups,
    Both,
}

#[derive(Clone, Copy)]
pub struct Opening<'a> {
    pub dir: &'a Path,
    pub work: Work,
    pub memory_bytes: usize,
    /// Only the mapped hash tables use it, to size themselves.
    pub n: u64,
}

impl Opening<'_> {
    fn writes(self) -> bool {
        matches!(self.work, Work::Writes | Work::Both)
    }

    fn memtable_bytes(self) -> usize {
        self.memory_bytes / 4
    }

    /// An LSM's cache: the memory that two memtables leave, or all of it if nothing is written.
    fn cache_bytes(self) -> usize {
        self.memory_bytes - if self.writes() { 2 * self.memtable_bytes() } else { 0 }
    }
}

pub type Batch<'a> = dyn Iterator<Item = (&'a [u8], &'a [u8])> + 'a;

pub trait Engine: Sync {
    /// Inserts or overwrites, without syncing.
    fn write(&mut self, batch: &mut Batch<'_>) -> Result<()>;

    fn sync(&mut self) -> Result<()>;

    /// Makes everything durable, waits for background work, and closes.
    fn finish(mut self: Box<Self>) -> Result<()> {
        self.sync()
    }

    /// Calls `found` with the key's value, if it has one.
    fn read(&self, key: &[u8], found: &mut dyn FnMut(&[u8])) -> Result<()>;

    /// Many lookups in one call, if the engine has such a call.
    fn read_many(&self, keys: &[Vec<u8>]) -> Result<Vec<Option<Vec<u8>>>> {
        let value_of = |key: &Vec<u8>| {
            let mut value = None;
            self.read(key, &mut |bytes| value = Some(bytes.to_vec())).map(|()| value)
        };
        keys.iter().map(value_of).collect()
    }
}

/// What sets an engine apart, and so which stages it runs.
#[derive(Clone, Copy, PartialEq)]
pub enum Trait {
    Ours,
    /// Its longest write is the one to match.
    Yardstick,
    DirectIo,
    OneThread,
    /// It is loaded and read, and not written again.
    LoadOnly,
    /// It has no log, so it cannot sync a few records.
    NoLog,
    /// It keeps values apart from keys, which only larger records gain from.
    Blobs,
    /// It maps its files, and so keeps to no budget of memory.
    Mapped,
    /// It loads a quarter of n, which favours it.
    QuarterLoad,
    /// It is another engine in a second setting, which one size is enough to show.
    Second,
}

pub struct Kind {
    pub name: &'static str,
    traits: &'static [Trait],
    pub open: fn(Opening) -> Result<Box<dyn Engine>>,
}

impl Kind {
    pub fn is(&self, wanted: Trait) -> bool {
        self.traits.contains(&wanted)
    }
}

/// The first is the one whose leads are reported.
pub static KINDS: [Kind; 13] = {
    use Trait::*;
    const fn kind(
        name: &'static str,
        traits: &'static [Trait],
        open: fn(Opening) -> Result<Box<dyn Engine>>,
    ) -> Kind {
        Kind { name, traits, open }
    }
    [
        kind("emdict", &[Ours, DirectIo, OneThread], ours::Owned::<Tuned>::open),
        kind("emdict-shared", &[Ours, DirectIo, Second], ours::Shared::open),
        kind("emdict-paper", &[Ours, DirectIo, OneThread, LoadOnly], ours::Owned::<Paper>::open),
        kind("rocksdb", &[Yardstick, DirectIo], |opening| Rocks::open(opening, Style::Leveled)),
        kind("rocksdb-universal", &[NoLog], |opening| Rocks::open(opening, Style::Universal)),
        kind("rocksdb-bulk", &[DirectIo, LoadOnly], |opening| Rocks::open(opening, Style::Bulk)),
        kind("rocksdb-blob", &[DirectIo, NoLog, Blobs], |opening| {
            Rocks::open(opening, Style::Blob)
        }),
        kind("fjall", &[], |opening| fjall::Fjall::open(opening, false)),
        kind("fjall-blob", &[Blobs], |opening| fjall::Fjall::open(opening, true)),
        kind("redb", &[QuarterLoad], redb::Redb::open),
        kind("tkrzw", &[Mapped], |opening| Tkrzw::open(opening, "UPDATE_APPENDING")),
        kind("tkrzw-in-place", &[Mapped, Second], |opening| {
            Tkrzw::open(opening, "UPDATE_IN_PLACE")
        }),
        kind("candystore", &[Mapped], candy::Candy::open),
    ]
};
