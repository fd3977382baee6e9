//! Flipped bytes and cut files give an error or the right answer.

use crate::faulty::{Faulty, Files};
use crate::{Store, contents, folder_of, small, snapshot};
use emdict::hashing::Seeds;
use emdict::presets::{Paper, Tuned, TunedOneLog};
use emdict::storage::FileId;
use emdict::{Error, Preset};
use std::collections::BTreeMap;

fn fill<P: Preset>(store: &mut Store<P>) -> BTreeMap<u64, Vec<u8>> {
    for key in 0..8000u64 {
        store.insert(&key, &vec![key as u8; if key % 1000 == 1 { 900 } else { 3 }]).unwrap();
    }
    (0..8000).step_by(5).for_each(|key| store.delete(&key).unwrap());
    contents(store).unwrap()
}

/// Whether the damage was reported. Any answer that is given must be right.
fn is_reported<P: Preset>(files: Files, expected: &BTreeMap<u64, Vec<u8>>) -> bool {
    let Ok(mut store) =
        Store::<P>::with_backend(Box::new(Faulty::new(files)), &small().durable(true))
    else {
        return true;
    };
    let mut reported = false;
    for key in (0..8100).step_by(13) {
        match store.get(&key) {
            Ok(value) => assert_eq!(value.as_ref(), expected.get(&key)),
            Err(_) => reported = true,
        }
    }
    contents(&mut store).map(|map| assert!(map == *expected)).is_err() || reported
}

/// A partitioned store has free pages, and two copies of its journal, so not all damage matters.
fn damage_every_file<P: Preset>(closed: bool, all_matters: bool) {
    let backend = Faulty::new(Files::default());
    let mut store = Store::<P>::with_backend(
        Box::new(backend.clone()),
        &small().durable(true).checkpoint_bytes(30 << 10),
    )
    .unwrap();
    let expected = fill(&mut store);
    if closed {
        store.close().unwrap()
    } else {
        store.sync().map(|()| std::mem::forget(store)).unwrap()
    }
    let (sound, mut seeds) = (backend.disk().files.clone(), Seeds::new(3));
    let mut reports = 0;
    for &id in FileId::ALL.iter().filter(|&&id| !sound[id as usize].is_empty()) {
        let (len, is_log) = (sound[id as usize].len(), matches!(id, FileId::Log0 | FileId::Log1));
        let fields =
            (0..80).step_by(4).flat_map(|at| [at, at + 4096]).filter(|_| id == FileId::Head);
        for at in fields.chain([0, len - 1]).chain((0..10).map(|_| seeds.word() as usize % len)) {
            let (mut flipped, mut cut) = (sound.clone(), sound.clone());
            flipped[id as usize][at] ^= 1 << (at % 7);
            cut[id as usize].truncate(at);
            for reported in [flipped, cut].map(|files| is_reported::<P>(files, &expected)) {
                // The log is the only thing that cannot be made again.
                let may_pass = is_log && !all_matters;
                assert!(id == FileId::Head || reported == is_log || may_pass, "{id} at {at}");
                reports += usize::from(reported && is_log);
            }
        }
    }
    assert!(reports >= 8, "{reports}");
}

#[test]
fn damage_to_any_file_is_reported_or_repaired() {
    for closed in [true, false] {
        damage_every_file::<Tuned>(closed, false);
        damage_every_file::<Paper>(closed, true);
    }
}

#[test]
fn a_damaged_log_page_is_named_and_spoils_no_other() {
    let dir = tempfile::tempdir().unwrap();
    let mut store = Store::<TunedOneLog>::open_with(&dir, &small()).unwrap();
    let expected = fill(&mut store);
    store.close().unwrap();
    assert_eq!(emdict::check(&dir).unwrap().live_keys, expected.len() as u64);
    let mut files = snapshot(dir.path());
    files.get_mut(std::ffi::OsStr::new("emdict.log0")).unwrap()[40 * 256 + 9] ^= 1;
    let dir = folder_of(&files);
    let message = "page 40 of emdict.log0 is damaged: its checksum does not match";
    assert!(matches!(
        emdict::check(&dir),
        Err(Error::Damaged { file: FileId::Log0, page: 40, .. })
    ));
    assert!(snapshot(dir.path()) == files);
    for _ in 0..2 {
        let mut store = Store::<TunedOneLog>::open_with(&dir, &small()).unwrap();
        let errors: Vec<Error> = expected.keys().filter_map(|key| store.get(key).err()).collect();
        assert!(
            (1..40).contains(&errors.len())
                && errors.iter().all(|error| error.to_string() == message)
        );
        assert_eq!(store.compact().unwrap_err().to_string(), message);
    }
}
