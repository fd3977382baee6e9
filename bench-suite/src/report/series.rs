//! A series of a plot: its points, the line through them, and a look that no other series has.

use plotters::coord::Shift;
use plotters::prelude::*;

use super::axis::Axis;

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;
pub(super) type Pixel = (i32, i32);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Point {
    pub x: f64,
    pub y: f64,
    pub x_spread: f64,
    pub y_spread: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Line {
    /// Through all points, from left to right.
    Joined,
    /// Through the points that no other point beats on both axes, lower being better.
    Pareto,
    None,
}

pub(super) struct Series {
    pub name: String,
    /// Sorted by x and then by y.
    pub points: Vec<Point>,
    /// A curve to compare with: a dashed line and no markers.
    pub dashed: bool,
}

impl Series {
    pub fn line(&self, line: Line) -> Vec<Point> {
        let mut lowest = f64::INFINITY;
        let on_line = |point: &Point| match line {
            _ if self.dashed => true,
            Line::Joined => true,
            Line::None => false,
            Line::Pareto => {
                let unbeaten = point.y < lowest;
                lowest = lowest.min(point.y);
                unbeaten
            }
        };
        self.points.iter().copied().filter(on_line).collect()
    }
}

/// The stretches of a line that lie within the axes.
pub(super) fn clip(line: &[Point], x: &Axis, y: &Axis) -> Vec<Vec<(f64, f64)>> {
    let mut stretches: Vec<Vec<(f64, f64)>> = Vec::new();
    for pair in line.windows(2) {
        let [from, to] = [pair[0], pair[1]].map(|point| [x.share(point.x), y.share(point.y)]);
        let (mut enters, mut leaves) = (0.0f64, 1.0f64);
        for (from, to) in from.into_iter().zip(to) {
            if from != to {
                let (low, high) = (-from / (to - from), (1.0 - from) / (to - from));
                (enters, leaves) = (enters.max(low.min(high)), leaves.min(low.max(high)));
            } else if !(0.0..=1.0).contains(&from) {
                leaves = -1.0;
            }
        }
        let at =
            |t: f64| (x.at(from[0] + t * (to[0] - from[0])), y.at(from[1] + t * (to[1] - from[1])));
        match stretches.last_mut() {
            _ if enters > leaves => {}
            Some(stretch) if enters == 0.0 => stretch.push(at(leaves)),
            _ => stretches.push(vec![at(enters), at(leaves)]),
        }
    }
    stretches
}

/// Okabe and Ito's colours, which colour-blind readers can tell apart, with their yellow replaced
/// by a wine red that shows on white.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(0, 0, 0),
    RGBColor(86, 180, 233),
    RGBColor(230, 159, 0),
    RGBColor(204, 121, 167),
    RGBColor(136, 34, 85),
];

/// The corners of each marker but the circle.
const SHAPES: [&[Pixel]; 7] = [
    &[],
    &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
    &[(0, -6), (6, 4), (-6, 4)],
    &[(0, -6), (6, 0), (0, 6), (-6, 0)],
    &[(0, 6), (6, -4), (-6, -4)],
    &[(0, -7), (2, -2), (7, 0), (2, 2), (0, 7), (-2, 2), (-7, 0), (-2, -2)],
    &[(6, 0), (-4, 6), (-4, -6)],
];

/// Colours and shapes cycle at different lengths, so this many series differ in one or the other.
pub(super) const MAX_SERIES: usize = COLOURS.len() * SHAPES.len();

/// How one series is drawn. The first fourteen differ even in grey: seven solid shapes, then the
/// same hollow.
#[derive(Clone, Copy)]
pub(super) struct Look {
    pub colour: RGBColor,
    corners: &'static [Pixel],
    hollow: bool,
    dashed: bool,
}

impl Look {
    pub fn new(index: usize, dashed: bool) -> Self {
        Self {
            colour: COLOURS[index % COLOURS.len()],
            corners: SHAPES[index % SHAPES.len()],
            hollow: index / SHAPES.len() % 2 == 1,
            dashed,
        }
    }

    pub fn line(self, area: &Area, pixels: Vec<Pixel>) -> Drawn {
        let stroke = self.colour.stroke_width(2);
        match self.dashed {
            true => area.draw(&plotters::element::DashedPathElement::new(pixels, 7, 5, stroke)),
            false => area.draw(&PathElement::new(pixels, stroke)),
        }
    }

    /// A faint marker stands for a point off the line.
    pub fn marker(self, area: &Area, (x, y): Pixel, faint: bool) -> Drawn {
        if self.dashed {
            return Ok(());
        }
        let colour = self.colour.mix(if faint { 0.35 } else { 1.0 });
        let fill = if self.hollow { WHITE.filled() } else { colour.filled() };
        let corners: Vec<_> = self.corners.iter().map(|(dx, dy)| (x + dx, y + dy)).collect();
        if corners.is_empty() {
            area.draw(&Circle::new((x, y), 5, fill))?;
        } else {
            area.draw(&Polygon::new(corners.clone(), fill))?;
        }
        match corners.get(..2) {
            _ if !self.hollow => Ok(()),
            None => area.draw(&Circle::new((x, y), 5, colour.stroke_width(2))),
            Some(start) => {
                area.draw(&PathElement::new([&corners, start].concat(), colour.stroke_width(2)))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::number::Style;

    fn points(pairs: &[(f64, f64)]) -> Vec<Point> {
        pairs.iter().map(|&(x, y)| Point { x, y, x_spread: 0.0, y_spread: 0.0 }).collect()
    }

    #[test]
    fn the_pareto_line_leaves_out_beaten_points() {
        let all =
            points(&[(1.0, 9.0), (1.0, 10.0), (2.0, 4.0), (3.0, 5.0), (4.0, 4.0), (5.0, 1.0)]);
        let series = Series { name: String::new(), points: all, dashed: false };
        assert_eq!(series.line(Line::Pareto), points(&[(1.0, 9.0), (2.0, 4.0), (5.0, 1.0)]));
    }

    #[test]
    fn lines_end_at_the_edge_of_the_axes() {
        let axis = Axis::new(&[], Some((0.0, 8.0)), false, Style::Auto);
        let line = points(&[(0.0, 0.0), (4.0, 16.0), (8.0, 0.0)]);
        assert_eq!(clip(&line, &axis, &axis), [[(0.0, 0.0), (2.0, 8.0)], [(6.0, 8.0), (8.0, 0.0)]]);
    }
}
