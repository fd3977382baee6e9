//! The head file: what a store is, and how much of it is committed. See `docs/format.md`.
//!
//! It has two slots that are written in turn, so a torn write leaves the other. Invariant: nothing
//! that either slot refers to is destroyed.

use crate::store::log::SECTOR_BYTES;
use crate::store::stream::Stream;
use emdict_core::{Backend, Error, FileId, Result, bits};

pub(crate) const FORMAT_VERSION: u32 = 1;
const MAGIC: &[u8; 8] = b"emdict\r\n";
const SLOT_BYTES: usize = SECTOR_BYTES;
const NUMBERS_AT: usize = 16;
const NAMES_AT: [usize; 2] = [256, 512];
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
    /// The names of the key's and the value's encodings.
    pub(crate) types: [String; 2],
}

fn failed(action: &str) -> impl FnOnce(std::io::Error) -> Error {
    move |cause| Error::io(format!("{action} {}", FileId::Head), cause)
}

impl Head {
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
        backend.read(FileId::Head, 0, present).map_err(failed("read"))?;
        let marked = || slots.chunks(SLOT_BYTES).filter(|slot| slot.starts_with(MAGIC));
        let version = marked().map(|slot| bits::get(slot, 64, 32)).max().unwrap_or(0);
        if version > FORMAT_VERSION.into() {
            return Err(Error::Incompatible(format!(
                "the store has format version {version}, and this emdict reads up to version {FORMAT_VERSION}: use a newer emdict"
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
        Some(Self {
            page_bytes: bits::get(slot, 96, 32) as usize,
            commit: number(0),
            store_id: number(1),
            seed: number(2),
            generation: number(3),
            synced_pages: number(4),
            checkpoint_number: number(5),
            checkpoint: Stream { first_page: 0, bytes: number(6), block_pages: number(7) as usize },
            types: NAMES_AT.map(name),
        })
        .filter(|head| {
            head.page_bytes.is_power_of_two() && (64..=1 << 16).contains(&head.page_bytes)
        })
    }

    /// Makes this head durable in one slot.
    pub(crate) fn commit(&mut self, backend: &mut dyn Backend) -> Result<()> {
        let offset = self.commit % 2 * SLOT_BYTES as u64;
        self.commit += 1;
        let mut slot = [0; SLOT_BYTES];
        slot[..MAGIC.len()].copy_from_slice(MAGIC);
        bits::store(&mut slot, 8, (self.page_bytes as u64) << 32 | u64::from(FORMAT_VERSION));
        let numbers = [
            self.commit,
            self.store_id,
            self.seed,
            self.generation,
            self.synced_pages,
            self.checkpoint_number,
            self.checkpoint.bytes,
            self.checkpoint.block_pages as u64,
        ];
        for (i, number) in numbers.into_iter().enumerate() {
            bits::store(&mut slot, NUMBERS_AT + 8 * i, number);
        }
        for (at, name) in NAMES_AT.into_iter().zip(&self.types) {
            slot[at] = name.len() as u8;
            slot[at + 1..][..name.len()].copy_from_slice(name.as_bytes());
        }
        let crc = crc32fast::hash(&slot[..CRC_AT]);
        slot[CRC_AT..].copy_from_slice(&crc.to_le_bytes());
        backend.write(FileId::Head, offset, &slot).map_err(failed("write"))?;
        backend.sync(FileId::Head).map_err(failed("sync"))
    }

    /// Makes this head durable in both slots, after which what older heads referred to may go.
    pub(crate) fn commit_twice(&mut self, backend: &mut dyn Backend) -> Result<()> {
        self.commit(backend)?;
        self.commit(backend)
    }
}
