//! `replay` and `check`.

use std::collections::HashSet;
use std::fs::File;

use crate::{Folder, counts};

/// Writes `trace.txt`, and gives its hits and live keys.
fn write_trace(folder: &Folder) -> (usize, usize) {
    let (mut text, mut live, mut hits) = (String::new(), HashSet::new(), 0);
    for i in 0..6000u64 {
        let key = i * i % 2003;
        let op = ["INSERT", "READ", "UPDATE", "INSERT", "READ", "DELETE", "INSERT"][i as usize % 7];
        match op {
            "READ" => hits += usize::from(live.contains(&key)),
            "DELETE" => drop(live.remove(&key)),
            _ => drop(live.insert(key)),
        }
        text += &format!("{op} key{key}\n");
    }
    folder.write("trace.txt", text);
    (hits, live.len())
}

#[test]
fn every_variant_gives_the_answers_of_a_map_on_every_backend() {
    let folder = Folder::new();
    let (hits, live_keys) = write_trace(&folder);
    for options in ["--variants all", "--backend file"] {
        let rows = folder.rows(&format!("replay trace.txt --memory 128KiB {options}"));
        assert!(rows.len() > 3);
        for row in rows {
            assert!(row["hits"] == hits && row["live_keys"] == live_keys, "{row:?}");
            assert!(row["puts"] == 3429 && row["gets"] == 1714 && row["deletes"] == 857, "{row:?}");
        }
    }
    assert_eq!(folder.entries("tmp"), 0);
}

#[test]
fn standard_input_is_a_file_like_any_other() {
    let folder = Folder::new();
    write_trace(&folder);
    let mut piped = folder.command("replay - --variants paper --format json");
    let output = piped.stdin(File::open(folder.path("trace.txt")).unwrap()).output().unwrap();
    let rows = crate::parse(&String::from_utf8(output.stdout).unwrap());
    let named = folder.rows("replay trace.txt --variants paper");
    assert_eq!(counts(rows, &["trace", "cell"]), counts(named, &["trace", "cell"]));
}

#[test]
fn one_variant_leaves_a_store_that_is_never_overwritten() {
    let folder = Folder::new();
    let (_, live_keys) = write_trace(&folder);
    let line = "replay trace.txt --variants paper --backend file --dir store";
    folder.fail(&format!("{line} --t-min 4,8"), "one knob setting");
    folder.fail(&format!("{line} --seed 1,2"), "one knob setting");
    assert_eq!(folder.rows(line).len(), 1);
    let report = folder.succeed("check store").0;
    assert!(report.replace(',', "").contains(&live_keys.to_string()), "{report}");
    folder.fail(line, "store is not empty");
    assert_eq!(folder.succeed("check store").0, report);
    folder.fail("check tmp", "tmp");
}

#[test]
fn variants_that_cannot_take_a_trace_are_skipped_unless_named() {
    let folder = Folder::new();
    folder.write("wide.txt", format!("INSERT {}\nINSERT b\nREAD b\n", "k".repeat(1000)));
    let (_, notes) = folder.succeed("replay wide.txt");
    let is_skip = |line: &str| line.starts_with("note: skipped") && line.contains("hash-table");
    assert!(notes.lines().any(is_skip), "{notes}");
    folder.fail("replay wide.txt --variants paper,hash-table", "error: hash-table");
    let (_, notes) = folder.succeed("replay wide.txt --variants hash-table --page 4KiB");
    assert!(notes.contains("pad the records"), "{notes}");
}

#[test]
fn bad_traces_are_named() {
    let folder = Folder::new();
    folder.write("bad.txt", "INSERT a\nREAD a\nFROB a\n");
    folder.fail("replay bad.txt", "bad.txt");
    folder.fail("replay absent.csv", "absent.csv");
    assert_eq!(folder.entries("tmp"), 0);
}
