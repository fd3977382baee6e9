//! `emdict replay`: variants side by side on traces. Their answers must agree.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::args::RowArgs;
use super::rows::{self, Request};
use crate::error::{About, Result, bail, counted, listed};
use crate::input::size::format_bytes;
use crate::measure::{Cell, DictionaryCell, Input, Place, Scratch, scratch_for};
use crate::output::{note, tell};
use crate::record::Record;
use crate::trace::{Spool, Summary, TraceArgs};
use crate::{Registry, Scale, interrupt};

/// A scanning variant is in the default set only if its gets would scan at most this in all,
/// which takes a few seconds.
const MAX_SCANNED_BYTES: u64 = 4 << 30;

const EXAMPLES: &str = "\
Examples:
  emdict replay trace.csv --page 256 --memory 128KiB
  emdict replay load.txt run.txt.gz --variants paper,hash-table --format csv
  zcat trace.gz | emdict replay -
  emdict replay trace.csv --variants paper --backend file --dir my-store

With one variant, --backend file and --dir, the folder is left as a store for `emdict check`.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct ReplayArgs {
    /// Traces, replayed in order into one dictionary; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    rows: RowArgs,
    #[command(flatten)]
    trace: TraceArgs,
}

pub(super) fn run(
    ReplayArgs { files, rows: args, trace }: ReplayArgs,
    registry: &Registry,
) -> Result<()> {
    let mut request = Request::new(&args, registry)?;
    let sizes = args.sizes.scale(Scale::QUICK, None)?;
    sizes.check_for_dictionaries()?;
    request.backend.check_page(sizes.page_bytes)?;
    let store = store_folder(&args, &request)?;

    interrupt::catch_signals()?;
    // A store's folder must hold nothing else.
    let (spool_space, _spool_guard) =
        Scratch::create(args.machine.dir.as_deref().filter(|_| store.is_none()))?;
    let spool_folder = spool_space.folder()?.keep();
    let spool =
        Arc::new(interrupt::abandonable(move || Spool::build(&files, &trace, &spool_folder))??);
    let summary = spool.summary();
    tell(summary.to_string().trim_end());

    let writes = summary.puts + summary.deletes;
    let scale = Scale { n: writes, ..sizes };
    trim_default_set(&mut request, summary);
    let input = Input::Trace(spool.clone());
    let mut cells = request.cells(scale, &input)?;
    if let Some(dir) = store {
        cells = as_store(cells, dir);
    }
    note_padding(&cells, summary);

    let cells: Vec<_> = cells.into_iter().map(Cell::Dictionary).collect();
    let (scratch, _guard) = scratch_for(&cells, args.machine.dir.as_deref())?;
    let counts = [(summary.puts, "put"), (summary.gets, "get"), (summary.deletes, "delete")];
    let what = counts.map(|(count, noun)| counted(count as usize, noun)).join(", ");
    rows::heading(&what, scale, &args, request.backend)?;
    let (records, outcome) = rows::measure(&args.machine.pool(scratch), &cells);
    rows::conclude(&records, outcome.and_then(|()| check_agreement(&records)), args.output.format)
}

/// The folder to leave a store in, if the options ask for one.
fn store_folder<'a>(args: &'a RowArgs, request: &Request) -> Result<Option<&'a Path>> {
    let one_variant = matches!(&request.chosen[..], [only] if only.by_name);
    let Some(dir) = args.machine.dir.as_deref().filter(|_| one_variant && !request.backend.in_ram)
    else {
        return Ok(None);
    };
    if request.pins.is_grid() || args.repeat > 1 {
        bail!(
            "a store is built once, at one knob setting: give each knob one value and no --repeat"
        );
    }
    match fs::read_dir(dir).map(|mut entries| entries.next().is_none()) {
        Ok(false) => bail!("{} is not empty: a store needs a new or empty folder", dir.display()),
        Err(error) if error.kind() != ErrorKind::NotFound => Err(error).about(dir.display()),
        _ => Ok(Some(dir)),
    }
}

/// The middle one of a variant's cells, as a durable store if the variant can be one.
fn as_store(cells: Vec<DictionaryCell>, dir: &Path) -> Vec<DictionaryCell> {
    let Some(middle) = cells.get(cells.len().saturating_sub(1) / 2) else { return cells };
    let store = DictionaryCell { place: Place::Store(dir.to_owned()), ..middle.clone() };
    let refusal = match store.try_build() {
        Ok(()) if store.variant.outside_budget => "it lives in RAM".to_owned(),
        Ok(()) => {
            note(format_args!("leaving a store of {} in {}", store.name(), dir.display()));
            return vec![store];
        }
        Err(cause) => cause.to_string(),
    };
    note(format_args!("{} leaves no store: {refusal}", store.variant.name));
    cells
}

/// Leaves out the unnamed variants that would take too long, or RAM that grows with the trace
/// when the backend was chosen to avoid that.
fn trim_default_set(request: &mut Request, summary: &Summary) {
    let scanned_bytes = summary.gets.saturating_mul(summary.put_bytes);
    let on_disk = !request.backend.in_ram;
    request.chosen.retain(|chosen| {
        let reason = match chosen.variant {
            _ if chosen.by_name => return true,
            variant if variant.scans && scanned_bytes > MAX_SCANNED_BYTES => {
                format!("its gets would scan up to {}", format_bytes(scanned_bytes))
            }
            variant if variant.outside_budget && on_disk => {
                "it holds all records in RAM".to_owned()
            }
            _ => return true,
        };
        note(format_args!(
            "skipped {}: {reason}; name it in --variants to run it",
            chosen.variant.name
        ));
        false
    });
}

fn note_padding(cells: &[DictionaryCell], summary: &Summary) {
    let mut padded: Vec<_> = cells.iter().filter(|cell| cell.variant.whole_records).collect();
    padded.dedup_by_key(|cell| &cell.variant.name);
    let Some(slot_bytes) = padded.first().map(|cell| cell.input.slot_bytes()) else { return };
    let excess = slot_bytes as f64 * summary.puts as f64 / summary.put_bytes as f64 - 1.0;
    if excess > 0.1 {
        let names: Vec<_> = padded.iter().map(|cell| cell.variant.name()).collect();
        note(format_args!(
            "slots of {slot_bytes} bytes pad the records by {:.0}%, which raises the costs of {}",
            100.0 * excess,
            names.join(", ")
        ));
    }
}

fn check_agreement(records: &[Record]) -> Result<()> {
    let answers = |row: &Record| {
        let (hits, live_keys, digest) =
            (row.get("hits"), row.get("live_keys"), row.text_of("digest"));
        format!("{hits} hits, {live_keys} live keys, digest {digest}")
    };
    let mut groups: Vec<(String, Vec<&str>)> = Vec::new();
    for row in records.iter().filter(|row| !row.failed()) {
        match groups.iter_mut().find(|(known, _)| *known == answers(row)) {
            Some((_, variants)) => variants.push(row.text_of("variant")),
            None => groups.push((answers(row), vec![row.text_of("variant")])),
        }
    }
    if groups.len() > 1 {
        let describe = |(answers, mut variants): (String, Vec<&str>)| {
            variants.dedup();
            format!("{answers}: {}", variants.join(", "))
        };
        bail!(
            "the variants disagree:{}",
            listed(&groups.into_iter().map(describe).collect::<Vec<_>>())
        );
    }
    Ok(())
}
