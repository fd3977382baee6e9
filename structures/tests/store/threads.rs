//! Real threads on one store. `src/store/sharing/tests.rs` tries their interleavings.

use crate::faulty::{Faulty, Files};
use crate::small;
use emdict::presets::{Paper, Partitioned, Tuned};
use emdict::storage::{Backend, FileId};
use emdict::{Codec, Options, Preset, SharedDictionary};
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};

const KEYS: u64 = 30_000;

fn roomy() -> Options {
    small().memory_bytes(256 << 10).durable(true)
}

/// Write number `step` gives key `step % KEYS` the value `step`, so a value tells its own time.
fn read_beside_a_writer<P: Preset>(store: SharedDictionary<u64, u64, P>, steps: u64) {
    let written = AtomicU64::new(0);
    let read = |mut key: u64| {
        while written.load(SeqCst) < steps {
            key = (key + 7919) % KEYS;
            let (before, value, after) =
                (written.load(SeqCst), store.get(&key).unwrap(), written.load(SeqCst));
            let is_right = match value {
                Some(step) => step % KEYS == key && step <= after && step + KEYS >= before,
                None => key >= before,
            };
            assert!(is_right, "key {key} gave {value:?} between {before} and {after} writes");
        }
    };
    std::thread::scope(|threads| {
        threads.spawn(|| read(0));
        threads.spawn(|| read(1));
        let outcome = (0..steps).try_for_each(|step| {
            store.insert(&(step % KEYS), &step).map(|()| written.store(step + 1, SeqCst))
        });
        written.store(steps, SeqCst);
        outcome.unwrap();
    });
    assert_eq!(store.scan(|entries| entries.keys().count()).unwrap() as u64, KEYS);
}

#[test]
fn readers_beside_a_writer_see_the_newest_value() {
    let dirs = [(); 3].map(|()| tempfile::tempdir().unwrap());
    read_beside_a_writer::<Tuned>(
        SharedDictionary::open_with(&dirs[0], &roomy()).unwrap(),
        5 * KEYS,
    );
    read_beside_a_writer::<Tuned>(SharedDictionary::in_memory(&roomy()).unwrap(), 4 * KEYS);
    read_beside_a_writer::<Paper>(SharedDictionary::open_with(&dirs[1], &roomy()).unwrap(), KEYS);
    read_beside_a_writer::<Partitioned<Paper>>(
        SharedDictionary::open_with(&dirs[2], &roomy()).unwrap(),
        KEYS,
    );
    assert!(dirs.iter().all(|dir| emdict::check(dir).unwrap().live_keys == KEYS));
}

type Hook = Arc<OnceLock<Box<dyn Fn() + Send + Sync>>>;

/// Calls a hook in every sync, and in every write of a checkpoint or a scratch file.
struct Slow(Faulty, Hook);

impl Backend for Slow {
    fn read(&mut self, file: FileId, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.read(file, offset, buffer)
    }
    fn write(&mut self, file: FileId, offset: u64, bytes: &[u8]) -> io::Result<()> {
        if matches!(file, FileId::Scratch | FileId::Checkpoint0 | FileId::Checkpoint1) {
            self.1.get().inspect(|hook| hook());
        }
        self.0.write(file, offset, bytes)
    }
    fn file_bytes(&mut self, file: FileId) -> io::Result<u64> {
        self.0.file_bytes(file)
    }
    fn truncate(&mut self, file: FileId, bytes: u64) -> io::Result<()> {
        self.0.truncate(file, bytes)
    }
    fn sync(&mut self, file: FileId) -> io::Result<()> {
        self.1.get().inspect(|hook| hook());
        self.0.sync(file)
    }
    fn new_reader(&self) -> Option<Box<dyn Backend>> {
        Some(Box::new(self.0.clone()))
    }
}

fn with_hook() -> (SharedDictionary<u64, u64>, Hook, Faulty) {
    let (hook, backend) = (Hook::default(), Faulty::new(Files::default()));
    let store =
        SharedDictionary::with_backend(Slow(backend.clone(), hook.clone()), &roomy()).unwrap();
    (0..4 * KEYS).for_each(|key| store.insert(&key, &key).unwrap());
    store.sync().unwrap();
    (store, hook, backend)
}

#[test]
fn a_lookup_ends_while_the_writer_waits_for_its_disk() {
    let ((store, hook, _), lookups) = (with_hook(), Arc::new(AtomicU64::new(0)));
    let (reader, count) = (store.clone(), lookups.clone());
    hook.get_or_init(|| {
        Box::new(move || {
            let (key, reader) = (count.fetch_add(1, SeqCst), reader.clone());
            let (sender, answer) = std::sync::mpsc::channel();
            std::thread::spawn(move || sender.send(reader.get(&key).unwrap()));
            assert_eq!(answer.recv_timeout(std::time::Duration::from_secs(60)), Ok(Some(key)));
        })
    });
    (0..8 * KEYS).map(|step| step % (4 * KEYS)).for_each(|key| store.insert(&key, &key).unwrap());
    assert!(lookups.load(SeqCst) > 100);
}

#[test]
fn a_panic_among_readers_poisons_the_store_and_commits_nothing() {
    let (store, hook, backend) = with_hook();
    let is_armed = AtomicBool::new(true);
    hook.get_or_init(|| Box::new(move || assert!(!is_armed.swap(false, SeqCst))));
    assert!(catch_unwind(AssertUnwindSafe(|| store.compact())).is_err());
    assert!(matches!(store.get(&1), Err(emdict::Error::Poisoned(_))) && store.close().is_err());
    let store = SharedDictionary::<u64, u64>::with_backend(backend, &roomy()).unwrap();
    let answers = |entry: &emdict::Result<(u64, u64)>| {
        store.contains_key(&entry.as_ref().unwrap().0).unwrap()
    };
    assert_eq!(store.scan(|entries| entries.filter(answers).count()).unwrap() as u64, 4 * KEYS);
}

#[test]
fn a_panic_in_a_codec_or_a_visitor_spoils_nothing() {
    /// It is not `Send`, and the handle still is.
    struct Fussy(std::rc::Rc<u8>);

    impl Codec for Fussy {
        const NAME: &'static str = "fussy";
        fn encode(&self) -> impl AsRef<[u8]> {
            [*self.0]
        }
        fn decode(bytes: &[u8]) -> emdict::Result<Self> {
            assert!(bytes != [13]);
            Ok(Self(bytes[0].into()))
        }
    }

    fn shareable<T: Clone + Send + Sync>(handle: T) -> T {
        handle
    }

    let store = shareable(SharedDictionary::<u8, Fussy>::in_memory(&roomy()).unwrap());
    (0..20).for_each(|key| store.insert(&key, &Fussy(key.into())).unwrap());
    let calls: [&dyn Fn() -> bool; 3] =
        [&|| store.get(&13).is_ok(), &|| store.get_batch(&[12, 13]).is_ok(), &|| {
            store.scan(|entries| entries.count()).is_ok()
        }];
    for call in calls {
        assert!(catch_unwind(AssertUnwindSafe(call)).is_err());
        assert!(store.sync().is_ok() && store.contains_key(&13).unwrap());
    }
}

#[test]
fn readers_mend_a_damaged_index_and_pay_for_rebuilds() {
    let (store, _, backend) = with_hook();
    let reads = |store: &SharedDictionary<u64, u64>| {
        let before = backend.disk().calls;
        assert!((0..4 * KEYS).step_by(3).all(|key| store.get(&key).unwrap() == Some(key)));
        (backend.disk().calls - before) as f64 / (4 * KEYS / 3) as f64
    };
    backend.disk().files[FileId::Index as usize].fill(1);
    let costs = [(); 4].map(|()| reads(&store));
    assert!(costs[0] > 1.5 && costs[3] < 1.2, "{costs:?}");
}
