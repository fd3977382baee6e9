//! Names such as `no-compression+hash-tabulation+base-unsorted`: `paper` with several axes replaced.

use super::{Variant, find};
use crate::error::{About, Result, bail};
use crate::input::quote;
use crate::input::suggest::fold;
use crate::variants::{BaseAxis, EncodingAxis, HashAxis};

const AXES: [&str; 3] = ["encoding", "hash family", "base case"];

/// Every combination of the built-in encodings and base cases with the registered hash families.
#[derive(Clone, Default)]
pub(super) struct Combinations {
    hashes: Vec<String>,
    /// The family of a name that gives none.
    papers_hash: Option<usize>,
    /// By hash family, encoding and base case. `None` where the last two do not go together.
    variants: Vec<[[Option<Variant>; BaseAxis::ALL.len()]; EncodingAxis::ALL.len()]>,
}

/// One part of a name: a choice on one of [`AXES`].
struct Part<'a> {
    name: &'a str,
    axis: usize,
    choice: usize,
}

impl Combinations {
    pub(super) fn add(&mut self, hash: &HashAxis) {
        self.papers_hash = self.papers_hash.or(hash.is_papers.then_some(self.hashes.len()));
        self.hashes.push(hash.name.clone());
        let on_each_base = |encoding| BaseAxis::ALL.map(|base| hash.combined(encoding, base));
        self.variants.push(EncodingAxis::ALL.map(on_each_base));
    }

    fn parts(&self) -> Vec<Part<'_>> {
        let names = [
            EncodingAxis::ALL.map(|encoding| encoding.named().0).to_vec(),
            self.hashes.iter().map(String::as_str).collect(),
            BaseAxis::ALL.map(|base| base.named().0).to_vec(),
        ];
        let each = names.into_iter().enumerate().flat_map(|(axis, names)| {
            names.into_iter().enumerate().map(move |(choice, name)| Part { name, axis, choice })
        });
        each.collect()
    }

    /// The variant with the parts of `name`, in any order. One of `registered` stands for its equal.
    pub(super) fn find<'a>(&'a self, name: &str, registered: &'a [Variant]) -> Result<&'a Variant> {
        let variant =
            self.combine(name, registered).about(format_args!("variant {}", quote(name)))?;
        Ok(registered.iter().find(|other| other.name == variant.name).unwrap_or(variant))
    }

    fn combine(&self, name: &str, registered: &[Variant]) -> Result<&Variant> {
        let (parts, mut chosen) = (self.parts(), [None::<&Part>; AXES.len()]);
        for word in name.split('+').filter(|word| fold(word) != "paper") {
            let is_variant = registered.iter().any(|variant| fold(&variant.name) == fold(word));
            let part = match find("part", word, &parts, |part| part.name) {
                Err(_) if fold(word).is_empty() => bail!("a + needs a name on each side"),
                Err(_) if is_variant => bail!(
                    "{} does not combine by name: only an encoding, a hash family and a base case of paper do",
                    quote(word)
                ),
                found => found?,
            };
            let earlier = chosen[part.axis].replace(part);
            if let Some(earlier) = earlier.filter(|earlier| earlier.choice != part.choice) {
                let axis = AXES[part.axis];
                bail!("{} and {} both set the {axis}: give one of them", earlier.name, part.name);
            }
        }
        let [encoding, hash, base] = chosen.map(|part| part.map_or(0, |part| part.choice));
        let hash = if chosen[1].is_some() { Some(hash) } else { self.papers_hash };
        match hash.map(|hash| &self.variants[hash][encoding][base]) {
            Some(Some(variant)) => Ok(variant),
            Some(None) => bail!(
                "{} stores hash fragments, so it cannot go with {}, which does not compress",
                BaseAxis::ALL[base].named().0,
                EncodingAxis::ALL[encoding].named().0
            ),
            None => bail!("this program does not have paper's hash family: name another"),
        }
    }
}
