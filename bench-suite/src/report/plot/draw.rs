//! Draws a figure on any backend of `plotters`.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::figure::{Bars, Figure, Marks};
use super::frame::{BOTTOM, Frame, LEFT, Pixel, RIGHT};
use super::look::{Area, Drawn, Look, bar_colour};
use super::series::{Line, Series, clip};

const FONT: &str = "sans-serif";
const GRID: RGBColor = RGBColor(228, 228, 228);
const TICK_SIZE: u32 = 15;
const LABEL_SIZE: u32 = 17;
/// The least room for a tick along each axis.
const TICK_ROOM: (u32, u32) = (57, 28);

fn text(size: u32, anchor: HPos) -> TextStyle<'static> {
    TextStyle::from((FONT, size)).pos(Pos::new(anchor, VPos::Center))
}

/// The font size, up to `usual`, at which this text fits its room.
fn fitting(text: &str, usual: u32, room: u32) -> u32 {
    let size = f64::from(room) / (0.46 * text.chars().count().max(1) as f64);
    (size as u32).clamp(9, usual)
}

pub(super) fn figure<B: DrawingBackend>(
    area: &Area<B>,
    figure: &Figure,
    frame: &Frame,
) -> Drawn<B> {
    area.fill(&WHITE)?;
    if let Some(title) = &figure.title {
        let size = fitting(title, 20, frame.canvas.0 - LEFT);
        area.draw_text(title, &text(size, HPos::Left), (LEFT as i32, 22))?;
    }
    match &figure.marks {
        Marks::Lines { x, series, line } => lines(area, figure, frame, x, series, *line)?,
        Marks::Bars(marks) => bars(area, figure, frame, marks)?,
    }
    area.present()
}

fn legend_name<B: DrawingBackend>(area: &Area<B>, name: &str, (x, y): Pixel) -> Drawn<B> {
    area.draw_text(name, &text(16, HPos::Left), (x + 40, y))
}

fn lines<B: DrawingBackend>(
    area: &Area<B>,
    figure: &Figure,
    frame: &Frame,
    x: &Axis,
    series: &[Series],
    kind: Line,
) -> Drawn<B> {
    let (width, height) = (frame.chart.0 - LEFT - RIGHT, frame.chart.1 - frame.top - BOTTOM);
    let (x, y) = (x.with_ticks(width / TICK_ROOM.0), figure.y.with_ticks(height / TICK_ROOM.1));
    let label_size = fitting(&figure.x_label, LABEL_SIZE, width + 2 * RIGHT).min(fitting(
        &figure.y_label,
        LABEL_SIZE,
        height + 2 * frame.top,
    ));
    let part = area.clone().shrink((0, 0), frame.chart);
    let mut chart = ChartBuilder::on(&part)
        .margin(12)
        .margin_top(frame.top)
        .margin_right(RIGHT)
        .x_label_area_size(BOTTOM - 12)
        .y_label_area_size(LEFT - 12)
        .build_cartesian_2d(x.clone(), y.clone())?;
    chart
        .configure_mesh()
        .bold_line_style(GRID)
        .label_style((FONT, TICK_SIZE))
        .axis_desc_style((FONT, label_size))
        .x_desc(&figure.x_label)
        .y_desc(&figure.y_label)
        .draw()?;

    let pixel = |x, y| chart.backend_coord(&(x, y));
    // Backwards, so that the first series lies on top.
    for (index, series) in series.iter().enumerate().rev() {
        let (look, line) = (Look::new(index, series.dashed), series.line(kind));
        for stretch in clip(&line, &x, &y) {
            look.line(area, stretch.into_iter().map(|(x, y)| pixel(x, y)).collect())?;
        }
        for p in series.points.iter().filter(|p| x.contains(p.x) && y.contains(p.y)) {
            let across = [pixel(p.x - p.x_spread, p.y), pixel(p.x + p.x_spread, p.y)];
            let upright = [pixel(p.x, p.y - p.y_spread), pixel(p.x, p.y + p.y_spread)];
            for bar in [across, upright].into_iter().filter(|bar| bar[0] != bar[1]) {
                area.draw(&PathElement::new(bar, look.colour))?;
            }
            look.marker(area, pixel(p.x, p.y), kind == Line::Pareto && !line.contains(p))?;
        }

        let (x, y) = frame.legend[index];
        if !line.is_empty() {
            look.line(area, vec![(x, y), (x + 32, y)])?;
        }
        look.marker(area, (x + 16, y), false)?;
        legend_name(area, &series.name, (x, y))?;
    }
    Ok(())
}

/// The inside of a bar chart, in which the categories run along one side and values up the other.
struct Field {
    left: f64,
    top: f64,
    width: f64,
    height: f64,
    sideways: bool,
}

impl Field {
    /// Both are shares, from 0 to 1.
    fn pixel(&self, along: f64, up: f64) -> Pixel {
        let up = up.clamp(0.0, 1.0);
        let (x, y) = if self.sideways { (up, along) } else { (along, 1.0 - up) };
        let round = |at: f64| (at + 1e-6).round() as i32;
        (round(self.left + x * self.width), round(self.top + y * self.height))
    }

    /// Writes beside the edge on which `(x, y)` lies: the left one or the lower one.
    fn name<B: DrawingBackend>(area: &Area<B>, name: &str, (x, y): Pixel, left: bool) -> Drawn<B> {
        match left {
            true => area.draw_text(name, &text(TICK_SIZE, HPos::Right), (x - 8, y)),
            false => area.draw_text(name, &text(TICK_SIZE, HPos::Center), (x, y + 15)),
        }
    }
}

fn bars<B: DrawingBackend>(
    area: &Area<B>,
    figure: &Figure,
    frame: &Frame,
    bars: &Bars,
) -> Drawn<B> {
    let (left, sideways) = (frame.sideways.unwrap_or(LEFT), frame.sideways.is_some());
    let (width, height) = (frame.chart.0 - left - RIGHT, frame.chart.1 - frame.top - BOTTOM);
    let field = Field {
        left: left.into(),
        top: frame.top.into(),
        width: width.into(),
        height: height.into(),
        sideways,
    };
    let y = figure.y.with_ticks(if sideways { width / TICK_ROOM.0 } else { height / TICK_ROOM.1 });
    for tick in y.ticks() {
        let ends = [0.0, 1.0].map(|along| field.pixel(along, y.share(tick)));
        area.draw(&PathElement::new(ends, GRID))?;
        Field::name(area, &y.label(tick), ends[usize::from(sideways)], !sideways)?;
    }
    let along =
        |category: usize, shift| (category as f64 + 0.5 + shift) / bars.categories.len() as f64;
    for (category, name) in bars.categories.iter().enumerate() {
        Field::name(area, name, field.pixel(along(category, 0.0), 0.0), sideways)?;
    }

    for (index, series) in bars.series.iter().enumerate() {
        let (fill, shift, half) =
            (bar_colour(index).filled(), bars.shift(index), bars.width() / 2.0);
        for (category, bar) in series.bars.iter().enumerate() {
            let Some(bar) = bar else { continue };
            let pixel = |side, value| field.pixel(along(category, shift + side), y.share(value));
            area.draw(&Rectangle::new(
                [pixel(-half, bar.base), pixel(half, bar.base + bar.value)],
                fill,
            ))?;
            let whisker = [-bar.spread, bar.spread].map(|spread| pixel(0.0, bar.value + spread));
            if whisker[0] != whisker[1] {
                area.draw(&PathElement::new(whisker, BLACK))?;
            }
        }
        let (x, y) = frame.legend[index];
        area.draw(&Rectangle::new([(x + 14, y - 7), (x + 32, y + 7)], fill))?;
        legend_name(area, &series.name, (x, y))?;
    }

    let (left, top, bottom) = (left as i32, frame.top as i32, (frame.top + height) as i32);
    area.draw(&PathElement::new(
        [(left, top), (left, bottom), (left + width as i32, bottom)],
        BLACK,
    ))?;
    let [beside, below] = match sideways {
        true => [&figure.x_label, &figure.y_label],
        false => [&figure.y_label, &figure.x_label],
    };
    let style = |label, room| text(fitting(label, LABEL_SIZE, room), HPos::Center);
    area.draw_text(
        below,
        &style(below, width + 2 * RIGHT),
        (left + width as i32 / 2, bottom + 40),
    )?;
    let turned = style(beside, height + 2 * frame.top).transform(FontTransform::Rotate270);
    area.draw_text(beside, &turned, (18, (top + bottom) / 2))
}
