//! A child of this process's memory cgroup. Its cap counts the OS cache and mapped files too.

use crate::Result;
use std::fs;
use std::path::{Path, PathBuf};

/// Where each version is mounted, its controllers in `/proc/self/cgroup`, and the file of its cap.
const VERSIONS: [(&str, &str, &str); 2] = [
    ("/sys/fs/cgroup/memory", "memory", "memory.limit_in_bytes"),
    ("/sys/fs/cgroup", "", "memory.max"),
];

pub struct Cgroup {
    pub dir: PathBuf,
    cap_file: &'static str,
}

impl Cgroup {
    /// One with no cap of its own yet.
    pub fn new() -> Result<Self> {
        let own = fs::read_to_string("/proc/self/cgroup")?;
        let place = VERSIONS.iter().find_map(|&(mount, controllers, cap_file)| {
            let path = own.lines().find_map(|line| {
                line.split_once(':')?.1.strip_prefix(controllers)?.strip_prefix(":/")
            })?;
            Some((Path::new(mount).join(path), cap_file))
        });
        let (parent, cap_file) = place.ok_or("this process is in no memory cgroup")?;
        let dir = parent.join(format!("emdict-peers-{}", std::process::id()));
        fs::create_dir(&dir).map_err(|cause| format!("{}: {cause}", dir.display()))?;
        let made = Self { dir, cap_file };
        let has_cap = made.dir.join(cap_file).exists();
        Ok(has_cap.then_some(made).ok_or("a child cgroup has no memory controller")?)
    }

    /// Moves the calling process into the cgroup at `dir`.
    pub fn join(dir: &Path) -> Result<()> {
        Ok(fs::write(dir.join("cgroup.procs"), std::process::id().to_string())?)
    }

    /// The kernel evicts what it holds beyond `bytes`.
    pub fn cap(&self, bytes: usize) -> Result<()> {
        Ok(fs::write(self.dir.join(self.cap_file), bytes.to_string())?)
    }
}

impl Drop for Cgroup {
    fn drop(&mut self) {
        if let Err(cause) = fs::remove_dir(&self.dir) {
            eprintln!("note: {} is left behind: {cause}", self.dir.display());
        }
    }
}
