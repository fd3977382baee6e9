//! Syncs a store's files in the background as they fill, so that its own syncs find little to wait for.
//!
//! This promises nothing: a system may write back any page at any time.

use emdict_core::FileId;
use std::fs::File;
use std::io;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::{self, JoinHandle};

/// A file is synced each time that so much has been written to it.
const STRIDE_BYTES: usize = 1 << 20;

#[derive(Debug)]
struct Watched {
    file: File,
    is_queued: AtomicBool,
    /// Locked during a sync. A system reports a failed write only once, so it is kept for the store.
    failure: Mutex<Option<io::Error>>,
}

impl Watched {
    fn failure(&self) -> MutexGuard<'_, Option<io::Error>> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn sync(&self) {
        let mut failure = self.failure();
        self.is_queued.store(false, Ordering::Relaxed);
        if failure.is_none() {
            *failure = self.file.sync_data().err();
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct WriteBehind {
    /// Files that nobody syncs are left alone.
    is_wanted: bool,
    written_bytes: [usize; FileId::ALL.len()],
    watched: [Option<Arc<Watched>>; FileId::ALL.len()],
    helper: Option<(mpsc::Sender<Arc<Watched>>, AssertUnwindSafe<JoinHandle<()>>)>,
}

impl WriteBehind {
    pub(super) fn note_write(&mut self, id: FileId, file: &File, bytes: usize) {
        self.written_bytes[id as usize] += bytes;
        if self.written_bytes[id as usize] >= STRIDE_BYTES {
            self.written_bytes[id as usize] = 0;
            if self.is_wanted && id != FileId::Scratch {
                let _without_a_thread_syncs_take_longer = self.queue(id, file);
            }
        }
    }

    fn queue(&mut self, id: FileId, file: &File) -> io::Result<()> {
        let watched = match &mut self.watched[id as usize] {
            Some(watched) => watched,
            none => {
                let (is_queued, failure) = Default::default();
                none.insert(Arc::new(Watched { file: file.try_clone()?, is_queued, failure }))
            }
        };
        let (queue, _) = match &mut self.helper {
            Some(helper) => helper,
            none => {
                let (queue, files) = mpsc::channel::<Arc<Watched>>();
                let builder = thread::Builder::new().name("emdict-sync".into());
                let thread = builder.spawn(|| files.into_iter().for_each(|it| it.sync()))?;
                none.insert((queue, AssertUnwindSafe(thread)))
            }
        };
        if !watched.is_queued.swap(true, Ordering::Relaxed) {
            queue.send(watched.clone()).map_err(io::Error::other)?;
        }
        Ok(())
    }

    /// The store's own sync, which fails too if one in the background has.
    pub(super) fn sync(&mut self, id: FileId, file: &File) -> io::Result<()> {
        (self.is_wanted, self.written_bytes[id as usize]) = (true, 0);
        file.sync_data()?;
        let failure = self.watched[id as usize].as_ref().and_then(|it| it.failure().take());
        failure.map_or(Ok(()), Err)
    }
}

impl Drop for WriteBehind {
    fn drop(&mut self) {
        if let Some((queue, thread)) = self.helper.take() {
            drop(queue);
            let _it_cannot_panic = thread.0.join();
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_failure_in_the_background_fails_the_next_sync() {
    let (sound, unsyncable) = (tempfile::tempfile().unwrap(), File::open("/dev/null").unwrap());
    let mut behind = WriteBehind::default();
    behind.note_write(FileId::Log0, &unsyncable, STRIDE_BYTES);
    assert!(behind.helper.is_none(), "nothing has been synced yet");
    behind.sync(FileId::Log0, &sound).unwrap();
    behind.note_write(FileId::Log0, &unsyncable, STRIDE_BYTES);
    while behind.watched[FileId::Log0 as usize].as_ref().unwrap().is_queued.load(Ordering::Relaxed)
    {
        thread::yield_now();
    }
    assert!(behind.sync(FileId::Index, &sound).is_ok());
    assert!(behind.sync(FileId::Log0, &sound).is_err());
}
