//! A disk with no room left.

use crate::faulty::{Faulty, Files};
use emdict::{Codec, Dictionary, Options};

const DATA_BYTES: usize = 8 << 20;

fn disk_of(bytes: usize) -> Faulty {
    let backend = Faulty::new(Files::default());
    backend.disk().capacity = Some(bytes);
    backend
}

fn open<V: Codec>(backend: &Faulty) -> Dictionary<u64, V> {
    let options = Options::new().memory_bytes(1 << 20).durable(true).seed(3);
    Dictionary::with_backend(Box::new(backend.clone()) as _, &options).unwrap()
}

/// Inserts keys from `first` on until one is refused or `end` is reached, and gives the next.
fn fill<V: Codec>(store: &mut Dictionary<u64, V>, first: u64, end: u64, value: &V) -> u64 {
    let is_refused = |key: &u64| {
        store
            .insert(key, value)
            .inspect_err(|error| assert!(error.is_disk_full(), "{error}"))
            .is_err()
    };
    (first..end).find(is_refused).unwrap_or(end)
}

fn delete_most_and_refill<V: Codec + PartialEq>(value: V, to_the_brim: bool) {
    let (backend, record_bytes) =
        (disk_of(DATA_BYTES * 13 / 10), 8 + value.encode().as_ref().len());
    let (mut store, planned) = (open::<V>(&backend), (DATA_BYTES / record_bytes) as u64);
    let end = if to_the_brim { u64::MAX } else { planned };
    let keys = fill(&mut store, 0, end, &value);
    assert!(keys >= planned * 8 / 10, "only {keys} of {planned} keys went in");
    // A refused put spoils nothing, and the store reopens on the full disk.
    store.close().unwrap();
    let mut store = open::<V>(&backend);
    assert!((0..keys).step_by(97).all(|key| store.get(&key).unwrap().as_ref() == Some(&value)));

    for key in (0..keys).filter(|key| key % 10 > 0) {
        store.delete(&key).unwrap_or_else(|error| panic!("key {key} of {keys}: {error}"));
    }
    store.compact().unwrap();
    assert!(backend.disk().used() < DATA_BYTES / 4, "{} bytes stay", backend.disk().used());
    let more = keys + keys * 7 / 10;
    assert_eq!(fill(&mut store, keys, more, &value), more);
    store.close().unwrap();
    let mut store = open::<V>(&backend);
    let is_right = |key| store.contains_key(&key).unwrap() == (key >= keys || key % 10 == 0);
    assert!((0..more).step_by(7).all(is_right));
}

#[test]
fn deleting_and_compacting_give_a_full_disk_back() {
    for to_the_brim in [false, true] {
        delete_most_and_refill(7u64, to_the_brim);
        delete_most_and_refill([7u8; 108], to_the_brim);
    }
    delete_most_and_refill(vec![7u8; 3000], true);
}

#[test]
fn overwrites_go_on_in_less_room_than_the_space_budget() {
    let keys = DATA_BYTES as u64 / 2 / 116;
    for twentieths in 18..26 {
        let mut store = open::<[u8; 108]>(&disk_of(DATA_BYTES * twentieths / 20));
        for round in 0..4 {
            assert_eq!(fill(&mut store, 0, keys, &[round; 108]), keys, "{twentieths} twentieths");
        }
        assert!(store.iter().unwrap().all(|entry| entry.unwrap().1 == [3; 108]));
    }
}

#[test]
fn a_store_whose_disk_others_have_filled_reads_and_clears() {
    let backend = disk_of(usize::MAX);
    let mut store = open::<u64>(&backend);
    (0..900_000).for_each(|step| store.insert(&(step % 400_000), &1).unwrap());
    store.sync().unwrap();
    let crashed = Faulty::new(backend.disk().files.clone());
    crashed.disk().capacity = Some(backend.disk().used());
    let mut store = open::<u64>(&crashed);
    // So many lookups would pay for rebuilds.
    assert!((0..400_000).step_by(3).all(|key| store.get(&key).unwrap() == Some(1)));
    store.clear().unwrap();
    assert!(crashed.disk().used() <= 64 << 10, "{}", crashed.disk().used());
}

#[test]
fn compacting_takes_little_room_on_top() {
    let (backend, keys) = (disk_of(usize::MAX), 330_000);
    let mut store = open::<[u8; 108]>(&backend);
    fill(&mut store, 0, keys, &[1; 108]);
    store.sync().unwrap();
    let before = backend.disk().used();
    backend.disk().most_used = 0;
    store.compact().unwrap();
    let peak = backend.disk().most_used;
    assert!(
        before > 32 << 20 && (before..before * 115 / 100).contains(&peak),
        "{peak} of {before}"
    );
}
