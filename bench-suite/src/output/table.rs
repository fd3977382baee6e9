//! A table, and the formats that it is printed in.

use serde_json::Value;
use tabled::builder::Builder;
use tabled::settings::{self, Alignment, object::Columns};

use super::escape;
use super::latex::Latex;
use super::number::{Style, plain};
use crate::record::Record;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// Aligned columns
    Table,
    /// A Markdown table
    #[value(alias = "md")]
    Markdown,
    /// Comma-separated values, with every digit
    Csv,
    /// One object a line, with every digit
    #[value(alias = "jsonl")]
    Json,
    /// A LaTeX tabular
    #[value(alias = "tex")]
    Latex,
}

impl Format {
    /// Whether programs read it, so that it should hold every field.
    pub fn is_data(self) -> bool {
        matches!(self, Self::Csv | Self::Json)
    }
}

pub(crate) struct Column {
    pub title: String,
    pub style: Style,
}

/// A value, and its standard deviation over seeds if it has one.
#[derive(Clone, Default)]
pub(crate) struct Entry {
    pub value: Value,
    pub spread: Option<f64>,
}

impl<T: Into<Value>> From<T> for Entry {
    fn from(value: T) -> Self {
        Self { value: value.into(), spread: None }
    }
}

pub(crate) struct Table {
    pub columns: Vec<Column>,
    pub rows: Vec<Vec<Entry>>,
}

impl Table {
    /// A table whose columns are named after fields, and styled accordingly.
    pub fn new(titles: &[&str], rows: Vec<Vec<Entry>>) -> Self {
        let column =
            |&title: &&str| Column { title: title.to_owned(), style: Style::of_field(title) };
        Self { columns: titles.iter().map(column).collect(), rows }
    }

    pub fn render(&self, format: Format) -> String {
        match format {
            Format::Table => self.aligned(),
            Format::Markdown => self.markdown(),
            Format::Latex => self.latex(&Latex::default()),
            Format::Csv => self.csv(),
            Format::Json => self.json(),
        }
    }

    /// The titles and then each row, as escaped text.
    pub fn lines(&self, escape: impl Fn(&str) -> String) -> Vec<Vec<String>> {
        let titles = self.columns.iter().map(|column| escape(&column.title)).collect();
        let show = |(entry, column): (&Entry, &Column)| {
            let text = column.style.show(&entry.value, entry.spread);
            if text.is_empty() { "-".to_owned() } else { escape(&text) }
        };
        let rows = self.rows.iter().map(|row| row.iter().zip(&self.columns).map(show).collect());
        std::iter::once(titles).chain(rows).collect()
    }

    fn numeric(&self) -> impl Iterator<Item = bool> {
        (0..self.columns.len()).map(|at| self.rows.iter().any(|row| row[at].value.is_number()))
    }

    fn aligned(&self) -> String {
        let mut table = Builder::from(self.lines(escape::one_line)).build();
        table.with(settings::Style::psql());
        for (at, _) in self.numeric().enumerate().filter(|&(_, numeric)| numeric) {
            table.modify(Columns::one(at), Alignment::right());
        }
        table.to_string().lines().map(|line| format!("{}\n", line.trim_end())).collect()
    }

    fn markdown(&self) -> String {
        let mut lines = self.lines(escape::markdown);
        lines.insert(1, self.numeric().map(|n| if n { "--:" } else { "---" }.to_owned()).collect());
        lines.iter().map(|line| format!("| {} |\n", line.join(" | "))).collect()
    }

    pub fn latex(&self, latex: &Latex) -> String {
        let alignment: String = self.numeric().map(|n| if n { 'r' } else { 'l' }).collect();
        let lines = self.lines(|text| latex.text(text));
        let lines: Vec<_> = lines.iter().map(|line| line.join(" & ") + " \\\\\n").collect();
        let (head, body) = (&lines[0], lines[1..].concat());
        let [top, middle, bottom] =
            if latex.booktabs { ["toprule", "midrule", "bottomrule"] } else { ["hline"; 3] };
        let rows = format!("\\{top}\n{head}\\{middle}\n{body}\\{bottom}\n");
        latex.float("table", format!("\\begin{{tabular}}{{{alignment}}}\n{rows}\\end{{tabular}}\n"))
    }

    /// Titles and rows in which a column with a spread is followed by one named `TITLE_sd`.
    fn data(&self) -> (Vec<String>, Vec<Vec<Value>>) {
        let (mut titles, mut rows) = (Vec::new(), vec![Vec::new(); self.rows.len()]);
        for (at, column) in self.columns.iter().enumerate() {
            let has_spread = self.rows.iter().any(|row| row[at].spread.is_some());
            titles.push(column.title.clone());
            titles.extend(has_spread.then(|| format!("{}_sd", column.title)));
            for (values, row) in rows.iter_mut().zip(&self.rows) {
                values.push(row[at].value.clone());
                values.extend(has_spread.then(|| row[at].spread.into()));
            }
        }
        (titles, rows)
    }

    fn csv(&self) -> String {
        let (titles, rows) = self.data();
        let field = |value: &Value| match value {
            Value::Number(_) => plain(value),
            _ => escape::csv(&plain(value)),
        };
        let head: Vec<_> = titles.iter().map(|title| escape::csv(title)).collect();
        let rows = rows.iter().map(|row| row.iter().map(field).collect::<Vec<_>>());
        std::iter::once(head).chain(rows).map(|line| line.join(",") + "\n").collect()
    }

    fn json(&self) -> String {
        let (titles, rows) = self.data();
        let object = |row| Record(titles.iter().cloned().zip(row).collect()).to_json() + "\n";
        rows.into_iter().map(object).collect()
    }
}
