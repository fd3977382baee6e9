//! An index that is saved lane by lane, while writes go on.

use crate::faulty::{Faulty, Files};
use emdict::hashing::Seeds;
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
