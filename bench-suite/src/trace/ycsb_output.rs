//! What YCSB's `basic` binding prints, such as `INSERT table key [ field0=VALUE ]`.

use super::args::TraceArgs;
use super::event::{Event, Kind, Line, Skip, Value};
use super::fields::trim;
use super::op_lines::{self, OpLines};
use super::words;
use crate::input::{InputError, quote};

/// How the lines begin that YCSB prints around its operations, standard error included.
const MESSAGES: &[&str] = &[
    "***",
    "[",
    "Command line:",
    "YCSB Client",
    "Loading workload",
    "Starting test",
    "DBWrapper:",
    "Data integrity is enabled",
    "Maximum execution time",
    "Maximum time elapsed",
    "Stop requested for workload",
];

#[derive(Debug, Default)]
pub(super) struct YcsbOutput {
    value: Vec<u8>,
}

impl YcsbOutput {
    pub(super) fn detect(line: &[u8], args: &TraceArgs) -> Option<Self> {
        let ([op, _, key], rest) = split(line);
        let is_delete = op == b"DELETE" && !key.is_empty() && rest.is_empty();
        let is_op = words::is_operation(op, args) && Self::has_fields(line);
        ((is_delete || is_op) && !OpLines::default().is_pair(line)).then(Self::default)
    }

    /// Whether a bracket opens where a line's fields would start. In a scan a count comes first.
    pub(super) fn has_fields(line: &[u8]) -> bool {
        let (_, rest) = split(line);
        let count_digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
        rest[count_digits..].trim_ascii_start().starts_with(b"[")
    }

    pub(super) fn parse<'a>(
        &'a mut self,
        line: &'a [u8],
        args: &TraceArgs,
    ) -> Result<Line<'a>, InputError> {
        let ([op, _, key], rest) = split(line);
        let is_op =
            words::is_operation(op, args) || (op_lines::is_word(op) && Self::has_fields(line));
        if !is_op && let Some(reason) = message(line).or_else(|| op_lines::note(line, args)) {
            return Ok(Line::Skipped(reason));
        }
        let Some(kind) = words::parse(op, args)? else {
            return Ok(Line::Skipped(Skip::Unwanted));
        };
        let fields = rest.strip_prefix(b"[").and_then(|rest| rest.strip_suffix(b"]"));
        let mut event = Event::new(kind, key);
        match (kind, fields) {
            (Kind::Put, Some(fields)) => {
                join_values(fields, &mut self.value);
                event.value = Value::Own(&self.value);
            }
            (Kind::Get, Some(_)) => {}
            (Kind::Delete, _) if !key.is_empty() && rest.is_empty() => {}
            _ => {
                let fields = if kind == Kind::Delete { "" } else { " [ fields ]" };
                let message =
                    format!("{} is cut short, or not `OPERATION table key{fields}`", quote(line));
                return Err(InputError::new(message));
            }
        }
        Ok(Line::Op(event))
    }
}

/// Recognises YCSB's banner, progress reports and results.
pub(super) fn message(line: &[u8]) -> Option<Skip> {
    let line = trim(line);
    let starts = |start: &&str| {
        line.get(..start.len()).is_some_and(|s| s.eq_ignore_ascii_case(start.as_bytes()))
    };
    let is_progress = || {
        line.first().is_some_and(u8::is_ascii_digit)
            && line.windows(6).any(|word| word == b" sec: ")
    };
    (MESSAGES.iter().any(starts) || is_progress()).then_some(Skip::YcsbMessage)
}

/// The first three words, and the rest.
fn split(line: &[u8]) -> ([&[u8]; 3], &[u8]) {
    let mut rest = trim(line);
    let words = [(); 3].map(|()| {
        let (word, after) =
            rest.split_at(rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len()));
        rest = after.trim_ascii_start();
        word
    });
    (words, rest)
}

/// Joins the values in ` field1=A field0=B `, in the order printed.
///
/// Values are not escaped, so only a space, the first name's stem, digits and `=` end one.
fn join_values(fields: &[u8], out: &mut Vec<u8>) {
    out.clear();
    let fields = fields.strip_suffix(b" ").unwrap_or(fields).trim_ascii_start();
    let Some(sign) = fields.iter().position(|&byte| byte == b'=') else {
        return out.extend(fields);
    };
    let name = &fields[..sign];
    let stem =
        &name[..name.len() - name.iter().rev().take_while(|byte| byte.is_ascii_digit()).count()];
    let mut pieces = fields[sign + 1..].split(|&byte| byte == b' ');
    out.extend(pieces.next().unwrap_or_default());
    for piece in pieces {
        let value = piece.strip_prefix(stem).filter(|_| !stem.is_empty()).and_then(|rest| {
            let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
            rest[digits..].strip_prefix(b"=").filter(|_| digits > 0)
        });
        if value.is_none() {
            out.push(b' ');
        }
        out.extend(value.unwrap_or(piece));
    }
}
