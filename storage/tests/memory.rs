//! It has this program to itself, since it watches the size of the process.
#![cfg(target_os = "linux")]

use emdict_core::{Backend, FileId};
use emdict_storage::Memory;

#[test]
fn a_dropped_backend_gives_its_pages_back_to_the_system() {
    let resident_kib = || {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let line = status.lines().find(|line| line.starts_with("VmRSS")).unwrap();
        line.split_whitespace().nth(1).unwrap().parse::<u64>().unwrap()
    };
    // Small allocations that outlive the backend would pin a heap around them.
    let (before, mut survivors) = (resident_kib(), Vec::new());
    for _ in 0..2 {
        let mut memory = Memory::new();
        for page in 0..1 << 14 {
            memory.write(FileId::Index, page << 12, &[1; 1 << 12]).unwrap();
            survivors.push(Box::new(page));
        }
        assert!(resident_kib() > before + (60 << 10));
        drop(memory);
        assert!(resident_kib() < before + (8 << 10));
    }
}
