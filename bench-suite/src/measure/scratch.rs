//! Scratch folders. All of a command's are inside one, which is removed when the command ends.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempDir;

use crate::error::{About, Result};

/// Makes folders. It may be cloned into workers, which can outlive the [`ScratchGuard`].
#[derive(Clone, Default)]
pub(crate) struct Scratch(Option<Arc<PathBuf>>);

/// Removes the scratch folders when it is dropped.
pub(crate) struct ScratchGuard(PathBuf);

impl Scratch {
    /// Scratch space under `parent`, or else under the system's folder for temporary files.
    pub fn create(parent: Option<&Path>) -> Result<(Self, ScratchGuard)> {
        let parent = parent.map_or_else(std::env::temp_dir, Path::to_owned);
        let root = fs::create_dir_all(&parent)
            .and_then(|()| tempfile::Builder::new().prefix("emdict-scratch-").tempdir_in(&parent))
            .about(format_args!("cannot make a scratch folder in {}", parent.display()))?
            .keep();
        Ok((Self(Some(Arc::new(root.clone()))), ScratchGuard(root)))
    }

    /// A new empty folder, removed when it is dropped.
    pub fn folder(&self) -> Result<TempDir> {
        let made = self.0.as_deref().map_or_else(TempDir::new, TempDir::new_in);
        made.about("cannot make a scratch folder")
    }
}

impl Drop for ScratchGuard {
    fn drop(&mut self) {
        // A worker that was abandoned by Ctrl-C may still add or remove a file meanwhile.
        for _ in 0..5 {
            if fs::remove_dir_all(&self.0).is_ok() || !self.0.exists() {
                return;
            }
        }
        crate::output::note(format_args!("could not remove {}", self.0.display()));
    }
}
