//! A counting allocator shows that M is the truth. It has this program to itself.
#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

#[path = "all/support.rs"]
#[expect(dead_code, reason = "the other test program uses the rest")]
mod support;

use emdict::storage::FileBackend;
use emdict::{Build, Options};
use support::scattered;

#[global_allocator]
static HEAP: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;

/// Load, lookups, enough overwrites to rebuild, iteration and, for a store, reopening.
fn peak_bytes(build: Build, options: &Options, n: u64, durable: bool) -> usize {
    let (dir, mut value) = (tempfile::tempdir().unwrap(), Vec::new());
    let open = || {
        build(Box::new(FileBackend::open(&dir).unwrap()), &options.clone().durable(durable))
            .unwrap()
    };
    let before = HEAP.current_usage();
    HEAP.reset_peak_usage();
    let mut dictionary = open();
    for i in 0..n * 9 / 4 {
        dictionary.put(&scattered(i % n), &i.to_be_bytes()).unwrap();
        if i % 64 == 0 {
            assert!(dictionary.fetch(&scattered(i / 3), &mut value).unwrap());
        }
        if i == n && durable {
            dictionary.finish().unwrap();
            dictionary = open();
        }
    }
    let mut live = 0;
    dictionary.for_each(&mut |_, _| live += 1).unwrap();
    assert_eq!(live, n);
    HEAP.peak_usage() - before
}

#[test]
fn the_heap_stays_within_m() {
    // The stated allowance is 256 KiB. Beside a memory this small that would hide too much.
    const ALLOWANCE: usize = 32 << 10;
    const MEMORY: usize = 1 << 20;
    let options = Options::new().memory_bytes(MEMORY).page_bytes(1024).seed(1);
    for (name, build) in support::all() {
        let is_store = ["paper", "tuned"].contains(&name);
        let sizes: &[u64] = if is_store {
            &[200_000, 2_000_000]
        } else if name.ends_with("runs") {
            &[400_000]
        } else {
            &[120_000]
        };
        for &n in sizes {
            let peak = peak_bytes(build, &options, n, is_store);
            assert!(
                (MEMORY / 2..=MEMORY + ALLOWANCE).contains(&peak),
                "{name} at n = {n}: {peak} bytes"
            );
        }
    }
}
