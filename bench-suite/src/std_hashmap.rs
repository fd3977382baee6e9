//! The standard library's map behind the dictionary trait: the yardstick for CPU time.

use std::collections::HashMap;

use emdict::{ByteDictionary, IoCounts, Result};
use foldhash::fast::FixedState;

/// Records of 8 + 8 bytes go into a `HashMap<u64, u64>` and all others into a map of byte
/// strings. Both grow from empty, and no key is in both.
#[derive(Default)]
pub(crate) struct StdHashMap {
    words: HashMap<u64, u64, FixedState>,
    /// The newest puts, on their way into `words`. In a tight loop their cache misses overlap, as
    /// they would in a user's. With the harness's work between them the map is several times slower.
    pending: Vec<(u64, u64)>,
    bytes: HashMap<Box<[u8]>, Box<[u8]>, FixedState>,
}

const MOST_PENDING: usize = 1024;

impl StdHashMap {
    fn words(&mut self) -> &mut HashMap<u64, u64, FixedState> {
        for (key, value) in self.pending.drain(..) {
            self.words.insert(key, value);
        }
        &mut self.words
    }
}

fn word(bytes: &[u8]) -> Option<u64> {
    bytes.try_into().ok().map(u64::from_be_bytes)
}

impl ByteDictionary for StdHashMap {
    fn put(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        if let (Some(key_word), Some(value_word)) = (word(key), word(value)) {
            self.pending.push((key_word, value_word));
            if self.pending.len() == MOST_PENDING {
                self.words();
            }
            if !self.bytes.is_empty() {
                self.bytes.remove(key);
            }
        } else {
            word(key).and_then(|key| self.words().remove(&key));
            self.bytes.insert(key.into(), value.into());
        }
        Ok(())
    }

    fn fetch(&mut self, key: &[u8], value: &mut Vec<u8>) -> Result<bool> {
        let in_words = word(key).and_then(|key| self.words().get(&key).map(|v| v.to_be_bytes()));
        let found = match &in_words {
            Some(found) => Some(&found[..]),
            None => self.bytes.get(key).map(|found| &found[..]),
        };
        Ok(found.map(|found| found.clone_into(value)).is_some())
    }

    fn remove(&mut self, key: &[u8]) -> Result<()> {
        if word(key).and_then(|key| self.words().remove(&key)).is_none() {
            self.bytes.remove(key);
        }
        Ok(())
    }

    fn for_each(&mut self, visit: &mut dyn FnMut(&[u8], &[u8])) -> Result<()> {
        self.words()
            .iter()
            .for_each(|(key, value)| visit(&key.to_be_bytes(), &value.to_be_bytes()));
        self.bytes.iter().for_each(|(key, value)| visit(key, value));
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.words();
        Ok(())
    }

    fn io(&self) -> IoCounts {
        IoCounts::default()
    }

    fn transfers(&self) -> u64 {
        0
    }

    fn stored_bytes(&self) -> u64 {
        0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_moves_between_the_maps_with_the_length_of_its_value() {
        let (mut map, mut value) = (StdHashMap::default(), Vec::new());
        for expected in [&b"8 bytes!"[..], b"short", b"8 again!", b""] {
            map.put(b"8 in key", expected).unwrap();
            assert!(map.fetch(b"8 in key", &mut value).unwrap());
            assert_eq!(value, expected);
            assert_eq!(map.words.len() + map.bytes.len(), 1);
        }
        map.remove(b"8 in key").unwrap();
        assert!(!map.fetch(b"8 in key", &mut value).unwrap());
    }
}
