//! The file operations that differ between operating systems.

use std::fs::{File, OpenOptions};
use std::io;
use std::path::Path;

pub(super) fn open(path: &Path, create: bool, direct: bool) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.read(true).write(true).create(create).truncate(false);
    if direct {
        #[cfg(target_os = "linux")]
        std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, libc::O_DIRECT);
    }
    options.open(path)
}

#[cfg(unix)]
pub(super) fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(unix)]
pub(super) fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

// The portable pair is compiled in tests everywhere, so that it is checked on Linux too.
#[cfg(not(unix))]
pub(super) use portable::{read_at, write_at};

#[cfg(any(test, not(unix)))]
mod portable {
    use std::fs::File;
    use std::io::{self, Read, Seek, SeekFrom, Write};

    pub(crate) fn read_at(mut file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(buffer)
    }

    pub(crate) fn write_at(mut file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
        file.seek(SeekFrom::Start(offset))?;
        file.write_all(bytes)
    }

    #[test]
    fn reads_back_at_an_offset() {
        let (file, mut buffer) = (tempfile::tempfile().unwrap(), [9; 4]);
        write_at(&file, &[1, 2], 10).unwrap();
        read_at(&file, &mut buffer, 8).unwrap();
        assert_eq!(buffer, [0, 0, 1, 2]);
    }
}

/// Makes the names of the folder's files, and its own, survive a crash. Windows has no such call.
pub(super) fn sync_names(dir: &Path) -> io::Result<()> {
    if cfg!(unix) {
        File::open(dir)?.sync_all()?;
        // A parent that we may not read is one in which we did not create the folder either.
        if let Some(Ok(parent)) = dir.parent().map(File::open) {
            parent.sync_all()?;
        }
    }
    Ok(())
}
