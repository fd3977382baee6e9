//! emdict against other embedded stores on a real disk. `docs/results/peers.md` gives the method.

mod cgroup;
mod engines;
mod meter;
mod records;
mod run;
mod stages;
mod study;

use cgroup::Cgroup;
use clap::{Arg, ArgMatches, Command, builder::PossibleValuesParser, value_parser};
use engines::KINDS;
use run::{Run, add_leads};
use serde_json::Value;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use study::STUDIES;

type Error = Box<dyn std::error::Error + Send + Sync>;
type Result<T> = std::result::Result<T, Error>;
type Row = serde_json::Map<String, Value>;

fn arguments() -> ArgMatches {
    let option = |name: &'static str, help: &'static str| Arg::new(name).long(name).help(help);
    Command::new("emdict-peers")
        .about("Runs emdict and other embedded stores in turn, with the same memory each")
        .args([
            option("engines", "Engines to run [default: all]")
                .value_delimiter(',')
                .value_parser(PossibleValuesParser::new(KINDS.iter().map(|kind| kind.name))),
            option("studies", "Sizes to run [default: all]")
                .value_delimiter(',')
                .value_parser(PossibleValuesParser::new(STUDIES.iter().map(|study| study.name))),
            option("rounds", "Times to run them all")
                .default_value("1")
                .value_parser(value_parser!(u64).range(1..=100)),
            option("seed", "The first round's; each further round takes the next")
                .default_value("1")
                .value_parser(value_parser!(u64).range(1..=1_000_000)),
            option("shrink", "Divides n and the times, for a trial")
                .default_value("1")
                .value_parser(value_parser!(u64).range(1..=10_000)),
            option("dir", "A folder on the disk to measure, with 5 GB free")
                .default_value(".")
                .value_parser(value_parser!(PathBuf)),
            option("format", "A table for each size and round, or one object a line")
                .default_value("table")
                .value_parser(["table", "json"]),
            // What a child measures: the fields of a `Run`, and a stage.
            option("child", "").hide(true).num_args(5).value_parser(value_parser!(u64)),
            option("cgroup", "").hide(true).value_parser(value_parser!(PathBuf)),
        ])
        .get_matches()
}

fn main() -> ExitCode {
    match run(&arguments()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: &ArgMatches) -> Result<()> {
    if cfg!(debug_assertions) {
        return Err("a debug build would time RocksDB unfairly: pass --release to cargo".into());
    }
    let dir = arguments.get_one::<PathBuf>("dir").ok_or("no folder")?;
    let child = arguments.get_many::<u64>("child").map(|numbers| Vec::from_iter(numbers.copied()));
    let Some(&[study, kind, seed, shrink, stage]) = child.as_deref() else {
        return run_rounds(arguments, dir);
    };
    let cap = arguments.get_one::<PathBuf>("cgroup").map(|dir| Cgroup::join(dir)).transpose()?;
    let row = Run { study, kind, seed, shrink }.stage(stage, dir, cap)?;
    Ok(serde_json::to_writer(std::io::stdout(), &row)?)
}

fn run_rounds(arguments: &ArgMatches, dir: &Path) -> Result<()> {
    let number = |name| arguments.get_one::<u64>(name).copied().unwrap_or(1);
    let is_chosen = |list, name: &str| {
        arguments
            .get_many::<String>(list)
            .is_none_or(|mut names| names.any(|chosen| chosen == name))
    };
    let as_json = arguments.get_one::<String>("format").is_some_and(|format| format == "json");
    let has_cgroups = Cgroup::new()
        .inspect_err(|cause| eprintln!("note: nothing runs under a cap: {cause}"))
        .is_ok();
    let studies = STUDIES.iter().zip(0..).filter(|(study, _)| is_chosen("studies", study.name));
    let kinds = KINDS.iter().zip(0..).filter(|(kind, _)| is_chosen("engines", kind.name));
    for seed in number("seed")..number("seed") + number("rounds") {
        for (study, study_place) in studies.clone() {
            let (mut rows, mut ours) = (Vec::new(), Row::new());
            for (kind, place) in kinds.clone().filter(|(kind, _)| !study.stages_of(kind).is_empty())
            {
                let label = format!("{} {} seed={seed}", kind.name, study.name);
                eprintln!("{label}");
                let run = Run { study: study_place, kind: place, seed, shrink: number("shrink") };
                let mut row =
                    run.row(dir, has_cgroups).map_err(|cause| format!("{label}: {cause}"))?;
                if place == 0 {
                    ours = row.clone();
                }
                add_leads(&mut row, &ours);
                if as_json {
                    // These two let `emdict report` read the rows, and take the mean over seeds.
                    row.extend([("format".into(), 1.into()), ("cell".into(), label.into())]);
                    writeln!(std::io::stdout(), "{}", Value::Object(row))?;
                } else {
                    rows.push(row);
                }
            }
            if !rows.is_empty() {
                writeln!(std::io::stdout(), "{}\n", table(&rows))?;
            }
        }
    }
    Ok(())
}

/// A line for each field, and a column for each engine.
fn table(rows: &[Row]) -> String {
    let (mut builder, mut fields) = (tabled::builder::Builder::new(), Row::new());
    fields.extend(rows.iter().flat_map(Row::clone));
    let shown = |value: &Value| {
        value.as_str().map(String::from).or(value.as_f64().map(|number| number.to_string()))
    };
    for field in fields.keys() {
        let values = rows.iter().map(|row| row.get(field).and_then(shown).unwrap_or("-".into()));
        builder.push_record(std::iter::once(field.clone()).chain(values));
    }
    builder.build().with(tabled::settings::Style::psql()).to_string()
}
