//! A dictionary of numbered 16-byte records whose every answer is checked, and the cost of its load.

use crate::{Record, StudyInput};
use emdict::hashing::Seeds;
use emdict::storage::Simulated;
use emdict::{Build, ByteDictionary, Error, Options, Purpose, bits};

pub(super) const RECORD_BYTES: u64 = 16;
const STOPS: u64 = 16;
const HITS_PER_STOP: u64 = 512;

pub(super) fn options(input: &StudyInput) -> Options {
    Options::new().page_bytes(input.page_bytes).memory_bytes(input.memory_bytes).seed(input.seed)
}

/// The paper's B: the 8-byte words in a page.
pub(super) fn page_words(input: &StudyInput) -> f64 {
    input.page_bytes as f64 / 8.0
}

pub(super) fn check_n(n: u64, least_lg: u32, most_lg: u32) -> emdict::Result<()> {
    if (1 << least_lg..=1 << most_lg).contains(&n) {
        return Ok(());
    }
    Err(Error::Parameter(format!(
        "n {n} is not possible here: it must be from 2^{least_lg} to 2^{most_lg}"
    )))
}

/// Holds the records numbered below `len`. A record's value is its number.
pub(super) struct Checked {
    dictionary: Box<dyn ByteDictionary>,
    len: u64,
    value: Vec<u8>,
}

/// The costs of a load, counted as `compare` counts them.
pub(super) struct Load {
    /// Transfers per insert.
    pub(super) t_u: f64,
    /// Reads per lookup, over as many hits as misses.
    pub(super) t_q: f64,
    pub(super) update_cost: f64,
}

impl Load {
    pub(super) fn fields(&self) -> Record {
        Record::new().number("update_cost", self.update_cost).number("lookup_cost", self.t_q)
    }
}

impl Checked {
    pub(super) fn new(build: Build, options: &Options) -> emdict::Result<Self> {
        let dictionary = build(Box::new(Simulated::new()), options)?;
        Ok(Self { dictionary, len: 0, value: Vec::new() })
    }

    pub(super) fn grow_to(&mut self, len: u64) -> emdict::Result<()> {
        (self.len..len).try_for_each(|number| self.write(number))?;
        self.len = len;
        Ok(())
    }

    pub(super) fn write(&mut self, number: u64) -> emdict::Result<()> {
        self.dictionary.put(&number.to_be_bytes(), &number.to_le_bytes())
    }

    pub(super) fn flush(&mut self) -> emdict::Result<()> {
        self.dictionary.flush()
    }

    /// The pages that a lookup reads. A rebuild that it starts is update cost.
    pub(super) fn look_up(&mut self, number: u64) -> emdict::Result<u64> {
        let before = self.dictionary.io();
        let found = self.dictionary.fetch(&number.to_be_bytes(), &mut self.value)?;
        if found != (number < self.len) || (found && self.value != number.to_le_bytes()) {
            return Err(Error::Unsupported(format!("a wrong answer for key number {number}")));
        }
        let moved = self.dictionary.io() - before;
        Ok(moved.reads() - moved.reads_for(Purpose::Rebuild))
    }

    /// Inserts n records, with stops for lookups in the second half.
    pub(super) fn load(mut self, input: &StudyInput) -> emdict::Result<Load> {
        let (n, mut seeds, mut lookup_reads) = (input.n, Seeds::new(!input.seed), 0);
        for stop in 1..=STOPS {
            self.grow_to(n / 2 + stop * n / (2 * STOPS + 2))?;
            for _ in 0..HITS_PER_STOP {
                lookup_reads += self.look_up(bits::scale(seeds.word(), self.len))?;
                lookup_reads += self.look_up(n + seeds.word() / 2)?;
            }
        }
        self.grow_to(n)?;
        self.flush()?;
        let t_u = (self.dictionary.transfers() - lookup_reads) as f64 / n as f64;
        Ok(Load {
            t_u,
            t_q: lookup_reads as f64 / (2 * STOPS * HITS_PER_STOP) as f64,
            update_cost: t_u * input.page_bytes as f64 / RECORD_BYTES as f64,
        })
    }
}
