//! The head file: what a store is, and how much of it is committed. See `docs/format.md`.
//!
//! It has two slots that are written in turn, so a torn write leaves the other. Invariant: nothing
//! that either slot refers to is destroyed.

use crate::parts::Extent;
use crate::store::log::SECTOR_BYTES;
use crate::store::placement::Placement;
use crate::store::stream::Stream;
use emdict_core::{Backend, Error, FileId, Result, bits};

/// The newest format. A store with one log is still written as version 1.
const NEWEST_VERSION: u32 = 2;
const MAGIC: &[u8; 8] = b"emdict\r\n";
const SLOT_BYTES: usize = SECTOR_BYTES;
const NUMBERS_AT: usize = 16;
const DIGEST_AT: usize = 104;
const NAMES_AT: [usize; 2] = [256, 512];
const JOURNALS_AT: [usize; 2] = [1024, 2560];

/// The extents of one copy of the journal that a slot has room for.
pub(crate) const MOST_JOURNAL_EXTENTS: usize = 180;
const CRC_AT: usize = SLOT_BYTES - 4;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Head {
    pub(crate) page_bytes: usize,
    /// Counts commits. The slot with the larger one is the newer.
    pub(crate) commit: u64,
    pub(crate) store_id: u64,
    pub(crate) seed: u64,
    /// Counts rebuilds.
    pub(crate) generation: u64,
    pub(crate) synced_pages: u64,
    pub(crate) checkpoint_number: u64,
    /// Empty if there is no checkpoint.
    pub(crate) checkpoint: Stream,
    pub(crate) checkpoint_digest: u64,
    /// The names of the key's and the value's encodings.
    pub(crate) types: [String; 2],
    /// `None` for a store with one log.
    pub(crate) partitions: Option<Partitions>,
}

/// What the head of a partitioned store adds. `synced_pages` is then the length of the journal.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Partitions {
    pub(crate) count: usize,
    /// The seed of the hash that chooses a key's partition.
    pub(crate) seed: u64,
    /// Counts the logs and bases that have been made, each of which has a salt of its own.
    pub(crate) placements: u64,
    /// The salt and the extents of each copy of the journal.
    pub(crate) journals: [(u64, Vec<Extent>); 2],
}

/// The most partitions that a store may have.
pub(crate) const MOST_PARTITIONS: usize = 256;

fn failed(action: &str) -> impl FnOnce(std::io::Error) -> Error {
    move |cause| Error::io(format!("{action} {}", FileId::Head), cause)
}

impl Head {
    pub(crate) fn version(&self) -> u32 {
        1 + u32::from(self.partitions.is_some())
    }

    /// The whole file of the log in `generation`.
    pub(crate) fn log_place(&self, generation: u64) -> Placement {
        let (file, salt) = self.log_file(generation);
        Placement::whole_file(file, self.page_bytes, salt)
    }

    /// The file and checksum salt of the log in `generation`.
    pub(crate) fn log_file(&self, generation: u64) -> (FileId, u64) {
        (
            [FileId::Log0, FileId::Log1][generation as usize % 2],
            self.store_id.wrapping_add(generation),
        )
    }

    /// The file and checksum salt of checkpoint `number`.
    pub(crate) fn checkpoint_file(&self, number: u64) -> (FileId, u64) {
        (
            [FileId::Checkpoint0, FileId::Checkpoint1][number as usize % 2],
            !self.store_id.wrapping_add(number),
        )
    }

    /// The newest sound slot, or `None` if the backend holds nothing. Changes nothing.
    pub(crate) fn read(backend: &mut dyn Backend) -> Result<Option<Self>> {
        let mut slots = vec![0; 2 * SLOT_BYTES];
        let len = backend.file_bytes(FileId::Head).map_err(failed("measure"))?;
        let present = &mut slots[..len.min(2 * SLOT_BYTES as u64) as usize];
        if len > 0 {
            backend.read(FileId::Head, 0, present).map_err(failed("read"))?;
        }
        let marked = || slots.chunks(SLOT_BYTES).filter(|slot| slot.starts_with(MAGIC));
        let version = marked().map(|slot| bits::get(slot, 64, 32)).max().unwrap_or(0);
        if version > NEWEST_VERSION.into() {
            return Err(Error::Incompatible(format!(
                "the store has format version {version}, and this emdict reads up to version {NEWEST_VERSION}: use a newer emdict"
            )));
        }
        if let Some(head) = marked().filter_map(Self::decode).max_by_key(|head| head.commit) {
            return Ok(Some(head));
        }
        for &file in &FileId::ALL[1..] {
            if backend
                .file_bytes(file)
                .map_err(|cause| Error::io(format!("measure {file}"), cause))?
                > 0
            {
                return Err(Error::damaged(FileId::Head, 0, "neither of its two slots is sound"));
            }
        }
        // What remains is an empty backend, or a creation that was cut off in its first write.
        let is_ours = slots.iter().zip(MAGIC).all(|(&byte, &magic)| byte == 0 || byte == magic);
        if len > SLOT_BYTES as u64 || (len < SLOT_BYTES as u64 && !is_ours) {
            return Err(Error::Incompatible(format!(
                "{} is damaged, or is not the head of a store",
                FileId::Head
            )));
        }
        Ok(None)
    }

    fn decode(slot: &[u8]) -> Option<Self> {
        if slot[CRC_AT..] != crc32fast::hash(&slot[..CRC_AT]).to_le_bytes() {
            return None;
        }
        let number = |i: usize| bits::load(slot, NUMBERS_AT + 8 * i);
        let name =
            |at: usize| String::from_utf8_lossy(&slot[at + 1..][..slot[at].into()]).into_owned();
        let journal = |at: usize| {
            let extent = |i: usize| {
                let number = bits::load(slot, at + 16 + 8 * i);
                Extent { first: number as u32, pages: (number >> 32) as u32 }
            };
            let count = bits::load(slot, at + 8).min(MOST_JOURNAL_EXTENTS as u64) as usize;
            (bits::load(slot, at), (0..count).map(extent).collect())
        };
        let partitions = (bits::get(slot, 64, 32) == 2).then(|| Partitions {
            count: number(8) as usize,
            seed: number(9),
            placements: number(10),
            journals: JOURNALS_AT.map(journal),
        });
        Some(Self {
            partitions,
            page_bytes: bits::get(slot, 96, 32) as usize,
            commit: number(0),
            store_id: number(1),
            seed: number(2),
            generation: number(3),
            synced_pages: number(4),
            checkpoint_number: number(5),
            checkpoint: Stream { first_page: 0, bytes: number(6), block_pages: number(7) as usize },
            checkpoint_digest: bits::load(slot, DIGEST_AT),
            types: NAMES_AT.map(name),
        })
        .filter(|head| {
            head.page_bytes.is_power_of_two()
                && (64..=1 << 16).contains(&head.page_bytes)
                && head
                    .partitions
                    .as_ref()
                    .is_none_or(|own| (1..=MOST_PARTITIONS).contains(&own.count))
                && [head.commit, head.generation, head.checkpoint_number]
                    .iter()
                    .all(|&count| count < 1 << 62)
        })
    }

    /// Makes this head durable in one slot.
    pub(crate) fn commit(&mut self, backend: &mut dyn Backend) -> Result<()> {
        self.write_next(backend)?;
        backend.sync(FileId::Head).map_err(failed("sync"))
    }

    /// The first half of a commit. Nothing more may be written to the head before it is synced.
    pub(crate) fn write_next(&mut self, backend: &mut dyn Backend) -> Result<()> {
        self.commit += 1;
        self.write_slot(backend, self.commit)
    }

    /// Copies a durable commit to the other slot, without waiting for that. The next commit goes where
    /// the copy is, so a durable slot is never at risk, and damage to one slot loses nothing.
    pub(crate) fn echo(&self, backend: &mut dyn Backend) -> Result<()> {
        self.write_slot(backend, self.commit + 1)
    }

    /// Makes the slots durable as they were read. A process may have been killed between writing the
    /// newer one and syncing it, and the next commit overwrites the other.
    pub(crate) fn secure(backend: &mut dyn Backend) -> Result<()> {
        backend.sync(FileId::Head).map_err(failed("sync"))
    }

    fn write_slot(&self, backend: &mut dyn Backend, commit: u64) -> Result<()> {
        backend
            .write(FileId::Head, (commit - 1) % 2 * SLOT_BYTES as u64, &self.encode(commit))
            .map_err(failed("write"))
    }

    /// Copies the last commit to the records' file that is not in use, against the loss of the head.
    pub(crate) fn write_spare(&self, backend: &mut dyn Backend) -> Result<()> {
        let file = self.log_file(self.generation + 1).0;
        backend
            .write(file, 0, &self.encode(self.commit))
            .map_err(|cause| Error::io(format!("write {file}"), cause))
    }

    /// What [`write_spare`](Self::write_spare) left, if that is sound.
    pub(crate) fn read_spare(backend: &mut dyn Backend) -> Option<Self> {
        [FileId::Log0, FileId::Log1].into_iter().find_map(|file| {
            let mut slot = [0; SLOT_BYTES];
            backend.read(file, 0, &mut slot).ok()?;
            Self::decode(&slot).filter(|head| slot.starts_with(MAGIC) && head.partitions.is_some())
        })
    }

    fn encode(&self, commit: u64) -> [u8; SLOT_BYTES] {
        let mut slot = [0; SLOT_BYTES];
        slot[..MAGIC.len()].copy_from_slice(MAGIC);
        bits::store(&mut slot, 8, (self.page_bytes as u64) << 32 | u64::from(self.version()));
        let numbers = [
            commit,
            self.store_id,
            self.seed,
            self.generation,
            self.synced_pages,
            self.checkpoint_number,
            self.checkpoint.bytes,
            self.checkpoint.block_pages as u64,
        ];
        let own =
            self.partitions.iter().flat_map(|own| [own.count as u64, own.seed, own.placements]);
        for (at, (salt, extents)) in
            self.partitions.iter().flat_map(|own| JOURNALS_AT.into_iter().zip(&own.journals))
        {
            let each = extents
                .iter()
                .map(|extent| u64::from(extent.pages) << 32 | u64::from(extent.first));
            for (i, number) in [*salt, extents.len() as u64].into_iter().chain(each).enumerate() {
                bits::store(&mut slot, at + 8 * i, number);
            }
        }
        for (i, number) in numbers.into_iter().chain(own).enumerate() {
            bits::store(&mut slot, NUMBERS_AT + 8 * i, number);
        }
        bits::store(&mut slot, DIGEST_AT, self.checkpoint_digest);
        for (at, name) in NAMES_AT.into_iter().zip(&self.types) {
            slot[at] = name.len() as u8;
            slot[at + 1..][..name.len()].copy_from_slice(name.as_bytes());
        }
        let crc = crc32fast::hash(&slot[..CRC_AT]);
        slot[CRC_AT..].copy_from_slice(&crc.to_le_bytes());
        slot
    }

    /// Makes this head durable in both slots, after which what older heads referred to may go.
    pub(crate) fn commit_twice(&mut self, backend: &mut dyn Backend) -> Result<()> {
        self.commit(backend)?;
        self.commit(backend)
    }
}
