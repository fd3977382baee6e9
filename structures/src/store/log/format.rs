//! The bytes of one log page, as `docs/format.md` gives them.
//!
//! Records that follow one another with equal lengths share one header, so a log of fixed-size
//! records has no overhead per record. Only a page's last record may run on into the next pages.

use emdict_core::{MAX_KEY_BYTES, MAX_VALUE_BYTES, bits};

/// Bytes at the start of a page that say where its first group starts.
pub(super) const PAGE_HEADER_BYTES: usize = 2;
pub(super) const MAX_GROUP_HEADER_BYTES: usize = 8;

/// A record's lengths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lengths {
    key: u32,
    /// One more than the value's length, or 0 for a delete.
    value_code: u32,
}

impl Lengths {
    /// Equal to no record's lengths.
    pub(super) const NONE: Self = Self { key: u32::MAX, value_code: 0 };

    #[inline]
    pub(crate) fn of(key: &[u8], value: Option<&[u8]>) -> Self {
        Self { key: key.len() as u32, value_code: value.map_or(0, |value| value.len() as u32 + 1) }
    }

    /// Both lengths in one number, for [`from_number`](Self::from_number).
    pub(crate) fn to_number(self) -> u64 {
        u64::from(self.key) << 32 | u64::from(self.value_code)
    }

    /// `None` if a length is past its limit.
    #[inline]
    pub(crate) fn from_number(number: u64) -> Option<Self> {
        let lengths = Self { key: (number >> 32) as u32, value_code: number as u32 };
        (lengths.key_bytes() <= MAX_KEY_BYTES && lengths.value_bytes() <= MAX_VALUE_BYTES)
            .then_some(lengths)
    }

    #[inline]
    pub(crate) fn key_bytes(self) -> usize {
        self.key as usize
    }

    #[inline]
    pub(crate) fn value_bytes(self) -> usize {
        self.value_code.saturating_sub(1) as usize
    }

    #[inline]
    pub(crate) fn is_delete(self) -> bool {
        self.value_code == 0
    }

    #[inline]
    pub(crate) fn record_bytes(self) -> usize {
        self.key_bytes() + self.value_bytes()
    }

    /// The header of a group of one record, and its length.
    pub(crate) fn header(self) -> ([u8; MAX_GROUP_HEADER_BYTES], usize) {
        let (mut header, mut len) = ([1; MAX_GROUP_HEADER_BYTES], 1);
        for mut number in [self.key, self.value_code] {
            while number >= 0x80 {
                (header[len], len, number) = (number as u8 | 0x80, len + 1, number >> 7);
            }
            (header[len], len) = (number as u8, len + 1);
        }
        (header, len)
    }

    /// Reads two LEB128 numbers. `None` if the bytes run out or a length is past its limit.
    #[inline]
    pub(crate) fn parse(mut next_byte: impl FnMut() -> Option<u8>) -> Option<Self> {
        let mut number = || {
            let mut number = 0;
            for shift in [0, 7, 14, 21] {
                let byte = next_byte()?;
                number |= u32::from(byte & 0x7f) << shift;
                if byte < 0x80 {
                    return Some(number);
                }
            }
            None
        };
        Self::from_number(Self { key: number()?, value_code: number()? }.to_number())
    }
}

/// The page's checksum holds, yet its bytes are not a log page.
pub(super) struct Malformed;

/// Records of equal lengths, back to back.
#[derive(Clone, Copy)]
pub(super) struct Group {
    pub(super) lengths: Lengths,
    pub(super) count: usize,
    pub(super) start: usize,
}

impl Group {
    /// The group whose header is at `at`, or `None` past the page's last group.
    #[inline]
    pub(super) fn at(payload: &[u8], at: usize) -> Result<Option<Self>, Malformed> {
        let count = payload.get(at).map_or(0, |&count| usize::from(count));
        if count == 0 {
            return Ok(None);
        }
        if at < PAGE_HEADER_BYTES {
            return Err(Malformed);
        }
        let mut start = at + 1;
        let lengths = Lengths::parse(|| {
            start += 1;
            payload.get(start - 1).copied()
        });
        let lengths = lengths.ok_or(Malformed)?;
        if start as u64 + (count as u64 - 1) * lengths.record_bytes() as u64 > payload.len() as u64
        {
            return Err(Malformed);
        }
        Ok(Some(Self { lengths, count, start }))
    }

    fn end(self) -> usize {
        self.start + self.count * self.lengths.record_bytes()
    }
}

#[inline]
pub(super) fn first_group_at(payload: &[u8]) -> usize {
    bits::get(payload, 0, 16) as usize
}

/// Where in its page a record starts.
#[derive(Clone, Copy)]
pub(crate) struct Start {
    pub(crate) at: usize,
    pub(crate) lengths: Lengths,
}

/// The bytes at the start of a page that belong to a record of an earlier one.
pub(crate) fn continuation(payload: &[u8]) -> &[u8] {
    payload.get(PAGE_HEADER_BYTES..first_group_at(payload)).unwrap_or_default()
}

const FEW_GROUPS: usize = 64;

/// The groups of records that start in a page, oldest first. Only the last record may run past its end.
pub(crate) struct Records<'a> {
    payload: &'a [u8],
    at: usize,
    /// Whether the page turned out to be no log page, which ends the records early.
    pub(crate) is_malformed: bool,
}

impl<'a> Records<'a> {
    pub(crate) fn of(payload: &'a [u8]) -> Self {
        Self { payload, at: first_group_at(payload), is_malformed: false }
    }

    /// The next group's first record, and how many it has.
    #[inline]
    pub(crate) fn next_group(&mut self) -> Option<(Start, usize)> {
        let group = Group::at(self.payload, self.at);
        self.is_malformed = group.is_err();
        let group = group.ok()??;
        self.at = group.end();
        Some((Start { at: group.start, lengths: group.lengths }, group.count))
    }

    /// The last record.
    pub(crate) fn last_start(&mut self) -> Option<Start> {
        let (Start { at, lengths }, count) = std::iter::from_fn(|| self.next_group()).last()?;
        Some(Start { at: at + (count - 1) * lengths.record_bytes(), lengths })
    }

    /// The last few groups whose first record starts before `end`, and how many those are.
    pub(crate) fn last_groups_before(
        mut self,
        end: usize,
    ) -> Option<([(Start, usize); FEW_GROUPS], usize)> {
        let (mut groups, mut count) =
            ([(Start { at: 0, lengths: Lengths::NONE }, 0); FEW_GROUPS], 0);
        while let Some(group) = self.next_group().filter(|group| group.0.at < end) {
            (groups[count % FEW_GROUPS], count) = (group, count + 1);
        }
        let held = count % FEW_GROUPS;
        (count > 0).then_some((groups, if held == 0 { FEW_GROUPS } else { held }))
    }
}

/// What one page says about a key.
#[derive(Default)]
pub(super) struct Matches {
    /// The last record whose whole key is in the page and equal.
    pub(super) certain: Option<Start>,
    /// A later record whose key runs on into the next page and is equal so far.
    pub(super) possible: Option<Start>,
}

pub(super) fn search(payload: &[u8], key: &[u8]) -> Result<Matches, Malformed> {
    // Keys often share their first bytes, so the last eight decide first.
    let skip = key.len().saturating_sub(8);
    let (ending, mask) = (bits::load(key, skip), bits::mask(8 * (key.len() - skip) as u32));
    let (mut matches, mut at) = (Matches::default(), first_group_at(payload));
    while let Some(group) = Group::at(payload, at)? {
        at = group.end();
        let lengths = group.lengths;
        if lengths.key_bytes() != key.len() {
            continue;
        }
        let mut places = (0..group.count).map(|i| group.start + i * lengths.record_bytes());
        let last = at - lengths.record_bytes();
        if last + key.len() > payload.len() {
            places.next_back();
            matches.possible =
                key.starts_with(&payload[last..]).then_some(Start { at: last, lengths });
        }
        let found = places.rfind(|&at| {
            bits::load(payload, at + skip) & mask == ending && payload[at..].starts_with(key)
        });
        matches.certain = found.map(|at| Start { at, lengths }).or(matches.certain);
    }
    Ok(matches)
}
