//! The work that is timed. Each stage runs in a process of its own, so that the kernel's counts of
//! bytes written and of peak RSS are those of one engine at one job.

use crate::cgroup::Cap;
use crate::engines::{Engine, Kind, Opening, Trait, Work};
use crate::meter::{Meter, folder_bytes, peak_rss_bytes};
use crate::records::{Records, draws};
use crate::{Result, Row};
use serde_json::json;
use std::time::Duration;

const BATCH: usize = 1000;
const LOOKUP_BATCH: usize = 256;

/// The cap on a whole process and its share of the OS cache, over the engine's memory.
const CAP_OVER_MEMORY: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    Load,
    Lookups,
    Threads,
    Direct,
    Overwrites,
    Mix,
    Synced,
    Capped,
}

pub struct Job<'a> {
    pub kind: &'a Kind,
    pub opening: Opening<'a>,
    pub records: Records,
    /// Divides the times, as it divides n.
    pub shrink: u32,
    /// Whether its overwrites have a time limit.
    pub is_cut_short: bool,
    pub cap: Option<Cap>,
    pub row: Row,
}

/// The field of an engine that cannot run under the cap.
pub fn out_of_memory() -> Row {
    Row::from_iter([("capped_note".into(), "out of memory".into())])
}

impl Job<'_> {
    pub fn run(&mut self, stage: Stage) -> Result<()> {
        let rss_field = match stage {
            Stage::Load => self.load().map(|()| "load_rss_bytes"),
            Stage::Lookups => self.lookups().map(|()| "lookup_rss_bytes"),
            Stage::Threads => self.threads().map(|()| "threads_rss_bytes"),
            Stage::Direct => self.direct().map(|()| "direct_rss_bytes"),
            Stage::Overwrites => self.overwrites().map(|()| "overwrite_rss_bytes"),
            Stage::Mix => self.mix().map(|()| "mix_rss_bytes"),
            Stage::Synced => self.synced().map(|()| "synced_rss_bytes"),
            Stage::Capped => self.capped().map(|()| "capped_rss_bytes"),
        }?;
        self.row.insert(rss_field.into(), peak_rss_bytes()?.into());
        Ok(())
    }

    fn open(&self, work: Work) -> Result<Box<dyn Engine>> {
        (self.kind.open)(Opening { work, ..self.opening })
    }

    fn seconds(&self, seconds: f64) -> Duration {
        Duration::from_secs_f64(seconds) / self.shrink.min(20)
    }

    /// Records to write or read. No two uses share a `purpose`, and all engines get the same.
    fn draws(&self, purpose: u64) -> impl Iterator<Item = u64> + use<> {
        draws(self.records.seed << 8 | purpose, self.records.n)
    }

    fn note(&mut self, field: &str, figure: f64) {
        let rounded = format!("{figure:.3e}").parse::<f64>().ok();
        self.row.insert(field.into(), json!(rounded));
    }

    fn note_latency(&mut self, [p999_field, max_field]: [&str; 2], meter: &Meter) {
        self.note(p999_field, meter.quantile_seconds(0.999));
        self.note(max_field, meter.quantile_seconds(1.0));
    }

    /// Writes in batches until the numbers or the time run out, and calls `then` after each.
    fn write(
        &mut self,
        engine: &mut dyn Engine,
        mut numbers: impl Iterator<Item = u64>,
        time: Duration,
        then: fn(&mut dyn Engine) -> Result<()>,
    ) -> Result<Meter> {
        let mut meter = Meter::start()?;
        while meter.is_within(time) {
            let count = self.records.prepare(numbers.by_ref().take(BATCH));
            if count == 0 {
                break;
            }
            meter.time(count, || self.records.write(engine).and_then(|()| then(engine)))?;
        }
        Ok(meter)
    }

    /// Lookups a second after a warm-up.
    fn read(&self, engine: &dyn Engine, mut numbers: impl Iterator<Item = u64>) -> Result<f64> {
        self.rate(100, || {
            numbers.by_ref().take(100).try_for_each(|number| self.records.look_up(engine, number))
        })
    }

    fn rate(&self, count: usize, mut step: impl FnMut() -> Result<()>) -> Result<f64> {
        let mut rate_over = |seconds| -> Result<f64> {
            let mut meter = Meter::start()?;
            while meter.is_within(self.seconds(seconds)) {
                meter.time(count as u64, &mut step)?;
            }
            Ok(meter.rate())
        };
        rate_over(0.5)?;
        rate_over(0.5)
    }

    fn note_lookups(&mut self, engine: &dyn Engine, [hits, misses]: [&str; 2]) -> Result<()> {
        let n = self.records.n;
        self.note(hits, self.read(engine, self.draws(0))?);
        self.note(misses, self.read(engine, self.draws(1).map(|number| n + number))?);
        Ok(())
    }

    /// Closes an engine that was written to, opens it again, and checks that it has the newest values.
    fn verify(&self, engine: Box<dyn Engine>) -> Result<()> {
        engine.finish()?;
        let engine = self.open(Work::Lookups)?;
        self.records.some_watched().try_for_each(|number| self.records.look_up(&*engine, number))
    }

    fn load(&mut self) -> Result<()> {
        let mut whole = Meter::start()?;
        let (n, mut engine) = (self.records.n, self.open(Work::Writes)?);
        let batches = self.write(&mut *engine, 0..n, Duration::MAX, |_| Ok(()))?;
        whole.time(n, || engine.finish())?;
        self.note("inserts_per_second", whole.rate());
        self.note("written_per_insert", whole.written_per_operation()?);
        self.note_latency(["p999_pause_seconds", "max_pause_seconds"], &batches);
        self.row.insert("disk_bytes".into(), folder_bytes(self.opening.dir, "")?.into());
        if self.kind.is(Trait::Ours) {
            // What it had in RAM is in its checkpoint.
            let index_bytes = folder_bytes(self.opening.dir, "emdict.index")?
                + folder_bytes(self.opening.dir, "emdict.checkpoint")?;
            self.row.insert("index_bytes".into(), index_bytes.into());
        }
        Ok(())
    }

    fn lookups(&mut self) -> Result<()> {
        self.note_lookups(&*self.open(Work::Lookups)?, ["hits_per_second", "misses_per_second"])
    }

    fn threads(&mut self) -> Result<()> {
        let engine = self.open(Work::Lookups)?;
        let one = self.read(&*engine, self.draws(2))?;
        let two = std::thread::scope(|scope| -> Result<f64> {
            let other = scope.spawn(|| self.read(&*engine, self.draws(3)));
            let own = self.read(&*engine, self.draws(4))?;
            Ok(own + other.join().map_err(|_| "a reader panicked")??)
        })?;
        self.note("two_thread_hits_per_second", two);
        self.note("two_thread_gain", two / one);
        Ok(())
    }

    fn direct(&mut self) -> Result<()> {
        let engine = self.open(Work::DirectLookups)?;
        self.note_lookups(&*engine, ["direct_hits_per_second", "direct_misses_per_second"])?;
        let mut numbers = self.draws(5);
        let batched = self.rate(LOOKUP_BATCH, || {
            self.records
                .look_up_many(&*engine, &Vec::from_iter(numbers.by_ref().take(LOOKUP_BATCH)))
        })?;
        self.note("batched_hits_per_second", batched);
        let single = self.row.get("direct_hits_per_second").and_then(|rate| rate.as_f64());
        self.note("batch_gain", batched / single.unwrap_or(f64::NAN));
        Ok(())
    }

    fn overwrites(&mut self) -> Result<()> {
        let (n, mut engine) = (self.records.n as usize, self.open(Work::Writes)?);
        let limit = |seconds| if self.is_cut_short { self.seconds(seconds) } else { Duration::MAX };
        let [warm_up, timed] = [2.0, 8.0].map(limit);
        self.write(&mut *engine, self.draws(6).take(n), warm_up, |_| Ok(()))?;
        let meter = self.write(&mut *engine, self.draws(7).take(4 * n), timed, |_| Ok(()))?;
        self.note("overwrites_per_second", meter.rate());
        self.note("overwrites_over_n", meter.operations as f64 / n as f64);
        self.note("written_per_overwrite", meter.written_per_operation()?);
        self.note_latency(["overwrite_p999_seconds", "overwrite_max_seconds"], &meter);
        self.verify(engine)?;
        self.row
            .insert("overwritten_disk_bytes".into(), folder_bytes(self.opening.dir, "")?.into());
        Ok(())
    }

    /// Single lookups and single overwrites by turns.
    fn mix(&mut self) -> Result<()> {
        let mut engine = self.open(Work::Both)?;
        let (mut meter, mut pairs) = (Meter::start()?, self.draws(8).zip(self.draws(9)));
        while let Some((read, written)) =
            pairs.next().filter(|_| meter.is_within(self.seconds(2.0)))
        {
            meter.time(1, || self.records.look_up(&*engine, read))?;
            self.records.prepare(std::iter::once(written));
            meter.time(1, || self.records.write(&mut *engine))?;
        }
        self.note("mixed_per_second", meter.rate());
        self.note_latency(["mix_p999_seconds", "mix_max_seconds"], &meter);
        self.verify(engine)
    }

    fn synced(&mut self) -> Result<()> {
        let mut engine = self.open(Work::Writes)?;
        let meter =
            self.write(&mut *engine, self.draws(10), self.seconds(1.5), |engine| engine.sync())?;
        self.note("synced_per_second", meter.rate());
        self.note_latency(["synced_p999_seconds", "synced_max_seconds"], &meter);
        self.verify(engine)
    }

    /// Opening and closing are outside the cap: under it, candystore takes minutes to open.
    fn capped(&mut self) -> Result<()> {
        let Some(cap) = self.cap.take() else { return Ok(()) };
        let (bytes, engine) =
            (CAP_OVER_MEMORY * self.opening.memory_bytes, self.open(Work::Lookups)?);
        let hits = cap.during(bytes, || self.read(&*engine, self.draws(11)))?;
        drop(engine);
        let mut engine = self.open(Work::Writes)?;
        let meter = cap.during(bytes, || {
            self.write(&mut *engine, self.draws(12), self.seconds(4.0), |_| Ok(()))
        })?;
        match hits.zip(meter) {
            Some((hits, meter)) => {
                self.note("capped_hits_per_second", hits);
                self.note("capped_overwrites_per_second", meter.rate());
            }
            None => self.row.extend(out_of_memory()),
        }
        self.verify(engine)
    }
}
