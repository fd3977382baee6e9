//! Creates an engine on an empty backend, or recovers the store that a backend holds.
//!
//! Everything that can refuse a store is checked before the first write to it.

use super::head::Head;
use super::liveness::Liveness;
use super::{Engine, Plugs, Use, seed_for};
use crate::options::Options;
use crate::options::{DEFAULT_MEMORY_BYTES, DEFAULT_PAGE_BYTES};
use crate::store::NoIndex;
use crate::store::index::Entry;
use crate::store::log::{RecordLog, Scanner};
use emdict_core::{Backend, Error, FileId, Purpose, Result};
use emdict_hashing::Reduction;
use emdict_storage::Pager;

/// What is known of a backend before there is a pager for it.
pub(crate) struct Opening {
    options: Options,
    head: Head,
    exists: bool,
}

fn random() -> Result<u64> {
    getrandom::u64()
        .map_err(|cause| Error::io("draw a random seed", std::io::Error::other(cause.to_string())))
}

impl Opening {
    /// Reads the head, if there is one. `types` names the key's and the value's encodings.
    pub(crate) fn new(
        backend: &mut dyn Backend,
        options: Options,
        types: [&str; 2],
    ) -> Result<Self> {
        let (stored, durable) = (Head::read(backend)?, options.durable == Some(true));
        let exists = stored.is_some();
        let head = match stored {
            Some(_) if !durable => {
                return Err(Error::Incompatible(
                    "the backend holds a store, which a dictionary that is not durable would destroy".into(),
                ));
            }
            Some(head) if head.types != types => {
                let ([key, value], [asked_key, asked_value]) = (&head.types, types);
                return Err(Error::Incompatible(format!(
                    "the store maps {key:?} to {value:?}, and cannot be opened as mapping {asked_key:?} to {asked_value:?}"
                )));
            }
            Some(head) => Head { seed: options.seed.unwrap_or(head.seed), ..head },
            None => Head {
                page_bytes: options.page_bytes.unwrap_or(DEFAULT_PAGE_BYTES),
                store_id: if durable { random()? } else { 0 },
                seed: options.seed.map_or_else(|| if durable { random() } else { Ok(0) }, Ok)?,
                types: types.map(String::from),
                ..Head::default()
            },
        };
        Ok(Self { options, head, exists })
    }

    pub(crate) fn pager<S: Backend>(&self, backend: S) -> Result<Pager<S>> {
        let page_bytes = self.options.page_bytes.unwrap_or(self.head.page_bytes);
        if self.options.direct_io == Some(true) && page_bytes.min(self.head.page_bytes) < 4096 {
            return Err(Error::Parameter("direct I/O needs pages of 4 KiB or more".into()));
        }
        Pager::new(backend, page_bytes, self.options.memory_bytes.unwrap_or(DEFAULT_MEMORY_BYTES))
    }

    pub(crate) fn engine(self, pager: &mut Pager, plugs: Plugs) -> Result<Engine> {
        let Self { options, head, exists } = self;
        let hasher = (plugs.hasher)(seed_for(&head, Use::Hash));
        let batch = (pager.memory_bytes() / 4096).clamp(8, 256);
        let buffer_bytes = RecordLog::buffer_bytes(pager);
        let scan_bytes = (buffer_bytes / pager.page_bytes() / 4).max(1) * pager.page_bytes();
        let pending_bytes = batch * (size_of::<u64>() + size_of::<Entry>());
        pager.reserve(
            hasher.bytes() + buffer_bytes + scan_bytes + pending_bytes + Liveness::MEMORY_BYTES,
        )?;
        let pages = if exists { recoverable_pages(pager, &head)? } else { 0 };
        let (file, salt) = head.log_file(head.generation);
        pager.set_salt(file, salt);
        let mut engine = Engine {
            plugs,
            durable: options.durable == Some(true),
            options,
            log: RecordLog::new(file, head.page_bytes, pages, buffer_bytes.max(head.page_bytes)),
            // Until the log is scanned, take the records to be of 16 bytes.
            records: pages * head.page_bytes as u64 / 16,
            reduction: Reduction::from_seed(seed_for(&head, Use::Reduction)),
            hasher,
            index: Box::new(NoIndex),
            index_salt: 0,
            pending_words: Vec::with_capacity(batch),
            pending: Vec::with_capacity(batch),
            liveness: Liveness::new(seed_for(&head, Use::Liveness)),
            own_bytes: pager.reserved_bytes(),
            scan_bytes,
            checkpointed_pages: 0,
            checkpoint_due_pages: u64::MAX,
            saved_state_pages: 0,
            rebuilds: 0,
            poison: None,
            head,
        };
        // A trial index shows parameters that cannot work while the files are still untouched.
        drop((plugs.create)(&engine.context(), pager)?);
        engine.drop_index(pager)?;
        if engine.durable {
            engine.recover(pager, exists)?;
        } else {
            engine.reindex(pager)?;
        }
        Ok(engine)
    }
}

/// The synced pages of the log, and as many after them as are sound and end with a whole record.
pub(super) fn recoverable_pages(pager: &mut Pager, head: &Head) -> Result<u64> {
    let (file, salt) = head.log_file(head.generation);
    pager.set_salt(file, salt);
    let bytes = pager
        .backend_mut()
        .file_bytes(file)
        .map_err(|cause| Error::io(format!("measure {file}"), cause))?;
    let present = bytes / head.page_bytes as u64;
    if present < head.synced_pages {
        return Err(Error::damaged(file, present, "it was synced, but the file ends before it"));
    }
    let log = RecordLog::new(file, head.page_bytes, present, 0);
    let mut scanner = Scanner::new(&log, head.synced_pages, 0);
    loop {
        match scanner.next(&log, pager) {
            Ok(Some(_)) => {}
            Ok(None) | Err(Error::Damaged { .. }) => return Ok(scanner.whole_pages()),
            Err(error) => return Err(error),
        }
    }
}

impl Engine {
    /// After a failed sync the OS may hold pages that read back well and that it will never write.
    /// Writing them again makes the next sync cover them. A log of another page size is copied anyway.
    fn rewrite_unsynced_tail(&self, pager: &mut Pager) -> Result<()> {
        let (file, page_bytes, mut buffer) =
            (self.log.file(), pager.page_bytes(), vec![0; self.scan_bytes]);
        let tail = self.head.synced_pages..if self.head.page_bytes == page_bytes {
            self.log.pages()
        } else {
            0
        };
        for first in tail.clone().step_by(self.scan_bytes / page_bytes) {
            let pages = &mut buffer
                [..((tail.end - first) * page_bytes as u64).min(self.scan_bytes as u64) as usize];
            pager.read_pages(file, first, page_bytes, pages, Purpose::RecordLog)?;
            pager.write_pages(file, first, pages, Purpose::RecordLog)?;
        }
        Ok(())
    }

    fn recover(&mut self, pager: &mut Pager, exists: bool) -> Result<()> {
        if exists {
            // Sound pages may lie past a lost one, and must not come back once the gap is refilled.
            pager.truncate(self.log.file(), self.log.bytes())?;
            self.rewrite_unsynced_tail(pager)?;
            pager.sync(self.log.file())?;
        }
        self.head.commit_twice(pager.backend_mut())?;
        for leftover in [self.head.log_file(self.head.generation + 1).0, FileId::Scratch] {
            pager.truncate(leftover, 0)?;
        }
        if self.head.page_bytes != pager.page_bytes() {
            return self.rebuild(pager);
        }
        if self.resume(pager)? { Ok(()) } else { self.reindex(pager) }
    }
}
