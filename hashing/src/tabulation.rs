//! Tabulation hashing: the XOR of one random table entry per byte.

use crate::Seeds;
use emdict_core::HashFamily;

/// One table of 256 random entries for each of some bytes.
#[derive(Clone, Debug)]
struct Tables(Box<[[u64; 256]]>);

impl Tables {
    fn new(bytes: usize, seeds: &mut Seeds) -> Self {
        Self((0..bytes).map(|_| std::array::from_fn(|_| seeds.word())).collect())
    }

    #[inline(always)]
    fn look_up<const N: usize>(&self, bytes: [u8; N]) -> u64 {
        self.0[..N].iter().zip(bytes).fold(0, |sum, (table, byte)| sum ^ table[usize::from(byte)])
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.0)
    }
}

/// Simple tabulation: 3-independent, with 16 KiB of state.
#[derive(Clone, Debug)]
pub struct SimpleTabulation(Tables);

impl HashFamily for SimpleTabulation {
    fn from_seed(seed: u64) -> Self {
        Self(Tables::new(8, &mut Seeds::new(seed)))
    }

    #[inline]
    fn hash(&self, word: u64) -> u64 {
        self.0.look_up(word.to_le_bytes())
    }

    fn state_bytes(&self) -> usize {
        self.0.bytes()
    }
}

/// Mixed tabulation: simple tabulation of the word's bytes and of two more, which are themselves
/// derived from the word by simple tabulation. 24 KiB of state.
#[derive(Clone, Debug)]
pub struct MixedTabulation {
    own: Tables,
    deriving: Box<[[u16; 256]]>,
    derived: Tables,
}

impl HashFamily for MixedTabulation {
    fn from_seed(seed: u64) -> Self {
        let mut seeds = Seeds::new(seed);
        Self {
            own: Tables::new(8, &mut seeds),
            deriving: (0..8).map(|_| std::array::from_fn(|_| seeds.word() as u16)).collect(),
            derived: Tables::new(2, &mut seeds),
        }
    }

    #[inline]
    fn hash(&self, word: u64) -> u64 {
        let bytes = word.to_le_bytes();
        let tables = self.deriving[..8].iter().zip(bytes);
        let derived = tables.fold(0, |sum, (table, byte)| sum ^ table[usize::from(byte)]);
        self.own.look_up(bytes) ^ self.derived.look_up(derived.to_le_bytes())
    }

    fn state_bytes(&self) -> usize {
        self.own.bytes() + size_of_val(&*self.deriving) + self.derived.bytes()
    }
}
