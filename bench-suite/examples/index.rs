//! An index from outside: `cargo run --release --example index -- compare --variants chains,tuned`.

use emdict::presets::Indexed;
use emdict::storage::Pager;
use emdict::{Candidate, Check, Entry, Index, IndexContext, Purpose::Table, Result, bits};
use emdict_bench::{Registry, Variant};

/// One page in RAM per bucket. A full page is written once, with a link to the bucket's page before
/// it, so updates are nearly free and a lookup walks a chain that grows with n.
///
/// A page's first word is that link plus one. Each other word is 24 bits of hash above a position.
struct Chains(Vec<Vec<u64>>);

impl Chains {
    fn bucket(&mut self, hash: u64) -> &mut Vec<u64> {
        let number = bits::scale(hash << 24, self.0.len() as u64);
        &mut self.0[number as usize]
    }
}

fn write_out(pager: &mut Pager, bucket: &mut Vec<u64>) -> Result<()> {
    let number = pager.allocate(1)?;
    let page = pager.create(number, Table)?;
    bucket.drain(..).enumerate().for_each(|(i, word)| bits::store(page, 8 * i, word));
    bucket.push(u64::from(number) + 1);
    Ok(())
}

impl Index for Chains {
    fn create(_: &IndexContext<'_>, pager: &mut Pager) -> Result<Self> {
        let buckets = pager.available_bytes() / 2 / pager.page_bytes();
        pager
            .reserve(buckets * (pager.page_bytes() + size_of::<Vec<u64>>()) + pager.page_bytes())?;
        let bucket = |_| {
            let mut words = Vec::with_capacity(pager.payload_bytes() / 8);
            words.push(0);
            words
        };
        Ok(Self((0..buckets.max(1)).map(bucket).collect()))
    }

    fn insert(&mut self, pager: &mut Pager, entries: &[Entry]) -> Result<()> {
        for entry in entries {
            let bucket = self.bucket(entry.hash);
            bucket.push(entry.hash >> 40 << 40 | entry.position);
            if bucket.len() == bucket.capacity() {
                write_out(pager, bucket)?;
            }
        }
        Ok(())
    }

    fn lookup(&mut self, pager: &mut Pager, hash: u64, check: &mut Check<'_>) -> Result<()> {
        let mut words = self.bucket(hash).clone();
        loop {
            for word in words[1..].iter().rev().filter(|&word| word >> 40 == hash >> 40) {
                if check(pager, Candidate::Page(word & bits::mask(40)))? {
                    return Ok(());
                }
            }
            let Some(older) = words[0].checked_sub(1) else { return Ok(()) };
            words = pager
                .read(older as u32, Table)?
                .chunks_exact(8)
                .map(|word| bits::load(word, 0))
                .collect();
        }
    }

    fn flush(&mut self, pager: &mut Pager) -> Result<()> {
        let mut in_use = self.0.iter_mut().filter(|bucket| bucket.len() > 1);
        in_use.try_for_each(|bucket| write_out(pager, bucket))
    }
}

fn main() {
    let variant = Variant::preset::<Indexed<Chains>>("chains", "append-only bucket chains");
    emdict_bench::main(Registry::builtin().with(variant))
}

#[test]
fn conforms() -> emdict::conformance::Outcome {
    emdict::conformance::preset::<Indexed<Chains>>()
}
