//! Copies of a store that was being written: files and pages of different moments.

use crate::faulty::{Faulty, Files};
use crate::{folder_of, small, snapshot};
use emdict::hashing::{Seeds, Xxh3};
use emdict::presets::{Indexed, Paper, Tuned, TunedOneLog};
use emdict::storage::{FileId, Pager};
use emdict::{
    Candidate, Check, Dictionary, Entry, Error, Index, IndexContext, Options, Preset, StateReader,
    StateWriter,
};

const STEP: u64 = 12_000;
const MOMENTS: usize = 4;

fn options() -> Options {
    small().memory_bytes(64 << 10).durable(true).checkpoint_bytes(40 << 10)
}

/// The files after each `STEP` more keys. Each value is its key, so any stale answer is a missing one.
fn moments<P: Preset>() -> [Files; MOMENTS] {
    let backend = Faulty::new(Files::default());
    let mut store =
        Dictionary::<u64, u64, P>::with_backend(Box::new(backend.clone()), &options()).unwrap();
    std::array::from_fn(|moment| {
        let first = moment as u64 * STEP;
        store.insert_batch((first..first + STEP).map(|key| (key, key))).unwrap();
        store.sync().unwrap();
        backend.disk().files.clone()
    })
}

/// Whether it answers for all the keys that were synced at the head's moment. It must never lie.
fn answers<P: Preset>(opened: emdict::Result<Dictionary<u64, u64, P>>, head: usize) -> bool {
    let is_noticed = |error: Error| assert!(matches!(error, Error::Damaged { .. }), "{error}");
    let Ok(mut store) = opened.map_err(is_noticed) else { return false };
    let is_spoiled = |key: &u64| {
        store.get(key).map(|value| assert_eq!(value, Some(*key))).map_err(is_noticed).is_err()
    };
    (0..(head as u64 + 1) * STEP).step_by(19).filter(is_spoiled).count() == 0
}

fn on_backend<P: Preset>(files: Files) -> emdict::Result<Dictionary<u64, u64, P>> {
    Dictionary::with_backend(Box::new(Faulty::new(files)) as _, &options())
}

fn in_folder(files: Files) -> tempfile::TempDir {
    folder_of(&FileId::ALL.iter().map(|file| file.name().into()).zip(files).collect())
}

/// A file each of whose pages is of the moment that `pick` gives for its place, from 0 to 1.
fn spliced(moments: &[Files], file: FileId, mut pick: impl FnMut(f64) -> usize) -> Vec<u8> {
    let mut bytes = moments[MOMENTS - 1][file as usize].clone();
    let len = bytes.len();
    for (page, at) in bytes.chunks_mut(256).zip((0..).step_by(256)) {
        let old = moments[pick(at as f64 / len as f64)][file as usize].get(at..at + page.len());
        old.inspect(|old| page.copy_from_slice(old));
    }
    bytes
}

fn mix<P: Preset>(in_any_order_on_any_backend: bool) {
    let (moments, mut seeds) = (moments::<P>(), Seeds::new(1));
    let mut any = || seeds.word() as usize % MOMENTS;
    for (head, index) in (0..MOMENTS).flat_map(|head| (0..MOMENTS).map(move |index| (head, index)))
    {
        let with_index = |index: Vec<u8>| {
            let mut files = moments[head].clone();
            files[FileId::Index as usize] = index;
            files
        };
        let whole = moments[index][FileId::Index as usize].clone();
        let front_to_back =
            spliced(&moments, FileId::Index, |at| (index + (5.0 * at) as usize).min(3));
        assert!(answers(on_backend::<P>(with_index(whole)), head));
        assert!(answers(on_backend::<P>(with_index(front_to_back)), head));

        let shuffled =
            with_index(spliced(&moments, FileId::Index, |at| if at == 0.0 { head } else { any() }));
        let dir = in_folder(shuffled.clone());
        assert!(match in_any_order_on_any_backend {
            true => answers(on_backend::<P>(shuffled), head),
            false => answers(Dictionary::<u64, u64, P>::open_with(&dir, &options()), head),
        });

        let mut files: Files =
            std::array::from_fn(|file| spliced(&moments, FileId::ALL[file], |_| index.max(any())));
        files[FileId::Head as usize] = moments[head][FileId::Head as usize].clone();
        let dir = in_folder(files);
        let is_whole = emdict::check(&dir).is_ok();
        assert!(answers(Dictionary::<u64, u64, P>::open_with(&dir, &options()), head) || !is_whole);
    }
}

#[test]
fn an_index_of_another_moment_is_made_again_and_records_of_another_are_refused() {
    mix::<Tuned>(true);
    mix::<TunedOneLog>(true);
    mix::<Paper>(false);
}

#[test]
fn check_verifies_the_saved_index_and_names_one_of_another_moment() {
    fn check<P: Preset>(options: Options) {
        let dir = tempfile::tempdir().unwrap();
        let [older, _] = [0, 50_000].map(|first| {
            let mut store = Dictionary::<u64, u64, P>::open_with(&dir, &options).unwrap();
            store.insert_batch((first..first + 50_000).map(|key| (key % 90_000, key))).unwrap();
            store.close().unwrap();
            assert!(emdict::check(&dir).unwrap().index_is_verified);
            snapshot(dir.path())
        });
        let name = std::ffi::OsStr::new(FileId::Index.name());
        std::fs::write(dir.path().join(name), &older[name]).unwrap();
        let report = emdict::check(&dir).unwrap();
        assert!(!report.index_is_verified && report.index.starts_with("to be rebuilt"), "{report}");
    }
    check::<Tuned>(options().lookup_budget(3.0).cache_share(0.1));
    check::<TunedOneLog>(options());
    check::<Paper>(options().t_min(8));
}

/// Keeps its entries in RAM, and forgets one when it is restored.
struct Forgetful(Vec<u64>);

impl Index for Forgetful {
    fn create(_: &IndexContext<'_>, _: &mut Pager) -> emdict::Result<Self> {
        Ok(Self(Vec::new()))
    }

    fn insert(&mut self, _: &mut Pager, entries: &[Entry]) -> emdict::Result<()> {
        self.0.extend(entries.iter().flat_map(|entry| [entry.hash, entry.position]));
        Ok(())
    }

    fn lookup(
        &mut self,
        pager: &mut Pager,
        hash: u64,
        check: &mut Check<'_>,
    ) -> emdict::Result<()> {
        let newest = self.0.chunks(2).rfind(|entry| entry[0] == hash);
        newest.map_or(Ok(()), |entry| check(pager, Candidate::Page(entry[1])).map(drop))
    }

    fn layout(_: &IndexContext<'_>) -> Option<String> {
        Some("forgetful".into())
    }

    fn save(&mut self, pager: &mut Pager, state: &mut StateWriter) -> emdict::Result<()> {
        state.list(pager, &self.0)
    }

    fn restore(
        _: &IndexContext<'_>,
        pager: &mut Pager,
        state: &mut StateReader,
    ) -> emdict::Result<Self> {
        state.list(pager).map(|all| Self(all[..all.len() - 2].to_vec()))
    }
}

#[test]
fn an_index_that_hides_an_overwrite_is_found_out_and_mended() {
    let dir = tempfile::tempdir().unwrap();
    let open =
        || Dictionary::<u64, u64, Indexed<Forgetful, Xxh3>>::open_with(&dir, &options()).unwrap();
    let mut store = open();
    store.insert_batch((0..=300).map(|step| (step % 300, step))).unwrap();
    assert!(store.check_index().unwrap());
    store.close().unwrap();
    let mut store = open();
    assert_eq!(store.get(&0).unwrap(), Some(0));
    assert!(!store.check_index().unwrap());
    assert_eq!(store.get(&0).unwrap(), Some(300));
}
