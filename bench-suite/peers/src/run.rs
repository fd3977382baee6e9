//! One engine's row: its stages in turn, each in a child process, on one store.

use crate::cgroup::{Cap, Cgroup};
use crate::engines::{KINDS, Kind, Opening, Trait, Work};
use crate::records::Records;
use crate::stages::{Job, Stage, out_of_memory};
use crate::study::{STUDIES, Study};
use crate::{Result, Row};
use serde_json::json;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Stdio};

const SIGKILL: i32 = 9;

/// Each lead, and the rate that it is a ratio of.
const LEADS: [(&str, &str); 5] = [
    ("insert_lead", "inserts_per_second"),
    ("overwrite_lead", "overwrites_per_second"),
    ("mix_lead", "mixed_per_second"),
    ("synced_lead", "synced_per_second"),
    ("capped_lead", "capped_overwrites_per_second"),
];

/// `study` and `kind` are places in their tables.
#[derive(Clone, Copy)]
pub struct Run {
    pub study: u64,
    pub kind: u64,
    pub seed: u64,
    pub shrink: u64,
}

impl Run {
    fn parts(self) -> Result<(&'static Study, &'static Kind, u64)> {
        let parts = STUDIES.get(self.study as usize).zip(KINDS.get(self.kind as usize));
        let (study, kind) = parts.ok_or("no such run")?;
        Ok((study, kind, study.n / self.shrink / if kind.is(Trait::QuarterLoad) { 4 } else { 1 }))
    }

    /// Runs every stage in a new folder under `dir`. Only with `has_cgroups` is there a capped one.
    pub fn row(self, dir: &Path, has_cgroups: bool) -> Result<Row> {
        let (study, kind, n) = self.parts()?;
        let scratch = tempfile::Builder::new().prefix("emdict-peers-").tempdir_in(dir)?;
        // The OS cache is charged to the cgroup that fills it, so every stage runs in this one.
        let cgroup = has_cgroups.then(Cgroup::new).transpose()?;
        let mut row: Row = serde_json::from_value(json!({
            "engine": kind.name,
            "study": study.name,
            "record_bytes": study.key_bytes + study.value_bytes,
            "n": n,
            "memory_bytes": study.memory_bytes,
            "seed": self.seed,
            "direct_hits_per_second": null,
            "direct_misses_per_second": null,
        }))?;
        for (stage, place) in study.stages_of(kind).into_iter().zip(0..) {
            let output = self.child(place, scratch.path(), cgroup.as_ref())?.output()?;
            if stage == Stage::Capped && output.status.signal() == Some(SIGKILL) {
                row.extend(out_of_memory());
            } else if output.status.success() {
                row.extend(serde_json::from_slice::<Row>(&output.stdout)?);
            } else {
                return Err(format!("the stage {stage:?} ended with {}", output.status).into());
            }
        }
        let sizes = row.iter().filter(|(field, _)| field.ends_with("_rss_bytes"));
        let peak = sizes.filter_map(|(_, bytes)| bytes.as_u64()).max();
        row.insert("peak_rss_bytes".into(), peak.into());
        Ok(row)
    }

    fn child(self, stage: u64, dir: &Path, cgroup: Option<&Cgroup>) -> Result<Command> {
        let numbers = [self.study, self.kind, self.seed, self.shrink, stage];
        let mut command = Command::new(std::env::current_exe()?);
        command.arg("--child").args(numbers.map(|number| number.to_string())).arg("--dir").arg(dir);
        if let Some(cgroup) = cgroup {
            command.arg("--cgroup").arg(&cgroup.dir);
        }
        command.stderr(Stdio::inherit());
        Ok(command)
    }

    /// What a child does: the stage at this place among the engine's own.
    pub fn stage(self, place: u64, scratch: &Path, cap: Option<Cap>) -> Result<Row> {
        let (study, kind, n) = self.parts()?;
        let (dir, model) = (&scratch.join("store"), scratch.join("model.json"));
        std::fs::create_dir_all(dir)?;
        let mut job = Job {
            kind,
            opening: Opening { dir, work: Work::Writes, memory_bytes: study.memory_bytes, n },
            records: Records::resume(&model, (study.key_bytes, study.value_bytes), n, self.seed)?,
            shrink: self.shrink as u32,
            is_cut_short: study.cuts_short(kind),
            cap,
            row: Row::new(),
        };
        job.run(*study.stages_of(kind).get(place as usize).ok_or("no such stage")?)?;
        job.records.save(&model)?;
        Ok(job.row)
    }
}

/// Adds how many times as fast `ours` is, which is a row of the same study and round.
pub fn add_leads(row: &mut Row, ours: &Row) {
    for (lead, rate) in LEADS {
        let rate_of = |row: &Row| row.get(rate)?.as_f64();
        if let Some((ours, theirs)) = rate_of(ours).zip(rate_of(row)) {
            row.insert(lead.into(), json!((ours / theirs * 100.0).round() / 100.0));
        }
    }
}
