//! Whether the recursion overtakes flat structures as n grows beside M, measured and by the formulas.

use super::checked::{Checked, RECORD_BYTES, check_n, options};
use super::predict::{Contender, Contest};
use crate::{Record, StudyInput};
use emdict::Result;

/// `paper` and then the flat structures, which may read as much as it does. `costs` gives a
/// contender's update and lookup cost.
fn compare(
    input: &StudyInput,
    source: &str,
    costs: impl Fn(&Contender) -> Result<(f64, f64)>,
) -> Result<Vec<Record>> {
    let contest = Contest::new(input).map_err(emdict::Error::Parameter)?;
    let paper = contest.recursion();
    let (papers_update, papers_lookup) = costs(&paper)?;
    let record = |contender: &Contender, (update, lookup): (f64, f64)| {
        Record::new()
            .text("variant", contender.variant)
            .text("knob", contender.knobs.to_string())
            .text("source", source)
            .number("records_over_m", (input.n * RECORD_BYTES) as f64 / input.memory_bytes as f64)
            .number("update_cost", update)
            .number("lookup_cost", lookup)
            .number("over_paper", update / papers_update)
            .number("predicted_update_cost", contender.update_cost)
            .number("predicted_lookup_cost", contender.lookup_cost)
    };
    let mut records = vec![record(&paper, (papers_update, papers_lookup))];
    for flat in contest.flat(papers_lookup) {
        records.push(record(&flat, costs(&flat)?));
    }
    Ok(records)
}

pub(super) fn predicted(input: &StudyInput) -> Result<Vec<Record>> {
    compare(input, "predicted", |contender| Ok((contender.update_cost, contender.lookup_cost)))
}

/// With a size hint, which the formulas assume.
pub(super) fn measured(input: &StudyInput) -> Result<Vec<Record>> {
    check_n(input.n, 10, 40)?;
    compare(input, "measured", |contender| {
        let options = contender.knobs.apply(options(input).size_hint(input.n));
        let load = Checked::new(contender.build, &options)?.load(input)?;
        Ok((load.update_cost, load.t_q))
    })
}
