//! What a Rust user expects of a map: borrowed keys, batches, keys, a length and `clear`.

use crate::faulty::{FATES, Faulty, Files};
use crate::{Store, contents, folder_bytes, small};
use emdict::hashing::Seeds;
use emdict::presets::{Paper, Tuned, TunedOneLog};
use emdict::{Batch, Dictionary, Error, Options, Preset, SharedDictionary};

#[test]
fn borrowed_keys_find_what_owned_ones_stored() {
    let mut words = Dictionary::<String, u64>::simulated().unwrap();
    words.insert(&"key".into(), &1).unwrap();
    assert_eq!([words.get(&"key".into()), words.lookup("key")].map(Result::unwrap), [Some(1); 2]);
    assert!(words.contains_key("key").unwrap() && !words.contains_key(&String::new()).unwrap());
    let bytes = SharedDictionary::<Vec<u8>, String>::in_memory(&Options::new()).unwrap();
    bytes.insert(b"key", "value").unwrap();
    assert_eq!(bytes.get(&b"key"[..]).unwrap().as_deref(), Some("value"));
    assert_eq!(bytes.get_batch(&[&b"no"[..], b"key"]).unwrap(), [None, Some("value".into())]);
}

#[test]
fn keys_length_and_clear_follow_the_writes() {
    fn check<P: Preset>(options: Options, error: f64) {
        let dir = tempfile::tempdir().unwrap();
        let mut store = Dictionary::<u64, u64, P>::open_with(&dir, &options).unwrap();
        store.insert_batch((0..150_000).map(|step| (step % 100_000, step))).unwrap();
        (0..20_000).for_each(|key| store.delete(&key).unwrap());
        let mut keys: Vec<u64> = store.keys().unwrap().map(Result::unwrap).collect();
        keys.sort_unstable();
        assert!(keys.into_iter().eq(20_000..100_000));
        let estimate = store.estimated_len().unwrap() as f64;
        assert!((estimate / 80_000.0 - 1.0).abs() < error, "{estimate}");

        assert!((0..100).all(|_| store.contains_key(&77_777).unwrap()));
        store.clear().unwrap();
        assert!(!store.contains_key(&77_777).unwrap() && store.estimated_len().unwrap() == 0);
        assert!(folder_bytes(dir.path()) <= 64 << 10, "{}", folder_bytes(dir.path()));
        store.insert(&5, &6).and_then(|()| store.close()).unwrap();
        assert_eq!(emdict::check(&dir).unwrap().live_keys, 1);
    }
    check::<Tuned>(Options::new().seed(1).cache_share(0.1), 0.02);
    check::<TunedOneLog>(small().memory_bytes(256 << 10).cache_share(0.1), 0.2);
    check::<Paper>(small(), 0.2);
}

#[test]
fn a_crash_leaves_a_batch_or_a_clear_whole_or_not_at_all() {
    const KEYS: u64 = 1500;
    let options = small().memory_bytes(128 << 10).durable(true).checkpoint_bytes(4 << 10);
    let open = |backend: Faulty| Store::<Tuned>::with_backend(Box::new(backend), &options).unwrap();
    let (backend, mut seeds) = (Faulty::new(Files::default()), Seeds::new(1));
    let mut store = open(backend.clone());
    for version in 0..12u8 {
        let mut batch = Batch::new();
        (0..KEYS).for_each(|key| batch.insert(&key, &[version; 20]));
        batch.delete(&u64::from(version));
        store.apply(&batch).unwrap();
    }
    store.clear().unwrap();
    let (changes, mut versions) = (backend.disk().history.len(), std::collections::BTreeSet::new());
    for (point, fate) in (0..=changes).rev().step_by(changes / 150).zip(FATES.into_iter().cycle()) {
        let map =
            contents(&mut open(Faulty::new(backend.after_crash(point, fate, &mut seeds)))).unwrap();
        let Some(version) = map.values().next().map(|value| value[0]) else { continue };
        let expected =
            (0..KEYS).filter(|&key| key != version.into()).map(|key| (key, vec![version; 20]));
        assert!(map.into_iter().eq(expected), "{fate:?} at {point} of {changes}");
        versions.insert(version);
    }
    assert!(versions.len() > 6, "{versions:?}");
}

#[test]
fn a_batch_that_is_refused_changes_nothing() {
    let mut batch = Batch::<Vec<u8>, ()>::new();
    batch.insert(b"first", &());
    let mut one_log = Dictionary::<_, _, Paper>::simulated().unwrap();
    assert!(
        one_log.apply(&batch).unwrap_err().to_string().contains("needs a preset with partitions")
    );
    batch.delete(&vec![0; emdict::MAX_KEY_BYTES + 1]);
    let mut tuned = Dictionary::<_, _>::simulated().unwrap();
    assert!(matches!(tuned.apply(&batch), Err(Error::TooLarge { .. })));
    assert_eq!(one_log.keys().unwrap().count() + tuned.keys().unwrap().count(), 0);
}

#[cfg(target_os = "linux")]
#[test]
fn batches_of_direct_reads_answer_as_single_ones_do_and_read_no_more() {
    let (dir, options) =
        (tempfile::tempdir().unwrap(), Options::new().memory_bytes(4 << 20).direct_io(true));
    let value = |key: u64| {
        vec![
            key as u8;
            [8, 400, 30_000][usize::from(key % 50 == 1) + 2 * usize::from(key % 500 == 2)]
        ]
    };
    let mut store = Store::<Tuned>::open_with(&dir, &options).unwrap();
    store
        .insert_batch((0..100_000).map(|key| (key, value(key))))
        .and_then(|()| store.compact())
        .unwrap();
    store.insert_batch((60_000..160_000).map(|key| (key, value(key)))).unwrap();
    (0..160_000).step_by(9).for_each(|key| store.delete(&key).unwrap());
    store.close().unwrap();
    let keys: Vec<u64> = (0..2000).map(|i| Seeds::derive(1, i % 1900) % 180_000).collect();
    let expected: Vec<_> =
        keys.iter().map(|&key| (key < 160_000 && key % 9 > 0).then(|| value(key))).collect();
    let options = options.read_only(true);
    let [singly, together] = [false, true].map(|together| {
        let mut store = Store::<Tuned>::open_with(&dir, &options).unwrap();
        let before = store.io();
        let values = if together {
            store.get_batch(&keys)
        } else {
            keys.iter().map(|key| store.get(key)).collect()
        };
        assert!(values.unwrap() == expected);
        (store.io() - before).reads()
    });
    assert!((500..=singly).contains(&together), "{together} against {singly}");
    let shared =
        SharedDictionary::<u64, Vec<u8>>::open_with(&dir, &options.cache_share(0.3)).unwrap();
    assert!(shared.get_batch(&keys).unwrap() == expected);
}
