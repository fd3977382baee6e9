//! The keys that a user can ask about, and their values as the workload goes by.

use crate::error::{Result, bail};
use crate::input::{quote, size::parse_count};
use crate::workload::Op;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum KeyChoice {
    /// That of a write of the load, counting from 1.
    Write(u64),
    Middle,
    Last,
    Absent,
    Bytes(Vec<u8>),
}

impl KeyChoice {
    pub fn parse(text: &str) -> Result<Self> {
        let choice = match text.to_lowercase().as_str() {
            "first" => Self::Write(1),
            "middle" => Self::Middle,
            "last" => Self::Last,
            "absent" => Self::Absent,
            _ => match (text.strip_prefix("text:"), text.strip_prefix("0x"), parse_count(text)) {
                (Some(text), ..) => Self::Bytes(text.into()),
                (_, Some(digits), _) => Self::Bytes(from_hex(digits)?),
                (.., Ok(0)) => bail!("writes count from 1"),
                (.., Ok(number)) => Self::Write(number),
                _ => {
                    bail!("give first, middle, last, absent, a write's number, 0xHEX or text:TEXT")
                }
            },
        };
        match &choice {
            Self::Bytes(key) if key.len() > emdict::MAX_KEY_BYTES => {
                bail!("a key takes at most {} bytes", emdict::MAX_KEY_BYTES)
            }
            _ => Ok(choice),
        }
    }

    /// The write of a load of `n` whose key it is.
    pub fn write(&self, n: u64) -> Option<u64> {
        match *self {
            Self::Write(number) => Some(number),
            Self::Middle => Some(n.div_ceil(2)),
            Self::Last => Some(n),
            Self::Absent | Self::Bytes(_) => None,
        }
    }
}

fn from_hex(digits: &str) -> Result<Vec<u8>> {
    let nibbles: Option<Vec<u32>> = digits.chars().map(|digit| digit.to_digit(16)).collect();
    match nibbles.filter(|nibbles| nibbles.len() % 2 == 0) {
        Some(nibbles) => Ok(nibbles.chunks(2).map(|pair| (16 * pair[0] + pair[1]) as u8).collect()),
        None => bail!("{} is not two hexadecimal digits for each byte", quote(digits)),
    }
}

/// A chosen key, once it is known, and the answer that a lookup must give.
pub(super) struct Followed {
    pub write: Option<u64>,
    pub key: Option<Vec<u8>>,
    pub value: Option<Vec<u8>>,
}

impl Followed {
    pub fn new(choice: &KeyChoice, n: u64) -> Self {
        let key = if let KeyChoice::Bytes(key) = choice { Some(key.clone()) } else { None };
        Self { write: choice.write(n), key, value: None }
    }

    /// Sees the operation with this number, counting from 1.
    pub fn observe(&mut self, number: u64, op: Op<'_>) {
        let (key, value) = match op {
            Op::Put { key, value } => (key, Some(value)),
            Op::Delete { key } => (key, None),
            Op::Get { .. } => return,
        };
        if self.write == Some(number) {
            self.key = Some(key.to_vec());
        }
        if self.key.as_deref() == Some(key) {
            self.value = value.map(<[u8]>::to_vec);
        }
    }
}

/// A key as `--key` takes it, cut short if it is long.
pub(super) fn shown(key: &[u8]) -> String {
    const MOST_BYTES: usize = 48;
    let (start, rest) = key.split_at(key.len().min(MOST_BYTES));
    let more = if rest.is_empty() { "" } else { "…" };
    if key.iter().all(u8::is_ascii_graphic) {
        return format!("text:{}{more}", String::from_utf8_lossy(start));
    }
    start.iter().fold("0x".to_owned(), |text, byte| text + &format!("{byte:02x}")) + more
}
