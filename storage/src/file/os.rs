//! The file operations that differ between operating systems.

use std::fs::{File, Metadata, OpenOptions};
use std::io;
use std::ops::Range;
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    Read,
    Write,
    Create,
}

pub(super) fn open(path: &Path, access: Access, direct: bool) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options
        .read(true)
        .write(access != Access::Read)
        .create(access == Access::Create)
        .truncate(false);
    if direct {
        #[cfg(target_os = "linux")]
        std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, libc::O_DIRECT);
    }
    options.open(path).map_err(|cause| if direct { blame_direct_io(cause) } else { cause })
}

/// open(2) gives EINVAL where the file system has no `O_DIRECT`.
fn blame_direct_io(cause: io::Error) -> io::Error {
    if cause.kind() != io::ErrorKind::InvalidInput {
        return cause;
    }
    io::Error::new(
        cause.kind(),
        format!("this file system refuses direct I/O, so turn that off ({cause})"),
    )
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

/// Takes the disk's room for a range without writing it, or gives `Unsupported`.
#[cfg(target_os = "linux")]
pub(super) fn allocate(file: &File, range: &Range<u64>) -> io::Result<()> {
    use rustix::fs::{FallocateFlags, fallocate};
    let call = || fallocate(file, FallocateFlags::empty(), range.start, range.end - range.start);
    Ok(rustix::io::retry_on_intr(call)?)
}

#[cfg(not(target_os = "linux"))]
pub(super) fn allocate(_: &File, _: &Range<u64>) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// A file's number and time of birth, as far as the system tells them.
pub(super) fn identity(metadata: &Metadata) -> u64 {
    let born = metadata.created().ok().and_then(|at| at.duration_since(std::time::UNIX_EPOCH).ok());
    let born = born.map_or(0, |since| since.as_nanos() as u64);
    #[cfg(unix)]
    let born = born ^ std::os::unix::fs::MetadataExt::ino(metadata).rotate_left(32);
    born
}

/// Makes the names in the folder, and in so many `levels` above it, survive a crash. Windows has no such call.
pub(super) fn sync_names(dir: &Path, levels: usize) -> io::Result<()> {
    if cfg!(unix) {
        File::open(dir)?.sync_all()?;
        // A parent that we may not read is one in which we did not create a folder either.
        for parent in
            dir.ancestors().skip(1).take(levels).filter_map(|parent| File::open(parent).ok())
        {
            parent.sync_all().or_else(excuse_unsyncable)?;
        }
    }
    Ok(())
}

/// fsync(2) gives EINVAL or EROFS for a folder that cannot be synced, such as one in a read-only image
/// with our file system mounted on it. Nothing of ours is waiting to be written there.
fn excuse_unsyncable(cause: io::Error) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, ReadOnlyFilesystem, Unsupported};
    if matches!(cause.kind(), InvalidInput | ReadOnlyFilesystem | Unsupported) {
        Ok(())
    } else {
        Err(cause)
    }
}

#[cfg(target_os = "linux")]
#[test]
fn einval_is_excused_in_a_parent_and_explained_for_direct_io() {
    let error = io::Error::from_raw_os_error;
    assert!(
        excuse_unsyncable(error(libc::EINVAL)).is_ok()
            && excuse_unsyncable(error(libc::EIO)).is_err()
    );
    assert!(blame_direct_io(error(libc::EINVAL)).to_string().contains("refuses direct I/O"));
    assert_eq!(blame_direct_io(error(libc::ENOENT)).kind(), io::ErrorKind::NotFound);
}
