//! Real `kill -9` rounds on a child that writes to real files.

use crate::{Store, small};
use emdict::Preset;
use emdict::presets::{Paper, Tuned};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

const KEYS: u64 = 5000;

/// Write number `step` sets key `step % KEYS` to `step`, so the largest value tells the whole state.
fn writes_in<P: Preset>(store: &mut Store<P>) -> u64 {
    let number = |bytes: Vec<u8>| u64::from_le_bytes(bytes.try_into().unwrap());
    let values: Vec<Option<u64>> =
        (0..KEYS).map(|key| store.get(&key).unwrap().map(number)).collect();
    let writes = values.iter().flatten().max().map_or(0, |last| last + 1);
    for (key, value) in (0..KEYS).zip(values) {
        assert_eq!(
            value,
            (key < writes).then(|| key + (writes - 1 - key) / KEYS * KEYS),
            "key {key} after {writes} writes"
        );
    }
    writes
}

fn open<P: Preset>(dir: &Path) -> Store<P> {
    Store::open_with(dir, &small().checkpoint_bytes(20 << 10)).unwrap()
}

fn write_until_killed<P: Preset>(dir: &Path) {
    let mut store = open::<P>(dir);
    for step in writes_in(&mut store)..10_000_000 {
        store.insert(&(step % KEYS), &step.to_le_bytes().to_vec()).unwrap();
        if step % 1700 == 0 {
            store.sync().unwrap();
            println!("synced {}", step + 1);
        }
    }
}

fn rounds<P: Preset>(test: &str) {
    if let Some(dir) = std::env::var_os("EMDICT_TEST_CHILD_DIR") {
        return write_until_killed::<P>(Path::new(&dir));
    }
    let dir = tempfile::tempdir().unwrap();
    for round in 0..15 {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["--exact", test, "--nocapture"]).env("EMDICT_TEST_CHILD_DIR", dir.path());
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut syncs = lines.filter_map(|line| line.split_once("synced ")?.1.parse::<u64>().ok());
        let synced = syncs.nth(round % 4).unwrap();
        assert!(matches!(Store::<P>::open(&dir), Err(emdict::Error::Locked(_))));
        std::thread::sleep(std::time::Duration::from_micros(700 * round as u64));
        child.kill().unwrap();
        child.wait().unwrap();
        let synced = syncs.last().unwrap_or(synced);
        emdict::check(&dir).unwrap();
        assert!(writes_in(&mut open::<P>(dir.path())) >= synced);
    }
    // Rebuilding has dropped most of what was written.
    let records = emdict::check(&dir).unwrap().records;
    assert!(2 * records < writes_in(&mut open::<P>(dir.path())), "{records}");
}

#[test]
fn tuned_survives() {
    rounds::<Tuned>("killing::tuned_survives");
}

#[test]
fn paper_survives() {
    rounds::<Paper>("killing::paper_survives");
}
