//! `emdict explain`: what the options of `compare` make, and what a lookup in it reads.

use std::path::PathBuf;

use super::compare::CompareArgs;
use super::rows::Request;
use crate::error::{About, Result, bail};
use crate::explain::{KeyChoice, Section, explain, page, sections};
use crate::measure::{Cell, DictionaryCell, scratch_for};
use crate::output::{Format, Table, escape, print, tell, write_file};
use crate::record::{Record, field_names};
use crate::{Registry, interrupt};

const EXAMPLES: &str = "\
Examples:
  emdict explain
  emdict explain --variants no-compression --n 2^20 --key first --key absent
  emdict explain --variants tuned --workload steady --n 2^18 --key 1000
  emdict explain --n 2^20 --html paper.html";

const MOST_KEYS: usize = 16;

#[derive(clap::Args)]
#[command(
    after_help = EXAMPLES,
    mut_arg("variants", |arg| arg.help("Variants from `emdict list` [default: the first, paper]"))
)]
pub(super) struct ExplainArgs {
    /// Follow a lookup: first, middle, last, absent, the number of a write, 0xHEX or text:TEXT
    #[arg(long = "key", short, value_name = "KEY", value_parser = KeyChoice::parse)]
    keys: Vec<KeyChoice>,
    /// Also write a page that draws the structure and steps through its work
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    compare: CompareArgs,
}

pub(super) fn run(mut args: ExplainArgs, registry: &Registry) -> Result<()> {
    if args.compare.rows.variants.is_empty() {
        args.compare
            .rows
            .variants
            .extend(registry.variants.first().map(|first| first.name.clone()));
    }
    if args.html.is_some() && args.keys.is_empty() {
        args.keys = vec![KeyChoice::Write(1), KeyChoice::Last, KeyChoice::Absent];
    }
    let request = Request::new(&args.compare.rows, registry)?;
    let (scale, mut cells) = args.compare.cells(&request)?;
    if !request.pins.is_grid() {
        let first = |name: &str| {
            cells.iter().find(|cell| cell.variant.name == name).map(DictionaryCell::name)
        };
        let kept: Vec<_> =
            request.chosen.iter().filter_map(|chosen| first(&chosen.variant.name)).collect();
        cells.retain(|cell| kept.contains(&cell.name()));
    }
    check(&args, scale.n, cells.len())?;

    interrupt::catch_signals()?;
    let all: Vec<_> = cells.iter().cloned().map(Cell::Dictionary).collect();
    let (scratch, _guard) = scratch_for(&all, args.compare.rows.machine.dir.as_deref())?;
    let (format, mut records) = (args.compare.rows.output.format, Vec::new());
    for (at, cell) in cells.iter().enumerate() {
        let explained = explain(cell, &scratch, &args.keys, args.html.is_some());
        interrupt::check()?;
        let explanation = explained.about(cell.name())?;
        if let Some(path) = &args.html {
            write_file(path, &page(&explanation))?;
            tell(format_args!("wrote {}", path.display()));
        }
        let sections = sections(&explanation);
        match format.is_data() {
            true => records.extend(as_records(cell, &sections)),
            false => print(as_text(&explanation.heading, &sections, format, at > 0))?,
        }
    }
    print_records(&records, format)
}

fn check(args: &ExplainArgs, n: u64, cells: usize) -> Result<()> {
    if args.keys.len() > MOST_KEYS {
        bail!("{} keys are more than the limit of {MOST_KEYS}", args.keys.len());
    }
    if let Some(write) = args.keys.iter().filter_map(|key| key.write(n)).find(|&write| write > n) {
        bail!("--key {write} names a write, and the load has only {n}");
    }
    if args.html.is_some() && cells > 1 {
        bail!(
            "a page shows one dictionary, and these options make {cells}: give one variant, knob setting and seed"
        );
    }
    Ok(())
}

fn as_text(heading: &str, sections: &[Section], format: Format, follows: bool) -> String {
    let escape = match format {
        Format::Markdown => escape::markdown,
        Format::Latex => escape::latex,
        _ => escape::one_line,
    };
    let paragraph = |text: &str| text.lines().map(|line| escape(line) + "\n").collect::<String>();
    let mut blocks = vec![if follows { "\n" } else { "" }.to_owned() + &paragraph(heading)];
    for Section { text, table, .. } in sections {
        blocks.push(paragraph(text));
        blocks.extend((!table.rows.is_empty()).then(|| table.render(format)));
    }
    blocks.join("\n")
}

/// A record for each section's text and for each of its rows. `part` numbers the sections.
fn as_records(cell: &DictionaryCell, sections: &[Section]) -> Vec<Record> {
    let mut records = Vec::new();
    for (Section { name, text, table }, part) in sections.iter().zip(1..) {
        let start =
            Record::new().text("variant", &cell.variant.name).text("knob", cell.knobs.to_string());
        let start = start.count("seed", cell.seed).text("section", *name).count("part", part);
        records.push(start.clone().text("text", text));
        records.extend(table.rows.iter().map(|row| {
            let fields = table.columns.iter().zip(row);
            fields.fold(start.clone(), |record, (column, entry)| {
                record.with(&column.title, entry.value.clone())
            })
        }));
    }
    records
}

fn print_records(records: &[Record], format: Format) -> Result<()> {
    if format != Format::Csv {
        return print(records.iter().map(|record| record.to_json() + "\n").collect::<String>());
    }
    let fields = field_names(records);
    let row =
        |record: &Record| fields.iter().map(|field| record.get(field).clone().into()).collect();
    print(Table::new(&fields, records.iter().map(row).collect()).render(format))
}
