//! Many direct reads in flight at once, through io_uring. `docs/results/peers.md` has the gain.

#![expect(unsafe_code, reason = "the kernel writes to the buffer after the call that names it")]

use super::SECTOR_BYTES;
use emdict_core::TakeRead;
use io_uring::{IoUring, opcode, types::Fd};
use std::io;
use std::os::fd::RawFd;

const MOST_IN_FLIGHT: usize = 128;

pub(super) struct Ring(IoUring);

impl Ring {
    /// An error where the kernel is too old, or a sandbox refuses io_uring.
    pub(super) fn new() -> io::Result<Self> {
        let (ring, mut probe) = (IoUring::new(MOST_IN_FLIGHT as u32)?, io_uring::Probe::new());
        ring.submitter().register_probe(&mut probe)?;
        let can_read = probe.is_supported(opcode::Read::CODE);
        can_read.then_some(Self(ring)).ok_or_else(|| io::ErrorKind::Unsupported.into())
    }

    /// As `Backend::read_many`, by way of `buffer`, which is a sector longer than what it can hold.
    /// If the ring fails, reads may still be in flight, so it is not given back, and nor is the buffer.
    pub(super) fn read_many(
        mut self,
        buffer: Vec<u8>,
        mut places: impl Iterator<Item = (usize, RawFd, u64)>,
        bytes: usize,
        take: &mut TakeRead<'_>,
    ) -> io::Result<(Self, Vec<u8>)> {
        let mut buffer = std::mem::ManuallyDrop::new(buffer);
        let skip = buffer.as_ptr().addr().wrapping_neg() % SECTOR_BYTES;
        let slots = (buffer.len().saturating_sub(skip) / bytes).min(MOST_IN_FLIGHT);
        let first = buffer.as_mut_ptr().wrapping_add(skip);
        let (mut idle, mut numbers): (Vec<_>, _) = ((0..slots).collect(), [0; MOST_IN_FLIGHT]);
        loop {
            while let Some(&slot) = idle.last()
                && let Some((number, file, offset)) = places.next()
            {
                let read =
                    opcode::Read::new(Fd(file), first.wrapping_add(slot * bytes), bytes as u32);
                let entry = read.offset(offset).build().user_data(slot as u64);
                // SAFETY: the slot lies within the buffer, and no other read has it. The buffer is
                // leaked on every way out of this function but the one on which no read is in flight.
                unsafe { self.0.submission().push(&entry) }.map_err(io::Error::other)?;
                (numbers[slot], _) = (number, idle.pop());
            }
            if idle.len() == slots {
                return Ok((self, std::mem::ManuallyDrop::into_inner(buffer)));
            }
            // Reads that are submitted together reach the disk in one call to it.
            match self.0.submit_and_wait((slots - idle.len()).min(slots.div_ceil(4))) {
                Err(cause) if cause.kind() != io::ErrorKind::Interrupted => return Err(cause),
                _ => {}
            }
            for done in self.0.completion() {
                let slot = done.user_data() as usize;
                if done.result() == bytes as i32 {
                    // SAFETY: the kernel has finished with this slot, and the slice covers no other.
                    let read =
                        unsafe { std::slice::from_raw_parts(first.add(slot * bytes), bytes) };
                    take(numbers[slot], read);
                }
                idle.push(slot);
            }
        }
    }
}
