//! Syncs a store's files in the background: when it asks, and as they fill, so that its own syncs find
//! little to wait for.

use emdict_core::FileId;
use std::fs::File;
use std::io;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::{self, JoinHandle};

/// A file is synced each time that so much has been written to it.
const STRIDE_BYTES: usize = 1 << 20;

/// Counts of a file's syncs in the background.
#[derive(Debug, Default)]
struct Syncs {
    queued: u64,
    begun: u64,
    ended: u64,
    /// A system reports a failed write only once, so it is kept for the store.
    failure: Option<io::Error>,
}

#[derive(Debug)]
struct Watched {
    file: File,
    syncs: Mutex<Syncs>,
    has_ended: Condvar,
}

impl Watched {
    fn syncs(&self) -> MutexGuard<'_, Syncs> {
        self.syncs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn sync(&self) {
        self.syncs().begun += 1;
        let failure = self.file.sync_data().err();
        let mut syncs = self.syncs();
        (syncs.ended, syncs.failure) = (syncs.begun, syncs.failure.take().or(failure));
        self.has_ended.notify_all();
    }

    fn wait_for(&self, number: u64) -> io::Result<()> {
        let syncs = self.has_ended.wait_while(self.syncs(), |syncs| syncs.ended < number);
        syncs.unwrap_or_else(PoisonError::into_inner).failure.take().map_or(Ok(()), Err)
    }
}

type Queue = mpsc::Sender<Arc<Watched>>;

#[derive(Debug, Default)]
pub(super) struct WriteBehind {
    /// Files that nobody syncs are left alone.
    is_wanted: bool,
    written_bytes: [usize; FileId::ALL.len()],
    watched: [Option<Arc<Watched>>; FileId::ALL.len()],
    /// The number of the sync that the store has started.
    started: [Option<u64>; FileId::ALL.len()],
    helper: Option<(Queue, AssertUnwindSafe<JoinHandle<()>>)>,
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

    /// Gives the number of a sync that has not begun yet.
    fn queue(&mut self, id: FileId, file: &File) -> io::Result<u64> {
        let watched = match &mut self.watched[id as usize] {
            Some(watched) => watched,
            none => {
                let (syncs, has_ended) = Default::default();
                none.insert(Arc::new(Watched { file: file.try_clone()?, syncs, has_ended }))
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
        let mut syncs = watched.syncs();
        if syncs.queued == syncs.begun {
            queue.send(watched.clone()).map_err(io::Error::other)?;
            syncs.queued += 1;
        }
        Ok(syncs.queued)
    }

    pub(super) fn start_sync(&mut self, id: FileId, file: &File) {
        self.written_bytes[id as usize] = 0;
        self.started[id as usize] = self.queue(id, file).ok();
    }

    pub(super) fn finish_sync(&mut self, id: FileId, file: &File) -> io::Result<()> {
        match self.started[id as usize].take().zip(self.watched[id as usize].as_ref()) {
            Some((number, watched)) => watched.wait_for(number),
            None => self.sync(id, file),
        }
    }

    /// The store's own sync, which fails too if one in the background has.
    pub(super) fn sync(&mut self, id: FileId, file: &File) -> io::Result<()> {
        (self.is_wanted, self.written_bytes[id as usize]) = (true, 0);
        file.sync_data()?;
        let Some(watched) = &self.watched[id as usize] else { return Ok(()) };
        let begun = watched.syncs().begun;
        watched.wait_for(begun)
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
    while behind.watched[FileId::Log0 as usize].as_ref().unwrap().syncs().begun == 0 {
        thread::yield_now();
    }
    assert!(behind.sync(FileId::Index, &sound).is_ok());
    assert!(behind.sync(FileId::Log0, &sound).is_err());
    for (id, file, is_ok) in [(FileId::Log1, &unsyncable, false), (FileId::Head, &sound, true)] {
        behind.start_sync(id, file);
        assert_eq!(behind.finish_sync(id, &sound).is_ok(), is_ok);
    }
}
