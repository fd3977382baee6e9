//! Chooses the rows of a table or plot: filter, mean over seeds, cases, best, ratios and order.

use std::cmp::Ordering;

use super::filter::Condition;
use super::row::{Fields, Row, group, mean_over_seeds};
use crate::error::{About, Result, bail, error};
use crate::keys::{self, Keys};
use crate::output::number::plain;
use crate::record::Record;

pub(crate) struct Query {
    conditions: Vec<Condition>,
    average: bool,
    spread: bool,
    /// Each row is repeated for every case that it meets, with the name in its `case` field.
    cases: Vec<(String, Vec<Condition>)>,
    best: Option<Ranking>,
    by: Vec<String>,
    ratios: Vec<Ratio>,
    sort: Vec<Ranking>,
}

/// The rows that a query chose.
pub(crate) struct Selection {
    pub rows: Vec<Row>,
    /// The failed rows that pass the filter, whether or not they are among `rows`.
    pub failed: Vec<Record>,
    pub fields: Fields,
    /// For fields whose values the query lists, the place of a row's value in that list.
    orders: Vec<Condition>,
}

impl Selection {
    /// The rows split by their values of these fields. The groups follow the lists of the query
    /// where it has some, and else the order of the rows.
    pub(super) fn groups(&self, fields: &[String]) -> Vec<Vec<&Row>> {
        let mut groups = group(&self.rows, |row| row.key(fields));
        let lists =
            fields.iter().flat_map(|field| self.orders.iter().filter(move |o| o.field == *field));
        let lists: Vec<_> = lists.collect();
        groups.sort_by_cached_key(|rows| {
            lists.iter().map(|l| l.rank(&rows[0].record)).collect::<Vec<_>>()
        });
        groups
    }
}

/// A field, lowest first or highest first.
struct Ranking {
    field: String,
    descending: bool,
}

impl Ranking {
    fn parse(text: &str) -> Self {
        let highest = text.strip_prefix("max ").or(text.strip_prefix('-'));
        let field = highest.or(text.strip_prefix("min ")).unwrap_or(text);
        Self { field: field.trim().to_owned(), descending: highest.is_some() }
    }

    /// Rows without the field come last either way.
    fn order(&self, a: &Row, b: &Row) -> Ordering {
        let (a, b) = (a.record.get(&self.field), b.record.get(&self.field));
        let order = match (a.as_f64(), b.as_f64()) {
            (Some(a), Some(b)) => a.total_cmp(&b),
            (x, y) => (x.is_none(), plain(a)).cmp(&(y.is_none(), plain(b))),
        };
        a.is_null().cmp(&b.is_null()).then(if self.descending { order.reverse() } else { order })
    }
}

/// A new field: a row's value over that of the reference row in its group.
struct Ratio {
    name: String,
    of: String,
    to: Vec<Condition>,
    within: Vec<String>,
    invert: bool,
}

impl Ratio {
    fn parse(table: toml::Table) -> Result<Self> {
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

    fn add_to(&self, rows: &mut [Row]) -> Result<()> {
        if !rows.iter().any(|row| meets(&self.to, row)) {
            bail!("ratio: no chosen row meets `to`");
        }
        for group in group(rows, |row| row.key(&self.within)) {
            let references = group.iter().filter(|row| meets(&self.to, row));
            let values = references.filter_map(|row| row.record.number_of(&self.of));
            let Some(reference) = values.min_by(f64::total_cmp) else { continue };
            for row in group {
                let ratio = |own: f64| if self.invert { reference / own } else { own / reference };
                row.record.set(&self.name, row.record.number_of(&self.of).map(ratio));
            }
        }
        Ok(())
    }
}

fn meets(conditions: &[Condition], row: &Row) -> bool {
    conditions.iter().all(|condition| condition.holds(&row.record))
}

impl Query {
    pub const KEYS: &[&str] =
        &["data", "where", "average", "spread", "cases", "best", "by", "ratios", "sort"];

    pub fn parse(keys: &Keys) -> Result<Self> {
        let case = |(name, conditions): (String, toml::Value)| {
            let texts = keys::texts(&conditions)?;
            Ok((name, texts.iter().map(|text| Condition::parse(text)).collect::<Result<_>>()?))
        };
        let query = Self {
            conditions: keys.list("where", Condition::parse)?,
            average: keys.flag("average")?.unwrap_or(true),
            spread: keys.flag("spread")?.unwrap_or(true),
            cases: keys
                .table("cases")?
                .into_iter()
                .map(case)
                .collect::<Result<_>>()
                .about("cases")?,
            best: keys.text("best")?.as_deref().map(Ranking::parse),
            by: keys.names("by")?,
            ratios: keys
                .tables("ratios")?
                .into_iter()
                .map(Ratio::parse)
                .collect::<Result<_>>()
                .about("ratio")?,
            sort: keys.names("sort")?.iter().map(|text| Ranking::parse(text)).collect(),
        };
        if query.best.is_none() && !query.by.is_empty() {
            bail!("`by` groups the rows for `best`, which is missing");
        }
        Ok(query)
    }

    pub fn select(&self, mut records: Vec<Record>) -> Result<Selection> {
        if records.is_empty() {
            bail!("there are no rows yet");
        }
        let fields = self.fields(&records)?;
        // Seeds are chosen before the mean is taken, and everything else is judged by the mean.
        let (on_seed, others): (Vec<_>, Vec<_>) =
            self.conditions.iter().cloned().partition(|condition| condition.field == "seed");
        records.retain(|record| on_seed.iter().all(|condition| condition.holds(record)));
        let is_failure =
            |record: &&Record| record.failed() && others.iter().all(|c| c.holds(record));
        let failed = records.iter().filter(is_failure).cloned().collect();
        let mut rows = match self.average {
            true => mean_over_seeds(records),
            false => records.into_iter().map(|record| record.with("seeds", 1).into()).collect(),
        };
        rows.retain(|row| meets(&others, row));
        rows.sort_by_cached_key(|row| {
            others.iter().map(|c| c.rank(&row.record)).collect::<Vec<_>>()
        });
        if !self.spread {
            rows.iter_mut().for_each(|row| row.spreads.clear());
        }
        let mut rows = self.keep_best(self.split_into_cases(rows));
        if rows.is_empty() {
            bail!("no row meets the conditions");
        }
        for ratio in &self.ratios {
            ratio.add_to(&mut rows)?;
        }
        rows.sort_by(|a, b| {
            self.sort.iter().fold(Ordering::Equal, |o, by| o.then_with(|| by.order(a, b)))
        });
        let cases = Condition::one_of("case", self.cases.iter().map(|(name, _)| name.clone()));
        Ok(Selection { rows, failed, fields, orders: [vec![cases], others].concat() })
    }

    /// The fields of the rows and those that the query adds. Each one that it names must exist.
    fn fields(&self, records: &[Record]) -> Result<Fields> {
        let mut fields = Fields::of(records);
        fields.0.push("seeds".to_owned());
        let of_cases = self.cases.iter().flat_map(|(_, conditions)| conditions);
        self.conditions.iter().chain(of_cases).try_for_each(|c| fields.check(&c.field))?;
        fields.0.extend((!self.cases.is_empty()).then(|| "case".to_owned()));
        self.best.iter().try_for_each(|best| fields.check(&best.field))?;
        fields.check_all(&self.by)?;
        for ratio in &self.ratios {
            fields.check(&ratio.of)?;
            fields.check_all(&ratio.within)?;
            ratio.to.iter().try_for_each(|condition| fields.check(&condition.field))?;
            fields.0.push(ratio.name.clone());
        }
        self.sort.iter().try_for_each(|by| fields.check(&by.field))?;
        Ok(fields)
    }

    fn split_into_cases(&self, rows: Vec<Row>) -> Vec<Row> {
        if self.cases.is_empty() {
            return rows;
        }
        let copies = rows.iter().flat_map(|row| {
            let met = self.cases.iter().filter(|(_, conditions)| meets(conditions, row));
            met.map(|(name, _)| Row {
                record: row.record.clone().text("case", name),
                ..row.clone()
            })
        });
        copies.collect()
    }

    fn keep_best(&self, rows: Vec<Row>) -> Vec<Row> {
        let Some(best) = &self.best else { return rows };
        let measured = rows.into_iter().filter(|row| !row.record.get(&best.field).is_null());
        let groups = group(measured, |row| row.key(&self.by));
        groups
            .into_iter()
            .filter_map(|rows| rows.into_iter().min_by(|a, b| best.order(a, b)))
            .collect()
    }
}
