//! YCSB's keys, distributions and mixes.

use super::super::zipfian::zeta;
use super::*;

fn keys(words: &str, n: u64) -> Vec<String> {
    let keys = loaded_keys(&mut parse(words).unwrap().start(n, 1).unwrap());
    keys.into_iter().map(|key| String::from_utf8(key).unwrap()).collect()
}

#[test]
fn keys_and_sizes_are_ycsbs() {
    let first = ["user6284781860667377211", "user8517097267634966620", "user1820151046732198393"];
    assert_eq!(keys("ycsb-a", 3), first);
    assert_eq!(keys("ycsb-a insertorder=ordered zeropadding=3", 2), ["user000", "user001"]);
    assert_eq!(keys("ycsb-a zeropadding=65532", 1)[0].len(), 64 << 10);
    assert_eq!(parse("ycsb").unwrap().value_bytes(), 1000..=1000);
}

#[test]
fn zeta_matches_the_sum_and_ycsbs_constant() {
    let sum: f64 = (1..=5000).map(|k| f64::from(k).powf(-0.99)).sum();
    assert!((zeta(5000) - sum).abs() < 1e-10);
    assert!((zeta(10_000_000_000) - 26.469_028_201_783_02).abs() < 1e-8);
}

#[test]
fn zipfian_makes_record_144_the_hottest() {
    let hits = verify("ycsb-c operationcount=100k fieldcount=1", 1000, 1).hits_by_record;
    assert_eq!((0..1000).max_by_key(|&record| hits[record]), Some(144));
    assert_eq!(keys("ycsb-c", 1000)[144], "user1573987489603120213");
    assert_share(hits[144], 100_000, 0.0385);
}

#[test]
fn zipfian_leaves_room_for_inserts() {
    let words = "ycsb-c readproportion=0.99 insertproportion=0.01 operationcount=20k fieldcount=1";
    let hits = verify(words, 1000, 1).hits_by_record;
    let hottest = (0..hits.len()).max_by_key(|&record| hits[record]).unwrap();
    assert_eq!(hottest as u64, 6_284_781_860_667_377_211 % (1000 + 400 + 1));
}

#[test]
fn standard_mixes_have_their_proportions() {
    let n = 10_000;
    for (name, gets, updates, inserts) in [
        ("ycsb", 0.95, 0.05, 0.0),
        ("ycsb-a", 0.5, 0.5, 0.0),
        ("ycsb-b", 0.95, 0.05, 0.0),
        ("ycsb-c", 1.0, 0.0, 0.0),
        ("ycsb-d", 0.95, 0.0, 0.05),
        ("ycsb-f", 1.0, 0.5, 0.0),
    ] {
        let tally = verify(&format!("{name} fieldcount=1"), n, 2);
        assert_eq!(tally.misses, 0);
        assert_share(tally.hits, n, gets);
        assert_share(tally.updates, n, updates);
        assert_share(tally.inserts, n, inserts);
    }
}

#[test]
fn read_modify_write_puts_the_key_that_it_read() {
    let mut stream = parse("ycsb-f readproportion=0").unwrap().start(100, 3).unwrap();
    loaded_keys(&mut stream);
    assert_eq!(stream.run_len(), 200);
    while let Some(Op::Get { key, .. }) = stream.next_run() {
        let read = key.to_vec();
        assert!(matches!(stream.next_run(), Some(Op::Put { key, .. }) if key == read));
    }
    assert!(stream.next_run().is_none());
}

#[test]
fn other_distributions_have_their_shapes() {
    let run = |distribution: &str| {
        let words =
            format!("ycsb-c requestdistribution={distribution} operationcount=20k fieldcount=1");
        verify(&words, 1000, 4)
    };
    assert_share(run("latest").hits_on_newest, 20_000, 1.0 / zeta(999));
    assert_eq!(run("sequential").hits_by_record, [20; 1000]);
    assert_share(run("uniform").hits_by_record[..200].iter().sum(), 20_000, 0.2);
    assert_share(run("hotspot").hits_by_record[..200].iter().sum(), 20_000, 0.8);
    let newest_tenth = run("exponential exponential.frac=0.1").hits_by_record[900..].iter().sum();
    assert_share(newest_tenth, 20_000, 0.95);
}

#[test]
fn every_distribution_works_on_very_few_records() {
    for distribution in ["uniform", "zipfian", "latest", "sequential", "hotspot", "exponential"] {
        for (n, lengths) in [(1, "constant"), (2, "uniform"), (3, "zipfian")] {
            let words = format!(
                "ycsb-a insertproportion=0.1 operationcount=200 \
                 requestdistribution={distribution} fieldlengthdistribution={lengths}"
            );
            let tally = verify(&words, n, 5);
            assert_eq!((tally.misses, tally.inexact), (0, 0));
            assert_eq!(tally, verify(&parse(&words).unwrap().describe(), n, 5));
        }
    }
}
