//! Reads a series' Pareto frontier at one x, so that a near miss of a cut-off does not decide.

use serde_json::Value;

use super::row::Row;
use crate::error::{Result, error};
use crate::input::quote;
use crate::keys::Keys;
use crate::output::number::plain;
use crate::registry::Knob;

/// The field that says how a row was read from its frontier.
pub(super) const READING: &str = "reading";

pub(super) struct Frontier {
    pub x: String,
    pub y: String,
    pub at: Option<f64>,
}

pub(super) fn parse_at(keys: &Keys) -> Result<Option<f64>> {
    let number = |text: String| {
        let at = text.parse().ok().filter(|at: &f64| at.is_finite());
        at.ok_or_else(|| error!("at: {} is not a number", quote(&text)))
    };
    keys.text("at")?.map(number).transpose()
}

/// Of items that are sorted by x and then y, those that no other beats on both, lower being better.
pub(super) fn unbeaten<T>(sorted: impl IntoIterator<Item = T>, y: impl Fn(&T) -> f64) -> Vec<T> {
    let mut front: Vec<T> = Vec::new();
    for item in sorted {
        if front.last().is_none_or(|last| y(&item) < y(last)) {
            front.push(item);
        }
    }
    front
}

impl Frontier {
    pub fn parse(table: toml::Table) -> Result<Self> {
        let keys = Keys::new(table, &["x", "y", "at"])?;
        Ok(Self {
            x: keys.text("x")?.unwrap_or("lookup_cost".to_owned()),
            y: keys.text("y")?.unwrap_or("update_cost".to_owned()),
            at: parse_at(&keys)?,
        })
    }

    pub fn point(&self, row: &Row) -> Option<(f64, f64)> {
        row.record.number_of(&self.x).zip(row.record.number_of(&self.y))
    }

    /// The series at `at`. Nothing is extrapolated: past its last point it is that measured row,
    /// and before its first it is a row that has only the `identity` fields.
    pub fn read(&self, series: &[Row], at: f64, identity: &[String]) -> Option<Row> {
        let mut points: Vec<_> =
            series.iter().filter_map(|row| Some((self.point(row)?, row))).collect();
        points.sort_by(|(a, _), (b, _)| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let front = unbeaten(points, |((_, y), _)| *y);
        let (within, past) = front.split_at(front.partition_point(|((x, _), _)| *x <= at));
        let (mut row, reading) = match (within.last(), past.first()) {
            (Some(&((low, _), left)), Some(&((high, _), right))) if low < at => {
                let mut row = between(left, right, (at - low) / (high - low));
                row.record.set(&self.x, at);
                row.spreads.remove(&self.x);
                (row, "interpolated")
            }
            (Some(&(_, row)), _) => (row.clone(), "measured"),
            (None, Some(&(_, nearest))) => {
                let mut record = nearest.record.clone();
                record.0.retain(|field, _| identity.contains(field));
                (record.into(), "out of reach")
            }
            (None, None) => return None,
        };
        row.record.set(READING, reading);
        Some(row)
    }
}

/// The row at this share of the way from `left` to `right`. No knob setting lies there.
fn between(left: &Row, right: &Row, share: f64) -> Row {
    let blend = |left: f64, right: f64| left + share * (right - left);
    let mut row = Row::from(left.record.clone());
    for (field, value) in &mut row.record.0 {
        let other = right.record.get(field);
        let is_knob = Knob::ALL.iter().any(|knob| knob.name() == field);
        *value = match (field.as_str(), value.as_f64().zip(other.as_f64())) {
            _ if value == other => continue,
            ("variant" | "knob", _) => format!("{} to {}", plain(value), plain(other)).into(),
            ("seeds", Some((left, right))) => (left.min(right) as u64).into(),
            ("seed", _) | (_, None) => Value::Null,
            _ if is_knob => Value::Null,
            (_, Some((left, right))) => blend(left, right).into(),
        };
    }
    let spread = |(field, &spread): (&String, &f64)| {
        Some((field.clone(), blend(spread, *right.spreads.get(field)?)))
    };
    row.spreads = left.spreads.iter().filter_map(spread).collect();
    row
}
