//! A new field: a row's value over that of a reference row with the same settings.

use std::collections::BTreeSet;

use super::filter::{Condition, meets};
use super::row::{Row, group};
use super::settings::{Settings, labels};
use crate::error::{Result, bail, counted, error};
use crate::keys::Keys;
use crate::registry::Knob;

pub(super) struct Ratio {
    pub name: String,
    pub of: String,
    pub to: Vec<Condition>,
    pub within: Vec<String>,
    invert: bool,
}

impl Ratio {
    pub fn parse(table: toml::Table) -> Result<Self> {
        let keys = Keys::new(table, &["name", "of", "to", "within", "invert"])?;
        keys.get("to").ok_or_else(|| error!("the key `to` is missing"))?;
        Ok(Self {
            name: keys.text("name")?.unwrap_or("ratio".to_owned()),
            of: keys.required("of")?,
            to: keys.list("to", Condition::parse)?,
            within: keys.names("within")?,
            invert: keys.flag("invert")?.unwrap_or(false),
        })
    }

    /// Gives a note if some rows get no ratio because no reference has their settings.
    pub fn add_to(&self, rows: &mut [Row], settings: &Settings) -> Result<Option<String>> {
        let references: Vec<_> = rows.iter().filter(|row| meets(&self.to, row)).cloned().collect();
        if references.is_empty() {
            bail!("no chosen row meets `to`");
        }
        let named: Vec<_> = self.to.iter().map(|condition| condition.field.clone()).collect();
        let alike = [&self.within[..], &Settings::all(), &["variant".to_owned()]].concat();
        let (mut unmatched, mut causes) = (0, BTreeSet::new());
        for rows in group(rows, |row| row.key(&alike)) {
            let within = rows[0].key(&self.within);
            let differing = |reference: &Row| settings.differing(&[&*rows[0], reference], &named);
            let (comparable, others): (Vec<&Row>, Vec<&Row>) = references
                .iter()
                .filter(|row| row.key(&self.within) == within && self.value(row).is_some())
                .partition(|row| differing(row).is_empty());
            if rows[0].record.failed() {
                continue;
            }
            self.refuse_a_choice(&comparable, settings, &named)?;
            let values = comparable.iter().filter_map(|row| self.value(row));
            let Some(reference) = values.min_by(f64::total_cmp) else {
                if let Some(nearest) = others.iter().min_by_key(|row| differing(row).len()) {
                    causes.extend(labels(&[&*rows[0], nearest], &[], &differing(nearest)));
                    unmatched += rows.len();
                }
                continue;
            };
            for row in rows {
                let ratio = |own: f64| if self.invert { reference / own } else { own / reference };
                row.record.set(&self.name, self.value(row).map(ratio));
            }
        }
        Ok((unmatched > 0).then(|| {
            format!(
                "{} is left empty in {}: the rows that meet `to` have another {}. To divide all the \
                 same, name that in `mix`",
                self.name,
                counted(unmatched, "row"),
                Vec::from_iter(causes).join(" or ")
            )
        }))
    }

    fn value(&self, row: &Row) -> Option<f64> {
        row.record.number_of(&self.of)
    }

    /// The lowest of several references is used only if they differ in what the user named.
    fn refuse_a_choice(&self, rows: &[&Row], settings: &Settings, named: &[String]) -> Result<()> {
        let knob_is_named = Knob::ALL.iter().any(|knob| settings.is_free(knob.name(), named));
        let mut differing = settings.differing(rows, named);
        for field in ["case", "knob"] {
            let differs = |rows: &Vec<&&Row>| {
                rows.iter().any(|row| {
                    row.record.get(field) != rows[0].record.get(field)
                        && self.value(row) != self.value(rows[0])
                })
            };
            let by_variant = group(rows, |row| row.record.text_of("variant").to_owned());
            let is_free = settings.is_free(field, named) || (field == "knob" && knob_is_named);
            differing
                .extend((!is_free && by_variant.iter().any(differs)).then(|| field.to_owned()));
        }
        if let Some(field) = differing.first() {
            bail!(
                "{} rows meet `to` and differ in {field}: name it in `to` or `within`, keep one row \
                 with `best`, or name it in `mix` to divide by the lowest",
                rows.len()
            );
        }
        Ok(())
    }
}
