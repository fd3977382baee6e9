//! A loser tree: picks the least of many sources' heads with no unpredictable branch.

/// A source's next cell, as its hash and its place; `None` at the source's end.
pub(super) type Head = Option<(u64, usize)>;

/// Each entry is a hash above a source's number above a place, so ties go to the lower source.
pub(super) struct Tournament {
    /// The winner, then the loser of each match. Source `i` enters below node `(len + i) / 2`.
    nodes: Vec<u128>,
}

#[inline(always)]
fn entry(head: Head, source: usize) -> u128 {
    head.map_or(u128::MAX, |(hash, index)| {
        u128::from(hash) << 64 | (source as u128) << 32 | index as u128
    })
}

impl Tournament {
    pub(super) fn new(heads: &[Head]) -> Self {
        let (mut nodes, mut winners) = (vec![0; heads.len()], vec![0; heads.len()]);
        winners.extend(heads.iter().enumerate().map(|(source, &head)| entry(head, source)));
        for node in (1..heads.len()).rev() {
            let (left, right) = (winners[2 * node], winners[2 * node + 1]);
            (winners[node], nodes[node]) = (left.min(right), left.max(right));
        }
        nodes[0] = winners[1];
        Self { nodes }
    }

    /// The least head: its hash, its source and its place.
    #[inline(always)]
    pub(super) fn winner(&self) -> Option<(u64, usize, usize)> {
        let entry = self.nodes[0];
        (entry != u128::MAX).then_some((
            (entry >> 64) as u64,
            (entry >> 32) as u32 as usize,
            entry as u32 as usize,
        ))
    }

    /// Puts the next head of the winner's source in its place.
    #[inline(always)]
    pub(super) fn replace_winner(&mut self, head: Head) {
        let source = (self.nodes[0] >> 32) as u32 as usize;
        let (mut rising, mut node) = (entry(head, source), (self.nodes.len() + source) / 2);
        while node > 0 {
            let other = self.nodes[node];
            (rising, self.nodes[node]) =
                std::hint::select_unpredictable(other < rising, (other, rising), (rising, other));
            node /= 2;
        }
        self.nodes[0] = rising;
    }
}
