//! Atomic batches.

use crate::store::Writes;
use emdict_core::Encodes;
use std::marker::PhantomData;

/// Puts and deletes that `apply` makes in order, and all together or not at all: no other thread and
/// no crash shows a part of them. It is in RAM, on top of M.
///
/// ```
/// use emdict::{Batch, Dictionary};
///
/// let mut accounts = Dictionary::<String, i64>::simulated()?;
/// let mut transfer = Batch::new();
/// transfer.insert("savings", &70);
/// transfer.delete("cheque");
/// accounts.apply(&transfer)?;
/// assert_eq!(accounts.lookup("savings")?, Some(70));
/// # Ok::<(), emdict::Error>(())
/// ```
pub struct Batch<K, V> {
    pub(crate) writes: Writes,
    types: PhantomData<fn(K, V)>,
}

impl<K, V> Batch<K, V> {
    /// An empty batch.
    pub fn new() -> Self {
        Self { writes: Writes::default(), types: PhantomData }
    }

    /// Adds a put.
    pub fn insert<Q: Encodes<K> + ?Sized, R: Encodes<V> + ?Sized>(&mut self, key: &Q, value: &R) {
        self.writes.push(Q::bytes_of(key).as_ref(), Some(R::bytes_of(value).as_ref()));
    }

    /// Adds a delete.
    pub fn delete<Q: Encodes<K> + ?Sized>(&mut self, key: &Q) {
        self.writes.push(Q::bytes_of(key).as_ref(), None);
    }

    /// Its puts and deletes.
    pub fn len(&self) -> usize {
        self.writes.len()
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Empties it, and keeps its RAM for the next writes.
    pub fn clear(&mut self) {
        self.writes.clear();
    }
}

impl<K, V> Default for Batch<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K, V> std::fmt::Debug for Batch<K, V> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Batch").field("len", &self.len()).finish_non_exhaustive()
    }
}
