//! One engine on one size of record. It runs in a process of its own, so that the kernel's counts
//! of bytes written and of peak RSS are that engine's alone.

use crate::Result;
use crate::engines::{Engine, Kind, Phase};
use serde_json::{Value, json};
use std::path::Path;
use std::time::{Duration, Instant};

const BATCH: u64 = 1000;
const WARM_UP: Duration = Duration::from_millis(1500);
const TIMED: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub struct Load {
    pub key_bytes: usize,
    pub value_bytes: usize,
    pub n: u64,
    pub seed: u64,
}

/// The finaliser of SplitMix64: a bijection, so keys never repeat.
fn scatter(mut word: u64) -> u64 {
    word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

impl Load {
    pub fn record_bytes(self) -> usize {
        self.key_bytes + self.value_bytes
    }

    /// Fills `record` with the key and value of that number.
    fn write(self, number: u64, record: &mut [u8]) {
        let first = scatter(number ^ self.seed << 40);
        let word =
            |place: u64| first.wrapping_mul(2 * place + 1).rotate_left(place as u32).to_le_bytes();
        let (words, rest) = record.as_chunks_mut::<8>();
        words.iter_mut().zip(0..).for_each(|(bytes, place)| *bytes = word(place));
        rest.copy_from_slice(&word(63)[..rest.len()]);
    }

    /// Lookups a second over `duration`, of present keys or of absent ones. Each answer is checked.
    fn lookups(
        self,
        engine: &mut dyn Engine,
        present: bool,
        draws: &mut u64,
        duration: Duration,
    ) -> Result<f64> {
        let (mut record, start, first) = (vec![0; self.record_bytes()], Instant::now(), *draws);
        while start.elapsed() < duration {
            for _ in 0..100 {
                *draws += 1;
                self.write(
                    scatter(*draws) % self.n + if present { 0 } else { self.n },
                    &mut record,
                );
                let (key, value) = record.split_at(self.key_bytes);
                if !engine.holds(key, present.then_some(value))? {
                    return Err(format!("a wrong answer for key {key:02x?}").into());
                }
            }
        }
        Ok((*draws - first) as f64 / start.elapsed().as_secs_f64())
    }

    /// Hits and misses a second, each after a warm-up.
    fn rates(self, kind: &Kind, dir: &Path, phase: Phase) -> Result<[f64; 2]> {
        let (mut engine, mut draws) = ((kind.open)(dir, phase)?, self.seed << 40);
        let mut rate = |present| {
            self.lookups(&mut *engine, present, &mut draws, WARM_UP)?;
            self.lookups(&mut *engine, present, &mut draws, TIMED)
        };
        Ok([rate(true)?, rate(false)?])
    }

    pub fn measure(self, kind: &Kind, dir: &Path) -> Result<Value> {
        let (written_before, start) = (proc_number("io", "wchar:")?, Instant::now());
        let mut engine = (kind.open)(dir, Phase::Load)?;
        let (mut records, mut longest_pause) = (Vec::new(), Duration::ZERO);
        for first in (0..self.n).step_by(BATCH as usize) {
            records.resize(BATCH.min(self.n - first) as usize * self.record_bytes(), 0);
            records
                .chunks_mut(self.record_bytes())
                .zip(first..)
                .for_each(|(record, number)| self.write(number, record));
            let batch_start = Instant::now();
            engine.insert(
                &mut records
                    .chunks(self.record_bytes())
                    .map(|record| record.split_at(self.key_bytes)),
            )?;
            longest_pause = longest_pause.max(batch_start.elapsed());
        }
        engine.finish()?;
        let (seconds, written) =
            (start.elapsed().as_secs_f64(), proc_number("io", "wchar:")? - written_before);
        let (load_rss, disk_bytes) = (proc_number("status", "VmHWM:")? << 10, folder_bytes(dir)?);
        let [hits, misses] = self.rates(kind, dir, Phase::Lookups)?;
        let direct =
            kind.has_direct_io.then(|| self.rates(kind, dir, Phase::DirectLookups)).transpose()?;
        Ok(json!({
            "engine": kind.name,
            "record_bytes": self.record_bytes(),
            "n": self.n,
            "seed": self.seed,
            "inserts_per_second": (self.n as f64 / seconds).round(),
            "written_per_insert": (written as f64 / self.n as f64 * 10.0).round() / 10.0,
            "hits_per_second": hits.round(),
            "misses_per_second": misses.round(),
            "direct_hits_per_second": direct.map(|rates| rates[0].round()),
            "direct_misses_per_second": direct.map(|rates| rates[1].round()),
            "disk_bytes": disk_bytes,
            "load_rss_bytes": load_rss,
            "peak_rss_bytes": proc_number("status", "VmHWM:")? << 10,
            "max_pause_seconds": (longest_pause.as_secs_f64() * 1e4).round() / 1e4,
        }))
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

fn folder_bytes(path: &Path) -> Result<u64> {
    if !path.is_dir() {
        return Ok(path.metadata()?.len());
    }
    std::fs::read_dir(path)?.map(|entry| folder_bytes(&entry?.path())).sum()
}
