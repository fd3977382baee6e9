//! Finds the format of a text trace and reads it. The first line that fits a format decides.

use super::args::{Format, TraceArgs};
use super::event::{Line, Skip, no_sizes};
use super::fields::trim;
use super::lines::Lines;
use super::op_lines::{self, OpLines, first_word};
use super::spool::Writer;
use super::summary::FileReport;
use super::table::Table;
use super::twitter::Twitter;
use super::words;
use super::ycsb_output::{self, YcsbOutput};
use crate::input::{InputError, quote};

/// The most lines of free text that may come before the first operation or header.
const MAX_TITLE_LINES: usize = 20;

pub(super) fn read_text(
    lines: &mut Lines,
    args: &TraceArgs,
    writer: &mut Writer,
    report: &mut FileReport,
) -> Result<(), InputError> {
    let Some(mut parser) = find_format(lines, args, report)? else { return Ok(()) };
    report.format = parser.describe();
    loop {
        let number = lines.number();
        let line = if is_blank(lines.current()) {
            Line::Skipped(Skip::Blank)
        } else {
            parser.parse(lines, args)?
        };
        match line {
            Line::Op(event) => writer.push(event)?,
            Line::Skipped(reason) => report.skip(reason, number),
        }
        if !lines.advance()? {
            return Ok(());
        }
    }
}

/// Skips to the line that shows the format. There is none if all lines had a reason to be skipped.
fn find_format(
    lines: &mut Lines,
    args: &TraceArgs,
    report: &mut FileReport,
) -> Result<Option<Parser>, InputError> {
    let mut titles: Vec<(u64, Vec<u8>)> = Vec::new();
    while titles.len() <= MAX_TITLE_LINES && lines.advance()? {
        let line = lines.current();
        let reason = if is_blank(line) {
            Skip::Blank
        } else if let Some(mut parser) = Parser::detect(line, args)? {
            for (number, title) in &titles {
                parser.check_title(title, line, args).map_err(|error| error.at_line(*number))?;
            }
            report.title = titles.first().map(|(_, title)| quote(trim(title)));
            return Ok(Some(parser));
        } else {
            op_lines::note(line, args).or(ycsb_output::message(line)).unwrap_or(Skip::Title)
        };
        report.skip(reason, lines.number());
        if reason == Skip::Title {
            titles.push((lines.number(), line.to_vec()));
        }
    }
    // The line with the most delimiters is the likeliest to be a header or a row.
    let delimiters = |line: &[u8]| line.iter().filter(|byte| b",;\t|".contains(byte)).count();
    match titles.iter().rev().max_by_key(|(_, line)| delimiters(line)) {
        Some((number, line)) => Err(unrecognised(line, args).at_line(*number)),
        None => Ok(None),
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
    let expected = match args.trace_format {
        Some(Format::Twitter) => "a Twitter row of seven columns".into(),
        Some(Format::OpLines) => "a line such as `INSERT key`".into(),
        Some(Format::Ycsb) => "a line such as `INSERT table key [ field0=value ]`".into(),
        _ => format!(
            "{}a CSV header with columns {} and {}: name the columns, or number them from 1, with \
             --key-column and --op-column",
            if args.allows(Format::Twitter) { "a known operation, a Twitter row or " } else { "" },
            name(&args.key_column, "`key` (or `lbn`)"),
            name(&args.op_column, "`op`"),
        ),
    };
    InputError::new(format!("unknown format: {} is not {expected}", quote(trim(line))))
}

enum Parser {
    Table(Table),
    Twitter(Twitter),
    OpLines(OpLines),
    Ycsb(YcsbOutput),
}

impl Parser {
    fn detect(line: &[u8], args: &TraceArgs) -> Result<Option<Self>, InputError> {
        if args.allows(Format::Ycsb)
            && let Some(parser) = YcsbOutput::detect(line, args)
        {
            Ok(Some(Self::Ycsb(parser)))
        } else if args.allows(Format::Csv)
            && let Some(parser) = Table::detect(line, args)?
        {
            Ok(Some(Self::Table(parser)))
        } else if args.allows(Format::Twitter)
            && let Some(parser) = Twitter::detect(line)
        {
            Ok(Some(Self::Twitter(parser)))
        } else if args.allows(Format::OpLines)
            && op_lines::note(line, args).is_none()
            && let Some(parser) = OpLines::detect(line, args)
        {
            if args.wants_sizes() {
                Err(no_sizes("op lines"))
            } else {
                Ok(Some(Self::OpLines(parser)))
            }
        } else {
            Ok(None)
        }
    }

    /// Refuses a line that was taken for a title if it looks like `first`, the first operation.
    fn check_title(
        &mut self,
        title: &[u8],
        first: &[u8],
        args: &TraceArgs,
    ) -> Result<(), InputError> {
        let case = |word: &[u8]| {
            (word.iter().any(u8::is_ascii_lowercase), word.iter().any(u8::is_ascii_uppercase))
        };
        let word = first_word(title);
        let is_alike = op_lines::is_word(word) && case(word) == case(first_word(first));
        let is_known = is_alike && words::is_operation(word, args);
        let parsed = match self {
            Self::Twitter(parser) if parser.resembles(title, args) => {
                parser.parse(title, args).map(drop)
            }
            Self::OpLines(_) if is_known || (is_alike && OpLines::default().is_pair(title)) => {
                OpLines::default().parse(title, args).map(drop)
            }
            Self::Ycsb(parser) if is_known || YcsbOutput::has_fields(title) => {
                parser.parse(title, args).map(drop)
            }
            _ => Ok(()),
        };
        parsed.map_err(|error| {
            InputError::new(format!("{error}. If the line is a title, start it with #"))
        })
    }

    fn describe(&self) -> String {
        match self {
            Self::Table(table) => table.describe(),
            Self::Twitter(_) => "Twitter cache trace".into(),
            Self::OpLines(_) => "op lines".into(),
            Self::Ycsb(_) => "YCSB output".into(),
        }
    }

    fn parse<'a>(
        &'a mut self,
        lines: &'a mut Lines,
        args: &TraceArgs,
    ) -> Result<Line<'a>, InputError> {
        match self {
            Self::Table(parser) => parser.parse(lines, args),
            Self::Twitter(parser) => parser.parse(lines.current(), args),
            Self::OpLines(parser) => parser.parse(lines.current(), args),
            Self::Ycsb(parser) => parser.parse(lines.current(), args),
        }
    }
}
