//! Sorts words that are spread evenly over a range, as hashes are, in one radix pass, and merges
//! two sorted lists without a branch.

use emdict_core::{bits, cpu};

/// A radix bucket longer than this means that the words are not spread evenly.
const CROWDED: u32 = 48;

/// Holds the scratch, at most 12 bytes a word (24 under 4,096 words), so that sorting again allocates nothing.
#[derive(Default)]
pub(crate) struct Sorter {
    spare: Vec<u64>,
    counts: Vec<u32>,
}

impl Sorter {
    pub(crate) fn sort(&mut self, words: &mut [u64]) {
        if words.len() < 32 {
            return words.sort_unstable();
        }
        cpu::run(
            #[inline(always)]
            |_| self.distribute(words),
        );
    }

    /// Sorts `words`, of which the first `split` are in order and so are the rest.
    pub(crate) fn merge(&mut self, words: &mut [u64], split: usize) {
        if split == 0 || split == words.len() {
            return;
        }
        let (left, right) = words.split_at(split);
        let out = grown(&mut self.spare, words.len());
        // From both ends at once: each step waits for its last, so two chains take the time of one.
        let (mut i, mut j, mut i_end, mut j_end) = (0, 0, left.len(), right.len());
        loop {
            let steps = (i_end - i).min(j_end - j) / 2;
            if steps == 0 {
                break;
            }
            for _ in 0..steps {
                let (a, b, y, z) = (left[i], right[j], left[i_end - 1], right[j_end - 1]);
                (out[i + j], out[i_end + j_end - 1]) = (a.min(b), y.max(z));
                (i, j) = (i + usize::from(a <= b), j + usize::from(a > b));
                (i_end, j_end) = (i_end - usize::from(y > z), j_end - usize::from(y <= z));
            }
        }
        // One side has a single word left, or none.
        let (mut few, mut many) = (&left[i..i_end], &right[j..j_end]);
        if few.len() > many.len() {
            (few, many) = (many, few);
        }
        let (before, after) = many.split_at(many.partition_point(|word| Some(word) < few.first()));
        let mut at = i + j;
        for piece in [before, few, after] {
            out[at..at + piece.len()].copy_from_slice(piece);
            at += piece.len();
        }
        words.copy_from_slice(out);
    }

    #[inline(always)]
    fn distribute(&mut self, words: &mut [u64]) {
        let (least, most) = words
            .iter()
            .fold((u64::MAX, 0), |(least, most), &word| (least.min(word), most.max(word)));
        let lg_buckets = words.len().ilog2() + if words.len() < 4096 { 2 } else { 0 };
        let shift = bits::width_of(most - least).saturating_sub(lg_buckets);
        let bucket = |word: u64| ((word - least) >> shift) as usize;
        self.counts.clear();
        self.counts.reserve_exact(bucket(most) + 1);
        self.counts.resize(bucket(most) + 1, 0);
        let counts = &mut self.counts[..];
        for &word in words.iter() {
            counts[bucket(word)] += 1;
        }
        if counts.iter().fold(0, |fullest, &count| count.max(fullest)) > CROWDED {
            return words.sort_unstable();
        }
        let mut start = 0;
        for count in counts.iter_mut() {
            start += std::mem::replace(count, start);
        }
        let spare = grown(&mut self.spare, words.len());
        for &word in words.iter() {
            let place = &mut counts[bucket(word)];
            spare[*place as usize] = word;
            *place += 1;
        }
        // Nearly all words are in place or one step from it. The two largest so far ride in
        // registers, which settles those without a branch.
        let (mut second, mut first) = (spare[0].min(spare[1]), spare[0].max(spare[1]));
        let mut written = 0;
        for (at, &word) in spare[2..].iter().enumerate() {
            let leaving = second.min(word);
            (second, first) = (second.max(word).min(first), first.max(word));
            let mut place = at;
            if leaving < written {
                while place > 0 && words[place - 1] > leaving {
                    words[place] = words[place - 1];
                    place -= 1;
                }
            }
            words[place] = leaving;
            written = written.max(leaving);
        }
        let last = words.len() - 1;
        (words[last - 1], words[last]) = (second, first);
    }
}

/// The first `len` words of `spare`, which grows to exactly that if it is shorter.
fn grown(spare: &mut Vec<u64>, len: usize) -> &mut [u64] {
    if spare.len() < len {
        spare.reserve_exact(len - spare.len());
        spare.resize(len, 0);
    }
    &mut spare[..len]
}

#[test]
fn it_sorts_and_merges_even_crowded_and_repeated_words() {
    fn property(seed: u64, len: u16, mask: u64, shift: u8) -> bool {
        let mut seeds = emdict_hashing::Seeds::new(seed);
        let mut words: Vec<u64> =
            (0..len % 6000).map(|_| (seeds.word() & mask) >> (shift % 64)).collect();
        let mut expected = words.clone();
        expected.sort();
        let (mut sorter, mut halves) = (Sorter::default(), words.clone());
        let split = (seeds.word() as usize % (words.len() + 1)) >> (seed % 3 * 5);
        halves[..split].sort();
        halves[split..].sort();
        sorter.merge(&mut halves, split);
        sorter.sort(&mut words);
        words == expected && halves == expected
    }
    let mut check =
        quickcheck::QuickCheck::new().rng(quickcheck::Gen::from_size_and_seed(9, 7)).tests(400);
    check.quickcheck(property as fn(_, _, _, _) -> bool);
}
