//! What plots hold. The pgfplots form shows a figure's numbers as they are.

use super::*;

const FRONTIER: &str = "x = 'lookup_cost'\ny = 'update_cost'\nseries = 'variant'\n";
const STACKED: &str = "bars = 'stacked'\nx = 'variant'\ny = ['update_cost', 'lookup_cost']\n";

fn svg(records: &[Record], text: &str) -> Result<String> {
    let (keys, selection) = select(records, text, Plot::KEYS)?;
    Plot::parse(&keys)?.svg(&selection)
}

fn pgfplots(records: &[Record], text: &str) -> String {
    let (keys, selection) = select(records, text, Plot::KEYS).unwrap();
    Plot::parse(&keys).unwrap().pgfplots(&selection, &parse_latex(&keys).unwrap()).unwrap()
}

fn legend(records: &[Record], text: &str) -> Vec<String> {
    let picture = pgfplots(records, text);
    let entries = picture.lines().filter_map(|line| line.strip_prefix("\\addlegendentry"));
    entries.map(|entry| entry.trim_matches(['{', '}']).to_owned()).collect()
}

#[test]
fn a_plot_names_its_series_and_keeps_text_as_text() {
    let svg = svg(&records(), &format!("{FRONTIER}log_y = true\ntitle = '<script>&'")).unwrap();
    for text in ["tree", "runs", "lookup_cost", "&lt;script&gt;&amp;"] {
        assert!(svg.lines().any(|line| line == text), "{text}");
    }
}

#[test]
fn no_line_joins_two_settings() {
    let rows = ["n=1 knob=p", "n=1 knob=q", "n=2 knob=p"].map(|text| row("a", text, [1.0, 2.0]));
    assert_eq!(legend(&rows, FRONTIER), ["a, n = 1", "a, n = 2"]);
    assert_eq!(legend(&rows, &format!("{FRONTIER}mix = 'n'")), ["a"]);
    let growth = FRONTIER.replace("lookup_cost", "n");
    assert_eq!(legend(&rows, &growth), ["a, p", "a, q"]);
    assert_eq!(legend(&rows, &format!("{growth}best = 'update_cost'")), ["a"]);
    let apart = [row("a", "n=1", [1.0; 2]), row("b", "n=2", [1.0; 2])];
    assert_eq!(legend(&apart, FRONTIER), ["a, n = 1", "b, n = 2"]);
}

#[test]
fn a_bar_stands_for_one_row() {
    let picture = pgfplots(&records(), STACKED);
    for part in ["{{tree a}},{{tree b}},{{runs a}},{{runs b}}", "{(0,9) (1,6) (2,3) (3,2)}"] {
        assert!(picture.contains(part), "{picture}");
    }
    let grouped = "bars = 'grouped'\nx = 'knob'\nseries = 'variant'\ny = 'update_cost'";
    assert!(
        pgfplots(&records(), grouped).contains("{(-0.19,9) +- (0,1.414214) (0.81,6) +- (0,0)}")
    );

    // The axis is 404 pixels tall and ends 4% above the stack.
    let stack = svg(&[row("a", "", [1.0, 3.0])], STACKED).unwrap();
    for part in ["y=\"129\" width=\"440\" height=\"291\"", "y=\"32\" width=\"440\" height=\"97\""] {
        assert!(stack.contains(part), "{stack}");
    }
}

#[test]
fn any_size_is_kept_or_refused() {
    let sized = |base: &str, size: &str| svg(&records(), &format!("{base}size = '{size}'"));
    for size in ["384x288", "4 x 3 in", "10.16cm×216pt", "384px x 288px"] {
        assert!(sized(FRONTIER, size).unwrap().starts_with("<svg width=\"384\" height=\"288\""));
    }
    for (width, height) in (96..700).step_by(47).flat_map(|w| [96, 130, 200, 480].map(|h| (w, h))) {
        for base in [FRONTIER, STACKED] {
            match sized(base, &format!("{width}x{height}")) {
                Ok(svg) => assert!(svg.starts_with(&format!("<svg width=\"{width}\""))),
                refused => assert_refused(refused, "too little room"),
            }
        }
    }
}

#[test]
fn what_would_mislead_is_refused() {
    for (more, cause) in [
        ("log_y = true", "do not add up"),
        ("y_range = [0, 5]", "wrong length"),
        ("line = 'pareto'", "does not apply to bars"),
        ("size = '8x6'", "from 1 to 100 inches"),
        ("size = 'big'", "not a width and a height"),
    ] {
        assert_refused(svg(&records(), &format!("{STACKED}{more}")), cause);
    }
    let (keys, selection) = select(&[row("键", "", [1.0; 2])], FRONTIER, Plot::KEYS).unwrap();
    assert_refused(Plot::parse(&keys).unwrap().pdf(&selection), "has no `键`");
}
