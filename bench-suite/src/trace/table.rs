//! CSV and its kin, with columns found by their names in a header or given by number.

use super::MAX_OP_COUNT;
use super::args::TraceArgs;
use super::event::{Event, Kind, Line, Skip, Value};
use super::fields::{DELIMITERS, Fields, is_commented, is_number};
use super::lines::Lines;
use super::words;
use crate::input::size::parse_count;
use crate::input::{InputError, quote, suggest};

/// A column that the replay uses: the flag that names it, and its usual names, best first.
struct Role<'a> {
    flag: &'static str,
    given: Option<&'a str>,
    usual: &'static [&'static str],
}

fn roles(args: &TraceArgs) -> [Role<'_>; 5] {
    [
        ("--key-column", &args.key_column, &["key", "lbn"][..]),
        ("--op-column", &args.op_column, &["op", "operation"]),
        ("--size-column", &args.size_column, &["valuesize", "size"]),
        ("--value-column", &args.value_column, &["value"]),
        ("--count-column", &args.count_column, &["opcount"]),
    ]
    .map(|(flag, given, usual)| Role { flag, given: given.as_deref(), usual })
}

/// A column's name without case, spaces or punctuation.
fn fold(name: &[u8]) -> String {
    String::from_utf8_lossy(name).to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect()
}

impl Role<'_> {
    /// The column's index, if it was given by number.
    fn number(&self) -> Option<usize> {
        self.given?.trim().parse::<usize>().ok()?.checked_sub(1)
    }

    /// The columns that could be this one.
    fn candidates(&self, names: &[String]) -> Vec<usize> {
        let called =
            |name: &str| (0..names.len()).filter(|&i| names[i] == name).collect::<Vec<_>>();
        match (self.number(), self.given) {
            (Some(index), _) => vec![index],
            (None, Some(given)) => called(&fold(given.as_bytes())),
            (None, None) => self
                .usual
                .iter()
                .map(|name| called(name))
                .find(|c| !c.is_empty())
                .unwrap_or_default(),
        }
    }

    fn find(&self, names: &[String]) -> Result<Option<usize>, InputError> {
        match (self.candidates(names).as_slice(), self.given) {
            (&[index], _) => Ok(Some(index)),
            (&[first, second, ..], _) => Err(InputError::new(format!(
                "columns {} and {} are both named {}: choose one by number with {}",
                first + 1,
                second + 1,
                quote(&names[first]),
                self.flag
            ))),
            ([], None) => Ok(None),
            ([], Some(given)) => {
                let guess = suggest::nearest(given, names.iter().map(String::as_str));
                let guess = guess.map(|name| format!(" (did you mean {}?)", quote(name)));
                let message =
                    format!("no column is named {}{}", quote(given), guess.unwrap_or_default());
                Err(InputError::new(message).about(self.flag))
            }
        }
    }
}

#[derive(Debug)]
struct Columns {
    key: usize,
    op: usize,
    size: Option<usize>,
    value: Option<usize>,
    count: Option<usize>,
    /// The header's names, folded. Empty if there is no header.
    names: Vec<String>,
}

impl Columns {
    /// The columns of the table that `row` starts, if it is a header or a first row of data.
    fn starting_at(row: &Fields, args: &TraceArgs) -> Result<Option<Self>, InputError> {
        let [key, op, size, value, count] = roles(args);
        let mut names: Vec<_> = row.iter().map(fold).collect();
        let first =
            |role: &Role| role.candidates(&names).first().copied().filter(|&i| i < row.len());
        let (Some(key_index), Some(op_index)) = (first(&key), first(&op)) else { return Ok(None) };
        if key_index == op_index {
            return Err(InputError::new("the key and the operation cannot be the same column"));
        }
        let numbered = key.number().is_some() && op.number().is_some();
        if numbered && (words::is_operation(row.get(op_index), args) || row.iter().any(is_number)) {
            names.clear();
        }
        let columns = Self {
            key: key.find(&names)?.unwrap_or(key_index),
            op: op.find(&names)?.unwrap_or(op_index),
            size: if args.wants_sizes() { size.find(&names)? } else { None },
            // Sizes that were asked for outrank a column that only happens to be called `value`.
            value: if args.wants_sizes() && value.given.is_none() {
                None
            } else {
                value.find(&names)?
            },
            count: count.find(&names)?,
            names,
        };
        if args.wants_sizes() && columns.size.or(columns.value).is_none() {
            return Err(InputError::new(
                "no column is named `size`: name the one with --size-column",
            ));
        }
        Ok(Some(columns))
    }
}

#[derive(Debug)]
pub(super) struct Table {
    delimiter: u8,
    columns: Columns,
    row: Fields,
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
            let [key, op, ..] = roles(args);
            let is_table = || match (key.number(), op.number()) {
                (Some(_), Some(op)) => words::is_operation(row.get(op), args),
                _ => row.len() == 2 || (key.given.is_some() && op.given.is_some()),
            };
            if (delimiter != b' ' || is_table())
                && let Some(columns) = Columns::starting_at(&row, args)?
            {
                let header_is_next = !columns.names.is_empty();
                return Ok(Some(Self { delimiter, columns, row, header_is_next }));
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
        format!("CSV {header} a header{delimiter}")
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
            && (self.columns.key > 0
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
        let [key, op, ..] = roles(args);
        key.number().is_none()
            || op.number().is_none()
            || self.row.iter().map(fold).eq(self.columns.names.iter().cloned())
    }

    fn event(&self, line: &[u8], args: &TraceArgs) -> Result<Line<'_>, InputError> {
        let (row, columns) = (&self.row, &self.columns);
        let width = columns.names.len();
        let overflows = width > 0 && row.iter().skip(width).any(|field| !field.is_empty());
        if overflows || row.len() <= columns.op.max(columns.key) {
            let (needed, advice) = match overflows {
                true => {
                    (format!("the header has {width}"), "quote a field that holds the delimiter")
                }
                false => (
                    format!(
                        "the key and operation are in columns {} and {}",
                        columns.key + 1,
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
        let mut event = Event::new(kind, row.key(line, columns.key)?);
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

fn repeats(field: &[u8]) -> Result<u64, InputError> {
    match parse_count(&String::from_utf8_lossy(field))? {
        count @ ..=MAX_OP_COUNT => Ok(count),
        count => Err(InputError::new(format!("{count} is above the limit of {MAX_OP_COUNT}"))),
    }
}
