//! The numbers and byte strings of a checkpoint, and their digest.

use super::stream::{Stream, StreamReader, StreamWriter};
use emdict_core::Result;
use emdict_storage::Pager;
use xxhash_rust::xxh3::Xxh3Default;

/// Takes an index's state into a checkpoint.
pub struct StateWriter {
    stream: StreamWriter,
    next_free_page: u64,
    digest: Xxh3Default,
}

impl StateWriter {
    pub(super) fn new(stream: StreamWriter, next_free_page: u64) -> Self {
        Self { stream, next_free_page, digest: Xxh3Default::new() }
    }

    /// Where the state is, and its digest.
    pub(super) fn finish(self, pager: &mut Pager) -> Result<(Stream, u64)> {
        Ok((self.stream.finish(pager)?, self.digest.digest()))
    }

    fn write(&mut self, pager: &mut Pager, bytes: &[u8]) -> Result<()> {
        self.digest.update(bytes);
        self.stream.write(pager, &mut self.next_free_page, bytes)
    }

    /// Writes a byte string.
    pub fn bytes(&mut self, pager: &mut Pager, bytes: &[u8]) -> Result<()> {
        self.numbers(pager, &[bytes.len() as u64])?;
        self.write(pager, bytes)
    }

    /// Writes numbers, but not how many there are.
    pub fn numbers(&mut self, pager: &mut Pager, numbers: &[u64]) -> Result<()> {
        numbers.iter().try_for_each(|number| self.write(pager, &number.to_le_bytes()))
    }

    /// Writes numbers, and how many there are.
    pub fn list(&mut self, pager: &mut Pager, numbers: &[u64]) -> Result<()> {
        self.numbers(pager, &[numbers.len() as u64])?;
        self.numbers(pager, numbers)
    }
}

/// Gives back what a [`StateWriter`] took, in the same order.
pub struct StateReader {
    stream: StreamReader,
    digest: Xxh3Default,
}

impl StateReader {
    pub(super) fn new(stream: StreamReader) -> Self {
        Self { stream, digest: Xxh3Default::new() }
    }

    /// Reads what is left, and demands that all of it has this digest.
    pub(super) fn finish(mut self, pager: &mut Pager, digest: u64) -> Result<()> {
        self.read(pager, self.stream.bytes_left() as usize, |_| ())?;
        let error = self.stream.damaged("it is not the checkpoint that the head names");
        if self.digest.digest() == digest { Ok(()) } else { Err(error) }
    }

    fn read(&mut self, pager: &mut Pager, len: usize, mut take: impl FnMut(&[u8])) -> Result<()> {
        self.stream.read(pager, len, &mut |_, piece| {
            self.digest.update(piece);
            take(piece);
            Ok(())
        })
    }

    /// An error unless what has been read `is_possible`.
    pub(crate) fn demand(&self, is_possible: bool) -> Result<()> {
        if is_possible { Ok(()) } else { Err(self.stream.damaged("its numbers are impossible")) }
    }

    /// `count`, if so many things of `each_bytes` can still follow and would fit in M.
    pub(crate) fn checked_count(
        &self,
        pager: &Pager,
        count: u64,
        each_bytes: u64,
    ) -> Result<usize> {
        let most_bytes = self.stream.bytes_left().min(pager.memory_bytes() as u64);
        self.demand(count <= most_bytes / each_bytes).map(|()| count as usize)
    }

    /// Reads a byte string.
    pub fn bytes(&mut self, pager: &mut Pager) -> Result<Vec<u8>> {
        let [len] = self.numbers(pager)?;
        let mut bytes = Vec::with_capacity(self.checked_count(pager, len, 1)?);
        self.read(pager, len as usize, |piece| bytes.extend_from_slice(piece)).map(|()| bytes)
    }

    /// Reads `N` numbers.
    pub fn numbers<const N: usize>(&mut self, pager: &mut Pager) -> Result<[u64; N]> {
        let mut numbers = [0; N];
        for number in &mut numbers {
            let bytes = self.stream.array(pager)?;
            self.digest.update(&bytes);
            *number = u64::from_le_bytes(bytes);
        }
        Ok(numbers)
    }

    /// Reads a list of numbers.
    pub fn list(&mut self, pager: &mut Pager) -> Result<Vec<u64>> {
        let [len] = self.numbers(pager)?;
        let mut numbers = vec![0; self.checked_count(pager, len, 8)?];
        for number in &mut numbers {
            [*number] = self.numbers(pager)?;
        }
        Ok(numbers)
    }
}
