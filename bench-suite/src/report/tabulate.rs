//! Lays the chosen rows out as a table: plain columns, or a pivot.

use std::collections::HashSet;

use serde_json::Value;

use super::query::Selection;
use super::row::{Fields, Row, group};
use crate::error::{About, Result, bail};
use crate::keys::Keys;
use crate::output::number::{Style, plain};
use crate::output::{Column, Entry, Format, Table};
use crate::record::field_names;

/// A field as it is shown: `field`, `field:style`, and either with `as Title` after it.
#[derive(Clone)]
pub(super) struct Shown {
    pub field: String,
    pub style: Style,
    pub title: String,
}

impl Shown {
    pub fn parse(text: &str) -> Result<Self> {
        let (spec, title) = text.split_once(" as ").map_or((text, None), |(s, t)| (s, Some(t)));
        let (field, style) = spec.split_once(':').map_or((spec, None), |(f, s)| (f, Some(s)));
        let field = field.trim();
        Ok(Self {
            field: field.to_owned(),
            style: style.map_or(Ok(Style::of_field(field)), Style::parse)?,
            title: title.unwrap_or(field).trim().to_owned(),
        })
    }

    fn field(field: &str) -> Self {
        Self { field: field.to_owned(), style: Style::of_field(field), title: field.to_owned() }
    }

    pub fn text(&self, row: &Row) -> String {
        self.style.show(row.record.get(&self.field), None)
    }

    fn column(&self) -> Column {
        Column { title: self.title.clone(), style: self.style }
    }

    /// Itself, or for `prefix*` each field with that prefix that is not zero throughout.
    fn expand(&self, fields: &Fields, rows: &[Row]) -> Result<Vec<Self>> {
        let Some(prefix) = self.field.strip_suffix('*') else {
            return fields.check(&self.field).map(|()| vec![self.clone()]);
        };
        let matching =
            fields.0.iter().filter_map(|field| Some((field, field.strip_prefix(prefix)?)));
        let matching: Vec<_> = matching.collect();
        if matching.is_empty() {
            fields.check(&self.field)?;
        }
        let is_blank = |value: &Value| value.is_null() || value.as_f64() == Some(0.0);
        let used =
            matching.into_iter().filter(|(f, _)| !rows.iter().all(|r| is_blank(r.record.get(f))));
        let shown = |(field, rest): (&String, &str)| Self {
            field: field.clone(),
            title: if prefix.is_empty() { field.clone() } else { rest.replace('_', " ") },
            style: if self.style == Style::Auto { Style::of_field(field) } else { self.style },
        };
        Ok(used.map(shown).collect())
    }
}

pub(super) fn fields_of(shown: &[Shown]) -> Vec<String> {
    shown.iter().map(|shown| shown.field.clone()).collect()
}

/// The values of several fields of a row, as one name.
pub(super) fn name_by(shown: &[Shown], row: &Row) -> String {
    let words: Vec<_> =
        shown.iter().map(|shown| shown.text(row)).filter(|w| !w.is_empty()).collect();
    words.join(" ")
}

pub(crate) struct Layout {
    columns: Vec<Shown>,
    down: Vec<Shown>,
    across: Vec<Shown>,
    values: Vec<Shown>,
}

impl Layout {
    pub const KEYS: &[&str] = &["columns", "down", "across", "values"];

    pub fn parse(keys: &Keys) -> Result<Self> {
        let shown = |key| keys.list(key, Shown::parse);
        let (columns, down) = (shown("columns")?, shown("down")?);
        let layout = Self { columns, down, across: shown("across")?, values: shown("values")? };
        let given = [&layout.down, &layout.across, &layout.values].map(|part| !part.is_empty());
        if given != [false; 3] && (given != [true; 3] || !layout.columns.is_empty()) {
            bail!("a pivot takes all of `down`, `across` and `value`, and no `columns`");
        }
        Ok(layout)
    }

    pub fn table(&self, selection: &Selection, format: Format) -> Result<Table> {
        let expand = |list: &[Shown]| {
            let lists = list.iter().map(|shown| shown.expand(&selection.fields, &selection.rows));
            lists.collect::<Result<Vec<_>>>().map(|lists| lists.concat())
        };
        if !self.across.is_empty() {
            return pivot(
                selection,
                &expand(&self.down)?,
                &expand(&self.across)?,
                &expand(&self.values)?,
            );
        }
        if self.columns.is_empty() {
            return Ok(default_table(&selection.rows, format));
        }
        Ok(columns(&selection.rows, &expand(&self.columns).about("columns")?, format))
    }
}

/// For people, a failed row says so in the first measured column that it cannot fill.
fn columns(rows: &[Row], shown: &[Shown], format: Format) -> Table {
    let line = |row: &Row| {
        let mut entries: Vec<_> = shown.iter().map(|shown| row.entry(&shown.field)).collect();
        if row.record.failed() && !format.is_data() && !shown.iter().any(|s| s.field == "status") {
            let lacking = shown.iter().position(|shown| !row.record.0.contains_key(&shown.field));
            if let Some(at) = lacking {
                entries[at] = "failed".into();
            }
        }
        entries
    };
    Table {
        columns: shown.iter().map(Shown::column).collect(),
        rows: rows.iter().map(line).collect(),
    }
}

fn pivot(
    selection: &Selection,
    down: &[Shown],
    across: &[Shown],
    values: &[Shown],
) -> Result<Table> {
    let across_fields = fields_of(across);
    let heads: Vec<&Row> = selection.groups(&across_fields).iter().map(|rows| rows[0]).collect();
    let mut table = Table { columns: down.iter().map(Shown::column).collect(), rows: Vec::new() };
    for head in &heads {
        let name = name_by(across, head);
        table.columns.extend(values.iter().map(|value| Column {
            title: if values.len() > 1 { format!("{name}: {}", value.title) } else { name.clone() },
            style: value.style,
        }));
    }
    let down_fields = fields_of(down);
    for rows in group(&selection.rows, |row| row.key(&down_fields)) {
        let mut line: Vec<_> = down.iter().map(|shown| rows[0].entry(&shown.field)).collect();
        for head in &heads {
            let key = head.key(&across_fields);
            let here = rows.iter().filter(|row| row.key(&across_fields) == key);
            let (failed, measured): (Vec<&Row>, Vec<&Row>) =
                here.partition(|row| row.record.failed());
            if measured.len() > 1 {
                bail!(
                    "{} rows fall at ({}, {}): narrow `where`, or keep one with `best` and `by`",
                    measured.len(),
                    name_by(down, rows[0]),
                    name_by(across, head)
                );
            }
            let empty = if failed.is_empty() { Entry::default() } else { "failed".into() };
            let entry = |value: &Shown| {
                measured.first().map_or(empty.clone(), |row| row.entry(&value.field))
            };
            line.extend(values.iter().map(entry));
        }
        table.rows.push(line);
    }
    Ok(table)
}

/// Every field for programs. For people, what tells the rows apart and the main figures.
pub(crate) fn default_table(rows: &[Row], format: Format) -> Table {
    const SHOWN_IF_VARIED: [&str; 9] = [
        "backend",
        "workload_name",
        "setting",
        "n",
        "page_bytes",
        "memory_bytes",
        "seed",
        "seeds",
        "size_hint",
    ];
    const MAIN: [&str; 13] = [
        "variant",
        "knob",
        "case",
        "update_cost",
        "hit_cost",
        "miss_cost",
        "run_reads_per_get",
        "run_ios_per_op",
        "hits",
        "live_keys",
        "max_pause_pages",
        "stored_bytes",
        "inserts_per_second",
    ];
    const BOOKKEEPING: [&str; 11] = [
        "study",
        "status",
        "error",
        "seconds",
        "repeat",
        "format",
        "program",
        "cell",
        "part",
        "parts",
        "experiment",
    ];
    let varies = |field: &str| {
        rows.iter().map(|row| plain(row.record.get(field))).collect::<HashSet<_>>().len() > 1
    };
    let (studies, dictionaries): (Vec<_>, Vec<_>) =
        rows.iter().map(|row| &row.record).partition(|record| record.0.contains_key("study"));
    let of_studies = field_names(studies);
    let all_failed = rows.iter().all(|row| row.record.failed());
    let for_people = |&field: &&str| match field {
        "study" => varies(field),
        "status" => all_failed,
        _ if SHOWN_IF_VARIED.contains(&field) => varies(field),
        _ if of_studies.contains(&field) => !BOOKKEEPING.contains(&field),
        _ => MAIN.contains(&field) && !dictionaries.is_empty(),
    };
    let mut fields = field_names(rows.iter().map(|row| &row.record));
    if !format.is_data() {
        fields.retain(for_people);
    }
    columns(rows, &fields.into_iter().map(Shown::field).collect::<Vec<_>>(), format)
}
