//! Finds the format of a text trace and reads it. The first line that fits a format decides.
//!
//! A number alone on its line may be a count above other lines, so it takes many to show that a file
//! holds keys alone.

use super::args::{Format, TraceArgs};
use super::blocks::Layout;
use super::event::{Line, Skip, no_sizes};
use super::fields::{is_commented, is_number, trim};
use super::key_lines::KeyLines;
use super::lines::Lines;
use super::op_lines::{self, OpLines, first_word};
use super::parser::Parser;
use super::summary::FileReport;
use super::writer::Writer;
use super::{ibm, words, ycsb_output};
use crate::input::{InputError, quote};

/// The most lines of free text that may come before the first operation or header.
const MAX_TITLE_LINES: usize = 20;

const OTHER_FORMATS: &str = ", or give --trace-format, such as tencent, systor or keys";

/// A line that fitted no format, and its number.
type Unplaced = (u64, Vec<u8>);

pub(super) fn read_text(
    lines: &mut Lines,
    file_name: &str,
    args: &TraceArgs,
    writer: &mut Writer,
    report: &mut FileReport,
) -> Result<(), InputError> {
    let (found, mut titles) = find_format(lines, file_name, args, report)?;
    // A format that one line showed has that line still to read.
    let (mut parser, has_line) = match found {
        Some(mut parser) => {
            for (number, title) in &titles {
                parser.check_title(title, lines.current(), args).map_err(|e| e.at_line(*number))?;
            }
            (parser, true)
        }
        None if titles.is_empty() => return Ok(()),
        None => {
            let (mut parser, keys) = find_keys(&mut titles, args)?;
            for (number, key) in keys {
                let line = parser.parse(&key);
                let taken = line.and_then(|line| take(line, number, writer, report));
                taken.map_err(|error| error.at_line(number))?;
            }
            (Parser::Keys(parser), false)
        }
    };
    report.format = parser.describe();
    report.title = titles.first().map(|(_, title)| quote(trim(title)));
    titles.iter().for_each(|(number, _)| report.skip(Skip::Title, *number));

    let mut has_line = has_line || lines.advance()?;
    while has_line {
        let number = lines.number();
        let line = if is_blank(lines.current()) {
            Line::Skipped(Skip::Blank)
        } else {
            parser.parse(lines, args)?
        };
        take(line, number, writer, report)?;
        has_line = lines.advance()?;
    }
    Ok(())
}

fn take(
    line: Line,
    number: u64,
    writer: &mut Writer,
    report: &mut FileReport,
) -> Result<(), InputError> {
    match line {
        Line::Op(event) => writer.push(event)?,
        Line::Skipped(reason) => report.skip(reason, number),
    }
    Ok(())
}

/// Skips to the line that shows the format, and gives the lines above it that have no known reason
/// to be skipped.
fn find_format(
    lines: &mut Lines,
    file_name: &str,
    args: &TraceArgs,
    report: &mut FileReport,
) -> Result<(Option<Parser>, Vec<Unplaced>), InputError> {
    let (mut unplaced, mut numbers) = (Vec::new(), 0);
    while numbers.max(unplaced.len() - numbers) <= MAX_TITLE_LINES && lines.advance()? {
        let line = lines.current();
        let reason = if is_blank(line) {
            Some(Skip::Blank)
        } else if let Some(parser) = Parser::detect(line, file_name, args)? {
            return Ok((Some(parser), unplaced));
        } else if args.trace_format == Some(Format::Keys) {
            is_commented(line).then_some(Skip::Comment)
        } else {
            op_lines::note(line, args).or(ycsb_output::message(line))
        };
        match reason {
            Some(reason) => report.skip(reason, lines.number()),
            None => {
                numbers += usize::from(KeyLines::default().is_key(line));
                unplaced.push((lines.number(), line.to_vec()));
            }
        }
    }
    Ok((None, unplaced))
}

/// Takes the lines from the first key on out of `unplaced`, if the file holds keys alone.
fn find_keys(
    unplaced: &mut Vec<Unplaced>,
    args: &TraceArgs,
) -> Result<(KeyLines, Vec<Unplaced>), InputError> {
    let is_named = args.trace_format == Some(Format::Keys);
    let mut parser = if is_named { KeyLines::of_any_text() } else { KeyLines::default() };
    let are_keys: Vec<_> = unplaced.iter().map(|(_, line)| parser.is_key(line)).collect();
    let mostly_keys = 2 * are_keys.iter().filter(|&&is_key| is_key).count() >= are_keys.len();
    match are_keys.iter().position(|&is_key| is_key) {
        Some(first) if is_named || (mostly_keys && args.allows(Format::Keys)) => {
            if args.wants_sizes() {
                return Err(no_sizes("keys alone"));
            }
            // A number that was written in another way is a damaged key, and no title.
            let is_numeric = |line: &[u8]| {
                is_number(line) || String::from_utf8_lossy(line).chars().all(char::is_numeric)
            };
            let number = unplaced[..first].iter().position(|(_, line)| is_numeric(line));
            Ok((parser, unplaced.split_off(number.unwrap_or(first))))
        }
        _ => {
            // The line with the most delimiters is the likeliest to be a header or a row.
            let delimiters = |line: &[u8]| line.iter().filter(|b| b",;\t|".contains(b)).count();
            let likeliest = unplaced.iter().rev().max_by_key(|(_, line)| delimiters(line));
            let (number, line) = likeliest.cloned().unwrap_or_default();
            Err(unrecognised(&line, args).at_line(number))
        }
    }
}

/// Spreadsheets save an empty row as its delimiters, and DOS ends a file with Ctrl-Z.
fn is_blank(line: &[u8]) -> bool {
    trim(line).iter().all(|byte| b" \t,;|\"\x1a".contains(byte))
}

fn unrecognised(line: &[u8], args: &TraceArgs) -> InputError {
    if args.allows(Format::OpLines)
        && words::is_operation(first_word(line), args)
        && let Err(error) = OpLines::default().parse(line, args)
    {
        return error;
    }
    let name = |given: &Option<String>, usual: &str| given.as_ref().map_or(usual.into(), quote);
    let block_row = args.trace_format.and_then(Layout::of).map(Layout::row);
    let expected = match args.trace_format {
        _ if block_row.is_some() => block_row.unwrap_or_default(),
        Some(Format::Twitter) => "a Twitter row of seven columns".into(),
        Some(Format::OpLines) => "a line such as `INSERT key`".into(),
        Some(Format::Ycsb) => "a line such as `INSERT table key [ field0=value ]`".into(),
        Some(Format::Ibm) => ibm::ROW.into(),
        Some(Format::Keys) => "one key: quote a key that holds spaces or delimiters".into(),
        _ => format!(
            "{}a CSV header with columns {} and {}: name the columns, or number them from 1, with \
             --key-column and --op-column{}",
            if args.allows(Format::Twitter) { "a known operation, a Twitter row or " } else { "" },
            name(&args.key_column, "`key` (or `lbn`)"),
            name(&args.op_column, "`op`"),
            if args.allows(Format::Keys) { OTHER_FORMATS } else { "" },
        ),
    };
    InputError::new(format!("unknown format: {} is not {expected}", quote(trim(line))))
}
