//! The trait for hash families.

/// A family of functions from 64-bit words to 64-bit words; a seed picks one.
///
/// Structures take the bits they need from the top of the result, at most 61 of them. A poor family
/// costs time and never data. `emdict::conformance::hash_family` checks an implementation.
pub trait HashFamily: Sized + Send + 'static {
    /// The function for `seed`. The same seed must give the same function in every process, since
    /// a saved index depends on it.
    fn from_seed(seed: u64) -> Self;

    /// Hashes one word.
    fn hash(&self, word: u64) -> u64;

    /// Replaces each word by its hash. Override it to work on several words at once.
    fn hash_batch(&self, words: &mut [u64]) {
        for word in words {
            *word = self.hash(*word);
        }
    }

    /// Bytes that one function occupies, heap included. They are charged to M.
    fn state_bytes(&self) -> usize {
        size_of::<Self>()
    }
}
