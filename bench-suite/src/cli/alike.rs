//! Notes on rows that differ in a knob or an axis and in no count, so that no ablation is empty in silence.

use std::collections::HashMap;

use crate::error::counted;
use crate::output::{escape, number::plain};
use crate::record::Record;

const MOST_NOTES: usize = 8;
const MOST_NAMES: usize = 6;

/// Rows are alike if they agree in all these. A seed's rows are compared among themselves.
const COMPARED: [&str; 15] = [
    "backend",
    "workload",
    "trace_digest",
    "n",
    "page_bytes",
    "memory_bytes",
    "size_hint",
    "seed",
    "page_reads",
    "page_writes",
    "sequential_reads",
    "sequential_writes",
    "lookup_reads",
    "max_pause_pages",
    "stored_bytes",
];

pub(super) fn notes_on_alike_rows(records: &[Record]) -> Vec<String> {
    let (mut places, mut groups) = (HashMap::new(), Vec::<Vec<&Record>>::new());
    let is_counted =
        |row: &&Record| row.get("variant").is_string() && row.get("page_reads").is_u64();
    for row in records.iter().filter(is_counted) {
        let key = COMPARED.map(|field| plain(row.get(field)));
        let place = *places.entry(key).or_insert(groups.len());
        groups.resize(groups.len().max(place + 1), Vec::new());
        groups[place].push(row);
    }
    let mut notes: Vec<String> = Vec::new();
    for note in groups.iter().filter_map(|rows| note_on(rows)) {
        if !notes.contains(&note) {
            notes.push(note);
        }
    }
    if notes.len() > MOST_NOTES {
        let more = counted(notes.split_off(MOST_NOTES).len(), "more group");
        notes.push(format!("the same goes for {more} of rows"));
    }
    notes
}

fn note_on(rows: &[&Record]) -> Option<String> {
    let name = |row: &&Record| {
        escape::one_line(format!("{} {}", row.text_of("variant"), row.text_of("knob")).trim_end())
    };
    let mut names: Vec<String> = rows.iter().map(name).collect();
    names.dedup();
    if names.len() > MOST_NAMES {
        let others = counted(names.split_off(MOST_NAMES - 1).len(), "other");
        names.push(others);
    }
    let (last, others) = names.split_last().filter(|(_, others)| !others.is_empty())?;
    Some(format!("{} and {last} have the same counts: {}", others.join(", "), reason(rows)))
}

fn reason(rows: &[&Record]) -> String {
    let shared = |field| {
        let first = rows[0].get(field);
        first.as_u64().filter(|_| rows.iter().all(|row| row.get(field) == first))
    };
    let is_one_variant = rows.iter().all(|row| row.get("variant") == rows[0].get("variant"));
    let t_min_differs = ["t_min", "lambda"]
        .iter()
        .any(|field| rows.iter().any(|row| row.get(field) != rows[0].get(field)));
    match (shared("t"), shared("recursion_depth")) {
        (Some(2), Some(0)) => "a node's gadget has t = 2, which never recurses; a larger M or a smaller page gives a larger t".to_owned(),
        (Some(t), Some(0)) => {
            format!("a node's gadget has t = {t}, and recurses only if t_min is below that")
        }
        (Some(t), Some(depth)) if t_min_differs => {
            format!("from t = {t}, each t_min stops the recursion at depth {depth}")
        }
        _ if is_one_variant => "the knob has no effect at these sizes".to_owned(),
        _ => "what tells them apart has no effect at these sizes".to_owned(),
    }
}
