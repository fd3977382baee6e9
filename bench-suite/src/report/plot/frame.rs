//! Shares out a picture's room between its title, its chart and its legend.

use super::figure::{Bars, Figure, Marks, Size};
use crate::error::{Result, bail};

pub(super) type Pixel = (i32, i32);

const USUAL_CHART: (u32, u32) = (680, 480);
const LEAST_CHART: (u32, u32) = (220, 150);
const LEGEND_LINE: u32 = 22;
/// Fonts are the viewer's, so widths are estimates.
const CHAR_WIDTH: u32 = 8;
/// Room for the numbers and the label of an axis, with the margin outside them.
pub(super) const LEFT: u32 = 78;
pub(super) const BOTTOM: u32 = 60;
pub(super) const RIGHT: u32 = 24;
/// A picture that is narrower than this, such as a column of a paper, gets smaller text and marks.
const NARROW: f64 = 480.0;
const NARROW_SCALE: f64 = 0.75;

pub(super) struct Frame {
    /// What is drawn on, before it is scaled to `size`.
    pub canvas: (u32, u32),
    pub size: Size,
    /// The part at the top left that holds the title and the axes.
    pub chart: (u32, u32),
    pub top: u32,
    /// If the bars lie on their side, the room for the names of their categories.
    pub sideways: Option<u32>,
    /// The left end of each entry.
    pub legend: Vec<Pixel>,
}

impl Frame {
    pub fn of(figure: &Figure) -> Result<Self> {
        let names = figure.marks.names();
        let longest = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        let (entries, entry_width) = (names.len() as u32, 56 + CHAR_WIDTH * longest.min(80) as u32);
        let legend_height = 70 + LEGEND_LINE * entries;
        let top = if figure.title.is_some() { 44 } else { 16 };
        let bars = match &figure.marks {
            Marks::Bars(bars) => Some(bars),
            Marks::Lines { .. } => None,
        };
        let sideways = |chart_width| bars.and_then(|bars| room_for_names(bars, chart_width));

        let canvas = match figure.size {
            Some(Size { width, height }) => {
                let scale = if width < NARROW { NARROW_SCALE } else { 1.0 };
                ((width / scale).round() as u32, (height / scale).round() as u32)
            }
            None => {
                let (width, height) = match bars.zip(sideways(USUAL_CHART.0)) {
                    Some((bars, names)) => {
                        let each = 12 + 12 * bars.abreast() as u32;
                        (names + 520, top + BOTTOM + each * bars.categories.len() as u32)
                    }
                    None => USUAL_CHART,
                };
                (width + entry_width, height.max(legend_height).max(LEAST_CHART.1))
            }
        };
        let is_beside = figure.size.is_none()
            || (canvas.0 >= 2 * LEAST_CHART.0 + entry_width.max(200) + entry_width / 2
                && canvas.1 >= legend_height);
        let (chart, corner, columns) = if is_beside {
            let width = canvas.0 - entry_width;
            ((width, canvas.1), (width, top + 10), 1)
        } else {
            let columns = (canvas.0 / entry_width).clamp(1, entries.max(1));
            let height = canvas.1.saturating_sub(LEGEND_LINE * entries.div_ceil(columns));
            let left = canvas.0.saturating_sub(columns * entry_width) / 2 + 8;
            ((canvas.0, height), (left, height + 6), columns)
        };
        let sideways = sideways(if figure.size.is_some() { chart.0 } else { USUAL_CHART.0 });
        let least = match bars.zip(sideways) {
            Some((bars, names)) => (names + 120, top + BOTTOM + 13 * bars.categories.len() as u32),
            None => LEAST_CHART,
        };
        if chart.0 < least.0.max(entry_width - 16) || chart.1 < least.1 {
            bail!("size: it leaves too little room beside the names: give more, or draw fewer");
        }
        let entry = |at: u32| {
            let (x, y) = (at % columns * entry_width, at / columns * LEGEND_LINE);
            ((corner.0 + x) as i32, (corner.1 + y) as i32)
        };
        let own_size = Size { width: canvas.0.into(), height: canvas.1.into() };
        let (size, legend) = (figure.size.unwrap_or(own_size), (0..entries).map(entry).collect());
        Ok(Self { canvas, size, chart, top, sideways, legend })
    }
}

/// The width that the categories' names take at the left, if they do not fit under upright bars.
fn room_for_names(bars: &Bars, chart_width: u32) -> Option<u32> {
    let name_width = 7 * bars.longest_category_chars().min(120) as u32 + 8;
    let each = chart_width.saturating_sub(LEFT + RIGHT) / bars.categories.len() as u32;
    (each < name_width.max(6 * bars.abreast() as u32)).then_some(name_width + 44)
}
