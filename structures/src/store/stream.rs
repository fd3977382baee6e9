//! Byte streams in pages, past the cache: the partitions of a rebuild, and checkpoints.
//!
//! A stream is a chain of blocks of a few pages, each starting with the number of the next block's
//! first page, so that many streams can grow side by side in one file.

use emdict_core::{Error, FileId, Purpose, Result, bits};
use emdict_storage::Pager;

const LINK_BYTES: usize = 8;

/// Takes the pieces of something too long to hold at once.
pub(crate) type Sink<'a> = dyn FnMut(&mut Pager, &[u8]) -> Result<()> + 'a;

/// Where a finished stream is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Stream {
    pub(crate) first_page: u64,
    pub(crate) block_pages: usize,
    pub(crate) bytes: u64,
}

fn purpose(file: FileId) -> Purpose {
    if file == FileId::Scratch { Purpose::Rebuild } else { Purpose::Checkpoint }
}

pub(crate) struct StreamWriter {
    file: FileId,
    stream: Stream,
    block: Vec<u8>,
    filled: usize,
    page: u64,
}

impl StreamWriter {
    /// Blocks are taken from `next_free_page` onward, here and in [`write`](Self::write).
    pub(crate) fn new(
        pager: &Pager,
        file: FileId,
        block_pages: usize,
        next_free_page: &mut u64,
    ) -> Self {
        let page = *next_free_page;
        *next_free_page += block_pages as u64;
        let stream = Stream { first_page: page, block_pages, bytes: 0 };
        Self {
            file,
            stream,
            block: vec![0; block_pages * pager.page_bytes()],
            filled: LINK_BYTES,
            page,
        }
    }

    #[inline]
    pub(crate) fn write(
        &mut self,
        pager: &mut Pager,
        next_free_page: &mut u64,
        mut bytes: &[u8],
    ) -> Result<()> {
        self.stream.bytes += bytes.len() as u64;
        let capacity = self.stream.block_pages * pager.payload_bytes();
        loop {
            let (piece, rest) = bytes.split_at(bytes.len().min(capacity - self.filled));
            self.block[self.filled..][..piece.len()].copy_from_slice(piece);
            self.filled += piece.len();
            if rest.is_empty() {
                return Ok(());
            }
            bits::store(&mut self.block, 0, *next_free_page);
            self.write_block(pager)?;
            (self.page, self.filled, bytes) = (*next_free_page, LINK_BYTES, rest);
            *next_free_page += self.stream.block_pages as u64;
        }
    }

    fn write_block(&mut self, pager: &mut Pager) -> Result<()> {
        let (page_bytes, payload) = (pager.page_bytes(), pager.payload_bytes());
        let pages = self.filled.div_ceil(payload);
        for page in (1..pages).rev() {
            self.block.copy_within(page * payload..(page + 1) * payload, page * page_bytes);
        }
        pager.write_pages(
            self.file,
            self.page,
            &mut self.block[..pages * page_bytes],
            purpose(self.file),
        )
    }

    pub(crate) fn finish(mut self, pager: &mut Pager) -> Result<Stream> {
        if self.filled > LINK_BYTES {
            self.write_block(pager)?;
        }
        Ok(self.stream)
    }
}

pub(crate) struct StreamReader {
    file: FileId,
    block: Vec<u8>,
    unread: std::ops::Range<usize>,
    /// The part that is not in `block` yet.
    rest: Stream,
}

impl StreamReader {
    pub(crate) fn new(pager: &Pager, file: FileId, stream: Stream) -> Self {
        Self {
            file,
            block: vec![0; stream.block_pages * pager.page_bytes()],
            unread: 0..0,
            rest: stream,
        }
    }

    pub(crate) fn is_at_end(&self) -> bool {
        self.unread.is_empty() && self.rest.bytes == 0
    }

    pub(crate) fn bytes_left(&self) -> u64 {
        self.rest.bytes + self.unread.len() as u64
    }

    pub(crate) fn damaged(&self, reason: &'static str) -> Error {
        Error::damaged(self.file, self.rest.first_page, reason)
    }

    #[inline]
    pub(crate) fn read(
        &mut self,
        pager: &mut Pager,
        mut len: usize,
        sink: &mut (impl FnMut(&mut Pager, &[u8]) -> Result<()> + ?Sized),
    ) -> Result<()> {
        loop {
            let (start, piece) = (self.unread.start, len.min(self.unread.len()));
            self.unread.start += piece;
            sink(pager, &self.block[start..start + piece])?;
            len -= piece;
            if len == 0 {
                return Ok(());
            }
            if len as u64 > self.rest.bytes || self.rest.first_page >> 40 > 0 {
                return Err(self.damaged("the stream ends too early"));
            }
            self.read_block(pager)?;
        }
    }

    #[inline]
    pub(crate) fn array<const N: usize>(&mut self, pager: &mut Pager) -> Result<[u8; N]> {
        let (mut array, mut filled) = ([0; N], 0);
        self.read(pager, N, &mut |_, piece| {
            array[filled..][..piece.len()].copy_from_slice(piece);
            filled += piece.len();
            Ok(())
        })?;
        Ok(array)
    }

    fn read_block(&mut self, pager: &mut Pager) -> Result<()> {
        let (page_bytes, payload) = (pager.page_bytes(), pager.payload_bytes());
        let filled = (self.rest.bytes + LINK_BYTES as u64)
            .min((self.rest.block_pages * payload) as u64) as usize;
        let pages = filled.div_ceil(payload);
        let block = &mut self.block[..pages * page_bytes];
        pager.read_pages(self.file, self.rest.first_page, page_bytes, block, purpose(self.file))?;
        for page in 1..pages {
            block.copy_within(page * page_bytes..page * page_bytes + payload, page * payload);
        }
        self.unread = LINK_BYTES..filled;
        self.rest.bytes -= self.unread.len() as u64;
        self.rest.first_page = bits::load(block, 0);
        Ok(())
    }
}
