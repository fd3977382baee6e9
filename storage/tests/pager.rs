//! The pager against a plain model of an LRU cache.

use emdict_core::{Error, FileId, Purpose::Table};
use emdict_storage::{FileBackend, Pager, Simulated};
use quickcheck::{Gen, QuickCheck};

#[test]
fn pages_survive_eviction_resizing_and_freeing() {
    fn property(steps: Vec<(u8, u8, u8)>) -> bool {
        let mut owner = Pager::new(Simulated::new(), 64, 4096).unwrap();
        let pager: &mut Pager = &mut owner;
        let mut model: Vec<(u32, u8)> = Vec::new();
        for (action, which, byte) in steps {
            let which = usize::from(which) % model.len().max(1);
            match action % 8 {
                0 => pager.with_scratch(usize::from(byte) * 12, |_| Ok(())).unwrap(),
                1 if !model.is_empty() => pager.free(model.swap_remove(which).0, 1),
                2 | 3 if !model.is_empty() => {
                    model[which].1 = byte;
                    pager.update(model[which].0, Table).unwrap()[59] = byte;
                }
                _ => {
                    let page = pager.allocate(1).unwrap();
                    pager.create(page, Table).unwrap()[59] = byte;
                    model.push((page, byte));
                }
            }
        }
        model.iter().all(|&(page, byte)| pager.read(page, Table).unwrap()[59] == byte)
            && owner.io().reads() * 64 == owner.backend().bytes_read()
            && owner.io().writes() * 64 == owner.backend().bytes_written()
    }
    QuickCheck::new().rng(Gen::from_size_and_seed(600, 6)).quickcheck(property as fn(_) -> bool);
}

#[test]
fn the_least_recently_used_page_is_the_one_that_leaves() {
    let pager: &mut Pager = &mut Pager::new(Simulated::new(), 64, 4096).unwrap();
    pager.reserve(pager.available_bytes()).unwrap();
    assert!(matches!(pager.reserve(1), Err(Error::Parameter(_))));
    let first = pager.allocate(3).unwrap();
    for page in first..first + 3 {
        pager.create(page, Table).unwrap();
    }
    let reads = [2, 1, 0, 1, 2].map(|page| {
        pager.read(first + page, Table).unwrap();
        pager.io().reads()
    });
    assert_eq!(reads, [0, 0, 1, 1, 2]);
}

#[test]
fn a_flipped_byte_is_an_error_that_names_the_page() {
    let dir = tempfile::tempdir().unwrap();
    let pager: &mut Pager = &mut Pager::new(FileBackend::open(&dir).unwrap(), 64, 4096).unwrap();
    assert!(matches!(FileBackend::open(&dir), Err(Error::Locked(_))));
    pager.write_pages(FileId::Index, 0, &mut [7; 192], Table).unwrap();
    pager.backend_mut().write(FileId::Index, 70, &[8]).unwrap();
    assert_eq!(pager.read(2, Table).unwrap(), [7; 60]);
    let error = pager.read(1, Table).unwrap_err().to_string();
    assert_eq!(error, "page 1 of emdict.index is damaged: its checksum does not match");
}
