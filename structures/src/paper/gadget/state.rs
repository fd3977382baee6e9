//! Where a query finds a gadget's counts and page numbers: in RAM, or in directory pages.

use emdict_core::{Purpose, Result, bits};
use emdict_storage::Pager;

/// A row of 32-bit words, from some point on.
#[derive(Clone, Copy)]
pub(crate) enum State<'a> {
    Resident(&'a [u32]),
    Paged { first_page: u32, at: usize },
}

impl State<'_> {
    pub(crate) fn skip(self, words: usize) -> Self {
        match self {
            Self::Resident(all) => Self::Resident(&all[words..]),
            Self::Paged { first_page, at } => Self::Paged { first_page, at: at + words },
        }
    }

    pub(crate) fn read(self, pager: &mut Pager, mut out: &mut [u32]) -> Result<()> {
        let (first_page, mut at) = match self {
            Self::Resident(all) => {
                out.copy_from_slice(&all[..out.len()]);
                return Ok(());
            }
            Self::Paged { first_page, at } => (first_page, at),
        };
        let per_page = pager.payload_bytes() / 4;
        while !out.is_empty() {
            let (piece, rest) = out.split_at_mut(out.len().min(per_page - at % per_page));
            let page = pager.read(first_page + (at / per_page) as u32, Purpose::Directory)?;
            for (word, place) in piece.iter_mut().zip(at % per_page..) {
                *word = bits::get(page, 32 * place, 32) as u32;
            }
            (at, out) = (at + piece.len(), rest);
        }
        Ok(())
    }

    pub(crate) fn word(self, pager: &mut Pager) -> Result<u32> {
        let mut word = [0];
        self.read(pager, &mut word).map(|()| word[0])
    }
}

/// Writes words into directory pages. With `is_new`, pages are started rather than read.
pub(crate) fn write(
    pager: &mut Pager,
    first_page: u32,
    mut at: usize,
    mut words: &[u32],
    is_new: bool,
) -> Result<()> {
    let per_page = pager.payload_bytes() / 4;
    while !words.is_empty() {
        let (piece, rest) = words.split_at(words.len().min(per_page - at % per_page));
        let number = first_page + (at / per_page) as u32;
        let page = match is_new && at.is_multiple_of(per_page) {
            true => pager.create(number, Purpose::Directory)?,
            false => pager.update(number, Purpose::Directory)?,
        };
        for (word, place) in piece.iter().zip(page[4 * (at % per_page)..].chunks_mut(4)) {
            place.copy_from_slice(&word.to_le_bytes());
        }
        (at, words) = (at + piece.len(), rest);
    }
    Ok(())
}
