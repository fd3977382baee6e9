//! A cache of often-read records. A page in the pager's cache holds one hot record and many cold
//! ones, so this holds many more hot ones in the same RAM.
//!
//! A key's hash picks a bucket of packed records. Few misses are let in, and they push out the
//! record with the fewest hits. Writes go through, so nothing here is ever newer than the store.

use emdict_core::{HashFamily, bits};
use emdict_hashing::{Reduction, Xxh3};

const BUCKET_BYTES: usize = 2048;
/// A record's hits, some bits of its hash, and the lengths of its key and its value.
const HEADER_BYTES: usize = 5;
/// One miss in this many enters a full bucket.
const ADMISSION: u64 = 8;
const MOST_HITS: u8 = 15;

pub(crate) struct HotRecords {
    reduction: Reduction,
    hasher: Xxh3,
    /// Each bucket starts with the 2-byte length of its records.
    buckets: Vec<[u8; BUCKET_BYTES]>,
    misses: u64,
}

/// The bucket's records: where each starts and ends.
fn records(bucket: &[u8]) -> impl Iterator<Item = (usize, usize)> {
    let (mut at, end) = (2, 2 + bits::get(bucket, 0, 16) as usize);
    std::iter::from_fn(move || {
        let header = bucket[..end].get(at..at + HEADER_BYTES)?;
        let start = at;
        at += HEADER_BYTES + usize::from(header[2]) + bits::get(header, 24, 16) as usize;
        Some((start, at))
    })
}

fn remove(bucket: &mut [u8], (start, end): (usize, usize)) {
    let used = bits::get(bucket, 0, 16) as usize;
    bucket.copy_within(end..2 + used, start);
    bits::set(bucket, 0, 16, (used - (end - start)) as u64);
}

impl HotRecords {
    /// The cache in `memory_bytes`, if those hold a bucket.
    pub(crate) fn new(memory_bytes: usize, seed: u64) -> Option<Self> {
        let count = memory_bytes / BUCKET_BYTES;
        let (reduction, hasher) = (Reduction::from_seed(seed), Xxh3::from_seed(seed));
        (count > 0).then(|| Self {
            reduction,
            hasher,
            buckets: vec![[0; BUCKET_BYTES]; count],
            misses: 0,
        })
    }

    pub(crate) fn clear(&mut self) {
        self.buckets.fill([0; BUCKET_BYTES]);
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        size_of_val(&self.buckets[..])
    }

    /// The key's bucket, its hash's tag, and its record there.
    fn find(&mut self, key: &[u8]) -> (&mut [u8], u8, Option<(usize, usize)>) {
        let hash = self.hasher.hash(self.reduction.word(key));
        let (number, tag) = (bits::scale(hash, self.buckets.len() as u64) as usize, hash as u8);
        let bucket = &mut self.buckets[number];
        let is_ours = |&(at, _): &(usize, usize)| {
            bucket[at + 1] == tag && bucket[at + HEADER_BYTES..][..bucket[at + 2].into()] == *key
        };
        let record = records(bucket).find(is_ours);
        (bucket, tag, record)
    }

    /// Whether it has `key`. If so, `value` is replaced by its value.
    pub(crate) fn get(&mut self, key: &[u8], value: &mut Vec<u8>) -> bool {
        let (bucket, _, Some((at, end))) = self.find(key) else { return false };
        bucket[at] = (bucket[at] + 1).min(MOST_HITS);
        value.clear();
        value.extend_from_slice(&bucket[at + HEADER_BYTES + key.len()..end]);
        true
    }

    /// Is told of a put, or of a delete if there is no value.
    pub(crate) fn update(&mut self, key: &[u8], value: Option<&[u8]>) {
        let (bucket, _, Some((at, end))) = self.find(key) else { return };
        let old = &mut bucket[at + HEADER_BYTES + key.len()..end];
        match value.filter(|value| value.len() == old.len()) {
            Some(value) => old.copy_from_slice(value),
            None => remove(bucket, (at, end)),
        }
    }

    /// Is shown a record that it did not have, and that a lookup has had to read.
    pub(crate) fn offer(&mut self, key: &[u8], value: &[u8]) {
        let bytes = HEADER_BYTES + key.len() + value.len();
        if key.len() > u8::MAX.into() || bytes > BUCKET_BYTES - 2 {
            return;
        }
        self.misses += 1;
        let is_admitted = self.hasher.hash(self.misses).is_multiple_of(ADMISSION);
        let (bucket, tag, None) = self.find(key) else { return };
        let end = |bucket: &[u8]| 2 + bits::get(bucket, 0, 16) as usize;
        while end(bucket) + bytes > BUCKET_BYTES {
            let Some(coldest) =
                records(bucket).min_by_key(|&(at, _)| bucket[at]).filter(|_| is_admitted)
            else {
                return;
            };
            // If even the coldest has hits, all lose one, so that what was once hot can leave.
            if bucket[coldest.0] > 0 {
                let mut at = 2;
                while at < end(bucket) {
                    bucket[at] -= 1;
                    at += HEADER_BYTES
                        + usize::from(bucket[at + 2])
                        + bits::get(bucket, 8 * at + 24, 16) as usize;
                }
            }
            remove(bucket, coldest);
        }
        let at = end(bucket);
        let [low, high] = (value.len() as u16).to_le_bytes();
        bucket[at..at + HEADER_BYTES].copy_from_slice(&[0, tag, key.len() as u8, low, high]);
        bucket[at + HEADER_BYTES..][..key.len()].copy_from_slice(key);
        bucket[at + bytes - value.len()..at + bytes].copy_from_slice(value);
        bits::set(bucket, 0, 16, (at + bytes - 2) as u64);
    }
}

#[test]
fn it_never_gives_a_stale_value_and_keeps_what_is_hot() {
    let (mut hot, mut seeds) = (HotRecords::new(8192, 1).unwrap(), emdict_hashing::Seeds::new(1));
    let (mut model, mut value, mut hits) = (std::collections::HashMap::new(), Vec::new(), 0);
    for step in 0..60_000u64 {
        // Half of the requests go to 40 keys, which fit, and the rest to 4,000.
        let key = (seeds.word() % if step % 2 == 0 { 40 } else { 4000 }).to_be_bytes();
        let new = vec![step as u8; 20 + usize::from(step % 1000 == 0)];
        if step % 1001 == 0 {
            hot.update(&key, None);
            model.remove(&key);
        } else if step % 5 == 0 || !model.contains_key(&key) {
            assert!(model.contains_key(&key) || !hot.get(&key, &mut value));
            hot.update(&key, Some(&new));
            model.insert(key, new);
        } else if hot.get(&key, &mut value) {
            assert_eq!(value, model[&key]);
            hits += 1;
        } else {
            hot.offer(&key, &model[&key]);
        }
    }
    assert!(hits > 23_000, "{hits}");
}
