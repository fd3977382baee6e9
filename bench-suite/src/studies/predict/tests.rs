//! The formulas against the committed measurements.

use super::rows;
use crate::{Record, Scale};

fn measured(file: &str) -> Vec<Record> {
    let path = format!("{}/../docs/results/data/{file}", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().skip(1).map(|line| Record(serde_json::from_str(line).unwrap())).collect()
}

#[test]
fn formulas_are_within_a_fifth_of_every_measured_row() {
    let (mut compared, mut misses) = (0, Vec::new());
    for row in [measured("frontier.jsonl"), measured("growth.jsonl")].concat() {
        let number = |name| row.number_of(name).unwrap();
        let scale = Scale::new(
            number("page_bytes") as usize,
            number("memory_bytes") as usize,
            number("n") as u64,
        );
        let (variant, knob) = (row.text_of("variant"), row.text_of("knob"));
        if ["tuned-gadget", "log"].contains(&variant) {
            continue;
        }
        let is_this_row = |(name, knobs, _): &(&str, crate::Knobs, _)| {
            *name == variant && knobs.to_string() == knob
        };
        let cost = rows(scale)
            .into_iter()
            .find(is_this_row)
            .unwrap_or_else(|| panic!("no formula for {variant} {knob}"))
            .2;
        let ratios = [cost.update / number("update_cost"), cost.lookup() / number("lookup_cost")];
        if ratios.iter().any(|ratio| (ratio - 1.0).abs() > 0.2) {
            misses
                .push(format!("{}: predicted over measured is {ratios:.2?}", row.text_of("cell")));
        }
        compared += 1;
    }
    assert!(compared > 100 && misses.is_empty(), "{compared} rows:\n{}", misses.join("\n"));
}
