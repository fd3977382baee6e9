//! A map that a dictionary must agree with, under random operations.

use super::{Outcome, require};
use emdict_core::ByteDictionary;
use emdict_hashing::Seeds;
use std::collections::HashMap;

pub(super) struct Model {
    map: HashMap<[u8; 8], [u8; 8]>,
    keys: u64,
    seeds: Seeds,
    steps: u64,
}

impl Model {
    pub(super) fn new(keys: u64, seed: u64) -> Self {
        Self { map: HashMap::new(), keys, seeds: Seeds::new(seed), steps: 0 }
    }

    pub(super) fn run(&mut self, dictionary: &mut dyn ByteDictionary, operations: u64) -> Outcome {
        for _ in 0..operations {
            // One key in eight is one of a few hot ones.
            let keys = if self.seeds.word().is_multiple_of(8) { 5 } else { self.keys };
            let key = (self.seeds.word() % keys).to_be_bytes();
            match self.seeds.word() % 16 {
                0 | 1 => {
                    dictionary.remove(&key)?;
                    self.map.remove(&key);
                }
                2 => self.check_key(dictionary, key)?,
                _ => {
                    dictionary.put(&key, &self.steps.to_be_bytes())?;
                    self.map.insert(key, self.steps.to_be_bytes());
                }
            }
            self.steps += 1;
        }
        Ok(())
    }

    fn check_key(&self, dictionary: &mut dyn ByteDictionary, key: [u8; 8]) -> Outcome {
        let mut value = Vec::new();
        let found = dictionary.fetch(&key, &mut value)?.then_some(&value[..]);
        let expected = self.map.get(&key).map(|value| &value[..]);
        require(found == expected, || {
            format!("step {}: key {key:?} gave {found:?}, not {expected:?}", self.steps)
        })
    }

    /// Looks up the hot keys, and a sample of the others.
    pub(super) fn check_lookups(&self, dictionary: &mut dyn ByteDictionary) -> Outcome {
        let mut keys = (0..5).chain((5..self.keys).step_by(16));
        keys.try_for_each(|key| self.check_key(dictionary, key.to_be_bytes()))
    }

    pub(super) fn check_iteration(mut self, dictionary: &mut dyn ByteDictionary) -> Outcome {
        let mut strays = 0;
        dictionary.for_each(&mut |key, value| {
            strays += u64::from(self.map.remove(key).is_none_or(|expected| expected != value));
        })?;
        require(strays == 0 && self.map.is_empty(), || {
            format!("iteration gave {strays} wrong entries and missed {}", self.map.len())
        })
    }
}
