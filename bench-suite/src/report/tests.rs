//! Declarations into tables and plots, on rows made for the purpose.

use super::*;
use crate::Record;
use crate::error::Result;
use crate::output::Format;

fn records() -> Vec<Record> {
    let row = |variant: &str, knob: &str, seed: u64| {
        let cell = format!("{variant} {knob} seed={seed}");
        Record::new()
            .text("variant", variant)
            .text("knob", knob)
            .count("seed", seed)
            .text("cell", cell)
    };
    let measured = [
        ("tree", "a", 1, 8.0, 1.9),
        ("tree", "a", 2, 10.0, 2.05),
        ("tree", "b", 1, 6.0, 3.0),
        ("runs", "a", 1, 3.0, 1.5),
        ("runs", "b", 1, 2.0, 5.0),
    ];
    let measured = measured.into_iter().map(|(variant, knob, seed, update, lookup)| {
        let row =
            row(variant, knob, seed).number("update_cost", update).number("lookup_cost", lookup);
        row.number("cost_record_log", 1.0).number("cost_rebuild", 0.0)
    });
    measured.chain([row("a<b", "", 1).text("status", "failed")]).collect()
}

fn render(text: &str, format: Format) -> Result<String> {
    let keys = declaration(text.parse().unwrap(), Layout::KEYS)?;
    Ok(Layout::parse(&keys)?
        .table(&Query::parse(&keys)?.select(records())?, format)?
        .render(format))
}

fn lines(text: &str) -> Vec<String> {
    let table = render(text, Format::Markdown).unwrap();
    table.lines().filter(|line| !line.contains("--")).map(String::from).collect()
}

#[test]
fn conditions_judge_the_mean_over_seeds_and_never_hide_a_failure() {
    let table =
        lines("where = 'lookup_cost <= 2'\ncolumns = ['variant', 'update_cost:1 as U', 'cost_*']");
    let expected = [
        "| variant | U | record log |",
        "| tree | 9.0 ± 1.4 | 1.00 |",
        "| runs | 3.0 | 1.00 |",
        "| a&lt;b | failed | - |",
    ];
    assert_eq!(table, expected);
}

#[test]
fn the_best_row_of_each_case_is_pivoted_with_its_ratio() {
    let table = lines(
        "where = 'variant = runs, tree'
         cases = { tight = 'lookup_cost <= 2', loose = 'lookup_cost <= 5' }
         best = 'update_cost'
         by = ['variant', 'case']
         ratio = { of = 'update_cost', to = 'variant = runs', within = 'case' }
         down = 'variant'
         across = 'case'
         value = 'ratio:x'",
    );
    assert_eq!(
        table,
        ["| variant | tight | loose |", "| runs | 1.00× | 1.00× |", "| tree | 3.00× | 3.00× |"]
    );
}

#[test]
fn data_formats_keep_every_digit_and_the_spread_apart() {
    let text = "where = 'variant = tree'\nsort = '-knob'\ncolumns = ['knob', 'update_cost']";
    let csv = render(text, Format::Csv).unwrap();
    assert_eq!(csv, format!("knob,update_cost,update_cost_sd\nb,6,\na,9,{}\n", 2f64.sqrt()));
    assert!(render(text, Format::Latex).unwrap().contains(r"a & 9.00 $\pm$ 1.41 \\"));
}

#[test]
fn mistakes_are_named() {
    for (text, message) in [
        ("columns = 'updat_cost'", "did you mean `update_cost`?"),
        ("colums = 'knob'", "did you mean `columns`?"),
        ("where = 'variant = none'", "no row meets"),
        ("where = 'lookup_cost <= low'", "`low` is not a number"),
        ("columns = 'knob:hex'", "unknown number style"),
        ("down = 'variant'", "a pivot takes"),
        (
            "down = 'variant'\nacross = 'cost_rebuild'\nvalue = 'knob'",
            "2 rows fall at (tree, 0.00)",
        ),
        ("ratio = { of = 'update_cost', to = 'variant = x' }", "no chosen row meets `to`"),
    ] {
        let error = render(text, Format::Markdown).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_plot_names_its_series_and_keeps_text_as_text() {
    let text = "x = 'lookup_cost'\ny = 'update_cost'\nseries = 'variant'\nlog_y = true\ntitle = '<script>&'";
    let keys = declaration(text.parse().unwrap(), Plot::KEYS).unwrap();
    let selection = Query::parse(&keys).unwrap().select(records()).unwrap();
    let svg = Plot::parse(&keys).unwrap().svg(&selection).unwrap();
    for text in ["tree", "runs", "lookup_cost", "&lt;script&gt;&amp;"] {
        assert!(svg.lines().any(|line| line == text), "{text}");
    }
}
