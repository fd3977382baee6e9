//! Plots: a declaration and the chosen rows make a figure, which is drawn as SVG or PDF, or
//! written out for pgfplots.

mod axis;
mod bars;
mod declaration;
mod draw;
mod figure;
mod frame;
mod lines;
mod look;
mod pdf;
mod pgf;
mod series;

use plotters::prelude::{IntoDrawingArea, SVGBackend};

pub(crate) use declaration::Plot;
use figure::Figure;
use frame::Frame;

use super::selection::Selection;
use crate::error::{About, Result};
use crate::output::Latex;

impl Plot {
    fn figure(&self, selection: &Selection) -> Result<Figure> {
        match self.bars {
            Some(stacking) => bars::figure(self, stacking, selection),
            None => lines::figure(self, selection),
        }
    }

    pub fn svg(&self, selection: &Selection) -> Result<String> {
        let figure = self.figure(selection)?;
        let (frame, mut svg) = (Frame::of(&figure)?, String::new());
        let area = SVGBackend::with_string(&mut svg, frame.canvas).into_drawing_area();
        draw::figure(&area, &figure, &frame).about("cannot draw the plot")?;
        drop(area);
        // The view box stays that of the canvas, which is so scaled to the size.
        let size = |width, height| format!("width=\"{width}\" height=\"{height}\"");
        let (width, height) = frame.canvas;
        let shown =
            [frame.size.width, frame.size.height].map(|side| (side * 100.0).round() / 100.0);
        Ok(svg.replacen(&size(f64::from(width), f64::from(height)), &size(shown[0], shown[1]), 1))
    }

    pub fn pdf(&self, selection: &Selection) -> Result<Vec<u8>> {
        let figure = self.figure(selection)?;
        let frame = Frame::of(&figure)?;
        let mut page = pdf::Page::new(frame.canvas, frame.size)?;
        draw::figure(&(&mut page).into_drawing_area(), &figure, &frame)
            .about("cannot draw the plot")?;
        page.finish()
    }

    pub fn pgfplots(&self, selection: &Selection, latex: &Latex) -> Result<String> {
        Ok(latex.float("figure", pgf::picture(&self.figure(selection)?, latex)))
    }
}
