//! Histories of threads, in interleavings that shuttle chooses, against a model.

use crate::{Batch, Options, SharedDictionary};
use shuttle::scheduler::RandomScheduler;
use shuttle::thread;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

type Store = SharedDictionary<u64, (u64, [u8; 40])>;

const KEYS: u64 = 120;
const VERSIONS: u64 = 12;

/// Each version of the model is one batch that rewrites every key. A read must see one version, from
/// the last that had ended when it began to the last that had begun when it ended.
#[derive(Default)]
struct Clock {
    begun: AtomicU64,
    ended: AtomicU64,
}

impl Clock {
    fn check(&self, read: impl FnOnce() -> Vec<Option<u64>>) {
        let (oldest, seen, newest) = (self.ended.load(SeqCst), read(), self.begun.load(SeqCst));
        let version = seen[0].unwrap_or(0);
        assert!(seen.iter().all(|&other| other == seen[0]), "half a batch: {seen:?}");
        assert!((oldest..=newest).contains(&version), "{version} is not in {oldest}..={newest}");
    }
}

fn write(store: &Store, clock: &Clock) {
    for version in 1..=VERSIONS {
        let mut batch = Batch::new();
        (0..KEYS).for_each(|key| batch.insert(&key, &(version, [0; 40])));
        clock.begun.store(version, SeqCst);
        store.apply(&batch).unwrap();
        clock.ended.store(version, SeqCst);
    }
}

fn read(store: &Store, clock: &Clock, first: u64) {
    let version = |value: Option<(u64, _)>| value.map(|value| value.0);
    for key in (first..KEYS).step_by(5) {
        clock.check(|| vec![version(store.get(&key).unwrap())]);
        let keys: Vec<u64> = (key % 9..KEYS).step_by(9).collect();
        clock.check(|| store.get_batch(&keys).unwrap().into_iter().map(version).collect());
    }
}

fn maintain(store: &Store, clock: &Clock) {
    for _ in 0..2 {
        store.compact().and_then(|()| store.sync()).unwrap();
        clock.check(|| {
            let scanned = store.scan(|entries| {
                assert!(store.sync().is_err(), "a scan must not wait for itself");
                entries.map(|entry| Some(entry.unwrap().1.0)).collect::<Vec<_>>()
            });
            let scanned = scanned.unwrap();
            assert!([0, KEYS as usize].contains(&scanned.len()));
            if scanned.is_empty() { vec![None] } else { scanned }
        });
    }
}

#[test]
fn every_read_sees_one_whole_version_of_its_time_and_nothing_deadlocks() {
    let mut config = shuttle::Config::new();
    config.stack_size = 1 << 20;
    shuttle::Runner::new(RandomScheduler::new_from_seed(1, 150), config).run(|| {
        let options = Options::new().page_bytes(256).memory_bytes(128 << 10).durable(true).seed(1);
        let (store, clock) = (Store::in_memory(&options).unwrap(), Arc::new(Clock::default()));
        let roles: [fn(&Store, &Clock); 4] = [
            write,
            maintain,
            |store, clock| read(store, clock, 0),
            |store, clock| read(store, clock, 2),
        ];
        let threads = roles.map(|role| {
            let (store, clock) = (store.clone(), clock.clone());
            thread::spawn(move || role(&store, &clock))
        });
        threads.into_iter().for_each(|thread| thread.join().unwrap());
    });
}
