//! What a pass over a partition reads, and the whole records that its items stand for.

use super::base::Base;
use super::item::{Item, Kind, Pointer};
use super::key_hash::{HashRange, KeyHash};
use crate::store::log::{Lengths, RecordLog};
use crate::store::stream::Sink;
use emdict_core::{Error, FileId, Result};
use emdict_storage::Pager;

#[derive(Clone, Copy)]
pub(super) struct Sources<'a> {
    /// Newest first.
    pub(super) logs: [Option<&'a RecordLog>; 2],
    pub(super) base: Option<&'a Base>,
    pub(super) hash: KeyHash,
    pub(super) range: HashRange,
    pub(super) file: FileId,
    pub(super) page_bytes: usize,
}

impl<'a> Sources<'a> {
    pub(super) fn pages(&self) -> u64 {
        self.logs.iter().flatten().map(|log| log.pages()).sum::<u64>()
            + self.base.map_or(0, |base| base.pages + base.large.pages())
    }

    /// The log that a pointer leads into.
    pub(super) fn log_of(&self, pointer: Pointer) -> Result<&'a RecordLog> {
        let log = match usize::from(pointer.log).checked_sub(1) {
            None => self.base.map(|base| &base.large),
            Some(number) => self.logs.get(number).copied().flatten(),
        };
        log.ok_or_else(|| self.stray())
    }

    fn stray(&self) -> Error {
        Error::damaged(
            self.file,
            self.base.map_or(0, |base| base.place.file_page(0)),
            "an item of its base points nowhere",
        )
    }

    /// The record of an item. A long key is read into `long_key`.
    pub(super) fn record<'r>(
        &self,
        pager: &mut Pager,
        hash: u64,
        item: Item<'r>,
        long_key: &'r mut Vec<u8>,
    ) -> Result<Record<'r>>
    where
        'a: 'r,
    {
        let (kind, is_doubtful) = (item.shape.kind(), item.shape.is_doubtful());
        if matches!(kind, Kind::Put | Kind::Delete) {
            let lengths = Lengths::of(item.key(), (kind == Kind::Put).then_some(item.value()));
            return Ok(Record {
                hash,
                key: item.key(),
                lengths,
                is_doubtful,
                value: Value::Here(item.value()),
            });
        }
        let pointer = item.pointer().ok_or_else(|| self.stray())?;
        let (log, lengths, mut key) = (self.log_of(pointer)?, pointer.lengths, item.key());
        if kind == Kind::LongKey {
            log.read(pager, pointer.page, pointer.at, lengths.key_bytes(), long_key)?;
            key = long_key;
        }
        if key.len() != lengths.key_bytes() {
            return Err(self.stray());
        }
        Ok(Record { hash, key, lengths, is_doubtful, value: Value::Behind(log, pointer) })
    }

    /// Whether two items of one hash are of one key. Long keys are read to tell.
    #[inline(always)]
    pub(super) fn is_same_key(&self, pager: &mut Pager, a: Item<'_>, b: Item<'_>) -> Result<bool> {
        let is_long = |item: Item<'_>| item.shape.kind() == Kind::LongKey;
        let is_alike = match (<&[u8; 8]>::try_from(a.key()), <&[u8; 8]>::try_from(b.key())) {
            (Ok(a), Ok(b)) => a == b,
            _ => a.key() == b.key(),
        };
        if !is_alike || !(is_long(a) || is_long(b)) {
            return Ok(is_alike);
        }
        self.is_same_long_key(pager, a, b)
    }

    /// A key that cannot be read is taken for another. The pass then puts its hash in doubt.
    #[cold]
    fn is_same_long_key(&self, pager: &mut Pager, a: Item<'_>, b: Item<'_>) -> Result<bool> {
        let [mut a_key, mut b_key] = Default::default();
        match (self.record(pager, 0, a, &mut a_key), self.record(pager, 0, b, &mut b_key)) {
            (Ok(a), Ok(b)) => Ok(a.key == b.key),
            (Err(error), _) | (_, Err(error)) => super::doubt::damaged_page(error).map(|_| false),
        }
    }
}

enum Value<'a> {
    Here(&'a [u8]),
    Behind(&'a RecordLog, Pointer),
}

/// A key's newest record that could be read.
pub(crate) struct Record<'a> {
    pub(super) hash: u64,
    pub(crate) key: &'a [u8],
    pub(crate) lengths: Lengths,
    /// Whether a damaged page may have held a newer one.
    pub(crate) is_doubtful: bool,
    value: Value<'a>,
}

impl Record<'_> {
    pub(super) fn pointer(&self) -> Option<Pointer> {
        match self.value {
            Value::Here(_) => None,
            Value::Behind(_, pointer) => Some(pointer),
        }
    }

    /// Replaces `out` by `len` bytes of the value, from byte `from` on.
    pub(crate) fn read_value(
        &self,
        pager: &mut Pager,
        from: usize,
        len: usize,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        match self.value {
            Value::Here(value) => {
                out.clear();
                out.extend_from_slice(&value[from..from + len]);
                Ok(())
            }
            Value::Behind(log, Pointer { page, at, .. }) => {
                log.read(pager, page, at + self.key.len() + from, len, out)
            }
        }
    }

    pub(crate) fn stream_value(&self, pager: &mut Pager, sink: &mut Sink<'_>) -> Result<()> {
        if let Value::Here(value) = self.value {
            return sink(pager, value);
        }
        let (bytes, piece_bytes, mut piece) =
            (self.lengths.value_bytes(), pager.page_bytes(), Vec::new());
        (0..bytes).step_by(piece_bytes).try_for_each(|from| {
            self.read_value(pager, from, piece_bytes.min(bytes - from), &mut piece)?;
            sink(pager, &piece)
        })
    }
}
