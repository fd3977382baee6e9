//! Counts the distinct lines of a text that may be far larger than RAM.
//!
//! ```sh
//! cargo run --release -p emdict --example distinct_lines -- 16 < access.log
//! ```
//!
//! The argument is M in MiB. The lines go to the temporary folder, which `TMPDIR` can move.

use emdict::storage::FileBackend;
use emdict::{Dictionary, MAX_KEY_BYTES, Options, presets::Tuned};
use std::io::{BufRead, Read};
use std::process::ExitCode;

fn count(memory_bytes: usize) -> Result<String, Box<dyn std::error::Error>> {
    let dir = tempfile::tempdir()?;
    // Nothing here must survive a crash, so this is a dictionary on files and not a durable store.
    let (backend, options) = (FileBackend::open(&dir)?, Options::new().memory_bytes(memory_bytes));
    let mut seen = Dictionary::<Vec<u8>, (), Tuned, _>::with_backend(backend, &options)?;
    let (mut input, mut line, mut lines) = (std::io::stdin().lock(), Vec::new(), 0u64);
    while input.by_ref().take(MAX_KEY_BYTES as u64 + 2).read_until(b'\n', &mut line)? > 0 {
        lines += 1;
        if line.pop_if(|last| *last == b'\n').is_some() {
            line.pop_if(|last| *last == b'\r');
        }
        if line.len() > MAX_KEY_BYTES {
            return Err(format!("line {lines} is longer than {MAX_KEY_BYTES} bytes").into());
        }
        // A put is blind: it does not look whether the line is new, which would cost a read.
        seen.insert(&line, &())?;
        line.clear();
    }
    let distinct = seen.keys()?.try_fold(0u64, |count, key| key.map(|_| count + 1))?;
    Ok(format!("{distinct} distinct of {lines} lines"))
}

fn main() -> ExitCode {
    let memory_mib =
        std::env::args_os().nth(1).map_or(Some(64), |text| text.to_str()?.parse::<u16>().ok());
    let memory_mib = memory_mib.ok_or_else(|| "usage: distinct_lines [M in MiB] < FILE".into());
    match memory_mib.and_then(|mib| count(usize::from(mib) << 20)) {
        Ok(summary) => println!("{summary}"),
        Err(error) => {
            eprintln!("error: {error}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
