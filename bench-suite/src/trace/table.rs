//! CSV and its kin, with columns found by their names in a header or given by number.

use super::args::TraceArgs;
use super::columns::{Columns, numbered_op};
use super::event::{Event, Kind, Line, MAX_OP_COUNT, Skip, Value, check_length, parse_size};
use super::fields::{DELIMITERS, Fields, fold, is_commented, join_key};
use super::lines::Lines;
use super::words;
use crate::input::size::parse_count;
use crate::input::{InputError, MAX_KEY_BYTES, quote};

#[derive(Debug)]
pub(super) struct Table {
    delimiter: u8,
    columns: Columns,
    row: Fields,
    key: Vec<u8>,
    header_is_next: bool,
}

impl Table {
    pub(super) fn detect(line: &[u8], args: &TraceArgs) -> Result<Option<Self>, InputError> {
        let mut row = Fields::default();
        for delimiter in DELIMITERS.into_iter().chain([b' ']) {
            if row.split(line, delimiter).is_err() || row.len() < 2 {
                continue;
            }
            // Any title splits at its spaces, so they need more to show that they divide columns.
            let is_table = || match numbered_op(args) {
                Some(op) => words::is_operation(row.get(op), args),
                None => row.len() == 2 || (args.key_column.is_some() && args.op_column.is_some()),
            };
            if (delimiter != b' ' || is_table())
                && let Some(columns) = Columns::starting_at(&row, args)?
            {
                let header_is_next = !columns.names.is_empty();
                return Ok(Some(Self { delimiter, columns, row, key: Vec::new(), header_is_next }));
            }
        }
        Ok(None)
    }

    pub(super) fn describe(&self) -> String {
        let header = if self.columns.names.is_empty() { "without" } else { "with" };
        let delimiter = match self.delimiter {
            b'\t' => ", split at tabs",
            b';' => ", split at semicolons",
            b'|' => ", split at bars",
            b' ' => ", split at spaces",
            _ => "",
        };
        let key = match self.columns.key.len() {
            1 => String::new(),
            _ => format!(", keyed by columns {}", self.columns.key_numbers()),
        };
        format!("CSV {header} a header{delimiter}{key}")
    }

    pub(super) fn parse(
        &mut self,
        lines: &mut Lines,
        args: &TraceArgs,
    ) -> Result<Line<'_>, InputError> {
        if std::mem::take(&mut self.header_is_next) {
            return Ok(Line::Skipped(Skip::Header));
        }
        let hashed = is_commented(lines.current());
        let is_split = self.row.split(lines.current(), self.delimiter).is_ok();
        let is_op = is_split && words::is_operation(self.row.get(self.columns.op), args);
        // Files that were joined repeat their header, perhaps in another order.
        if is_split
            && !is_op
            && self.is_header(args)
            && let Some(columns) = Columns::starting_at(&self.row, args)?
        {
            self.columns = columns;
            return Ok(Line::Skipped(Skip::Header));
        }
        // A key may begin with `#` too.
        if hashed
            && (!self.columns.key.contains(&0)
                || self.row.len() <= self.columns.op
                || (!is_op && self.is_prose()))
        {
            return Ok(Line::Skipped(Skip::Comment));
        }
        if !is_split {
            lines.extend_to_closing_quote()?;
            self.row.split(lines.current(), self.delimiter)?;
        }
        self.event(lines.current(), args)
    }

    fn is_prose(&self) -> bool {
        self.row.get(0) == b"#" || self.row.get(0).starts_with(b"# ")
    }

    fn is_header(&self, args: &TraceArgs) -> bool {
        numbered_op(args).is_none()
            || self.row.iter().map(fold).eq(self.columns.names.iter().cloned())
    }

    fn event(&mut self, line: &[u8], args: &TraceArgs) -> Result<Line<'_>, InputError> {
        let (row, columns) = (&self.row, &self.columns);
        let width = columns.names.len();
        let overflows = width > 0 && row.iter().skip(width).any(|field| !field.is_empty());
        if overflows || columns.key.iter().chain([&columns.op]).any(|&at| at >= row.len()) {
            let (needed, advice) = match overflows {
                true => {
                    (format!("the header has {width}"), "quote a field that holds the delimiter")
                }
                false => (
                    format!(
                        "the key and operation are in columns {} and {}",
                        columns.key_numbers(),
                        columns.op + 1
                    ),
                    "complete the row, or start it with # if it is a note",
                ),
            };
            let message =
                format!("{} ends at column {}, but {needed}: {advice}", quote(line), row.len());
            return Err(InputError::new(message));
        }
        let Some(kind) = words::parse(row.get(columns.op), args)? else {
            return Ok(Line::Skipped(Skip::Unwanted));
        };
        build_key(row, line, columns, &mut self.key)?;
        let mut event = Event::new(kind, &self.key);
        if let Some(value) = columns.value.filter(|_| kind == Kind::Put) {
            event.value = Value::Own(row.get(value));
        } else if let Some(size) = columns.size {
            event = event.sized(row.get(size), args)?;
        }
        if let Some(count) = columns.count {
            event.repeats = repeats(row.get(count)).map_err(|error| error.about("op_count"))?;
        }
        Ok(if event.repeats == 0 { Line::Skipped(Skip::ZeroCount) } else { Line::Op(event) })
    }
}

/// A published key is often a short stand-in, which zero bytes pad to the real key's size.
fn build_key(
    row: &Fields,
    line: &[u8],
    columns: &Columns,
    key: &mut Vec<u8>,
) -> Result<(), InputError> {
    if let [only] = columns.key[..] {
        row.key(line, only)?.clone_into(key);
    } else {
        columns.key.iter().try_for_each(|&at| row.key(line, at).map(drop))?;
        join_key(columns.key.iter().map(|&at| row.get(at)), key);
    }
    if let Some(at) = columns.key_size
        && let Some(bytes) = parse_size(row.get(at), "key size")?
    {
        check_length("key", bytes, MAX_KEY_BYTES)?;
        key.resize(key.len().max(bytes as usize), 0);
    }
    Ok(())
}

fn repeats(field: &[u8]) -> Result<u64, InputError> {
    match parse_count(&String::from_utf8_lossy(field))? {
        count @ ..=MAX_OP_COUNT => Ok(count),
        count => Err(InputError::new(format!("{count} is above the limit of {MAX_OP_COUNT}"))),
    }
}
