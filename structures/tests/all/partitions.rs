//! Partitions: exact under every ablation, and level in space, cost and pauses under every workload.

use crate::support::{scattered, simulated};
use emdict::hashing::Seeds;
use emdict::presets::*;
use emdict::{Build, ByteDictionary, Dictionary, Options, Purpose, byte_dictionary, conformance};
use std::collections::HashMap;

macro_rules! without {
    ($constant:ident) => {{
        struct Without;
        impl Partitioning for Without {
            const $constant: bool = false;
        }
        (stringify!($constant), byte_dictionary::<Partitioned<TunedOneLog, Without>> as Build)
    }};
}

#[test]
fn every_ablation_and_every_index_agrees_with_a_map() {
    let builds = [
        without!(OWN_INDEX),
        without!(BASE),
        without!(SPARES_SCRATCH),
        without!(READS_REBUILD),
        without!(SPREADS_WORK),
        ("paper", byte_dictionary::<Partitioned<Paper>>),
        ("value log", byte_dictionary::<Partitioned<ValueLogRuns>>),
    ];
    let options = Options::new().page_bytes(128).memory_bytes(96 << 10).space_budget(1.8);
    for (name, build) in builds {
        conformance::byte_dictionary(build, &options, 80_000)
            .unwrap_or_else(|error| panic!("{name}: {error}"));
    }
    conformance::byte_dictionary(byte_dictionary::<Partitioned<LogOnly>>, &options, 4000).unwrap();
    for build in [byte_dictionary::<Tuned>, byte_dictionary::<Paper>, emdict::baselines::runs] {
        conformance::byte_dictionary(build, &options.clone().cache_share(0.2), 40_000).unwrap();
    }
}

/// Keys and values of every awkward length, checked at each step of rebuilds that are under way.
#[test]
fn records_of_any_size_survive_spread_rebuilds_and_regrouping() {
    for (seed, page_bytes, memory_bytes) in
        [(1, 64, 16 << 10), (2, 256, 32 << 10), (3, 4096, 128 << 10), (4, 512, 256 << 10)]
    {
        let options = Options::new()
            .page_bytes(page_bytes)
            .memory_bytes(memory_bytes)
            .seed(seed)
            .space_budget(1.6);
        let mut dict = Dictionary::<Vec<u8>, Vec<u8>>::simulated_with(&options).unwrap();
        let (mut seeds, mut model) = (Seeds::new(seed), HashMap::new());
        let length = |word: u64| match word % 16 {
            0 => (word >> 8) as usize % (3 * page_bytes),
            1..4 => page_bytes / 4 - 2 + (word >> 8) as usize % 5,
            _ => (word >> 8) as usize % 12,
        };
        let key_of = |number: u64| {
            let padding = vec![7; length(Seeds::derive(9, number))];
            [padding, number.to_le_bytes()[..2].to_vec()].concat()
        };
        for step in 0..40_000u64 {
            // The keys grow in number, then nearly all go, and then they come back.
            let (key, is_ebb) = (key_of(seeds.word() % 1500), (15_000..30_000).contains(&step));
            if seeds.word() % 100 < if is_ebb { 99 } else { 10 } {
                dict.delete(&key).unwrap();
                model.remove(&key);
            } else {
                let value = vec![step as u8; length(seeds.word())];
                dict.insert(&key, &value).unwrap();
                model.insert(key, value);
            }
            let key = key_of(seeds.word() % 1500);
            assert!(
                step % 3 != 0 || dict.get(&key).unwrap().as_ref() == model.get(&key),
                "seed {seed}, step {step}"
            );
            if step % 7919 == 0 {
                let keys: Vec<_> = (0..1500).map(key_of).collect();
                assert!(
                    dict.get_batch(&keys)
                        .unwrap()
                        .iter()
                        .zip(&keys)
                        .all(|(found, key)| found.as_ref() == model.get(key))
                );
                assert!(
                    dict.iter().unwrap().map(Result::unwrap).collect::<HashMap<_, _>>() == model
                );
            }
        }
        assert!(dict.rebuilds() > 10, "seed {seed}: {}", dict.rebuilds());
    }
}

const PAGE: usize = 512;
const MEMORY: usize = 128 * PAGE;

fn small() -> Options {
    Options::new().page_bytes(PAGE).memory_bytes(MEMORY).seed(1)
}

/// Runs operations, and notes what the dictionary does meanwhile.
struct Watch {
    dict: Box<dyn ByteDictionary>,
    longest_pause: u64,
}

impl Watch {
    fn new(options: &Options) -> Self {
        Self { dict: simulated(byte_dictionary::<Tuned>, options), longest_pause: 0 }
    }

    /// The pages moved per operation, and the mean and the peak of the stored bytes.
    fn run(
        &mut self,
        steps: std::ops::Range<u64>,
        mut operate: impl FnMut(&mut dyn ByteDictionary, u64),
    ) -> (f64, f64, f64) {
        let (start, count, mut sum, mut peak) =
            (self.dict.transfers(), (steps.end - steps.start) as f64, 0, 0);
        for step in steps {
            let before = self.dict.transfers();
            operate(&mut *self.dict, step);
            self.longest_pause = self.longest_pause.max(self.dict.transfers() - before);
            (sum, peak) = (sum + self.dict.stored_bytes(), peak.max(self.dict.stored_bytes()));
        }
        ((self.dict.transfers() - start) as f64 / count, sum as f64 / count, peak as f64)
    }

    fn load(&mut self, keys: std::ops::Range<u64>) -> f64 {
        self.run(keys, |dict, key| dict.put(&scattered(key), &[1; 8]).unwrap()).0
    }
}

#[test]
fn overwrites_keep_to_the_space_budget_in_short_pauses() {
    const KEYS: u64 = 150_000;
    let mut costs = Vec::new();
    for budget in [1.7, 2.5] {
        let mut watch = Watch::new(&small().space_budget(budget));
        let overwrite = |dict: &mut dyn ByteDictionary, step| {
            dict.put(&scattered(Seeds::derive(3, step) % KEYS), &[2; 8]).unwrap()
        };
        watch.load(0..KEYS);
        watch.run(0..3 * KEYS, overwrite);
        let (cost, mean, peak) = watch.run(3 * KEYS..6 * KEYS, overwrite);
        let space = mean / (16 * KEYS) as f64;
        // One rebuild of these six partitions takes a third on top. More partitions take less.
        assert!(
            (0.88 * budget..1.02 * budget).contains(&space) && peak < 1.45 * mean,
            "{space} {}",
            peak / mean
        );
        assert!(watch.longest_pause <= (MEMORY / PAGE) as u64, "{}", watch.longest_pause);
        costs.push(cost);
    }
    assert!(costs[0] > 1.1 * costs[1], "{costs:?}");
}

#[test]
fn a_load_far_past_m_has_no_jump_and_no_long_pause() {
    let mut watch =
        Watch::new(&Options::new().page_bytes(256).memory_bytes(32 << 10).lookup_budget(4.0));
    let (mut keys, mut last_cost) = (100_000, None);
    watch.load(0..keys);
    while keys < 10_000_000 {
        watch.load(keys..keys + keys / 4);
        keys += keys / 4;
        let cost = watch.dict.transfers() as f64 / keys as f64;
        assert!(last_cost.replace(cost).is_none_or(|last| cost < 1.25 * last), "{keys}");
    }
    assert!(watch.longest_pause <= 4 * 128, "{}", watch.longest_pause);
    let (before, mut value) = (watch.dict.io(), Vec::new());
    (0..400).for_each(|i| {
        assert_eq!(watch.dict.fetch(&scattered(i * keys / 200), &mut value).unwrap(), i < 200)
    });
    assert!((watch.dict.io() - before).reads() < 400 * 42 / 10, "{}", watch.dict.io() - before);
}

#[test]
fn skewed_work_levels_off_in_space_and_cost() {
    const KEYS: u64 = 40_000;
    type Step = fn(&mut dyn ByteDictionary, u64);
    let workloads: [(&str, Step); 4] = [
        ("one hot key", |dict, _| dict.put(&scattered(5), &[2; 8]).unwrap()),
        ("Zipf", |dict, step| {
            let share = (Seeds::derive(3, step) >> 11) as f64 / (1u64 << 53) as f64;
            dict.put(&scattered((KEYS as f64).powf(share) as u64 - 1), &[2; 8]).unwrap();
        }),
        ("a queue", |dict, step| {
            dict.put(&scattered(KEYS + step), &[2; 8]).unwrap();
            dict.remove(&scattered(step)).unwrap();
        }),
        ("empty records", |dict, _| dict.put(&[], &[]).unwrap()),
    ];
    for (name, step) in workloads {
        let mut watch = Watch::new(&small());
        watch.load(0..KEYS);
        watch.run(0..4 * KEYS, step);
        let [early, late] = [4, 12].map(|from| watch.run(from * KEYS..(from + 8) * KEYS, step));
        assert!(
            late.0 < 1.2 * early.0 + 0.001 && late.1 < 2.6 * (16 * KEYS) as f64,
            "{name}: {early:?} {late:?}"
        );
        assert!(
            watch.longest_pause <= (4 * MEMORY / PAGE) as u64,
            "{name}: {}",
            watch.longest_pause
        );
    }
}

#[test]
fn deletes_give_nearly_all_space_back() {
    let mut watch = Watch::new(&small());
    watch.load(0..200_000);
    watch.run(0..190_000, |dict, key| dict.remove(&scattered(key)).unwrap());
    assert!(watch.dict.stored_bytes() < 3 * 16 * 10_000, "{}", watch.dict.stored_bytes());
    watch.run(190_000..200_000, |dict, key| dict.remove(&scattered(key)).unwrap());
    assert!(watch.dict.stored_bytes() <= 24 * PAGE as u64, "{}", watch.dict.stored_bytes());
    assert!(watch.longest_pause <= (4 * MEMORY / PAGE) as u64, "{}", watch.longest_pause);
}

#[test]
fn large_values_level_off_and_pause_only_their_own_writer() {
    let (mut watch, value) =
        (Watch::new(&Options::new().memory_bytes(512 << 10)), vec![3; emdict::MAX_VALUE_BYTES]);
    let lengths = [0, 100, 5000, 1 << 20, emdict::MAX_VALUE_BYTES];
    let live = lengths.iter().sum::<usize>() as f64;
    for round in 0..5u64 {
        for (key, &len) in (0..).zip(&lengths) {
            watch.dict.put(&scattered(key), &value[..len]).unwrap();
        }
        watch
            .run(0..2000, |dict, key| dict.put(&scattered(9 + key), &round.to_be_bytes()).unwrap());
        assert!(
            (watch.dict.stored_bytes() as f64) < 2.6 * live,
            "round {round}: {}",
            watch.dict.stored_bytes()
        );
    }
    assert!(watch.longest_pause <= 4 * 128, "{}", watch.longest_pause);
    let mut found = Vec::new();
    assert!(watch.dict.fetch(&scattered(4), &mut found).unwrap() && found == value);
}

#[test]
fn lookups_alone_settle_a_store_to_one_read_each() {
    const KEYS: u64 = 100_000;
    let reads_after_many = |build| {
        let (mut dict, mut value) = (simulated(build, &small()), Vec::new());
        (0..KEYS).for_each(|key| dict.put(&scattered(key), &[1; 8]).unwrap());
        let mut look_up = |count| {
            let before = dict.io();
            (0..count).for_each(|step| {
                assert!(dict.fetch(&scattered(step * 7919 % KEYS), &mut value).unwrap())
            });
            dict.io() - before
        };
        look_up(30_000);
        let io = look_up(1000);
        assert_eq!(io.writes() + io.reads_for(Purpose::Rebuild), 0);
        io.reads()
    };
    let (settled, unsettled) =
        (reads_after_many(byte_dictionary::<Tuned>), reads_after_many(without!(READS_REBUILD).1));
    assert!(settled < 1060 && unsettled > 1900, "{settled} {unsettled}");
}

#[test]
fn a_wrong_size_hint_costs_a_quarter_more_at_most() {
    for build in [byte_dictionary::<Tuned>, byte_dictionary::<TunedOneLog>] {
        let [right, wrong @ ..] = [None, Some(1 << 48), Some(40_000)].map(|hint| {
            let options = Options::new().page_bytes(256).memory_bytes(32 << 10);
            let mut dict =
                simulated(build, &hint.map_or(options.clone(), |hint| options.size_hint(hint)));
            (0..500_000).for_each(|key| dict.put(&scattered(key), &[1; 8]).unwrap());
            dict.transfers()
        });
        assert!(wrong.iter().all(|&cost| 4 * cost <= 5 * right), "{right} {wrong:?}");
    }
}

#[test]
fn typed_dictionaries_take_the_presets_without_a_log() {
    fn check<P: emdict::Preset>() {
        let options = Options::new().page_bytes(256).memory_bytes(128 << 10);
        let mut dict = Dictionary::<u32, (u8, u64), P>::simulated_with(&options).unwrap();
        (0..20_000).for_each(|key| dict.insert(&key, &(1, key.into())).unwrap());
        dict.delete(&7).unwrap();
        assert_eq!(dict.get_batch(&[6, 7]).unwrap(), [Some((1, 6)), None]);
        assert_eq!(
            dict.iter().unwrap().map(|entry| entry.unwrap().1.1).sum::<u64>(),
            19_999 * 10_000 - 7
        );
        let dir = tempfile::tempdir().unwrap().path().join("new");
        let refusals = [
            (dict.compact().err(), "no record log to compact"),
            (Dictionary::<u32, String, P>::simulated().err(), "these values vary in length"),
            (Dictionary::<u32, u32, P>::open(&dir).err(), "durable store"),
        ];
        for (error, cause) in refusals {
            assert!(error.unwrap().to_string().contains(cause) && !dir.exists(), "{cause}");
        }
    }
    check::<Indivisible>();
    check::<NoShrinkage>();
}
