//! The built-in studies.

pub(crate) mod predict;

use crate::{Scale, Study};

const REFERENCE: Scale = Scale::new(4096, 4 << 20, 1 << 26);

pub(crate) fn all() -> Vec<Study> {
    vec![
        Study::new("predict", "costs from formulas, for any n, B and M", predict::predict)
            .command()
            .default_scale(REFERENCE),
        Study::new(
            "crossover",
            "by the formulas, each rival's update cost over the paper's at equal lookup cost",
            predict::crossover,
        )
        .default_scale(REFERENCE),
    ]
}
