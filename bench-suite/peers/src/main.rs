//! emdict against RocksDB, fjall and redb on a real disk. `docs/results/peers.md` gives the method.

mod engines;
mod measure;

use clap::{Arg, ArgMatches, Command, value_parser};
use engines::{KINDS, Kind};
use measure::Load;
use serde_json::Value;
use std::io::Write;
use std::path::PathBuf;
use std::process::{ExitCode, Stdio};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Key bytes, value bytes and n.
const SIZES: [(usize, usize, u64); 2] = [(8, 8, 20_000_000), (16, 100, 10_000_000)];

fn arguments() -> ArgMatches {
    let option = |name: &'static str, help: &'static str| Arg::new(name).long(name).help(help);
    Command::new("emdict-peers")
        .about("Runs emdict, RocksDB, fjall and redb in turn, with 64 MiB of memory each")
        .args([
            option("engines", "Engines to run [default: all]")
                .value_delimiter(',')
                .value_parser(KINDS.map(|kind| kind.name)),
            option("rounds", "Times to run them all")
                .default_value("1")
                .value_parser(value_parser!(u64).range(1..=100)),
            option("shrink", "Divides n, for a trial")
                .default_value("1")
                .value_parser(value_parser!(u64).range(1..=10_000)),
            option("dir", "A folder on the disk to measure, with 5 GB free")
                .default_value(".")
                .value_parser(value_parser!(PathBuf)),
            option("format", "A table at the end, or one object a line")
                .default_value("table")
                .value_parser(["table", "json"]),
            // What a child measures: a place in KINDS, a place in SIZES, n and the seed.
            option("child", "").hide(true).num_args(4).value_parser(value_parser!(u64)),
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
    let number = |name| arguments.get_one::<u64>(name).copied().unwrap_or(1);
    let (dir, mut out) =
        (arguments.get_one::<PathBuf>("dir").ok_or("no folder")?, std::io::stdout());
    if let Some(&[kind, size, n, seed]) =
        arguments.get_many::<u64>("child").map(|it| it.copied().collect::<Vec<_>>()).as_deref()
    {
        let (kind, &(key_bytes, value_bytes, _)) =
            KINDS.get(kind as usize).zip(SIZES.get(size as usize)).ok_or("no such run")?;
        return Ok(writeln!(
            out,
            "{}",
            Load { key_bytes, value_bytes, n, seed }.measure(kind, dir)?
        )?);
    }
    let is_chosen = |kind: &Kind| {
        arguments
            .get_many::<String>("engines")
            .is_none_or(|mut names| names.any(|name| name == kind.name))
    };
    let (as_json, mut rows) =
        (arguments.get_one::<String>("format").is_some_and(|format| format == "json"), Vec::new());
    for seed in 1..=number("rounds") {
        for (&(key_bytes, value_bytes, n), size) in SIZES.iter().zip(0..) {
            for (kind, place) in KINDS
                .iter()
                .zip(0..)
                .filter(|(kind, _)| is_chosen(kind) && (size > 0 || !kind.separates_values))
            {
                let label = format!("{} {} B seed={seed}", kind.name, key_bytes + value_bytes);
                eprintln!("{label}");
                let mut row =
                    run_child(dir, [place, size, n / kind.n_divisor / number("shrink"), seed])
                        .map_err(|cause| format!("{label}: {cause}"))?;
                if as_json {
                    // These two let `emdict report` read the rows, and take the mean over seeds.
                    (row["format"], row["cell"]) = (1.into(), label.into());
                    writeln!(out, "{row}")?;
                }
                rows.push(row);
            }
        }
    }
    if !as_json {
        writeln!(out, "{}", table(&rows))?;
    }
    Ok(())
}

fn run_child(dir: &std::path::Path, numbers: [u64; 4]) -> Result<Value> {
    let scratch = tempfile::Builder::new().prefix("emdict-peers-").tempdir_in(dir)?;
    let mut command = std::process::Command::new(std::env::current_exe()?);
    command
        .arg("--child")
        .args(numbers.map(|number| number.to_string()))
        .arg("--dir")
        .arg(scratch.path());
    let output = command.stderr(Stdio::inherit()).output()?;
    if !output.status.success() {
        return Err(format!("the run ended with {}", output.status).into());
    }
    Ok(serde_json::from_slice(&output.stdout)?)
}

fn table(rows: &[Value]) -> String {
    let (mut builder, rows) =
        (tabled::builder::Builder::new(), rows.iter().filter_map(Value::as_object));
    builder.push_record(rows.clone().take(1).flat_map(|row| {
        row.keys().map(|name| name.replace("_per_second", "/s").replace('_', "\n"))
    }));
    for row in rows {
        let shown = |value: &Value| {
            value.as_str().map(String::from).or(value.as_f64().map(|number| number.to_string()))
        };
        builder.push_record(row.values().map(|value| shown(value).unwrap_or("-".into())));
    }
    builder.build().with(tabled::settings::Style::psql()).to_string()
}
