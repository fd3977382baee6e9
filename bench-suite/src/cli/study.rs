//! `emdict study`: one run of one study.

use super::args::{FormatArg, SizeArgs};
use super::rows;
use crate::error::{About, Result, bail};
use crate::input::size::{parse_bytes, parse_count};
use crate::measure::{Cell, Pool, Ram, Scratch, StudyCell};
use crate::{Registry, interrupt};

#[derive(clap::Args)]
pub(super) struct StudyArgs {
    /// The number of keys, such as 1e6 or 2^26
    #[arg(long, short, value_parser = parse_count)]
    n: Option<u64>,
    #[command(flatten)]
    sizes: SizeArgs,
    /// The source of all randomness
    #[arg(long, default_value = "1", value_parser = parse_count)]
    seed: u64,
    /// The RAM that it may take [default: what is available]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    ram: Option<u64>,
    #[command(flatten)]
    output: FormatArg,
}

pub(super) fn run(name: &str, args: &StudyArgs, registry: &Registry) -> Result<()> {
    let study = registry.study(name)?.clone();
    let scale = args.sizes.scale(study.default_scale, args.n)?;
    let cell = Cell::Study(StudyCell { study, scale, seed: args.seed, repeat: 1 });
    let pool = Pool { jobs: None, ram: Ram::new(args.ram), scratch: Scratch::default() };
    pool.ram.check(&cell).about(name)?;
    interrupt::catch_signals()?;
    let (records, outcome) = rows::measure(&pool, &[cell]);
    if let Some(failed) = records.iter().find(|row| row.failed()) {
        bail!("{name}: {}", failed.text_of("error"));
    }
    rows::conclude(&records, outcome, args.output.format)
}
