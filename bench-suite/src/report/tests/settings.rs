//! Rows of different settings are never averaged, ranked or divided unasked.

use super::*;

fn two_sizes() -> Vec<Record> {
    vec![
        row("paper", "n=1", [2.0, 4.0]),
        row("paper", "n=2", [2.0, 9.0]),
        row("runs", "n=1", [2.0, 2.0]),
        row("runs", "n=3", [2.0, 8.0]),
    ]
}

#[test]
fn best_keeps_a_row_for_each_setting_and_shows_it() {
    const BEST: &str = "best = 'update_cost'\ncolumns = 'update_cost:0 as U'\n";
    for field in ["n", "page_bytes", "trace", "trace_digest", "space_budget", "cache_share"] {
        let rows = [1.0, 2.0].map(|value| row("a", &format!("{field}={value}"), [1.0, value]));
        let table = lines_of(&rows, BEST).unwrap();
        assert_eq!((table.len(), &table[0]), (3, &format!("| U | {field} |")));
        assert_eq!(lines_of(&rows, &format!("{BEST}mix = '{field}'")).unwrap(), ["| U |", "| 1 |"]);
    }
    let seeds = [1.0, 2.0].map(|seed| row("a", &format!("seed={seed}"), [1.0, seed]));
    assert_eq!(lines_of(&seeds, &format!("{BEST}average = false")).unwrap().len(), 3);
    // A variant without the knob is comparable, but its own default is another setting.
    let budget = |other| [row("a", "space_budget=2", [1.0, 1.0]), row(other, "", [1.0, 2.0])];
    assert_eq!(lines_of(&budget("b"), BEST).unwrap().len(), 2);
    assert_eq!(lines_of(&budget("a"), BEST).unwrap().len(), 3);
}

#[test]
fn a_ratio_divides_within_a_setting() {
    let ratio = |to: &str, more: &str| {
        format!("ratio = {{ of = 'update_cost', to = {to} }}\ncolumns = 'ratio'\n{more}")
    };
    let to_paper = ratio("'variant = paper'", "");
    let expected = ["| ratio | n |", "| 1.00 | 1 |", "| 1.00 | 2 |", "| 0.50 | 1 |", "| - | 3 |"];
    assert_eq!(lines_of(&two_sizes(), &to_paper).unwrap(), expected);
    let notes = select(&two_sizes(), &to_paper, Layout::KEYS).unwrap().1.notes;
    assert!(notes[0].contains("empty in 1 row: the rows that meet `to` have another n"));
    let to_one_size = ratio("['variant = paper', 'n = 1']", "");
    assert_eq!(lines_of(&two_sizes(), &to_one_size).unwrap()[2], "| 2.25 | 2 |");

    assert_refused(lines_of(&records(), &ratio("'variant = runs'", "")), "differ in knob");
    assert_eq!(lines(&ratio("'variant = runs'", "mix = 'knob'"))[1], "| 4.50 |");
}

#[test]
fn a_pivot_hides_no_setting() {
    const PIVOT: &str = "down = 'variant'\nvalue = 'update_cost'\n";
    let apart = &two_sizes()[1..3];
    assert_refused(lines_of(apart, &format!("{PIVOT}across = 'backend'")), "differ in n,");
    let traces = |digest| {
        let other = format!("trace=u trace_digest={digest} n=2");
        [
            row("a", "trace=t trace_digest=x n=1", [1.0; 2]),
            row("a", "trace=u trace_digest=y n=2", [1.0; 2]),
            row("b", &other, [1.0; 2]),
        ]
    };
    let by_trace = format!("{PIVOT}across = 'trace'");
    assert_eq!(lines_of(&traces("y"), &by_trace).unwrap()[0], "| variant | t | u |");
    assert_refused(lines_of(&traces("z"), &by_trace), "differ in trace_digest");
}

#[test]
fn replays_that_name_no_trace_are_told_apart_by_their_answers() {
    let replay = |seed: u64, live_keys: u64| {
        let counts = ["puts", "gets", "deletes", "written_bytes", "hits"];
        let row = row("a", &format!("n=5000 seed={seed}"), [1.0; 2]).text("digest", "0a");
        counts.iter().fold(row, |row, field| row.count(field, 1)).count("live_keys", live_keys)
    };
    let rows = [replay(1, 5000), replay(2, 10), replay(3, 10)];
    let table = lines_of(&rows, "columns = ['live_keys', 'seeds']").unwrap();
    assert_eq!(table[1..], ["| 5,000 | 1 |", "| 10 | 2 |"]);
    assert!(lines_of(&rows, "").unwrap()[1].contains("| unnamed-"));
}
