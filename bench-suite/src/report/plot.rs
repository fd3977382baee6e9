//! Draws the chosen rows as an SVG plot, with the legend beside the data.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::{Axis, drawable};
use super::filter;
use super::query::Selection;
use super::row::Row;
use super::series::{Area, Drawn, Line, Look, MAX_SERIES, Point, Series, clip};
use super::tabulate::{Shown, fields_of, name_by};
use crate::error::{About, Result, bail, error};
use crate::input::quote;
use crate::keys::Keys;
use crate::output::escape::one_line;
use crate::registry::find;

const FONT: &str = "sans-serif";
const CHART_PIXELS: (u32, u32) = (680, 480);
const LEGEND_LINE_PIXELS: i32 = 22;

/// How one axis is declared.
struct Scaling {
    log: bool,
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
            label: one_line(&keys.text(label)?.unwrap_or(shown.title.clone())),
        })
    }

    /// An axis with room for these values and their spreads.
    fn axis(&self, shown: &Shown, values: impl Iterator<Item = (f64, f64)>) -> Axis {
        // A wide spread must not drag a positive axis towards zero or past it.
        let low =
            |x: f64, spread: f64| if x < 0.0 { x - spread } else { (x - spread).max(x / 2.0) };
        let ends = values.flat_map(|(x, spread)| [x, low(x, spread), x + spread]);
        let ends: Vec<_> = ends.filter(|&x| drawable(x, self.log)).collect();
        Axis::new(&ends, self.range, self.log, shown.style)
    }
}

pub(crate) struct Plot {
    x: Shown,
    /// Each gives series of its own.
    y: Vec<Shown>,
    series: Vec<Shown>,
    x_scaling: Scaling,
    y_scaling: Scaling,
    line: Line,
    dashed: Vec<String>,
    title: Option<String>,
}

impl Plot {
    pub const KEYS: &[&str] = &[
        "svg", "x", "y", "series", "log_x", "log_y", "x_range", "y_range", "x_label", "y_label",
        "line", "dashed", "title",
    ];

    pub fn parse(keys: &Keys) -> Result<Self> {
        const LINES: [(&str, Line); 3] =
            [("joined", Line::Joined), ("pareto", Line::Pareto), ("none", Line::None)];
        let x = Shown::parse(&keys.required("x")?)?;
        let y = keys.list("y", Shown::parse)?;
        let first_y = y.first().ok_or_else(|| error!("the key `y` is missing"))?;
        let line = keys.text("line")?.unwrap_or("joined".to_owned());
        Ok(Self {
            x_scaling: Scaling::parse(keys, ["log_x", "x_range", "x_label"], &x)?,
            y_scaling: Scaling::parse(keys, ["log_y", "y_range", "y_label"], first_y)?,
            series: keys.list("series", Shown::parse)?,
            line: find("line", &line, &LINES, |line| line.0)?.1,
            dashed: keys.texts("dashed")?,
            title: keys.text("title")?.map(|title| one_line(&title)),
            x,
            y,
        })
    }

    /// What the picture shows, for those who cannot see it.
    pub fn description(&self) -> String {
        let axes = || format!("{} against {}", self.y_scaling.label, self.x_scaling.label);
        self.title.clone().unwrap_or_else(axes)
    }

    pub fn svg(&self, selection: &Selection) -> Result<String> {
        let series = self.collect(selection)?;
        let points = || series.iter().flat_map(|series| &series.points);
        let x = self.x_scaling.axis(&self.x, points().map(|point| (point.x, point.x_spread)));
        let y = self.y_scaling.axis(&self.y[0], points().map(|point| (point.y, point.y_spread)));

        // Fonts are the viewer's, so widths are estimates.
        let longest_name = series.iter().map(|series| series.name.chars().count()).max();
        let legend_width = 56 + 8 * longest_name.unwrap_or(0).min(80) as u32;
        let height = CHART_PIXELS.1.max(70 + LEGEND_LINE_PIXELS as u32 * series.len() as u32);
        let mut svg = String::new();
        {
            let size = (CHART_PIXELS.0 + legend_width, height);
            let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
            self.draw(&area, &series, &x, &y).about("cannot draw the plot")?;
        }
        Ok(svg)
    }

    fn collect(&self, selection: &Selection) -> Result<Vec<Series>> {
        let fields = fields_of(&self.series);
        selection.fields.check_all(&[&fields[..], &fields_of(&self.y)].concat())?;
        selection.fields.check(&self.x.field)?;
        let mut all = Vec::new();
        for rows in selection.groups(&fields) {
            for y in &self.y {
                let mut points: Vec<_> = rows.iter().filter_map(|row| self.point(row, y)).collect();
                points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
                let group = name_by(&self.series, rows[0]);
                let name = match (group.is_empty(), self.y.len()) {
                    (true, _) => y.title.clone(),
                    (false, 1) => group.clone(),
                    (false, _) => format!("{group}: {}", y.title),
                };
                let dashed =
                    [&name, &group, &y.title].iter().any(|name| self.dashed.contains(name));
                if !points.is_empty() {
                    all.push(Series { name: one_line(&name), points, dashed });
                }
            }
        }
        let is_drawn = |name: &&String| all.iter().any(|s| s.dashed && s.name.contains(*name));
        if let Some(name) = self.dashed.iter().find(|name| !is_drawn(name)) {
            bail!("dashed: no series is named {}", quote(name));
        }
        match all.len() {
            0 => bail!(
                "no row has numbers to draw for both {} and {}",
                self.x.field,
                self.y[0].field
            ),
            count if count > MAX_SERIES => {
                bail!("{count} series are past the limit of {MAX_SERIES}")
            }
            _ => Ok(all),
        }
    }

    fn point(&self, row: &Row, y: &Shown) -> Option<Point> {
        let value = |field, log| row.record.number_of(field).filter(|&value| drawable(value, log));
        let spread = |field: &str| row.spreads.get(field).copied().unwrap_or(0.0);
        Some(Point {
            x: value(&self.x.field, self.x_scaling.log)?,
            y: value(&y.field, self.y_scaling.log)?,
            x_spread: spread(&self.x.field),
            y_spread: spread(&y.field),
        })
    }

    fn draw(&self, area: &Area, series: &[Series], x: &Axis, y: &Axis) -> Drawn {
        area.fill(&WHITE)?;
        let (left, _) = area.split_horizontally(CHART_PIXELS.0);
        let text = |size, anchor| TextStyle::from((FONT, size)).pos(Pos::new(anchor, VPos::Center));
        let top = if self.title.is_some() { 44 } else { 16 };
        if let Some(title) = &self.title {
            area.draw_text(title, &text(20, HPos::Left), (78, 22))?;
        }
        let mut chart = ChartBuilder::on(&left)
            .margin(12)
            .margin_top(top)
            .margin_right(24)
            .x_label_area_size(48)
            .y_label_area_size(66)
            .build_cartesian_2d(x.clone(), y.clone())?;
        chart
            .configure_mesh()
            .bold_line_style(RGBColor(228, 228, 228))
            .label_style((FONT, 15))
            .axis_desc_style((FONT, 17))
            .x_desc(&self.x_scaling.label)
            .y_desc(&self.y_scaling.label)
            .draw()?;

        let pixel = |x, y| chart.backend_coord(&(x, y));
        // Backwards, so that the first series lies on top.
        for (index, series) in series.iter().enumerate().rev() {
            let (look, line) = (Look::new(index, series.dashed), series.line(self.line));
            for stretch in clip(&line, x, y) {
                look.line(area, stretch.into_iter().map(|(x, y)| pixel(x, y)).collect())?;
            }
            for p in series.points.iter().filter(|p| x.contains(p.x) && y.contains(p.y)) {
                let across = [pixel(p.x - p.x_spread, p.y), pixel(p.x + p.x_spread, p.y)];
                let upright = [pixel(p.x, p.y - p.y_spread), pixel(p.x, p.y + p.y_spread)];
                for bar in [across, upright].into_iter().filter(|bar| bar[0] != bar[1]) {
                    area.draw(&PathElement::new(bar, look.colour))?;
                }
                look.marker(area, pixel(p.x, p.y), self.line == Line::Pareto && !line.contains(p))?;
            }

            let (x, y) = (CHART_PIXELS.0 as i32, top + 10 + LEGEND_LINE_PIXELS * index as i32);
            if !line.is_empty() {
                look.line(area, vec![(x, y), (x + 32, y)])?;
            }
            look.marker(area, (x + 16, y), false)?;
            area.draw_text(&series.name, &text(16, HPos::Left), (x + 40, y))?;
        }
        area.present()
    }
}
