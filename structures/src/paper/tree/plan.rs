//! Derives the tree's sizes from B and M: node capacity, fan-out, t, and the RAM that flushes need.

use crate::options::Options;
use crate::paper::gadget::array::{self, Array};
use crate::paper::gadget::elements::Layout;
use crate::paper::gadget::shape::{self, Scale, Shape};
use crate::paper::gadget::{Config, KeyEncoding, Tuning};
use crate::parts::cells::{CellBuffer, CellFormat};
use emdict_core::{Error, Purpose, Result, bits};
use emdict_storage::Pager;

/// A node's descriptor starts with the first page of its children's descriptors plus one, or 0 for
/// a leaf. Its gadget's state follows, and then its array's unless that is the gadget's log.
pub(super) const GADGET_AT: usize = 1;

/// Keeps a gadget's elements within 64 bits.
const MOST_CAPACITY: usize = 1 << 22;

pub(super) struct Plan {
    pub(super) format: CellFormat,
    /// A node with more cells than this is flushed.
    pub(super) capacity: usize,
    /// A flush reads this many cells at a time.
    pub(super) slice_len: usize,
    pub(super) fan_out_bits: u32,
    pub(super) buffer_len: usize,
    pub(super) array: Array,
    pub(super) array_at: usize,
    /// The layout of the array's cells, from which the root gadget's keys are computed.
    pub(super) cells: Layout,
    pub(super) gadget: Shape,
    pub(super) descriptor_words: usize,
    /// RAM for a push into one node, and on top of that for a flush.
    pub(super) push_bytes: usize,
    pub(super) flush_bytes: usize,
}

impl Plan {
    /// The largest plan that fits in the RAM which is not reserved, less a share left as cache.
    pub(super) fn fit<C: Config>(
        pager: &Pager,
        format: CellFormat,
        options: &Options,
        hash_bytes: usize,
    ) -> Result<Self> {
        let scale = Scale::new(
            pager.page_bytes(),
            pager.payload_bytes(),
            options.resolved_t_min::<C::TMin>()?,
        );
        let room_bytes = pager.available_bytes().saturating_sub(pager.memory_bytes() / 16);
        // The paper's node of M keys, at four words a key: the cell, its gadget elements and scratch.
        let mut capacity = (1 << (pager.memory_bytes() / 32).ilog2()).min(MOST_CAPACITY);
        loop {
            let plan = Self::new::<C>(pager, scale, format, options, capacity, hash_bytes);
            let needed = plan.peak_bytes::<C>();
            if needed <= room_bytes && plan.gadget.layout.key.bits() + capacity.ilog2() <= 64 {
                return Ok(plan);
            }
            if capacity <= 64 {
                let least = (pager.memory_bytes() + needed - room_bytes).div_ceil(1024);
                return Err(Error::Parameter(format!(
                    "memory {} is too small for this tree with {}-byte pages: it needs at least {least} KiB",
                    emdict_core::Bytes(pager.memory_bytes() as u64),
                    pager.page_bytes()
                )));
            }
            capacity -= capacity / 16;
        }
    }

    fn new<C: Config>(
        pager: &Pager,
        scale: Scale,
        format: CellFormat,
        options: &Options,
        capacity: usize,
        hash_bytes: usize,
    ) -> Self {
        // M^ε with ε = 1/4 and M in words, but not so many that a child gets less than two pages.
        let usual_bits = ((pager.memory_bytes() / 8).ilog2() + 2) / 4;
        let most_bits = (capacity * format.width / (16 * pager.page_bytes())).max(2).ilog2();
        let fan_out_bits = options.fan_out.map_or(usual_bits.min(most_bits), u32::ilog2);
        let slice_len = capacity + (capacity >> fan_out_bits).min(capacity / 4) * 5 / 4;
        let most = capacity + slice_len;
        let array =
            Array::new(pager.payload_bytes(), format.width, slice_len, most, Purpose::NodeArray);

        let lg_t = capacity.div_ceil(scale.capacity_unit::<C>()).next_power_of_two().ilog2().max(1);
        let cells = Layout::whole(format, scale.root_key::<C>(lg_t));
        let array_is_log = C::Tuning::ARRAY_IS_LOG && scale.recurses(cells.key);
        let compressed =
            Layout::compressed(cells.key, bits::width_of((capacity / array.per_page) as u64));
        let layout = if C::Encoding::COMPRESSES && !array_is_log { compressed } else { cells };
        let mut gadget = Shape::new::<C>(scale, layout, capacity, capacity, 0);
        let mut array_at = GADGET_AT + gadget.state_words;
        if let Some(parts) = gadget.parts.as_mut().filter(|_| array_is_log) {
            (parts.log, array_at) = (array.clone(), GADGET_AT);
        }
        let descriptor_words = (array_at + array::STATE_WORDS).max(GADGET_AT + gadget.state_words);
        let element_width = if C::Encoding::COMPRESSES { compressed.width } else { format.width };
        let buffer_len = if C::Tuning::RESIDENT_ROOT {
            capacity
        } else {
            (capacity >> fan_out_bits).clamp(1, capacity / 4)
        };
        Self {
            format,
            capacity,
            slice_len,
            fan_out_bits,
            buffer_len,
            array,
            array_at,
            cells,
            gadget,
            descriptor_words,
            push_bytes: shape::scratch_bytes(capacity, element_width, pager.page_bytes())
                + hash_bytes
                + 4 * descriptor_words * 8,
            flush_bytes: slice_len * format.width * 9 / 64 + (96 << fan_out_bits),
        }
    }

    pub(super) fn buffer_bytes(&self) -> usize {
        CellBuffer::bytes_for(self.format.width, self.buffer_len)
    }

    /// RAM for one child's batch as it leaves a resident root.
    pub(super) fn batch_bytes(&self) -> usize {
        self.batch_len() * self.format.width / 8
    }

    pub(super) fn batch_len(&self) -> usize {
        (self.capacity >> (self.fan_out_bits - 1)).clamp(1, shape::most_per_batch(self.capacity))
    }

    fn peak_bytes<C: Config>(&self) -> usize {
        // A resident root is given up while its children are flushed.
        self.push_bytes
            + match C::Tuning::RESIDENT_ROOT {
                true => self.flush_bytes.max(self.buffer_bytes() + self.batch_bytes()),
                false => self.flush_bytes + self.buffer_bytes(),
            }
    }

    pub(super) fn array_is_log(&self) -> bool {
        self.array_at == GADGET_AT
    }

    pub(super) fn fan_out(&self) -> usize {
        1 << self.fan_out_bits
    }

    /// Which child of a node at `depth` takes this cell.
    #[inline(always)]
    pub(super) fn child_for(&self, cells: &[u8], index: usize, depth: u32) -> usize {
        self.format.route(cells, index, depth, self.fan_out_bits)
    }

    pub(super) fn family_pages(&self, pager: &Pager) -> u32 {
        (self.fan_out() * self.descriptor_words).div_ceil(pager.payload_bytes() / 4) as u32
    }
}
