//! `emdict diff`: compares two result files.

use crate::error::{Result, bail};

#[derive(clap::Args)]
pub(super) struct DiffArgs {}

pub(super) fn run(_: &DiffArgs) -> Result<()> {
    bail!("diff is not built yet")
}
