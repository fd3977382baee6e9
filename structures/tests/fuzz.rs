//! Heads, records, checkpoints and dumps that are malformed although their checksums are valid: no
//! panic, no hang and no allocation past M. A counting allocator has this program to itself.
//!
//! `EMDICT_FUZZ_ROUNDS` sets how many of each are tried.
#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use emdict::hashing::Seeds;
use emdict::presets::{Paper, Partitioned, Tuned, TunedOneLog};
use emdict::storage::FileId;
use emdict::{Dictionary, Options, Preset};
use std::path::Path;

#[global_allocator]
static HEAP: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;

const PAGE: usize = 256;
const MEMORY: usize = 128 << 10;
/// What the heap may hold besides M.
const ALLOWANCE: usize = 256 << 10;
const KEYS: u64 = 3000;

/// Changes a few bytes, often near the start, and often to the edge of what a field can hold.
fn mangle(bytes: &mut [u8], seeds: &mut Seeds) {
    for _ in 0..1 << (seeds.word() % 3) {
        let within = [bytes.len(), 128, 12][seeds.word() as usize % 3].min(bytes.len());
        let (at, word) = (seeds.word() as usize % within, seeds.word());
        let number =
            [word, word >> (word % 64), 0, u64::MAX, 1 << (word % 64)][seeds.word() as usize % 5];
        let len = [1, 1, 4, 8][seeds.word() as usize % 4].min(bytes.len() - at);
        bytes[at..at + len].copy_from_slice(&number.to_le_bytes()[..len]);
    }
}

/// Mangles a block that ends with a CRC-32. That is linear, so it can be mended without its salt.
fn forge(block: &mut [u8], seeds: &mut Seeds) {
    let (payload, stored) = block.split_last_chunk_mut().unwrap();
    let before = crc32fast::hash(payload);
    mangle(payload, seeds);
    *stored = (u32::from_le_bytes(*stored) ^ before ^ crc32fast::hash(payload)).to_le_bytes();
}

fn options() -> Options {
    Options::new().page_bytes(PAGE).memory_bytes(MEMORY).seed(1)
}

/// Writes a store with settled, young and large records, and an index that has left RAM.
fn fill<P: Preset>(dir: &Path) {
    let mut store = Dictionary::<u64, Vec<u8>, P>::open_with(dir, &options()).unwrap();
    let value = |key: u64| vec![1; key as usize % 5 * (key as usize % 97)];
    store
        .insert_batch((0..KEYS / 3).map(|key| (key, value(key))))
        .and_then(|()| store.compact())
        .unwrap();
    store.insert_batch((KEYS / 4..KEYS / 2).map(|key| (key, value(key)))).unwrap();
    store.insert_batch((KEYS / 2..10 * KEYS).map(|key| (key, Vec::new()))).unwrap();
    store.close().unwrap();
}

/// The errors that a user of the store meets.
fn errors_in<P: Preset>(dir: &Path) -> usize {
    let Ok(mut store) = Dictionary::<u64, Vec<u8>, P>::open_with(dir, &options()) else { return 1 };
    let lookups = (0..KEYS).step_by(5).filter(|key| store.get(key).is_err()).count();
    let scan = store.iter().map_or(1, |entries| entries.filter(Result::is_err).count());
    let changes = [store.insert(&1, &vec![2]), store.compact(), store.close()];
    lookups + scan + changes.iter().filter(|change| change.is_err()).count()
}

fn within(bytes: usize, what: &str, work: impl FnOnce() -> usize) -> usize {
    let before = HEAP.current_usage();
    HEAP.reset_peak_usage();
    let errors = work();
    assert!(
        HEAP.peak_usage() - before <= bytes,
        "{what} took {} bytes",
        HEAP.peak_usage() - before
    );
    errors
}

fn fuzz_store<P: Preset>(rounds: u64) {
    let dir = tempfile::tempdir().unwrap();
    fill::<P>(dir.path());
    let path = |file: &FileId| dir.path().join(file.name());
    let sound: Vec<_> =
        FileId::ALL.iter().map(|file| std::fs::read(path(file)).unwrap_or_default()).collect();
    let longer =
        |pair: [FileId; 2]| pair.into_iter().max_by_key(|&file| sound[file as usize].len());
    let (records, checkpoint) =
        (longer([FileId::Log0, FileId::Log1]), longer([FileId::Checkpoint0, FileId::Checkpoint1]));
    for target in [Some(FileId::Head), records, checkpoint].map(Option::unwrap) {
        let mut errors = 0;
        for round in 0..rounds {
            let (mut files, mut seeds) = (sound.clone(), Seeds::new(round));
            let file = &mut files[target as usize];
            if target == FileId::Head {
                let slot = &mut file[..4096];
                let (fields, crc) = slot.split_at_mut(4092);
                mangle(
                    &mut fields[[8, 8, 8, 250, 1024, 2560][round as usize % 6]..][..128],
                    &mut seeds,
                );
                crc.copy_from_slice(&crc32fast::hash(fields).to_le_bytes());
                file.copy_within(..4096, 4096);
            } else {
                let pages = file.len() / PAGE;
                // A checkpoint's fields are densest at its start.
                let (count, among) = if Some(target) == records {
                    (1 << (round % 8), pages)
                } else {
                    (1, pages.min(2 << (round % 8)))
                };
                for _ in 0..count {
                    forge(&mut file[seeds.word() as usize % among * PAGE..][..PAGE], &mut seeds);
                }
            }
            FileId::ALL
                .iter()
                .zip(files)
                .for_each(|(file, bytes)| std::fs::write(path(file), bytes).unwrap());
            let what = format!("{} with {target} of round {round}", std::any::type_name::<P>());
            println!("{what}");
            if round % 4 == 0 {
                let _verdict = (emdict::check(&dir), emdict::dump(&dir, std::io::sink()));
            }
            errors += within(MEMORY + ALLOWANCE, &what, || errors_in::<P>(dir.path()));
        }
        // Only the index can be made again.
        assert_eq!(errors == 0, Some(target) == checkpoint, "{target}");
    }
}

fn fuzz_dumps(rounds: u64) {
    let (dir, mut sound) = (tempfile::tempdir().unwrap(), Vec::new());
    let mut store = Dictionary::<u64, String>::open(&dir).unwrap();
    store
        .insert_batch((0..5).map(|key| (key, "value".to_owned())))
        .and_then(|()| store.close())
        .unwrap();
    emdict::dump(&dir, &mut sound).unwrap();
    let errors = (0..rounds).map(|round| {
        let (mut stream, out) = (sound.clone(), tempfile::tempdir().unwrap());
        forge(&mut stream[round as usize % 40..], &mut Seeds::new(round));
        within(4 << 20, "a dump", || emdict::load(&out, &stream[..]).is_err().into())
    });
    assert!(errors.sum::<usize>() > 0);
}

#[test]
fn malformed_files_give_errors_and_nothing_worse() {
    let rounds = std::env::var("EMDICT_FUZZ_ROUNDS").map_or(12, |rounds| rounds.parse().unwrap());
    fuzz_store::<Tuned>(2 * rounds);
    fuzz_store::<TunedOneLog>(rounds);
    fuzz_store::<Paper>(rounds);
    fuzz_store::<Partitioned<Paper>>(rounds);
    fuzz_dumps(4 * rounds);
}
