//! Two key encodings from outside:
//! `cargo run --release --example encoding -- compare --variants paper,wide-shadow,tops-only --t-min 2`.

use emdict::gadget::{KeyEncoding, WithEncoding};
use emdict::presets::Paper;
use emdict_bench::{Registry, Variant};

/// A shadow hash of 2 lg t bits: wider elements, and fewer false positives.
struct WideShadow;

impl KeyEncoding for WideShadow {
    const SHADOW_WIDTH: u32 = 2;
}

/// Bottom gadgets keep their parent's elements as they are, so a match there needs no look at the log.
struct TopsOnly;

impl KeyEncoding for TopsOnly {
    const COMPRESSES_BOTTOM: bool = false;
}

type Wide = WithEncoding<Paper, WideShadow>;
type Tops = WithEncoding<Paper, TopsOnly>;

fn main() {
    let registry = Registry::builtin()
        .with(Variant::preset::<Wide>("wide-shadow", "a shadow hash twice as wide"))
        .with(Variant::preset::<Tops>("tops-only", "only top gadgets are compressed"));
    emdict_bench::main(registry)
}

#[test]
fn they_conform() -> emdict::conformance::Outcome {
    emdict::conformance::preset::<Wide>()?;
    emdict::conformance::preset::<Tops>()
}

#[test]
fn they_change_the_elements() -> emdict::Result<()> {
    use emdict::gadget::Sizes;

    let options = emdict::Options::new().page_bytes(256).memory_bytes(1 << 20).t_min(4);
    let (paper, wide) = (Sizes::of::<Paper>(&options)?, Sizes::of::<Wide>(&options)?);
    assert_eq!(wide.element_bits, paper.element_bits + paper.t.ilog2() as usize);
    let tops = Sizes::of::<Tops>(&options)?;
    assert_eq!(tops.top_element_bits, paper.top_element_bits);
    assert_eq!(tops.bottom_element_bits, Some(paper.element_bits));
    assert!(paper.bottom_element_bits < tops.bottom_element_bits);
    Ok(())
}
