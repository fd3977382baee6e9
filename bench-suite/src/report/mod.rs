//! Reports: tables and plots that are declared in TOML and drawn from result files.
//!
//! rows -> query (filter, mean over seeds, cases, best, ratios, sort) -> table or plot -> doc

mod axis;
mod block;
mod docs;
mod filter;
mod marker;
mod plot;
mod query;
mod row;
mod series;
mod tabulate;

pub(crate) use docs::update as update_docs;
pub(crate) use plot::Plot;
pub(crate) use query::Query;
pub(crate) use row::Row;
pub(crate) use tabulate::{Layout, default_table};

use crate::error::Result;
use crate::keys::Keys;

/// Reads the declaration of a table or plot: the keys of a query, and these.
pub(crate) fn declaration(table: toml::Table, own_keys: &[&'static str]) -> Result<Keys> {
    Keys::new(table, &[Query::KEYS, own_keys].concat())
}

#[cfg(test)]
mod tests;
