//! Rates, latencies, and what the kernel counts.

use crate::Result;
use hdrhistogram::Histogram;
use std::path::Path;
use std::time::{Duration, Instant};

/// Measures from its start to the end of the last step that it timed.
pub struct Meter {
    pub operations: u64,
    start: Instant,
    end: Instant,
    written_before: u64,
    nanoseconds: Histogram<u64>,
}

impl Meter {
    pub fn start() -> Result<Self> {
        let (nanoseconds, written_before) = (Histogram::new(3)?, written_bytes()?);
        let start = Instant::now();
        Ok(Self { operations: 0, start, end: start, written_before, nanoseconds })
    }

    /// Times a step that makes so many operations.
    pub fn time(&mut self, operations: u64, step: impl FnOnce() -> Result<()>) -> Result<()> {
        let start = Instant::now();
        step()?;
        (self.end, self.operations) = (Instant::now(), self.operations + operations);
        Ok(self.nanoseconds.record((self.end - start).as_nanos() as u64)?)
    }

    pub fn is_within(&self, time: Duration) -> bool {
        self.end - self.start < time
    }

    pub fn rate(&self) -> f64 {
        self.operations as f64 / (self.end - self.start).as_secs_f64()
    }

    /// The time within which this share of the steps ended.
    pub fn quantile_seconds(&self, share: f64) -> f64 {
        self.nanoseconds.value_at_quantile(share) as f64 / 1e9
    }

    pub fn written_per_operation(&self) -> Result<f64> {
        Ok((written_bytes()? - self.written_before) as f64 / self.operations as f64)
    }
}

fn proc_number(file: &str, label: &str) -> Result<u64> {
    let path = format!("/proc/self/{file}");
    let text = std::fs::read_to_string(&path)
        .map_err(|cause| format!("this benchmark needs Linux's {path}: {cause}"))?;
    let number = text
        .lines()
        .find_map(|line| line.strip_prefix(label)?.split_whitespace().next()?.parse().ok());
    Ok(number.ok_or_else(|| format!("{path} has no {label}"))?)
}

/// Writes to mapped files are not among them.
fn written_bytes() -> Result<u64> {
    proc_number("io", "wchar:")
}

pub fn peak_rss_bytes() -> Result<u64> {
    Ok(proc_number("status", "VmHWM:")? << 10)
}

/// The lengths of the files in a folder whose names start so, with all that such folders hold.
pub fn folder_bytes(dir: &Path, prefix: &str) -> Result<u64> {
    let mut bytes = 0;
    for entry in std::fs::read_dir(dir)? {
        let entry = entry?;
        if entry.file_name().to_string_lossy().starts_with(prefix) {
            let metadata = entry.metadata()?;
            bytes +=
                if metadata.is_dir() { folder_bytes(&entry.path(), "")? } else { metadata.len() };
        }
    }
    Ok(bytes)
}
