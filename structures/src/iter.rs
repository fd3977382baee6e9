//! Typed iteration.

use crate::store::Entries;
use emdict_core::{Codec, Result};
use std::marker::PhantomData;

/// The live entries of a dictionary. It ends after an error from the backend.
pub struct Iter<'a, K, V> {
    entries: Entries<'a>,
    value: Vec<u8>,
    types: PhantomData<fn() -> (K, V)>,
}

impl<'a, K, V> Iter<'a, K, V> {
    pub(crate) fn new(entries: Entries<'a>) -> Self {
        Self { entries, value: Vec::new(), types: PhantomData }
    }

    /// The keys of the entries that are left. Their values are not decoded, and large ones not read.
    pub fn keys(self) -> Keys<'a, K> {
        Keys { entries: self.entries, types: PhantomData }
    }
}

impl<K: Codec, V: Codec> Iterator for Iter<'_, K, V> {
    type Item = Result<(K, V)>;

    fn next(&mut self) -> Option<Self::Item> {
        let key = self.entries.next(Some(&mut self.value)).transpose()?;
        Some(key.and_then(|key| Ok((K::decode(key)?, V::decode(&self.value)?))))
    }
}

/// The live keys of a dictionary. It ends after an error from the backend.
pub struct Keys<'a, K> {
    entries: Entries<'a>,
    types: PhantomData<fn() -> K>,
}

impl<K: Codec> Iterator for Keys<'_, K> {
    type Item = Result<K>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.entries.next(None).transpose()?.and_then(K::decode))
    }
}
