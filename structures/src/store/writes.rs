//! Puts and deletes that are made all together or not at all.

use emdict_core::{Result, check_record};

#[derive(Clone, Debug, Default)]
pub(crate) struct Writes {
    /// Each key, and then its value.
    bytes: Vec<u8>,
    /// A delete has no value.
    lengths: Vec<(usize, Option<usize>)>,
}

impl Writes {
    pub(crate) fn push(&mut self, key: &[u8], value: Option<&[u8]>) {
        self.bytes.extend_from_slice(key);
        self.bytes.extend_from_slice(value.unwrap_or_default());
        self.lengths.push((key.len(), value.map(<[u8]>::len)));
    }

    pub(crate) fn len(&self) -> usize {
        self.lengths.len()
    }

    pub(crate) fn clear(&mut self) {
        self.bytes.clear();
        self.lengths.clear();
    }

    pub(super) fn check(&self) -> Result<()> {
        self.lengths.iter().try_for_each(|&(key, value)| check_record(key, value.unwrap_or(0)))
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&[u8], Option<&[u8]>)> {
        let mut rest = &self.bytes[..];
        let mut next = move |len| rest.split_off(..len).unwrap_or_default();
        self.lengths.iter().map(move |&(key, value)| (next(key), value.map(&mut next)))
    }
}
