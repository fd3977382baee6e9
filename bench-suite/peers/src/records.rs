//! The keys and values, and what a lookup of each must give.

use crate::Result;
use crate::engines::Engine;
use std::path::Path;

/// The newest version is remembered for one key in this many. A model of all would show in the RSS.
const WATCHED_ONE_IN: u64 = 128;

/// The finaliser of SplitMix64: a bijection, so keys never repeat.
fn scatter(mut word: u64) -> u64 {
    word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

fn fill(bytes: &mut [u8], first: u64) {
    let word =
        |place: u64| first.wrapping_mul(2 * place + 1).rotate_left(place as u32).to_le_bytes();
    let (words, rest) = bytes.as_chunks_mut::<8>();
    words.iter_mut().zip(0..).for_each(|(bytes, place)| *bytes = word(place));
    rest.copy_from_slice(&word(63)[..rest.len()]);
}

/// Independent uniform numbers below a bound, without end. Each `stream` gives others.
pub fn draws(stream: u64, bound: u64) -> impl Iterator<Item = u64> {
    (scatter(stream)..)
        .map(move |draw| ((u128::from(scatter(draw)) * u128::from(bound)) >> 64) as u64)
}

/// Records are numbered, and those below n are loaded. A value is its version, and then bytes that
/// follow from the key and the version.
pub struct Records {
    key_bytes: usize,
    value_bytes: usize,
    pub n: u64,
    pub seed: u64,
    /// Counts the batches written.
    version: u32,
    watched: Vec<u32>,
    batch: Vec<u8>,
}

impl Records {
    /// Goes on from what an earlier stage saved at `model`, if one did.
    pub fn resume(
        model: &Path,
        (key_bytes, value_bytes): (usize, usize),
        n: u64,
        seed: u64,
    ) -> Result<Self> {
        let (version, watched) = match model.exists() {
            true => serde_json::from_slice(&std::fs::read(model)?)?,
            false => (0, vec![0; n.div_ceil(WATCHED_ONE_IN) as usize]),
        };
        Ok(Self { key_bytes, value_bytes, n, seed, version, watched, batch: Vec::new() })
    }

    pub fn save(&self, model: &Path) -> Result<()> {
        Ok(std::fs::write(model, serde_json::to_vec(&(self.version, &self.watched))?)?)
    }

    fn name(&self, number: u64) -> u64 {
        scatter(number ^ self.seed << 40)
    }

    fn fill_value(value: &mut [u8], name: u64, version: u32) {
        fill(value, name.rotate_left(17) ^ u64::from(version).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        value[..4].copy_from_slice(&version.to_le_bytes());
    }

    pub fn key(&self, number: u64) -> Vec<u8> {
        let mut key = vec![0; self.key_bytes];
        fill(&mut key, self.name(number));
        key
    }

    fn watch_of(number: u64) -> Option<usize> {
        number.is_multiple_of(WATCHED_ONE_IN).then_some((number / WATCHED_ONE_IN) as usize)
    }

    /// Makes a new version of each of these records, for `write`. Says how many there are.
    pub fn prepare(&mut self, numbers: impl Iterator<Item = u64>) -> u64 {
        self.version += 1;
        self.batch.clear();
        let mut count = 0;
        for number in numbers {
            let (start, name) = (self.batch.len(), self.name(number));
            self.batch.resize(start + self.key_bytes + self.value_bytes, 0);
            let (key, value) = self.batch[start..].split_at_mut(self.key_bytes);
            fill(key, name);
            Self::fill_value(value, name, self.version);
            if let Some(newest) =
                Self::watch_of(number).and_then(|place| self.watched.get_mut(place))
            {
                *newest = self.version;
            }
            count += 1;
        }
        count
    }

    pub fn write(&self, engine: &mut dyn Engine) -> Result<()> {
        let records = self.batch.chunks(self.key_bytes + self.value_bytes);
        engine.write(&mut records.map(|record| record.split_at(self.key_bytes)))
    }

    fn is_value_of(&self, number: u64, value: &[u8]) -> bool {
        let Some(version) = value.first_chunk().copied().map(u32::from_le_bytes) else {
            return false;
        };
        let expected = &mut [0; 128][..self.value_bytes];
        Self::fill_value(expected, self.name(number), version);
        number < self.n
            && value == expected
            && Self::watch_of(number).is_none_or(|place| self.watched[place] == version)
    }

    fn verdict(number: u64, is_right: bool) -> Result<()> {
        is_right.then_some(()).ok_or_else(|| format!("a wrong answer for record {number}").into())
    }

    /// Looks a record up, and checks the answer.
    pub fn look_up(&self, engine: &dyn Engine, number: u64) -> Result<()> {
        let (key, mut is_right) = (&mut [0; 16][..self.key_bytes], number >= self.n);
        fill(key, self.name(number));
        engine.read(key, &mut |value| is_right = self.is_value_of(number, value))?;
        Self::verdict(number, is_right)
    }

    /// The same for many that are present, in one call.
    pub fn look_up_many(&self, engine: &dyn Engine, numbers: &[u64]) -> Result<()> {
        let keys: Vec<_> = numbers.iter().map(|&number| self.key(number)).collect();
        let mut values = engine.read_many(&keys)?.into_iter();
        numbers.iter().try_for_each(|&number| {
            let value = values.next().flatten();
            Self::verdict(number, value.is_some_and(|value| self.is_value_of(number, &value)))
        })
    }

    /// Some records whose newest version is known.
    pub fn some_watched(&self) -> impl Iterator<Item = u64> + use<> {
        draws(self.seed, self.watched.len() as u64).take(500).map(|place| place * WATCHED_ONE_IN)
    }
}
