//! The result file of a running experiment. Rows are appended as they finish, and the file is
//! only ever replaced whole, so no interruption loses a finished cell.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

use super::{Plan, Results};
use crate::error::{About, Result, bail};
use crate::input::quote;
use crate::output::replace_file;
use crate::record::Record;

pub(crate) struct Journal {
    path: PathBuf,
    /// Open at its end, and locked against other runs.
    file: File,
    pub results: Results,
}

impl Journal {
    /// Opens or creates the file, and takes up this plan. Call [`Self::rewrite`] before appending.
    pub fn open(path: &Path, plan: Plan) -> Result<Self> {
        let shown = path.display();
        if path.exists() && !path.is_file() {
            bail!("{shown} is not a regular file, as a result file must be");
        }
        let folders = path.parent().map_or(Ok(()), fs::create_dir_all);
        let opened = folders.and_then(|()| File::options().append(true).create(true).open(path));
        let file = opened.about(format_args!("cannot write {shown}"))?;
        // Some cluster file systems have no locks, which is no reason not to run.
        if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            bail!("another run is writing {shown}: give each run its own --output");
        }
        // Windows lets nobody read a locked file, not even its holder through another handle.
        if cfg!(windows) {
            file.unlock().ok();
        }
        let mut results = Results::read(&[path])?;
        if let Some(other) = results.plans.iter().find(|other| other.experiment != plan.experiment)
        {
            bail!(
                "{shown} holds the experiment {}: choose another --output",
                quote(&other.experiment)
            );
        }
        if results.plans.is_empty() && !results.rows().is_empty() {
            bail!("{shown} holds rows of another command: choose another --output");
        }
        results.plans = vec![plan];
        Ok(Self { path: path.to_owned(), file, results })
    }

    pub fn append(&mut self, rows: Vec<Record>) -> Result<()> {
        let lines: String = rows.iter().map(|row| row.to_json() + "\n").collect();
        let written = self.file.write_all(lines.as_bytes()).and_then(|()| self.file.sync_data());
        self.results.add(rows, "this run");
        written.about(format_args!("cannot write {}", self.path.display()))
    }

    /// Replaces the file by its contents in the order of the plan, with no torn line.
    pub fn rewrite(&mut self) -> Result<()> {
        let replaced = replace_file(&self.path, &self.results.to_text());
        self.file = replaced.about(format_args!("cannot write {}", self.path.display()))?;
        Ok(())
    }
}
