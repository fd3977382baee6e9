//! The cheapest base case to update and the dearest to query: no table at all.

use super::BaseCase;
use crate::paper::gadget::array::{self, Array};
use crate::paper::gadget::state::State;
use crate::paper::gadget::{Elements, Probe};
use emdict_core::{Packed, Purpose, Result};
use emdict_storage::Pager;

/// Elements in arrival order. An insert appends, and a query scans them all.
pub struct Unsorted;

fn array(pager: &Pager, elements: &Elements<'_>) -> Array {
    Array::new(
        pager.payload_bytes(),
        elements.width(),
        elements.expected,
        elements.most,
        Purpose::BaseTable,
    )
}

impl BaseCase for Unsorted {
    const NAME: &'static str = "unsorted";
    const STATE_WORDS: usize = array::STATE_WORDS;
    const BUFFERED: bool = false;

    fn bulk_insert(
        pager: &mut Pager,
        elements: &Elements<'_>,
        state: &mut [u32],
        batch: &Packed,
    ) -> Result<()> {
        array(pager, elements).append(pager, state, batch)
    }

    fn query(
        pager: &mut Pager,
        elements: &Elements<'_>,
        state: &[u32],
        probe: &Probe<'_>,
        found: &mut Packed,
    ) -> Result<()> {
        let (array, len) = (array(pager, elements), state[0] as usize);
        for page in 0..len.div_ceil(array.per_page) {
            let (source, count) = array.page(pager, State::Resident(state), len, page)?;
            elements.collect_matches(source, count, probe, found);
        }
        Ok(())
    }

    fn contents(
        pager: &mut Pager,
        elements: &Elements<'_>,
        state: &[u32],
        all: &mut Packed,
    ) -> Result<()> {
        let loaded = array(pager, elements).load(pager, state, 0..state[0] as usize)?;
        all.extend_from(loaded.bytes(), 0, loaded.len());
        Ok(())
    }

    fn destroy(pager: &mut Pager, elements: &Elements<'_>, state: &[u32]) {
        array(pager, elements).free(pager, state);
    }
}
