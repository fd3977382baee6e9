//! Checkpoints and commits that are made while writes go on.

use crate::faulty::{Change, Fate, Faulty, Files};
use emdict::hashing::Seeds;
use emdict::storage::FileId;
use emdict::{Dictionary, Options, Purpose};

const KEYS: u64 = 250_000;

fn overwrite(store: &mut Dictionary<u64, u64>, model: &mut [Option<u64>], step: u64) {
    let key = Seeds::derive(1, step) % KEYS;
    store.insert(&key, &step).unwrap();
    model[key as usize] = Some(step);
}

#[test]
fn a_checkpoint_in_steps_is_short_and_restores_at_any_moment() {
    // The index outgrows M, so its tables come and go while it is saved. The larger M is paced.
    for memory_bytes in [128 << 10, 256 << 10] {
        let options = Options::new().page_bytes(256).memory_bytes(memory_bytes).durable(true);
        let options = options.seed(2).checkpoint_bytes(400 << 10);
        let open = |backend| Dictionary::<u64, u64>::with_backend(Box::new(backend) as _, &options);
        let backend = Faulty::new(Files::default());
        let (mut store, mut model) = (open(backend.clone()).unwrap(), vec![None; KEYS as usize]);
        let (mut largest_step, mut largest_state) = (0, 0);
        for step in 0..4 * KEYS {
            let saved_before = backend.disk().checkpoint_bytes();
            overwrite(&mut store, &mut model, step);
            let saved = backend.disk().checkpoint_bytes();
            (largest_step, largest_state) =
                (largest_step.max(saved.saturating_sub(saved_before)), largest_state.max(saved));
            if step % 83_003 < 83_002 {
                continue;
            }
            store.sync().unwrap();
            backend.disk().history.clear();
            let mut copy = open(Faulty::new(backend.disk().files.clone())).unwrap();
            assert_eq!(copy.io().reads_for(Purpose::Rebuild), 0, "the index was made again");
            let mut its_model = model.clone();
            (step + 1..step + 20_000).for_each(|step| overwrite(&mut copy, &mut its_model, step));
            let is_right = |key| copy.get(&key).unwrap() == its_model[key as usize];
            assert!((0..KEYS).step_by(41).all(is_right) && copy.check_index().unwrap());
        }
        assert!(3 * largest_step < largest_state, "{largest_step} of {largest_state} bytes");
        assert!(store.stored_bytes() < 3 * 16 * KEYS, "{}", store.stored_bytes());
    }
}

#[test]
fn writes_go_on_safely_during_the_syncs_that_nobody_asked_for() {
    let options = Options::new().page_bytes(256).memory_bytes(256 << 10).durable(true).seed(3);
    let options = options.checkpoint_bytes(400 << 10).space_budget(1.8);
    let open = |backend| Dictionary::<u64, u64>::with_backend(Box::new(backend) as _, &options);
    let backend = Faulty::new(Files::default());
    let mut store = open(backend.clone()).unwrap();
    (0..KEYS).for_each(|key| store.insert(&key, &key).unwrap());
    store.sync().unwrap();
    let (start, mut model) = (backend.disk().history.len(), vec![None; KEYS as usize]);
    (0..KEYS).for_each(|step| overwrite(&mut store, &mut model, step));
    let history = backend.disk().history.clone();
    let syncs = (start..history.len()).filter_map(|at| match history[at].1 {
        Change::Sync(started) => Some(&history[started..at]),
        _ => None,
    });
    let is_write = |(_, change): &(_, Change)| matches!(change, Change::Write(..));
    let overlapped = Vec::from_iter(syncs.map(|meanwhile| meanwhile.iter().any(is_write)));
    let waits = overlapped.iter().filter(|&&has_writes| !has_writes).count();
    assert!(overlapped.len() > 20 && 3 * waits < overlapped.len(), "{overlapped:?}");

    // Nothing that a durable head refers to may be missing or reused, whenever the power goes.
    let is_commit = |&at: &usize| matches!(history[at], (FileId::Head, Change::Sync(_)));
    let commits = Vec::from_iter((start..history.len()).filter(is_commit));
    let cuts = |&at: &usize| [(at, Fate::Dropped), (at + 1, Fate::Reordered)];
    for (point, fate) in commits.iter().rev().take(8).flat_map(cuts) {
        let files = backend.after_crash(point, fate, &mut Seeds::new(point as u64));
        let mut copy = open(Faulty::new(files)).unwrap();
        assert_eq!(copy.io().reads_for(Purpose::Rebuild), 0, "the index was made again");
        assert!(copy.check_index().unwrap(), "{fate:?} at {point}");
        assert_eq!(copy.keys().unwrap().map(Result::unwrap).count() as u64, KEYS);
    }
}

#[test]
fn maintenance_keeps_up_with_overwrites_and_deletes() {
    for budget in [2.5, 5.0] {
        let options = Options::new().page_bytes(256).memory_bytes(256 << 10).space_budget(budget);
        let (backend, options) = (Box::new(Faulty::new(Files::default())), options.durable(true));
        let mut store =
            Dictionary::<u64, u64>::with_backend(backend as _, &options.seed(4)).unwrap();
        let (live_bytes, mut spaces) = (16.0 * KEYS as f64, Vec::new());
        for step in 0..8 * KEYS {
            let key = if step < KEYS { step } else { Seeds::derive(1, step) % KEYS };
            store.insert(&key, &step).unwrap();
            spaces.extend((step % 1000 == 0).then(|| store.stored_bytes() as f64 / live_bytes));
        }
        let steady = &spaces[spaces.len() / 2..];
        let mean = steady.iter().sum::<f64>() / steady.len() as f64;
        assert!(mean < 1.05 * budget, "{mean} under a budget of {budget}");
        (0..KEYS).for_each(|key| store.delete(&key).unwrap());
        assert!((store.stored_bytes() as f64) < 0.5 * live_bytes, "{}", store.stored_bytes());
    }
}
