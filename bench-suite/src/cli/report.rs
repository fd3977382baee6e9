//! `emdict report`: result files as a table or a plot, or into the marked blocks of the docs.

use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::args::FormatArg;
use super::rows::refuse_failures;
use crate::error::{Error, Result, bail, counted, listed};
use crate::experiment::Results;
use crate::keys::{parse_toml, split_names};
use crate::output::{note, print, tell, write_file};
use crate::record::Record;
use crate::report::{self, Layout, Plot, Query};

const EXAMPLES: &str = "\
Examples:
  emdict report                     rewrite the marked blocks of README.md and docs/
  emdict report --check             fail if one of them is out of date
  emdict report shards/*.jsonl --merge sweep.jsonl
  emdict report sweep.jsonl --where 'lookup_cost <= 2.5' --best update_cost --by variant
  emdict report sweep.jsonl --columns 'variant,knob,update_cost,cost_*' --format latex
  emdict report sweep.jsonl --plot frontier.svg
  emdict report sweep.jsonl --plot growth.svg --set 'x = \"n:pow2\"' --set 'log_y = false'";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct ReportArgs {
    /// Result and shard files to merge; with none, the docs are rewritten
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Write nothing, and fail if a page or picture differs from the results
    #[arg(long, conflicts_with = "files")]
    check: bool,
    /// The folder that holds README.md and docs/
    #[arg(long, value_name = "DIR", default_value = ".", conflicts_with = "files")]
    root: PathBuf,
    /// Write the merged rows as one result file, in place of a table
    #[arg(long, value_name = "FILE", requires = "files", conflicts_with = "plot")]
    merge: Option<PathBuf>,
    /// Draw an SVG plot, by default the frontier, in place of a table
    #[arg(long, value_name = "FILE", requires = "files", conflicts_with = "columns")]
    plot: Option<PathBuf>,
    /// Keep the rows that meet a condition, such as 'variant = paper,log' or 'n >= 2^24'
    #[arg(long = "where", value_name = "CONDITION", requires = "files", conflicts_with = "merge")]
    conditions: Vec<String>,
    /// The fields to show
    #[arg(long, value_name = "A,B", requires = "files", conflicts_with = "merge")]
    columns: Vec<String>,
    /// Keep the row with the lowest value of a field, or with 'max FIELD' the highest
    #[arg(long, value_name = "FIELD", requires = "files", conflicts_with = "merge")]
    best: Option<String>,
    /// Keep a best row for each value of these fields
    #[arg(long, value_name = "A,B", requires = "best")]
    by: Vec<String>,
    /// Show each seed's row, not the mean and its spread
    #[arg(long, requires = "files", conflicts_with = "merge")]
    each_seed: bool,
    /// Any other key of a marked block, as a line of TOML
    #[arg(long, value_name = "KEY = VALUE", requires = "files", conflicts_with = "merge")]
    set: Vec<String>,
    #[command(flatten)]
    output: FormatArg,
}

pub(super) fn run(args: &ReportArgs) -> Result<()> {
    if args.files.is_empty() {
        return report::update_docs(&args.root, args.check);
    }
    let mut results = Results::read(&args.files)?;
    if !results.stale().is_empty() {
        let stale = counted(results.stale().len(), "cell");
        note(format_args!("ignored {stale} that the experiment no longer has"));
        results.prune();
    }
    let records = results.rows();
    let shown = match (&args.merge, &args.plot) {
        (Some(path), _) => merge(&results, path, &args.files),
        (_, Some(path)) => plot(args, records.clone(), path),
        (None, None) => table(args, records.clone()),
    };
    let missing = results.missing();
    if !missing.is_empty() {
        [shown, refuse_failures(&records)].into_iter().filter_map(Result::err).for_each(note);
        bail!("{}:{}", counted(missing.len(), "missing cell"), listed(&missing));
    }
    match shown {
        Err(error @ Error::Message(_)) => Err(error),
        shown => refuse_failures(&records).and(shown),
    }
}

/// The options as the declaration of a marked block.
fn declaration(args: &ReportArgs) -> Result<Table> {
    let mut table = parse_toml(&args.set.join("\n"), 1)?;
    let lists = [
        ("where", args.conditions.clone()),
        ("columns", split_names(&args.columns)),
        ("by", args.by.clone()),
    ];
    for (key, list) in lists.into_iter().filter(|(_, list)| !list.is_empty()) {
        table.insert(key.to_owned(), list.into());
    }
    table.extend(args.best.clone().map(|best| ("best".to_owned(), Value::from(best))));
    table.extend(args.each_seed.then(|| ("average".to_owned(), Value::from(false))));
    Ok(table)
}

fn table(args: &ReportArgs, records: Vec<Record>) -> Result<()> {
    let keys = report::declaration(declaration(args)?, Layout::KEYS)?;
    let (layout, format) = (Layout::parse(&keys)?, args.output.format);
    print(layout.table(&Query::parse(&keys)?.select(records)?, format)?.render(format))
}

fn plot(args: &ReportArgs, records: Vec<Record>, path: &Path) -> Result<()> {
    const FRONTIER: &str =
        "x = 'lookup_cost'\ny = 'update_cost'\nseries = 'variant'\nlog_x = true\nlog_y = true";
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
        bail!("{}: plots are SVG, so the name must end in .svg", path.display());
    }
    let own = report::declaration(declaration(args)?, Plot::KEYS)?;
    let mut defaults = parse_toml(FRONTIER, 1)?;
    if own.get("x").is_none() && own.get("y").is_none() {
        defaults.insert("line".to_owned(), "pareto".into());
    }
    if !records.iter().any(|row| row.0.contains_key("variant")) {
        defaults.remove("series");
    }
    let keys = own.or(&report::declaration(defaults, Plot::KEYS)?);
    write_file(path, &Plot::parse(&keys)?.svg(&Query::parse(&keys)?.select(records)?)?)?;
    tell(format_args!("wrote {}", path.display()));
    Ok(())
}

/// An existing file is replaced only if nothing in it would be lost.
fn merge(results: &Results, path: &Path, inputs: &[PathBuf]) -> Result<()> {
    let text = results.to_text();
    if let Ok(real) = path.canonicalize() {
        let is_input =
            inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == real));
        if !is_input
            && !std::fs::read_to_string(path).is_ok_and(|old| old.is_empty() || old == text)
        {
            bail!("{} exists: remove it, or name it among the files to merge", path.display());
        }
    }
    write_file(path, &text)?;
    tell(format_args!("wrote {}", path.display()));
    Ok(())
}
