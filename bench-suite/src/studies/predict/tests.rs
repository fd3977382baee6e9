//! The formulas against the committed measurements, and against small ones made here.

use super::rows::rows;
use crate::{Record, Scale};
use std::collections::HashMap;

fn measured(file: &str) -> Vec<Record> {
    let path = format!("{}/../docs/results/data/{file}", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().skip(1).map(|line| Record(serde_json::from_str(line).unwrap())).collect()
}

#[test]
fn formulas_are_within_a_fifth_of_every_measured_row() {
    let (mut compared, mut misses, mut predicted) = (0, Vec::new(), HashMap::new());
    let mut steady_rows = 0;
    for row in
        [measured("frontier.jsonl"), measured("growth.jsonl"), measured("steady.jsonl")].concat()
    {
        let number = |name| row.number_of(name).unwrap();
        let scale = Scale::new(
            number("page_bytes") as usize,
            number("memory_bytes") as usize,
            number("n") as u64,
        );
        let (variant, knob) = (row.text_of("variant"), row.text_of("knob"));
        // The formulas ignore most of what the cache holds, which matters while n is near M.
        if ["tuned-gadget", "log"].contains(&variant) || scale.n < 1 << 24 {
            continue;
        }
        // Their budgets start at 2.
        if row.number_of("lookup_budget").is_some_and(|budget| budget < 2.0) {
            continue;
        }
        // They are for records of 16 bytes.
        if row.text_of("workload").contains("value_bytes") {
            continue;
        }
        let rows = predicted.entry((scale.page_bytes, scale.n)).or_insert_with(|| rows(scale));
        let found = rows.iter().find(|row| row.variant == variant && row.knobs.to_string() == knob);
        let (cost, [update, lookup]) = if row.text_of("workload_name") == "steady" {
            let Some(steady) = found.and_then(|row| row.steady.as_ref()) else { continue };
            steady_rows += 1;
            (steady().cost, ["run_update_cost", "run_lookup_cost"])
        } else {
            let found = found.unwrap_or_else(|| panic!("no formula for {variant} {knob}"));
            (found.load, ["update_cost", "lookup_cost"])
        };
        let ratios = [cost.update / number(update), cost.lookup() / number(lookup)];
        // The formula has `tuned` use all of its budget, and it leaves part of a loose one unused.
        let is_loose = row.number_of("lookup_budget").is_some_and(|budget| budget >= 8.0);
        if !(0.8..=1.2).contains(&ratios[0]) || ratios[1] < 0.8 || (ratios[1] > 1.2 && !is_loose) {
            misses
                .push(format!("{}: predicted over measured is {ratios:.2?}", row.text_of("cell")));
        }
        compared += 1;
    }
    assert!(compared > 60 && misses.is_empty(), "{compared} rows:\n{}", misses.join("\n"));
    assert!(steady_rows >= 8, "{steady_rows}");
}

#[test]
fn the_merging_baselines_cost_what_their_formulas_say_in_a_load_and_under_overwrites() {
    use emdict::{Build, Options, baselines, storage::Memory};
    let (scale, mut draws) = (Scale::new(1024, 256 << 10, 1 << 20), emdict::hashing::Seeds::new(1));
    let (rows, record_pages) = (rows(scale), (scale.n / 64) as f64);
    let cases: [(_, Build, _); 2] = [
        ("runs", baselines::runs, "lookup_budget=2 filter_share=0.5"),
        ("routed-runs", baselines::routed_runs, "fan_out=8"),
    ];
    for (variant, build, knob) in cases {
        let row = rows.iter().find(|row| row.variant == variant && row.knobs.to_string() == knob);
        let (row, options) =
            (row.unwrap(), Options::new().page_bytes(1024).memory_bytes(256 << 10));
        let mut runs = build(Box::new(Memory::new()), &row.knobs.apply(options)).unwrap();
        (0..scale.n).for_each(|key| runs.put(&key.to_le_bytes(), &[0; 8]).unwrap());
        runs.flush().unwrap();
        let load = runs.transfers() as f64 / record_pages;
        let [warm, end] = [1, 2].map(|rounds| {
            for _ in 0..rounds * scale.n {
                runs.put(&(draws.word() % scale.n).to_le_bytes(), &[1; 8]).unwrap();
            }
            runs.transfers() as f64
        });
        let steady = (end - warm) / 2.0 / record_pages;
        let ratios = [row.load.update / load, row.steady.as_ref().unwrap()().cost.update / steady];
        assert!(ratios.iter().all(|ratio| (0.8..=1.2).contains(ratio)), "{variant}: {ratios:?}");
    }
}
