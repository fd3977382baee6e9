//! Sorts words that are spread evenly over a range, as hashes are, in one radix pass.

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
        for &word in words.iter() {
            self.counts[bucket(word)] += 1;
        }
        let (mut start, mut fullest) = (0, 0);
        for count in &mut self.counts {
            fullest = fullest.max(*count);
            start += std::mem::replace(count, start);
        }
        if fullest > CROWDED {
            return words.sort_unstable();
        }
        self.spare.reserve_exact(words.len().saturating_sub(self.spare.len()));
        self.spare.resize(words.len(), 0);
        for &word in words.iter() {
            let place = &mut self.counts[bucket(word)];
            self.spare[*place as usize] = word;
            *place += 1;
        }
        // Nearly all words are in place or one step from it. The two largest so far ride in
        // registers, which settles those without a branch.
        let (mut second, mut first) =
            (self.spare[0].min(self.spare[1]), self.spare[0].max(self.spare[1]));
        let mut written = 0;
        for (at, &word) in self.spare[2..].iter().enumerate() {
            let leaving = second.min(word);
            (second, first) = (second.max(word).min(first), first.max(word));
            words[at] = leaving;
            if leaving < written {
                let place = words[..at]
                    .iter()
                    .rposition(|&earlier| earlier <= leaving)
                    .map_or(0, |i| i + 1);
                words[place..=at].rotate_right(1);
            }
            written = written.max(leaving);
        }
        let last = words.len() - 1;
        (words[last - 1], words[last]) = (second, first);
    }
}

#[test]
fn it_sorts_even_crowded_and_repeated_words() {
    fn property(seed: u64, len: u16, mask: u64, shift: u8) -> bool {
        let mut seeds = emdict_hashing::Seeds::new(seed);
        let mut words: Vec<u64> =
            (0..len % 6000).map(|_| (seeds.word() & mask) >> (shift % 64)).collect();
        let mut expected = words.clone();
        expected.sort();
        Sorter::default().sort(&mut words);
        words == expected
    }
    let mut check =
        quickcheck::QuickCheck::new().rng(quickcheck::Gen::from_size_and_seed(9, 7)).tests(400);
    check.quickcheck(property as fn(_, _, _, _) -> bool);
}
