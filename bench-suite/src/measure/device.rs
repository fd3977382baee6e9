//! A storage device as three figures, which turn counts of transfers into an estimated time.
//!
//! A random transfer waits for the device's latency, and every transfer takes its share of the
//! bandwidth. One request is under way at a time, and sequential pages travel together.

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::error::{About, Error, Result, bail, error};
use crate::input::{quote, size::parse_bytes};
use crate::record::Record;
use crate::registry::find;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Device {
    read_micros: f64,
    write_micros: f64,
    bytes_per_second: u64,
}

/// Round assumptions, not measurements of any one model.
const PRESETS: [(&str, Device); 3] = [
    ("nvme", Device::new(50.0, 3 << 30)),
    ("ssd", Device::new(100.0, 500 << 20)),
    ("hdd", Device::new(8000.0, 150 << 20)),
];

const FIGURES: [&str; 4] = ["latency", "read_latency", "write_latency", "bandwidth"];

impl Device {
    const fn new(micros: f64, bytes_per_second: u64) -> Self {
        Self { read_micros: micros, write_micros: micros, bytes_per_second }
    }

    /// The time that the transfers of a row would take.
    pub(super) fn seconds(self, row: &Record, page_bytes: usize) -> f64 {
        let pages = |field| row.number_of(field).unwrap_or(0.0);
        let micros =
            pages("random_reads") * self.read_micros + pages("random_writes") * self.write_micros;
        let bytes = (pages("page_reads") + pages("page_writes")) * page_bytes as f64;
        micros / 1e6 + bytes / self.bytes_per_second as f64
    }

    fn set(&mut self, name: &str, value: &str) -> Result<()> {
        match *find("figure", name, &FIGURES, |figure| figure)? {
            "bandwidth" => {
                self.bytes_per_second = parse_bytes(value.trim_end_matches("/s")).about(name)?;
            }
            figure => {
                let micros = parse_micros(value).about(name)?;
                if figure != "write_latency" {
                    self.read_micros = micros;
                }
                if figure != "read_latency" {
                    self.write_micros = micros;
                }
            }
        }
        Ok(())
    }
}

fn parse_micros(text: &str) -> Result<f64> {
    let units = [("ns", 1e-3), ("us", 1.0), ("µs", 1.0), ("μs", 1.0), ("ms", 1e3), ("s", 1e6)];
    let lower = text.to_lowercase();
    let micros = units.into_iter().find_map(|(unit, micros)| {
        Some(lower.strip_suffix(unit)?.trim().parse::<f64>().ok()? * micros)
    });
    micros
        .filter(|micros| micros.is_finite() && micros.is_sign_positive())
        .ok_or_else(|| error!("{} is not a time with its unit, such as 80us or 8ms", quote(text)))
}

/// A preset, figures, or a preset and the figures that differ from it, with commas between.
impl FromStr for Device {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut device = Self::new(f64::NAN, 0);
        for (index, part) in text.split(',').map(str::trim).enumerate() {
            match part.split_once('=') {
                Some((name, value)) => device.set(name.trim(), value.trim())?,
                None if index == 0 => device = find("device", part, &PRESETS, |p| p.0)?.1,
                None => bail!("{} is not a figure, such as latency=80us", quote(part)),
            }
        }
        if (device.read_micros + device.write_micros).is_nan() || device.bytes_per_second == 0 {
            bail!("a device needs a latency and a bandwidth above 0: latency=80us,bandwidth=1GiB");
        }
        Ok(device)
    }
}

impl Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((name, _)) = PRESETS.iter().find(|(_, preset)| preset == self) {
            return f.write_str(name);
        }
        write!(f, "latency={}us", self.read_micros)?;
        if self.write_micros != self.read_micros {
            write!(f, ",write_latency={}us", self.write_micros)?;
        }
        write!(f, ",bandwidth={}", self.bytes_per_second)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_transfers_pay_the_latency_and_all_pay_for_their_bytes() {
        let device: Device = "latency=2ms, write-latency=0.5 s, bandwidth=4 KiB/s".parse().unwrap();
        let row = Record::new().count("page_reads", 1500).count("random_reads", 1000);
        let row = row.count("page_writes", 100).count("random_writes", 6);
        assert_eq!(device.seconds(&row, 1024), 2.0 + 3.0 + 400.0);
        assert_eq!(device.to_string().parse(), Ok(device));
        assert_eq!("NVMe,latency=8ms,bandwidth=150M".parse::<Device>().unwrap().to_string(), "hdd");
    }

    #[test]
    fn mistakes_are_named() {
        for (text, message) in [
            ("nmve", "did you mean `nvme`?"),
            ("ssd,hdd", "`hdd` is not a figure"),
            ("latency=80us", "needs a latency and a bandwidth"),
            ("read_latency=1ms,bandwidth=1G", "needs a latency and a bandwidth"),
            ("ssd,bandwidth=0", "above 0"),
            ("ssd,latency=80", "with its unit"),
            ("ssd,latency=-1ms", "with its unit"),
            ("ssd,latncy=1ms", "did you mean `latency`?"),
        ] {
            let error = text.parse::<Device>().unwrap_err().to_string();
            assert!(error.contains(message), "{text}: {error}");
        }
    }
}
