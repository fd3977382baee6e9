//! Bloom filters that can be cut down later, and their allocation as in Monkey.
//!
//! A filter is a row of layers, each a bitmap with one hash and 1.44 bits per key, which halves the
//! false positives. That is as good as a classic filter, and cutting the row anywhere leaves a filter.

use super::largest_where;
use emdict_core::bits;
use std::f64::consts::LOG2_E;
use std::hint::select_unpredictable;

/// Past this, false positives are too few to matter.
const MOST_LAYERS: f64 = 12.0;
const CHUNK_BYTES: usize = 1 << 11;

/// Hashes that are added together.
const GROUP: usize = 128;

#[derive(Clone, Debug, Default)]
pub(crate) struct Filter {
    /// The number of keys that it was sized for.
    pub(crate) keys: u64,
    layer_bits: u64,
    bytes: usize,
    /// In small pieces, so that cutting it down copies next to nothing and it fits the heap's holes.
    pub(crate) chunks: Vec<Vec<u8>>,
}

impl Filter {
    pub(crate) fn new(keys: u64, bytes: usize) -> Self {
        let chunks = (0..bytes).step_by(CHUNK_BYTES).map(|at| vec![0; CHUNK_BYTES.min(bytes - at)]);
        Self::from_chunks(keys, chunks.collect())
    }

    pub(crate) fn from_chunks(keys: u64, chunks: Vec<Vec<u8>>) -> Self {
        let bytes = chunks.iter().map(Vec::len).sum();
        Self { keys, layer_bits: (keys as f64 * LOG2_E) as u64 + 1, bytes, chunks }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.bytes + self.chunks.capacity() * size_of::<Vec<u8>>()
    }

    /// Where each layer starts, and the multiplier that gives it its own hash. The first takes the
    /// hash as it is, so a table in hash order fills it in order.
    #[inline(always)]
    fn layers(&self) -> impl Iterator<Item = (u64, u64)> + use<> {
        let multipliers = std::iter::successors(Some(1u64), |last| {
            Some(last.wrapping_mul(0xd1b5_4a32_d192_ed03))
        });
        (0..8 * self.bytes as u64).step_by(self.layer_bits.max(1) as usize).zip(multipliers)
    }

    /// The bit in a layer for a [folded](fold) hash.
    #[inline(always)]
    fn place(&self, (start, multiplier): (u64, u64), folded: u64) -> usize {
        (start + bits::scale(folded.wrapping_mul(multiplier), self.layer_bits)) as usize
    }

    /// Adds the hash of each word. A group's places are all found before any is set, so that no
    /// load has to wait for the address of an earlier store.
    pub(crate) fn extend(&mut self, words: &[u64], hash_of: impl Fn(u64) -> u64) {
        let Some(last_byte) = self.bytes.checked_sub(1) else { return };
        let (mut folded, mut places) = ([0; GROUP], [(0, 0); GROUP]);
        for group in words.chunks(GROUP) {
            let places = &mut places[..group.len()];
            for (folded, &word) in folded.iter_mut().zip(group) {
                *folded = fold(hash_of(word));
            }
            for layer in self.layers() {
                for (place, &folded) in places.iter_mut().zip(&folded) {
                    let bit = self.place(layer, folded);
                    // Where the layer is cut away, a bit of the last byte is set instead: harmless, and no branch.
                    let is_cut = bit / 8 > last_byte;
                    *place = (select_unpredictable(is_cut, last_byte, bit / 8), 1u8 << (bit % 8));
                }
                let chunks = &mut self.chunks[..];
                for &(byte, bit) in places.iter() {
                    chunks[byte / CHUNK_BYTES][byte % CHUNK_BYTES] |= bit;
                }
            }
        }
    }

    #[inline]
    pub(crate) fn may_hold(&self, hash: u64) -> bool {
        self.layers().map(|layer| self.place(layer, fold(hash))).all(|place| {
            let byte = place / 8;
            byte >= self.bytes
                || self.chunks[byte / CHUNK_BYTES][byte % CHUNK_BYTES] >> (place % 8) & 1 != 0
        })
    }

    pub(crate) fn false_positive_rate(&self) -> f64 {
        false_positive_rate(8.0 * self.bytes as f64 / self.layer_bits.max(1) as f64)
    }

    /// Cuts it down to its share at this [`level`].
    pub(crate) fn trim(&mut self, level: f64) {
        if self.bytes == 0 || self.bytes <= bytes_at(level, self.keys) {
            return;
        }
        self.bytes = bytes_at(level, self.keys);
        self.chunks.truncate(self.bytes.div_ceil(CHUNK_BYTES));
        if let Some(partial) = self.chunks.get_mut(self.bytes / CHUNK_BYTES) {
            partial.truncate(self.bytes % CHUNK_BYTES);
            partial.shrink_to_fit();
        }
    }
}

/// Short hashes sit in the top bits, and a multiplier carries bits only upwards.
#[inline(always)]
fn fold(hash: u64) -> u64 {
    hash ^ hash >> 32
}

/// Of a filter with this many layers, the last of them perhaps in part.
pub(crate) fn false_positive_rate(layers: f64) -> f64 {
    0.5f64.powi(layers as i32) * (1.0 - layers.fract() / 2.0)
}

/// Monkey's optimum makes a run's false-positive rate proportional to its size: a run of 2^level
/// keys gets no filter, and each halving earns a layer.
pub(crate) fn layers_at(level: f64, keys: u64) -> f64 {
    (level - (keys.max(1) as f64).log2()).clamp(0.0, MOST_LAYERS)
}

pub(crate) fn bytes_at(level: f64, keys: u64) -> usize {
    (layers_at(level, keys) * keys as f64 * LOG2_E / 8.0) as usize
}

/// The highest level, up to `highest`, at which `filters` and a new one for `new_keys` fit in
/// `pool_bytes`. Existing filters can only shrink.
pub(crate) fn level<'a>(
    pool_bytes: usize,
    highest: f64,
    filters: impl Iterator<Item = &'a Filter>,
    new_keys: u64,
) -> f64 {
    let existing =
        filters.filter(|filter| filter.bytes > 0).map(|filter| (filter.keys, filter.bytes as f32));
    let sized = existing.chain([(new_keys, f32::MAX)]);
    let runs: Vec<[f32; 3]> = sized
        .map(|(keys, most)| {
            [(keys.max(1) as f32).log2(), (keys as f64 * LOG2_E / 8.0) as f32, most]
        })
        .collect();
    let fits = |level: f64| {
        let bytes = |&[lg_keys, per_layer, most]: &[f32; 3]| {
            f64::from(
                ((level as f32 - lg_keys).clamp(0.0, MOST_LAYERS as f32) * per_layer).min(most),
            )
        };
        runs.iter().map(bytes).sum::<f64>() <= pool_bytes as f64 * 0.9999
    };
    if fits(highest) {
        return highest;
    }
    const STEPS: u64 = 1 << 16;
    let at = |step: u64| highest * step as f64 / STEPS as f64;
    at(largest_where(0..=STEPS - 1, |step| fits(at(step))))
}

#[test]
fn a_cut_filter_keeps_its_keys_and_meets_its_stated_rate() {
    let mut seeds = emdict_hashing::Seeds::new(1);
    let keys: Vec<u64> = (0..1 << 14).map(|_| seeds.word() << 30).collect();
    let mut filter = Filter::new(1 << 14, bytes_at(20.0, 1 << 14));
    filter.extend(&keys, |key| key);
    for (level, rate) in [(18.0, 0.0625), (15.5, 0.375), (10.0, 1.0)] {
        filter.trim(level);
        assert!(keys.iter().all(|&key| filter.may_hold(key)));
        let passed =
            (0..100_000).filter(|_| filter.may_hold(seeds.word() << 30)).count() as f64 / 1e5;
        assert!(
            (passed - rate).abs() < 0.01 && (filter.false_positive_rate() - rate).abs() < 0.01,
            "{passed} {rate}"
        );
    }
}
