//! Lets threads share a backend that has no readers of its own.

use emdict_core::{Backend, FileId};
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A backend behind a lock, which is held for one call at a time.
#[derive(Clone)]
struct InTurns(Arc<Mutex<Box<dyn Backend>>>);

/// The same backend, with a [`new_reader`](Backend::new_reader).
pub fn with_readers(backend: Box<dyn Backend>) -> Box<dyn Backend> {
    match backend.new_reader() {
        Some(_) => backend,
        None => Box::new(InTurns(Arc::new(Mutex::new(backend)))),
    }
}

impl InTurns {
    fn turn(&self) -> MutexGuard<'_, Box<dyn Backend>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

macro_rules! in_turn {
    ($(fn $name:ident($($this:ident)?; $($argument:ident: $kind:ty),*) -> $output:ty;)*) => {$(
        fn $name(&$($this)? self, $($argument: $kind),*) -> $output {
            self.turn().$name($($argument),*)
        }
    )*};
}

impl Backend for InTurns {
    in_turn! {
        fn read(mut; file: FileId, offset: u64, buffer: &mut [u8]) -> io::Result<()>;
        fn write(mut; file: FileId, offset: u64, bytes: &[u8]) -> io::Result<()>;
        fn file_bytes(mut; file: FileId) -> io::Result<u64>;
        fn truncate(mut; file: FileId, bytes: u64) -> io::Result<()>;
        fn sync(mut; file: FileId) -> io::Result<()>;
        fn discard(mut; file: FileId, offset: u64, bytes: u64) -> ();
        fn needs_checksums(;) -> bool;
        fn is_read_only(;) -> bool;
        fn buffer_bytes(;) -> usize;
        fn file_identity(mut; file: FileId) -> u64;
    }

    fn new_reader(&self) -> Option<Box<dyn Backend>> {
        Some(Box::new(self.clone()))
    }
}
