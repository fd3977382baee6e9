//! An LRU table of page frames. It does no I/O: the pager fills frames and writes dirty ones back.
//!
//! Frames `0..len` are all in use and lie in slabs, so a smaller cache gives whole slabs back.

use emdict_core::Purpose;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(crate) struct Slot {
    pub(crate) key: u64,
    newer: u32,
    older: u32,
    next_in_bucket: u32,
    /// The purpose of the write that is owed, if one is.
    pub(crate) dirty: Option<Purpose>,
}

/// A frame's slot and its share of the buckets.
const OVERHEAD_BYTES: usize = size_of::<Slot>() + size_of::<u32>();

pub(crate) struct Cache {
    page_bytes: usize,
    lg_slab_frames: u32,
    limit: usize,
    slots: Vec<Slot>,
    buckets: Vec<u32>,
    slabs: Vec<Box<[u8]>>,
    newest: u32,
    oldest: u32,
}

impl Cache {
    pub(crate) fn new(page_bytes: usize, memory_bytes: usize) -> Self {
        let slab_frames = ((memory_bytes / 256).min(1 << 16) / page_bytes).max(1);
        Self {
            page_bytes,
            lg_slab_frames: slab_frames.ilog2(),
            limit: 0,
            slots: Vec::new(),
            buckets: vec![NONE],
            slabs: Vec::new(),
            newest: NONE,
            oldest: NONE,
        }
    }

    /// Bytes that one slab of frames costs.
    pub(crate) fn slab_bytes(&self) -> usize {
        ((self.page_bytes + OVERHEAD_BYTES) << self.lg_slab_frames) + size_of::<Box<[u8]>>()
    }

    pub(crate) fn frames_in(&self, bytes: usize) -> usize {
        (bytes / self.slab_bytes()) << self.lg_slab_frames
    }

    pub(crate) fn len(&self) -> usize {
        self.slots.len()
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit
    }

    pub(crate) fn is_full(&self) -> bool {
        self.slots.len() >= self.limit
    }

    pub(crate) fn oldest(&self) -> usize {
        self.oldest as usize
    }

    /// Sets the number of frames, which must be at least those in use.
    pub(crate) fn set_limit(&mut self, frames: usize) {
        self.limit = frames;
        self.slabs.truncate(self.slots.len().div_ceil(1 << self.lg_slab_frames));
        if self.slots.capacity() > frames {
            self.slots.shrink_to(frames);
            self.rehash();
        }
    }

    fn rehash(&mut self) {
        self.buckets = Vec::new();
        self.buckets = vec![NONE; self.slots.capacity().max(1)];
        (0..self.slots.len()).for_each(|frame| self.chain(frame));
    }

    #[inline]
    fn bucket(&self, key: u64) -> usize {
        let spread = key.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        emdict_core::bits::scale(spread, self.buckets.len() as u64) as usize
    }

    #[inline]
    pub(crate) fn find(&self, key: u64) -> Option<usize> {
        let mut frame = self.buckets[self.bucket(key)] as usize;
        loop {
            let slot = self.slots.get(frame)?;
            if slot.key == key {
                return Some(frame);
            }
            frame = slot.next_in_bucket as usize;
        }
    }

    #[inline]
    pub(crate) fn slot(&mut self, frame: usize) -> &mut Slot {
        &mut self.slots[frame]
    }

    #[inline]
    fn place(&self, frame: usize) -> (usize, std::ops::Range<usize>) {
        let start = (frame & ((1 << self.lg_slab_frames) - 1)) * self.page_bytes;
        (frame >> self.lg_slab_frames, start..start + self.page_bytes)
    }

    #[inline]
    pub(crate) fn page(&mut self, frame: usize) -> &mut [u8] {
        let (slab, bytes) = self.place(frame);
        &mut self.slabs[slab][bytes]
    }

    #[inline]
    pub(crate) fn touch(&mut self, frame: usize) {
        if self.newest as usize != frame {
            self.unlink(frame);
            self.link_as_newest(frame);
        }
    }

    /// A frame for `key`, with unspecified content. A full cache reuses its oldest, which must be clean.
    pub(crate) fn admit(&mut self, key: u64) -> usize {
        let frame = if self.is_full() {
            let frame = self.oldest();
            self.unchain(frame);
            self.unlink(frame);
            self.slots[frame].key = key;
            frame
        } else {
            self.add_frame(key)
        };
        self.chain(frame);
        self.link_as_newest(frame);
        frame
    }

    fn add_frame(&mut self, key: u64) -> usize {
        let frame = self.slots.len();
        if frame == self.slots.capacity() {
            self.slots.reserve_exact((4 * frame + 4).min(self.limit) - frame);
            self.rehash();
        }
        if frame >> self.lg_slab_frames == self.slabs.len() {
            self.slabs.push(vec![0; self.page_bytes << self.lg_slab_frames].into());
        }
        self.slots.push(Slot { key, newer: NONE, older: NONE, next_in_bucket: NONE, dirty: None });
        frame
    }

    /// Forgets a frame, dirty or not, and moves the last frame into its place.
    pub(crate) fn remove(&mut self, frame: usize) {
        self.unchain(frame);
        self.unlink(frame);
        let last = self.slots.len() - 1;
        if frame != last {
            self.unchain(last);
            let moved = self.slots[last];
            self.slots[frame] = moved;
            self.chain(frame);
            *self.older_of(moved.newer) = frame as u32;
            *self.newer_of(moved.older) = frame as u32;
            let ((from_slab, from), (to_slab, to)) = (self.place(last), self.place(frame));
            match self.slabs.get_disjoint_mut([from_slab, to_slab]) {
                Ok([source, target]) => target[to].copy_from_slice(&source[from]),
                Err(_) => self.slabs[to_slab].copy_within(from, to.start),
            }
        }
        self.slots.pop();
    }

    /// Forgets every page whose key is in `keys`.
    pub(crate) fn remove_range(&mut self, keys: std::ops::Range<u64>) {
        if keys.end - keys.start < self.slots.len() as u64 {
            for key in keys.rev() {
                if let Some(frame) = self.find(key) {
                    self.remove(frame);
                }
            }
        } else {
            for frame in (0..self.slots.len()).rev() {
                if keys.contains(&self.slots[frame].key) {
                    self.remove(frame);
                }
            }
        }
    }

    fn older_of(&mut self, frame: u32) -> &mut u32 {
        self.slots.get_mut(frame as usize).map_or(&mut self.newest, |slot| &mut slot.older)
    }

    fn newer_of(&mut self, frame: u32) -> &mut u32 {
        self.slots.get_mut(frame as usize).map_or(&mut self.oldest, |slot| &mut slot.newer)
    }

    fn unlink(&mut self, frame: usize) {
        let Slot { newer, older, .. } = self.slots[frame];
        *self.older_of(newer) = older;
        *self.newer_of(older) = newer;
    }

    fn link_as_newest(&mut self, frame: usize) {
        let older = std::mem::replace(&mut self.newest, frame as u32);
        (self.slots[frame].newer, self.slots[frame].older) = (NONE, older);
        *self.newer_of(older) = frame as u32;
    }

    fn chain(&mut self, frame: usize) {
        let bucket = self.bucket(self.slots[frame].key);
        self.slots[frame].next_in_bucket =
            std::mem::replace(&mut self.buckets[bucket], frame as u32);
    }

    fn unchain(&mut self, frame: usize) {
        let Slot { key, next_in_bucket, .. } = self.slots[frame];
        let bucket = self.bucket(key);
        let mut before = self.buckets[bucket] as usize;
        if before == frame {
            self.buckets[bucket] = next_in_bucket;
            return;
        }
        while self.slots[before].next_in_bucket as usize != frame {
            before = self.slots[before].next_in_bucket as usize;
        }
        self.slots[before].next_in_bucket = next_in_bucket;
    }
}
