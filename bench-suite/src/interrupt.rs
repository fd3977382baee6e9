//! Ctrl-C and termination: a flag that long loops look at, so that commands end tidily.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, LazyLock};
use std::{thread, time::Duration};

use signal_hook::consts::{SIGINT, SIGTERM};

use crate::error::{About, Error, Result, bail};

/// How long a waiting thread goes without looking at the flag.
pub(crate) const POLL: Duration = Duration::from_millis(100);

static RAISED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on, signals raise the flag and no longer end the process.
pub(crate) fn catch_signals() -> Result<()> {
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, RAISED.clone()).about("cannot catch Ctrl-C")?;
    }
    Ok(())
}

pub(crate) fn check() -> Result<()> {
    if RAISED.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
}

/// Runs work that never looks at the flag, such as a read of standard input, and abandons it
/// when the flag is raised.
pub(crate) fn abandonable<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T> {
    let (sender, receiver) = mpsc::channel();
    thread::Builder::new()
        .spawn(move || sender.send(work()).is_ok())
        .about("cannot start a thread")?;
    loop {
        let outcome = receiver.recv_timeout(POLL);
        check()?;
        match outcome {
            Ok(value) => return Ok(value),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => bail!("a worker thread panicked"),
        }
    }
}
