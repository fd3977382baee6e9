//! A named part of the rows. A row is repeated for each case that it meets.

use toml::Value;

use super::filter::{Condition, meets};
use super::frontier;
use super::row::Row;
use crate::error::{About, Result};
use crate::keys::{self, Keys};

pub(super) struct Case {
    pub name: String,
    pub conditions: Vec<Condition>,
    /// Fields to set, each with the field that gives its value in this case.
    pub fields: Vec<(String, String)>,
    /// Where the frontier is read in this case.
    pub at: Option<f64>,
}

impl Case {
    /// Reads conditions, or a table with more.
    pub fn parse((name, value): (String, Value)) -> Result<Self> {
        let table = match value {
            Value::Table(table) => table,
            conditions => toml::Table::from_iter([("where".to_owned(), conditions)]),
        };
        let keys = Keys::new(table, &["where", "fields", "at"])?;
        let field = |(field, source): (String, Value)| Ok((field, keys::text(&source)?));
        Ok(Self {
            name,
            conditions: keys.list("where", Condition::parse)?,
            fields: keys
                .table("fields")?
                .into_iter()
                .map(field)
                .collect::<Result<_>>()
                .about("fields")?,
            at: frontier::parse_at(&keys)?,
        })
    }

    /// The row as this case has it, if it meets the conditions.
    pub fn take(&self, row: &Row) -> Option<Row> {
        if !meets(&self.conditions, row) {
            return None;
        }
        let mut copy = row.clone();
        copy.record.set("case", self.name.as_str());
        for (field, source) in self.fields.iter().filter(|_| !row.record.failed()) {
            copy.record.set(field, row.record.get(source).clone());
            copy.spreads.remove(field);
            copy.spreads.extend(row.spreads.get(source).map(|&spread| (field.clone(), spread)));
        }
        Some(copy)
    }
}
