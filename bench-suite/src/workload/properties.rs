//! A workload's `name=value` properties, from a Java properties file and from overrides.
//!
//! Names match whatever their case, `-` or `_`, and the last value of a name wins. Values that
//! differ from their defaults are noted as they are read, to describe the workload.

use std::fmt::Display;
use std::path::Path;

use super::setting::Setting;
use crate::input::suggest::{self, fold};
use crate::input::{InputError, quote, text};

const MAX_FILE_BYTES: u64 = 1 << 20;

#[derive(Debug, PartialEq)]
enum Origin {
    BuiltIn,
    Line(u64),
    Override,
}

#[derive(Debug)]
struct Property {
    name: String,
    folded_name: String,
    value: String,
    origin: Origin,
}

#[derive(Debug, Default)]
pub(super) struct Properties {
    /// Later ones override earlier ones.
    all: Vec<Property>,
    from_file: bool,
    changes: Vec<String>,
}

impl Properties {
    pub(super) fn from_overrides(overrides: &[String]) -> Result<Self, InputError> {
        let property = |text: &String| match text.split_once('=') {
            Some((name, value)) => Ok(Property::new(name, value, Origin::Override)),
            None => Err(InputError::new(format!("property {} is not name=value", quote(text)))),
        };
        Ok(Self {
            all: overrides.iter().map(property).collect::<Result<_, _>>()?,
            ..Self::default()
        })
    }

    /// Adds a property that all others override.
    pub(super) fn define(&mut self, name: &str, value: impl Display) {
        self.all.insert(0, Property::new(name, &value.to_string(), Origin::BuiltIn));
    }

    /// Adds a file's properties, beneath the overrides.
    pub(super) fn read_file(&mut self, path: &Path) -> Result<(), InputError> {
        // Java saves these files as Latin-1, but every name and value that matters is ASCII.
        let bytes = text::read_to_bytes(path, MAX_FILE_BYTES)?;
        self.all.splice(0..0, parse_file(&String::from_utf8_lossy(&bytes)));
        self.from_file = true;
        Ok(())
    }

    /// Lets `alias` stand for `name`.
    pub(super) fn alias(&mut self, alias: &str, name: &str) {
        let alias = fold(alias);
        for property in self.all.iter_mut().filter(|property| property.folded_name == alias) {
            property.folded_name = fold(name);
        }
    }

    /// Refuses unknown names, except a file's that look meant for another program.
    pub(super) fn check_names(&self, used: &[&str], ignored: &[&str]) -> Result<(), InputError> {
        let known: Vec<_> = used.iter().chain(ignored).map(|name| fold(name)).collect();
        let mut file_is_relevant = false;
        for property in &self.all {
            let name = &property.folded_name;
            let in_file = matches!(property.origin, Origin::Line(_));
            if known.contains(name) {
                file_is_relevant |= in_file;
            } else if !in_file || property.looks_like(&known[..used.len()]) {
                let hint = suggest::hint(name, used);
                let message = format!("unknown property {}: {hint}", quote(&property.name));
                return Err(property.place(InputError::new(message)));
            }
        }
        if self.from_file && !file_is_relevant {
            return Err(InputError::new(
                "this is not a YCSB workload file: it sets no property such as recordcount",
            ));
        }
        Ok(())
    }

    fn find(&self, name: &str) -> Option<&Property> {
        let name = fold(name);
        self.all.iter().rfind(|property| property.folded_name == name)
    }

    pub(super) fn text(&self, name: &str) -> Option<&str> {
        self.find(name).map(|property| property.value.as_str())
    }

    /// A property's value if it is set, without noting it.
    pub(super) fn peek<T: Setting>(&self, name: &str) -> Result<Option<T>, InputError> {
        self.text(name).map(T::parse).transpose().map_err(|error| self.blame(name, error))
    }

    pub(super) fn get<T: Setting + Copy>(
        &mut self,
        name: &str,
        default: T,
    ) -> Result<T, InputError> {
        let value = self.peek(name)?.unwrap_or(default);
        self.note(name, value, default);
        Ok(value)
    }

    /// Which of `choices` a property names, without noting it. The first is the default.
    pub(super) fn peek_choice<'a>(
        &self,
        name: &str,
        choices: &[&'a str],
    ) -> Result<&'a str, InputError> {
        let text = self.text(name).unwrap_or(choices[0]);
        choices.iter().copied().find(|choice| choice.eq_ignore_ascii_case(text)).ok_or_else(|| {
            self.refuse(
                name,
                format!("{} is unknown: {}", quote(text), suggest::hint(text, choices)),
            )
        })
    }

    pub(super) fn note<T: Display + PartialEq>(&mut self, name: &str, value: T, default: T) {
        if value != default {
            self.note_always(name, value);
        }
    }

    pub(super) fn note_always(&mut self, name: &str, value: impl Display) {
        self.changes.push(format!(" {name}={value}"));
    }

    /// The noted properties in the order of their names, each after a space.
    pub(super) fn describe_changes(mut self) -> String {
        self.changes.sort();
        self.changes.concat()
    }

    /// An error about a property's value, placed where it was set.
    pub(super) fn refuse(&self, name: &str, reason: impl Into<String>) -> InputError {
        self.blame(name, InputError::new(reason))
    }

    fn blame(&self, name: &str, error: InputError) -> InputError {
        match self.find(name) {
            Some(property) if property.origin == Origin::Override => {
                error.about(format_args!("-p {name}"))
            }
            Some(property) => property.place(error.about(name)),
            None => error.about(name),
        }
    }
}

impl Property {
    fn new(name: &str, value: &str, origin: Origin) -> Self {
        let bare = |text: &str| {
            let edge = |c: char| c.is_whitespace() || "\"';,\u{feff}".contains(c);
            text.trim_matches(edge).to_owned()
        };
        let name = bare(name);
        Self { folded_name: fold(&name), name, value: bare(value), origin }
    }

    /// Whether ignoring this property would probably run a workload that its author did not mean.
    fn looks_like(&self, used: &[String]) -> bool {
        let name = &self.folded_name;
        let is_prose = self.value.is_empty() || self.value.contains(' ');
        let is_near = |known: &String| {
            name.len().abs_diff(known.len()) <= 2 && strsim::osa_distance(name, known) <= 2
        };
        let adds_operation = name.ends_with("proportion") && f64::parse(&self.value) != Ok(0.0);
        !is_prose && (adds_operation || used.iter().any(is_near))
    }

    fn place(&self, error: InputError) -> InputError {
        match self.origin {
            Origin::Line(line) => error.at_line(line),
            Origin::BuiltIn | Origin::Override => error,
        }
    }
}

/// Java's syntax, widened by what spreadsheets and habit add: `;` or `,` between name and value,
/// quotes, and a comment after the value.
fn parse_file(text: &str) -> Vec<Property> {
    let mut properties = Vec::new();
    let mut lines = (1..).zip(text.lines().map(str::trim));
    while let Some((number, first)) = lines.next() {
        if first.is_empty() || first.trim_start_matches('"').starts_with(['#', '!', ';']) {
            continue;
        }
        let (mut line, mut last) = (first.to_owned(), first);
        while (last.len() - last.trim_end_matches('\\').len()) % 2 == 1 {
            line.pop();
            last = lines.next().map_or("", |(_, next)| next);
            line.push_str(last);
        }
        let is_separator = |c: char| c.is_whitespace() || "=:;,".contains(c);
        let (name, rest) = line.split_once(is_separator).unwrap_or((&line, ""));
        let value = rest.trim_start_matches(is_separator).split('#').next().unwrap_or_default();
        properties.push(Property::new(name, value, Origin::Line(number)));
    }
    properties
}
