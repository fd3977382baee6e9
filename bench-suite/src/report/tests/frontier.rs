//! Reading frontiers at one x.

use super::*;
use crate::input::check;

#[test]
fn a_frontier_is_read_between_its_neighbours_and_never_beyond() {
    let rows = [
        row("a", "knob=p hit_cost=1 seed=1", [2.0, 7.0]),
        row("a", "knob=p hit_cost=1 seed=2", [2.0, 9.0]),
        row("a", "knob=beaten hit_cost=9", [2.4, 8.5]),
        row("a", "knob=q hit_cost=5", [4.0, 4.0]),
        row("fast", "hit_cost=1", [1.0, 14.0]),
        row("slow", "knob=p", [3.0, 2.0]),
        row("slow", "knob=q", [4.0, 1.0]),
    ];
    let text = "frontier = { at = 2.5 }\nratio = { of = 'update_cost', to = 'variant = a' }
        columns = ['variant', 'knob', 'update_cost', 'lookup_cost', 'hit_cost:1', 'ratio', 'reading']";
    let expected = [
        "| a | p to q | 7.00 | 2.50 | 2.0 | 1.00 | interpolated |",
        "| fast | - | 14.00 | 1.00 | 1.0 | 2.00 | measured |",
        "| slow | - | - | - | - | - | out of reach |",
    ];
    assert_eq!(lines_of(&rows, text).unwrap()[1..], expected);
    assert_refused(lines_of(&rows, "frontier = {}"), "`at` is missing");
}

#[test]
fn each_case_reads_its_own_fields_at_its_own_x() {
    let rows = [
        row("a", "knob=p run_lookup_cost=1 run_update_cost=30", [2.0, 8.0]),
        row("a", "knob=q run_lookup_cost=5 run_update_cost=10", [3.0, 4.0]),
        row("b", "run_lookup_cost=2 run_update_cost=40", [2.5, 3.0]),
    ];
    let text = "frontier = { at = 2.5 }
        cases.load = {}
        cases.steady = { at = 3, prefix = 'run_' }
        ratio = { of = 'update_cost', to = 'variant = a', within = 'case' }
        down = 'variant'\nacross = 'case'\nvalue = ['update_cost:0', 'ratio']";
    let expected = ["| a | 6 | 1.00 | 20 | 1.00 |", "| b | 3 | 0.50 | 40 | 2.00 |"];
    assert_eq!(lines_of(&rows, text).unwrap()[1..], expected);
    let by_name = text.replace(
        "prefix = 'run_'",
        "fields = { lookup_cost = 'run_lookup_cost', update_cost = 'run_update_cost' }",
    );
    assert_eq!(lines_of(&rows, &by_name).unwrap()[1..], expected);
    assert_refused(lines_of(&rows, &by_name.replace("{ lookup", "{ lokup")), "did you mean");
    assert_refused(lines_of(&rows, &text.replace("run_", "rnu_")), "no field is `rnu_`");
    assert_refused(lines_of(&rows, &text.replace(", within = 'case'", "")), "differ in case");
}

#[test]
fn a_reading_is_between_the_best_within_the_cut_off_and_the_best_of_all() {
    fn property(mut points: Vec<(u8, u8)>, at: u8) -> bool {
        points.push((200, 100));
        let rows = points.iter().zip(1..).map(|(&(x, y), knob): (_, u32)| {
            row("a", &format!("knob=k{knob}"), [x.into(), y.into()])
        });
        let text = format!("frontier = {{ at = {at} }}");
        let (_, selection) = select(&Vec::from_iter(rows), &text, &[]).unwrap();
        let least =
            |cut: u8| points.iter().filter(|p| p.0 <= cut).map(|p| f64::from(p.1)).reduce(f64::min);
        let read = selection.rows[0].record.number_of("update_cost");
        read <= least(at) && (least(at).is_none() || read >= least(u8::MAX))
    }
    check(property as fn(_, _) -> bool);
}
