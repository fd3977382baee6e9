//! I/O counts and space. They are deterministic, so they are asserted.

use crate::support::{self, scattered, simulated};
use emdict::presets::{Paper, Tuned, TunedGadget};
use emdict::storage::{Backend, FileBackend, Memory, Simulated};
use emdict::typenum::{U4, U256, U131072};
use emdict::{Build, ByteDictionary, Dictionary, IoCounts, Options, Purpose, byte_dictionary};

fn small() -> Options {
    Options::new().page_bytes(256).memory_bytes(128 << 10).seed(3)
}

/// Loads, overwrites enough to rebuild, and looks up.
fn counts(build: Build, backend: Box<dyn Backend>, options: &Options) -> (IoCounts, u64) {
    let (mut dictionary, mut value) = (build(backend, options).unwrap(), Vec::new());
    for i in 0..60_000 {
        dictionary.put(&scattered(i % 20_000), &i.to_be_bytes()).unwrap();
        if i % 50 == 0 {
            assert!(dictionary.fetch(&scattered(i / 3), &mut value).unwrap());
        }
    }
    dictionary.flush().unwrap();
    (dictionary.io(), dictionary.stored_bytes())
}

#[test]
fn all_backends_move_the_same_pages() {
    for (name, build) in support::all() {
        let (dir, expected) =
            (tempfile::tempdir().unwrap(), counts(build, Box::new(Simulated::new()), &small()));
        assert_eq!(
            counts(build, Box::new(FileBackend::open(&dir).unwrap()), &small()),
            expected,
            "{name}"
        );
        assert_eq!(counts(build, Box::new(Memory::new()), &small()), expected, "{name}");
    }
}

#[test]
fn counts_follow_from_the_seed_however_the_parameters_are_given() {
    let run = |build, options| counts(build, Box::new(Simulated::new()), &options);
    let run_time = run(byte_dictionary::<Paper>, small().t_min(4));
    assert_eq!(run(byte_dictionary::<Paper<U256, U131072, U4>>, Options::new().seed(3)), run_time);
    assert_eq!(run(byte_dictionary::<Paper>, small().lambda(8.0)), run_time);
    assert_ne!(run(byte_dictionary::<Paper>, small().seed(4)), run_time);
    let error =
        Dictionary::<u64, u64, Paper<U256>>::simulated_with(&Options::new().page_bytes(512))
            .unwrap_err();
    assert_eq!(
        error.to_string(),
        "the options give page size 512, but this variant's type fixes it at 256"
    );
}

#[cfg(target_os = "linux")]
#[test]
fn counts_are_the_bytes_that_the_kernel_saw() {
    // Returns this thread's bytes read and written, and the length of the text that says so.
    let kernel = || {
        let text = std::fs::read_to_string("/proc/thread-self/io").unwrap();
        let number = |line: usize| text.lines().nth(line).unwrap()[7..].parse::<u64>().unwrap();
        (number(0), number(1), text.len() as u64)
    };
    for build in [byte_dictionary::<Paper>, byte_dictionary::<Tuned>, emdict::baselines::runs] {
        let dir = tempfile::tempdir().unwrap();
        let (before, (io, _), after) = (
            kernel(),
            counts(build, Box::new(FileBackend::open(&dir).unwrap()), &small()),
            kernel(),
        );
        assert_eq!(
            (after.0 - before.0 - before.2, after.1 - before.1),
            (256 * io.reads(), 256 * io.writes())
        );
    }
}

/// Mean reads over hits among `keys(0..n)` and as many misses.
fn lookup_cost(dictionary: &mut dyn ByteDictionary, key: impl Fn(u64) -> [u8; 8], n: u64) -> f64 {
    let (before, mut value) = (dictionary.io(), Vec::new());
    for i in 0..500 {
        assert!(dictionary.fetch(&key(u64::from_be_bytes(scattered(i)) % n), &mut value).unwrap());
        assert!(!dictionary.fetch(&key(n + 1 + i), &mut value).unwrap());
    }
    (dictionary.io() - before).reads() as f64 / 1000.0
}

const INDEXES: [(&str, Build); 5] = [
    ("tuned-one-log", byte_dictionary::<emdict::presets::TunedOneLog>),
    ("paper", byte_dictionary::<Paper>),
    ("tuned-gadget", byte_dictionary::<TunedGadget>),
    ("succinct-runs", byte_dictionary::<emdict::presets::SuccinctRuns>),
    ("tuned", byte_dictionary::<Tuned>),
];

#[test]
fn hot_sequential_and_deleted_keys_keep_lookups_cheap_and_space_level() {
    const N: u64 = 150_000;
    for (name, build) in INDEXES {
        let loaded = |key: fn(u64) -> [u8; 8]| {
            let mut dictionary = simulated(build, &small().space_budget(1.8));
            (0..N).for_each(|i| dictionary.put(&key(i), &[0; 8]).unwrap());
            dictionary
        };
        let mut dictionary = loaded(scattered);
        let (uniform, fresh_bytes) =
            (lookup_cost(&mut *dictionary, scattered, N), dictionary.stored_bytes());
        // Partitions move once or twice, while all records fill a fraction of M.
        let reread = dictionary.io().reads_for(Purpose::Rebuild);
        assert!(reread <= if name == "tuned" { 512 } else { 0 }, "{name}: a pure load was rebuilt");
        let sequential = lookup_cost(&mut *loaded(u64::to_be_bytes), u64::to_be_bytes, N);
        assert!(sequential <= 2.0 * uniform, "{name}: {sequential} against {uniform}");

        let mut value = Vec::new();
        for i in 0..1_000_000u64 {
            dictionary.put(&scattered(7), &i.to_be_bytes()).unwrap();
            if i % 8 == 0 {
                dictionary.put(&scattered(8 + i / 8), &[1; 8]).unwrap();
            }
            if i % 77_777 == 0 {
                let (cost, before) = (lookup_cost(&mut *dictionary, scattered, N), dictionary.io());
                assert!(
                    dictionary.fetch(&scattered(7), &mut value).unwrap()
                        && value == i.to_be_bytes()
                );
                let hot_reads = (dictionary.io() - before).reads() as f64;
                assert!(
                    cost.max(hot_reads) <= 2.0 * uniform,
                    "{name}: {cost}, {hot_reads} against {uniform}"
                );
            }
            assert!(dictionary.stored_bytes() <= 3 * fresh_bytes, "{name} at {i}");
        }

        for i in 0..N {
            dictionary.remove(&scattered(i)).unwrap();
            if i == N / 4 {
                let cost = lookup_cost(&mut *dictionary, |i| scattered(N / 2 + i), N / 2);
                assert!(cost <= 2.0 * uniform, "{name}: {cost} against {uniform}");
            }
        }
        assert!(
            dictionary.stored_bytes() <= fresh_bytes / 50,
            "{name}: {} bytes stay",
            dictionary.stored_bytes()
        );
        dictionary.for_each(&mut |key, _| panic!("{name}: {key:?} was deleted")).unwrap();
    }
}

#[test]
fn tuned_keeps_its_budget_as_it_grows_and_a_larger_one_buys_cheaper_updates() {
    keeps_its_budget(byte_dictionary::<emdict::presets::TunedOneLog>, 1.06);
    // A partition carries out a merge only at its next flush, so the budget is passed for a while.
    keeps_its_budget(byte_dictionary::<Tuned>, 1.1);
}

fn keeps_its_budget(build: Build, most_share: f64) {
    let update_transfers = [1.8, 2.5, 4.0].map(|budget| {
        let options = Options::new().page_bytes(512).memory_bytes(256 << 10).lookup_budget(budget);
        let (mut dictionary, mut costs) = (simulated(build, &options), Vec::new());
        for i in 1..=1_500_000 {
            dictionary.put(&scattered(i - 1), &[0; 8]).unwrap();
            if i % 100_000 == 0 {
                costs.push(lookup_cost(&mut *dictionary, scattered, i));
            }
        }
        assert!(costs.iter().all(|&cost| cost <= budget * most_share), "{budget}: {costs:?}");
        assert!(costs[7..].iter().sum::<f64>() / 8.0 <= budget, "{budget}: {costs:?}");
        assert!(dictionary.stored_bytes() as f64 <= 1.4 * 16.0 * 1.5e6);
        dictionary.io().writes()
    });
    assert!(update_transfers.is_sorted_by(|a, b| a > b), "{update_transfers:?}");
}

#[test]
fn tuned_still_merges_well_when_a_flush_is_short_of_ram() {
    let n = 1_500_000;
    // In a small M, or when a hot key leaves its shard with many tiny runs.
    for (memory, is_hot, most) in [(128 << 10, false, 2.7), (256 << 10, true, 2.1)] {
        let mut dictionary = simulated(byte_dictionary::<Tuned>, &small().memory_bytes(memory));
        for i in 0..n {
            let key = if is_hot && i % 3 == 0 { 0 } else { i };
            dictionary.put(&scattered(key), &i.to_be_bytes()).unwrap();
        }
        let cost = dictionary.transfers() as f64 / (n as f64 / 16.0);
        assert!(cost < most, "M = {memory}: {cost}");
    }
}

#[test]
fn a_tuned_index_that_fits_in_memory_stays_there() {
    let mut dictionary = simulated(byte_dictionary::<Tuned>, &Options::new().memory_bytes(4 << 20));
    (0..900_000).for_each(|i| dictionary.put(&scattered(i), &[0; 8]).unwrap());
    let cost = lookup_cost(&mut *dictionary, scattered, 900_000);
    assert!((0.4..=0.51).contains(&cost), "{cost}");
    assert_eq!(dictionary.io().writes_for(Purpose::Table), 0);
}

#[test]
fn outgrown_entries_are_widened_from_the_log() {
    // Entries start with room for 2^9 times what M holds, which is 2^22 records here.
    const N: u64 = 4_300_000;
    let options = small().memory_bytes(32 << 10).lookup_budget(8.0);
    let mut dictionary = simulated(byte_dictionary::<emdict::presets::TunedOneLog>, &options);
    (0..N).for_each(|i| dictionary.put(&scattered(i), &[0; 8]).unwrap());
    let (reread, cost) =
        (dictionary.io().reads_for(Purpose::Rebuild), lookup_cost(&mut *dictionary, scattered, N));
    assert!(reread > 0 && cost < 14.0, "{reread} pages reread, lookup cost {cost}");
}

#[test]
fn a_batch_of_lookups_reads_no_page_twice() {
    let trace = std::sync::Arc::new(std::sync::Mutex::new(Vec::new()));
    let shared = trace.clone();
    let backend = Simulated::traced(move |transfer| {
        shared.lock().unwrap().push((transfer.file, transfer.offset))
    });
    let mut dictionary =
        Dictionary::<u64, u64, Tuned, _>::with_backend(backend, &small().memory_bytes(256 << 10))
            .unwrap();
    dictionary.insert_batch((0..400_000).map(|i| (i, 3 * i))).unwrap();
    dictionary.delete(&14).unwrap();
    dictionary.flush().unwrap();
    trace.lock().unwrap().clear();
    let keys: Vec<u64> = (0..500_000).step_by(7).collect();
    let values = dictionary.get_batch(&keys).unwrap();
    assert!(
        keys.iter()
            .zip(values)
            .all(|(&key, value)| value == (key < 400_000 && key != 14).then_some(3 * key))
    );
    let mut pages = trace.lock().unwrap().clone();
    let reads = pages.len();
    pages.sort();
    pages.dedup();
    assert!(reads > 20_000 && pages.len() == reads, "{} pages, {reads} reads", pages.len());
}

const ROUTED_VALUE_LOG: Build =
    byte_dictionary::<emdict::presets::Indexed<emdict::baselines::RoutedValueLog>>;

/// The `i`th of a sequence of independent draws from `0..n`.
fn drawn(i: u64, n: u64) -> u64 {
    u64::from_be_bytes(scattered(u64::from_be_bytes(scattered(i)))) % n
}

#[test]
fn the_merging_baselines_keep_their_lookup_budget_and_a_larger_one_buys_cheaper_updates() {
    const N: u64 = 600_000;
    for build in [emdict::baselines::runs, byte_dictionary::<emdict::presets::ValueLogRuns>] {
        let writes = [1.8, 3.0].map(|budget| {
            let options = small().memory_bytes(256 << 10).page_bytes(1024).lookup_budget(budget);
            let (mut dictionary, mut cost) = (simulated(build, &options), 0.0);
            for i in 1..=N {
                dictionary.put(&scattered(i - 1), &[0; 8]).unwrap();
                if i > N / 2 && i % (N / 10) == 0 {
                    cost += lookup_cost(&mut *dictionary, scattered, i) / 5.0;
                }
            }
            assert!(cost <= 1.03 * budget, "{cost} for a budget of {budget}");
            dictionary.io().writes()
        });
        assert!(writes[0] > writes[1], "{writes:?}");
    }
}

#[test]
fn runs_fill_their_pages_absorb_hot_keys_and_merge_for_readers() {
    const N: u64 = 200_000;
    for build in [emdict::baselines::runs, emdict::baselines::routed_runs] {
        let mut dictionary = simulated(build, &small().memory_bytes(256 << 10).page_bytes(1024));
        (0..N).for_each(|i| dictionary.put(&scattered(i), &[0; 8]).unwrap());
        dictionary.flush().unwrap();
        let loaded = dictionary.transfers();
        (0..N).for_each(|i| dictionary.put(&scattered(drawn(i, 3000)), &[1; 8]).unwrap());
        assert_eq!(dictionary.transfers(), loaded, "3,000 keys fit in the buffer");
        let costs = [(); 40].map(|()| lookup_cost(&mut *dictionary, scattered, N));
        assert!(costs[0] > 1.1 && costs[39] < 1.02, "{costs:?}");
        assert!(dictionary.stored_bytes() as f64 <= 1.13 * 16.0 * N as f64);
    }
}

#[test]
fn whole_records_level_off_near_their_space_budget_and_give_all_back() {
    const N: u64 = 40_000;
    let builds: [(&str, Build, f64); 5] = [
        ("runs", emdict::baselines::runs, 1.3),
        ("runs", emdict::baselines::runs, 2.5),
        ("routed-runs", emdict::baselines::routed_runs, 1.6),
        ("routed-runs", emdict::baselines::routed_runs, 2.5),
        ("buffer-tree", emdict::baselines::buffer_tree, 2.5),
    ];
    for (name, build, budget) in builds {
        // A schedule that would by itself keep dozens of dead copies.
        let options = small().page_bytes(1024).schedule(emdict::Schedule::Tiered(32));
        let (mut dictionary, mut space) = (simulated(build, &options.space_budget(budget)), 0.0);
        (0..N).for_each(|i| dictionary.put(&scattered(i), &[0; 8]).unwrap());
        for i in 0..8 * N {
            dictionary.put(&scattered(drawn(i, N)), &[1; 8]).unwrap();
            space += dictionary.stored_bytes() as f64 / (16 * N) as f64 / (8 * N) as f64;
        }
        assert!(space <= 1.12 * budget, "{name}: {space} for a budget of {budget}");
        (0..N).for_each(|i| dictionary.remove(&scattered(i)).unwrap());
        dictionary.flush().unwrap();
        assert!(dictionary.stored_bytes() <= 16 * N / 50, "{name}: {}", dictionary.stored_bytes());
        dictionary.for_each(&mut |key, _| panic!("{name}: {key:?} was deleted")).unwrap();
    }
}

#[test]
fn routing_filters_over_the_log_and_lazy_leveling_are_exact() {
    let options = small().memory_bytes(64 << 10).fan_out(4).schedule(emdict::Schedule::Lazy(3));
    for build in [ROUTED_VALUE_LOG, emdict::baselines::runs] {
        emdict::conformance::byte_dictionary(build, &options, 60_000).unwrap();
    }
}
