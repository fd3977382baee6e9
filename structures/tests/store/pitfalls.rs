//! Faults that other stores have shipped.

use crate::{Store, contents, folder_bytes, small};
use emdict::presets::{Paper, Tuned};
use emdict::{Dictionary, Options, Preset};

macro_rules! for_both {
    ($($check:ident),*) => {$(
        mod $check {
            #[test]
            fn tuned() {
                super::$check::<super::Tuned>();
            }

            #[test]
            fn paper() {
                super::$check::<super::Paper>();
            }
        }
    )*};
}

for_both!(a_deleted_key_stays_deleted, awkward_lengths_round_trip, sequential_keys_are_fine);

#[test]
fn space_levels_off_and_comes_back_with_partitions() {
    space_levels_off_and_comes_back::<Tuned>(2.5);
}

/// One log peaks at nearly twice its budget.
#[test]
fn space_levels_off_and_comes_back_with_one_log() {
    space_levels_off_and_comes_back::<Paper>(1.8);
}

fn a_deleted_key_stays_deleted<P: Preset>() {
    let dir = tempfile::tempdir().unwrap();
    for round in 0..6 {
        let mut store = Store::<P>::open_with(&dir, &small()).unwrap();
        (round * 9000..(round + 1) * 9000).for_each(|key| store.insert(&key, &vec![1]).unwrap());
        // Each victim is old enough to lie below several merges.
        store.delete(&round).unwrap();
        if round == 3 {
            store.compact().unwrap();
        }
        assert!((0..10).all(|key| store.get(&key).unwrap().is_none() == (key <= round)));
    }
}

fn awkward_lengths_round_trip<P: Preset>() {
    let lengths: Vec<usize> = [1, 127, 255, 4090, 4096, 16_383, 65_535]
        .into_iter()
        .flat_map(|len| len - 1..=len + 1)
        .collect();
    let pairs = || {
        let all = lengths
            .iter()
            .flat_map(|&key| lengths.iter().map(move |&value| (key, value)))
            .enumerate();
        // Keys of one length differ only in their last byte, and those of no length are all one key.
        all.filter(|&(i, (key, _))| key > 0 || i == 0).map(|(i, (key, value))| {
            let key =
                (0..key).map(|at| if at + 1 == key { i as u8 } else { 7 }).collect::<Vec<u8>>();
            (key, (0..value).map(|at| (at % 251 + i) as u8).collect::<Vec<u8>>())
        })
    };
    let (dir, options) = (tempfile::tempdir().unwrap(), Options::new().memory_bytes(256 << 10));
    let open = || Dictionary::<Vec<u8>, Vec<u8>, P>::open_with(&dir, &options).unwrap();
    open().insert_batch(pairs()).unwrap();
    for _ in 0..2 {
        let mut store = open();
        assert_eq!(
            store.get(&vec![]).unwrap(),
            Some(vec![]),
            "an empty value is not an absent one"
        );
        assert!(pairs().all(|(key, value)| store.get(&key).unwrap() == Some(value)));
        assert_eq!(store.iter().unwrap().count(), pairs().count());
        store.compact().unwrap();
    }
}

fn space_levels_off_and_comes_back<P: Preset>(space_budget: f64) {
    const KEYS: u64 = 60_000;
    let (dir, options) = (
        tempfile::tempdir().unwrap(),
        Options::new().page_bytes(1024).memory_bytes(128 << 10).seed(1),
    );
    let options = options.space_budget(space_budget);
    let mut store = Store::<P>::open_with(&dir, &options).unwrap();
    (0..KEYS).for_each(|key| store.insert(&key, &vec![0; 8]).unwrap());
    store.sync().unwrap();
    let fresh = folder_bytes(dir.path());
    for step in 0..8 * KEYS {
        store.insert(&(step * 7919 % KEYS), &vec![1; 8]).unwrap();
        assert!(
            step % 1000 != 0 || folder_bytes(dir.path()) <= 3 * fresh,
            "{} against {fresh}",
            folder_bytes(dir.path())
        );
    }
    store.compact().unwrap();
    assert!(
        folder_bytes(dir.path()) <= fresh + fresh / 10,
        "{:?} against {fresh}",
        crate::snapshot(dir.path())
            .iter()
            .map(|(name, bytes)| (name, bytes.len()))
            .collect::<Vec<_>>()
    );
    (0..KEYS).for_each(|key| store.delete(&key).unwrap());
    assert!(contents(&mut store).unwrap().is_empty());
    store.close().unwrap();
    assert!(folder_bytes(dir.path()) <= 64 << 10, "{} bytes stay", folder_bytes(dir.path()));

    // Each sync seals a page, and that space must come back too.
    let mut store = Store::<P>::open_with(&dir, &options).unwrap();
    (0..200).for_each(|key| store.insert(&key, &vec![]).and_then(|()| store.sync()).unwrap());
    assert!(folder_bytes(dir.path()) <= 64 << 10);
}

fn sequential<P: Preset>(n: u64, memory_bytes: usize) {
    let (dir, options) =
        (tempfile::tempdir().unwrap(), Options::new().memory_bytes(memory_bytes).seed(1));
    Dictionary::<u64, u64, P>::open_with(&dir, &options)
        .unwrap()
        .insert_batch((0..n).map(|key| (key, !key)))
        .unwrap();
    let mut store = Dictionary::<u64, u64, P>::open_with(&dir, &options).unwrap();
    let before = store.io();
    assert!(
        (0..2 * n)
            .step_by(n as usize / 1000)
            .all(|key| store.get(&key).unwrap() == (key < n).then_some(!key))
    );
    assert!((store.io() - before).reads() <= 2000 * 8);
}

fn sequential_keys_are_fine<P: Preset>() {
    sequential::<P>(1_000_000, 1 << 20);
}

#[test]
fn twenty_million_sequential_keys_are_fine() {
    sequential::<Tuned>(20_000_000, 16 << 20);
}

#[test]
#[ignore = "takes a minute: cargo test --release -p emdict --test store -- --ignored twenty"]
fn twenty_million_sequential_keys_are_fine_for_paper() {
    sequential::<Paper>(20_000_000, 16 << 20);
}
