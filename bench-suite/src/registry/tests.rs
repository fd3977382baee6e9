use emdict::gadget::{NoShrinkage, Quotiented, Unsorted, WithBase, WithEncoding, WithHash};
use emdict::hashing::{SimpleTabulation, Xxh3};
use emdict::presets::{LogOnly, NoCompression, Paper, Tuned};
use emdict::storage::Simulated;
use emdict::{HashFamily, IoCounts, Options};

use super::*;
use crate::Scale;

/// Fills only the low 32 bits.
struct Narrow(Xxh3);

impl HashFamily for Narrow {
    fn from_seed(seed: u64) -> Self {
        Self(Xxh3::from_seed(seed))
    }

    fn hash(&self, word: u64) -> u64 {
        self.0.hash(word) >> 32
    }
}

fn options() -> Options {
    Options::new().page_bytes(128).memory_bytes(256 << 10).t_min(2).seed(5)
}

fn counts(variant: &Variant) -> IoCounts {
    let mut dictionary = variant.build(Box::new(Simulated::new()), &options()).unwrap();
    for key in 0..20_000u64 {
        dictionary.put(&key.to_be_bytes(), &[1; 8]).unwrap();
        assert!(key % 64 > 0 || dictionary.fetch(&(key / 3).to_be_bytes(), &mut vec![]).unwrap());
    }
    dictionary.io()
}

#[test]
fn a_combined_name_has_the_counts_of_the_type_written_by_hand() {
    type First = WithBase<WithHash<NoCompression, SimpleTabulation>, Unsorted>;
    type Second = WithEncoding<WithBase<WithHash<Paper, Xxh3>, Quotiented>, NoShrinkage>;
    let registry = Registry::builtin().with_hash::<Xxh3>("mine", "");
    for (name, by_hand) in [
        ("no-compression+hash-tabulation+base-unsorted", Variant::preset::<First>("", "")),
        ("Base-Quotiented + hash-mine + no-shrinkage", Variant::preset::<Second>("", "")),
    ] {
        let named = registry.variant(name).unwrap();
        assert_eq!(counts(named), counts(&by_hand), "{name}");
        let sizes = |variant: &Variant| variant.sizes(&options()).unwrap().unwrap();
        assert_eq!(sizes(named), sizes(&by_hand));
    }
}

#[test]
fn each_encoding_and_base_case_has_counts_of_its_own() {
    let (registry, mut seen) = (Registry::builtin(), Vec::new());
    for encoding in ["compressed", "no-compression", "indivisible", "no-shrinkage", "no-shadow"] {
        for base in ["chained", "quotiented", "unsorted"] {
            let Ok(variant) = registry.variant(&format!("base-{base}+hash-xxh3+{encoding}")) else {
                continue;
            };
            assert_eq!(variant.whole_records, ["indivisible", "no-shrinkage"].contains(&encoding));
            let counts = counts(variant);
            assert!(!seen.contains(&counts), "{}", variant.name);
            seen.push(counts);
        }
    }
    assert_eq!(seen.len(), 13);
}

#[test]
fn a_combination_has_one_name_and_an_invalid_one_says_why() {
    let registry = Registry::builtin();
    let outcome = |name| registry.variant(name).map_or_else(|e| e.to_string(), |v| v.name.clone());
    assert_eq!(outcome("base-unsorted+hash-xxh3+no-shadow"), "no-shadow+hash-xxh3+base-unsorted");
    assert_eq!(outcome("paper+no-shadow+base-chained+hash-polynomial-32"), "no-shadow");
    for (name, why) in [
        ("indivisible+base-quotiented", "base-quotiented stores hash fragments"),
        ("no-shadow+indivisible", "no-shadow and indivisible both set the encoding"),
        ("tuned+hash-xxh3", "does not combine by name"),
        ("no-shadow+hash-tabulaton", "did you mean `hash-tabulation`?"),
        ("no-shadow+", "a + needs a name on each side"),
    ] {
        assert!(outcome(name).contains(why), "{}", outcome(name));
    }
}

#[test]
fn a_preset_brings_its_own_knobs() {
    let has = |variant: Variant| {
        [Knob::TMin, Knob::LookupBudget].map(|knob| variant.has(knob, Scale::QUICK))
    };
    assert_eq!(has(Variant::preset::<Paper>("", "")), [true, false]);
    assert_eq!(has(Variant::preset::<Tuned<Narrow>>("", "")), [false, true]);
    assert_eq!(has(Variant::preset::<LogOnly>("", "")), [false, false]);
}

#[test]
fn a_registered_hash_that_does_not_conform_is_reported() {
    let registry = Registry::bare().with_hash::<Xxh3>("sound", "");
    let complaints =
        registry.with(Variant::preset::<Tuned<Narrow>>("narrow", "")).hash_complaints();
    let [complaint] = &complaints[..] else { panic!("{complaints:?}") };
    assert!(complaint.contains("of narrow fails") && complaint.contains("bit 32 to bit 63"));
}
