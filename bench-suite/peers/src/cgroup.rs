//! A child of this process's memory cgroup. Its cap counts the OS cache and mapped files too.

use crate::Result;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// Where each version is mounted, its controllers in `/proc/self/cgroup`, and the file of its cap.
const VERSIONS: [(&str, &str, &str); 2] = [
    ("/sys/fs/cgroup/memory", "memory", "memory.limit_in_bytes"),
    ("/sys/fs/cgroup", "", "memory.max"),
];

const NO_CAP: usize = usize::MAX / 2;

pub struct Cgroup {
    pub dir: PathBuf,
}

/// The file that holds a cgroup's cap.
pub struct Cap(PathBuf);

impl Cap {
    fn of(dir: &Path) -> Result<Self> {
        let file = VERSIONS.iter().map(|version| dir.join(version.2)).find(|file| file.exists());
        Ok(Self(file.ok_or("a child cgroup has no memory controller")?))
    }

    /// Does `work` after the kernel has evicted what it holds beyond `bytes`. None if it cannot.
    pub fn during<T>(&self, bytes: usize, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        match fs::write(&self.0, bytes.to_string()) {
            Err(cause) if cause.kind() == ErrorKind::ResourceBusy => return Ok(None),
            other => other?,
        }
        let outcome = work();
        fs::write(&self.0, NO_CAP.to_string())?;
        outcome.map(Some)
    }
}

impl Cgroup {
    /// One with no cap of its own yet.
    pub fn new() -> Result<Self> {
        let own = fs::read_to_string("/proc/self/cgroup")?;
        let parent = VERSIONS.iter().find_map(|&(mount, controllers, _)| {
            let path = own.lines().find_map(|line| {
                line.split_once(':')?.1.strip_prefix(controllers)?.strip_prefix(":/")
            })?;
            Some(Path::new(mount).join(path))
        });
        let parent = parent.ok_or("this process is in no memory cgroup")?;
        let dir = parent.join(format!("emdict-peers-{}", std::process::id()));
        fs::create_dir(&dir).map_err(|cause| format!("{}: {cause}", dir.display()))?;
        let made = Self { dir };
        Cap::of(&made.dir).map(|_| made)
    }

    /// Moves the calling process into the cgroup at `dir`.
    pub fn join(dir: &Path) -> Result<Cap> {
        fs::write(dir.join("cgroup.procs"), std::process::id().to_string())?;
        Cap::of(dir)
    }
}

impl Drop for Cgroup {
    fn drop(&mut self) {
        if let Err(cause) = fs::remove_dir(&self.dir) {
            eprintln!("note: {} is left behind: {cause}", self.dir.display());
        }
    }
}
