//! A base case from outside: `cargo run --release --example base_case -- compare --variants paper,base-copied`.

use emdict::gadget::{BaseCase, Elements, Probe, WithBase};
use emdict::storage::Pager;
use emdict::{Packed, Purpose::BaseTable, Result, bits, presets::Paper};
use emdict_bench::{Registry, Variant};

/// Elements in arrival order in consecutive pages, copied at each insert and scanned by each query.
/// Its state is the first page and the number of elements.
struct Copied;

fn per_page(pager: &Pager, elements: &Elements<'_>) -> usize {
    8 * pager.payload_bytes() / elements.width()
}

/// Each page's number, with the number of elements in it.
fn pages(per_page: usize, state: &[u32]) -> impl Iterator<Item = (u32, usize)> + use<> {
    let count = state[1] as usize;
    (state[0]..).zip((0..count).step_by(per_page).map(move |done| per_page.min(count - done)))
}

impl BaseCase for Copied {
    const NAME: &'static str = "copied";
    const STATE_WORDS: usize = 2;

    fn bulk_insert(
        pager: &mut Pager,
        elements: &Elements<'_>,
        state: &mut [u32],
        batch: &Packed,
    ) -> Result<()> {
        let (per_page, width, count) =
            (per_page(pager, elements), elements.width(), state[1] + batch.len() as u32);
        let new = [pager.allocate(count.div_ceil(per_page as u32))?, count];
        let (mut old_pages, mut taken) = (pages(per_page, state), 0);
        for (page, count) in pages(per_page, &new) {
            let mut content = Packed::new(width);
            if let Some((old, kept)) = old_pages.next() {
                content.extend_from(pager.read(old, BaseTable)?, 0, kept);
            }
            let added = count - content.len();
            content.extend_from(batch.bytes(), taken, added);
            taken += added;
            bits::append_from(pager.create(page, BaseTable)?, 0, content.bytes(), 0, count * width);
        }
        Self::destroy(pager, elements, state);
        state.copy_from_slice(&new);
        Ok(())
    }

    fn query(
        pager: &mut Pager,
        elements: &Elements<'_>,
        state: &[u32],
        probe: &Probe<'_>,
        found: &mut Packed,
    ) -> Result<()> {
        for (page, count) in pages(per_page(pager, elements), state) {
            elements.collect_matches(pager.read(page, BaseTable)?, count, probe, found);
        }
        Ok(())
    }

    fn contents(
        pager: &mut Pager,
        elements: &Elements<'_>,
        state: &[u32],
        all: &mut Packed,
    ) -> Result<()> {
        for (page, count) in pages(per_page(pager, elements), state) {
            all.extend_from(pager.read(page, BaseTable)?, 0, count);
        }
        Ok(())
    }

    fn destroy(pager: &mut Pager, elements: &Elements<'_>, state: &[u32]) {
        pager.free(state[0], state[1].div_ceil(per_page(pager, elements) as u32));
    }
}

fn main() {
    let variant = Variant::preset::<WithBase<Paper, Copied>>(
        "base-copied",
        "base gadgets that copy and scan",
    );
    emdict_bench::main(Registry::builtin().with(variant))
}

#[test]
fn conforms() -> emdict::conformance::Outcome {
    emdict::conformance::base_case::<Copied>()
}
