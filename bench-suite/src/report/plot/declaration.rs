//! The keys of a plot.

use super::axis::{Axis, drawable};
use super::figure::{Figure, Marks, Size, Stacking};
use super::series::Line;
use crate::error::{About, Result, bail};
use crate::keys::Keys;
use crate::output::escape::one_line;
use crate::registry::find;
use crate::report::filter;
use crate::report::shown::Shown;

/// How one axis is declared.
pub(super) struct Scaling {
    pub log: bool,
    range: Option<(f64, f64)>,
    label: String,
}

impl Scaling {
    fn parse(keys: &Keys, [log, range, label]: [&str; 3], shown: &Shown) -> Result<Self> {
        let log = keys.flag(log)?.unwrap_or(false);
        let bound = |text: &str| filter::number(&shown.field, text).filter(|&x| drawable(x, log));
        let bounds = match keys.texts(range)?.iter().map(|text| bound(text)).collect::<Vec<_>>()[..]
        {
            [] => None,
            [Some(low), Some(high)] if low < high => Some((low, high)),
            _ => bail!("{range} takes two rising numbers, which on a log axis must be above 0"),
        };
        Ok(Self {
            log,
            range: bounds,
            label: one_line(&keys.text(label)?.unwrap_or_else(|| shown.axis_title())),
        })
    }

    /// An axis with room for these values and their spreads.
    pub fn axis(&self, shown: &Shown, values: impl Iterator<Item = (f64, f64)>) -> Axis {
        // A wide spread must not drag a positive axis towards zero or past it.
        let low =
            |x: f64, spread: f64| if x < 0.0 { x - spread } else { (x - spread).max(x / 2.0) };
        let ends = values.flat_map(|(x, spread)| [x, low(x, spread), x + spread]);
        let ends: Vec<_> = ends.filter(|&x| drawable(x, self.log)).collect();
        Axis::new(&ends, self.range, self.log, shown.style)
    }
}

pub(crate) struct Plot {
    /// One field, or for bars at least one.
    pub(super) x: Vec<Shown>,
    /// At least one. Each gives series of its own.
    pub(super) y: Vec<Shown>,
    pub(super) series: Vec<Shown>,
    pub(super) x_scaling: Scaling,
    pub(super) y_scaling: Scaling,
    pub(super) line: Line,
    pub(super) dashed: Vec<String>,
    pub(super) bars: Option<Stacking>,
    title: Option<String>,
    size: Option<Size>,
}

impl Plot {
    pub const KEYS: &[&str] = &[
        "svg", "x", "y", "series", "log_x", "log_y", "x_range", "y_range", "x_label", "y_label",
        "line", "dashed", "title", "bars", "size",
    ];

    pub fn parse(keys: &Keys) -> Result<Self> {
        const LINES: [(&str, Line); 3] =
            [("joined", Line::Joined), ("pareto", Line::Pareto), ("none", Line::None)];
        const BARS: [(&str, Stacking); 2] =
            [("grouped", Stacking::Grouped), ("stacked", Stacking::Stacked)];
        let (x, y) = (keys.list("x", Shown::parse)?, keys.list("y", Shown::parse)?);
        if x.is_empty() || y.is_empty() {
            bail!("the key `{}` is missing", if x.is_empty() { "x" } else { "y" });
        }
        let line = keys.text("line")?.unwrap_or("joined".to_owned());
        let bars =
            |name: String| find("kind of bars", &name, &BARS, |bars| bars.0).map(|bars| bars.1);
        let mut plot = Self {
            x_scaling: Scaling::parse(keys, ["log_x", "x_range", "x_label"], &x[0])?,
            y_scaling: Scaling::parse(keys, ["log_y", "y_range", "y_label"], &y[0])?,
            series: keys.list("series", Shown::parse)?,
            line: find("line", &line, &LINES, |line| line.0)?.1,
            dashed: keys.texts("dashed")?,
            bars: keys.text("bars")?.map(bars).transpose()?,
            title: keys.text("title")?.map(|title| one_line(&title)),
            size: keys.text("size")?.as_deref().map(Size::parse).transpose().about("size")?,
            x,
            y,
        };
        if plot.bars.is_some() && plot.y.len() > 1 && keys.get("y_label").is_none() {
            let titles: Vec<_> = plot.y.iter().map(Shown::axis_title).collect();
            plot.y_scaling.label = one_line(&titles.join(", "));
        }
        let of_lines = ["log_x", "x_range", "line", "dashed"];
        match (plot.bars, of_lines.into_iter().find(|key| keys.get(key).is_some())) {
            (None, _) if plot.x.len() > 1 => bail!("x: only bars take several fields"),
            (Some(_), Some(key)) => bail!("`{key}` does not apply to bars"),
            (Some(Stacking::Stacked), _) if plot.y_scaling.log => {
                bail!("on a log axis the parts of a stack do not add up: leave out `log_y`")
            }
            _ => Ok(plot),
        }
    }

    /// What the picture shows, for those who cannot see it.
    pub fn description(&self) -> String {
        let axes = || format!("{} against {}", self.y_scaling.label, self.x_scaling.label);
        self.title.clone().unwrap_or_else(axes)
    }

    pub(super) fn figure_of(&self, y: Axis, marks: Marks) -> Figure {
        let (x_label, y_label) = (self.x_scaling.label.clone(), self.y_scaling.label.clone());
        Figure { title: self.title.clone(), x_label, y_label, y, marks, size: self.size }
    }
}
