//! Writes a figure as a `tikzpicture` for pgfplots, so that it is set in the document's own fonts.

use plotters::style::RGBColor;

use super::axis::Axis;
use super::figure::{Bars, Figure, Marks, Size, Stacking};
use super::look::{Look, bar_colour};
use super::series::{Line, Point, Series, clip};
use crate::output::Latex;
use crate::output::number::significant;

/// About 11 by 7.5 cm.
const USUAL_SIZE: Size = Size { width: 416.0, height: 284.0 };
/// An estimate for the small font, in pixels.
const CHAR_WIDTH: f64 = 5.6;

/// The options of an axis environment, and the commands inside it.
struct Picture<'a> {
    latex: &'a Latex,
    size: Size,
    colours: Vec<RGBColor>,
    options: Vec<String>,
    commands: Vec<String>,
}

pub(super) fn picture(figure: &Figure, latex: &Latex) -> String {
    let size = figure.size.unwrap_or(USUAL_SIZE);
    let mut picture =
        Picture { latex, size, colours: Vec::new(), options: Vec::new(), commands: Vec::new() };
    match &figure.marks {
        Marks::Lines { x, series, line } => picture.lines(figure, x, series, *line),
        Marks::Bars(bars) => picture.bars(figure, bars),
    }
    picture.finish(figure)
}

impl Picture<'_> {
    fn axis(&mut self, name: char, axis: &Axis, label: &str) {
        let room = if name == 'x' { self.size.width / 50.0 } else { self.size.height / 28.0 };
        let axis = axis.with_ticks(room as u32);
        let tick_label = |&tick: &f64| match axis.label(tick).split_once('^') {
            Some((base, exponent)) => format!("${base}^{{{exponent}}}$"),
            None => self.latex.text(&axis.label(tick)),
        };
        let ticks = axis.ticks();
        let labels = ticks.iter().map(tick_label).collect();
        let mode = if axis.is_log() { "log" } else { "normal" };
        let (low, high) = (number(axis.at(0.0)), number(axis.at(1.0)));
        self.options.push(format!(
            "{name}mode={mode}, {name}min={low}, {name}max={high}, {name}majorgrids"
        ));
        self.ticks(name, &ticks, labels, label);
    }

    fn ticks(&mut self, name: char, ticks: &[f64], labels: Vec<String>, label: &str) {
        let ticks: Vec<_> = ticks.iter().copied().map(number).collect();
        // A second pair of braces survives when the list has one item.
        let labels: Vec<_> = labels.iter().map(|label| format!("{{{{{label}}}}}")).collect();
        self.options.extend([
            format!("{name}label={{{}}}", self.latex.text(label)),
            format!("{name}tick={{{}}}", ticks.join(",")),
            format!("{name}ticklabels={{{}}}", labels.join(",")),
        ]);
    }

    /// Defines a colour, and gives its name.
    fn colour(&mut self, colour: RGBColor) -> String {
        self.colours.push(colour);
        format!("emdict{}", self.colours.len())
    }

    fn plot(&mut self, options: &str, coordinates: impl IntoIterator<Item = String>) {
        let coordinates = Vec::from_iter(coordinates).join(" ");
        if !coordinates.is_empty() {
            self.commands.push(format!("\\addplot[{options}] coordinates {{{coordinates}}};"));
        }
    }

    fn legend(&mut self, name: &str) {
        self.commands.push(format!("\\addlegendentry{{{{{}}}}}", self.latex.text(name)));
    }

    fn lines(&mut self, figure: &Figure, x: &Axis, series: &[Series], kind: Line) {
        self.axis('x', x, &figure.x_label);
        self.axis('y', &figure.y, &figure.y_label);
        for (index, series) in series.iter().enumerate() {
            let (look, line) = (Look::new(index, series.dashed), series.line(kind));
            let colour = self.colour(look.colour);
            let stroke = format!("{colour}, thick{}", if series.dashed { ", dashed" } else { "" });
            let marks = look.pgf_mark(&colour);
            let bare = if line.is_empty() { ", only marks" } else { "" };
            self.commands.push(format!("\\addlegendimage{{{stroke}, {marks}{bare}}}"));
            self.legend(&series.name);
            // TeX's arithmetic overflows on points far outside the axes.
            for stretch in clip(&line, x, &figure.y) {
                self.plot(&format!("{stroke}, forget plot"), stretch.into_iter().map(pair));
            }
            let inside = |p: &&Point| !series.dashed && x.contains(p.x) && figure.y.contains(p.y);
            let (faint, strong): (Vec<&Point>, Vec<&Point>) = series
                .points
                .iter()
                .filter(inside)
                .partition(|point| kind == Line::Pareto && !line.contains(point));
            for (points, opacity) in [(strong, ""), (faint, ", opacity=0.35")] {
                let has_spread = points.iter().any(|p| p.x_spread > 0.0 || p.y_spread > 0.0);
                let bars = if has_spread { error_bars("xy", &colour) } else { String::new() };
                let options = format!("{colour}, only marks, {marks}{opacity}, forget plot{bars}");
                let point = |p: &Point| spread(has_spread, (p.x, p.y), (p.x_spread, p.y_spread));
                self.plot(&options, points.into_iter().map(point));
            }
        }
    }

    fn bars(&mut self, figure: &Figure, bars: &Bars) {
        let count = bars.categories.len();
        let names_width = (bars.longest_category_chars() + 1) as f64 * CHAR_WIDTH * count as f64;
        let sideways = names_width > self.size.width - 60.0;
        let (along, up) = if sideways { ('y', 'x') } else { ('x', 'y') };
        if sideways && figure.size.is_none() {
            self.size.height = 70.0 + (8 + 7 * bars.abreast()) as f64 * count as f64;
        }
        if sideways {
            // pgfplots leaves room for short tick labels only.
            let names = bars.longest_category_chars() as f64 * CHAR_WIDTH;
            self.size.width = (self.size.width + 30.0 - names).max(USUAL_SIZE.width / 2.5);
            self.options.push("y dir=reverse".into());
        }
        self.axis(up, &figure.y, &figure.y_label);
        let places: Vec<_> = (0..count).map(|at| at as f64).collect();
        let names = bars.categories.iter().map(|name| self.latex.text(name)).collect();
        self.ticks(along, &places, names, &figure.x_label);
        let stacked = bars.stacking == Stacking::Stacked;
        self.options.extend([
            format!(
                "{along}min=-0.5, {along}max={}, {along}tick style={{draw=none}}",
                count as f64 - 0.5
            ),
            format!("{up}bar{}", if stacked { " stacked" } else { "" }),
            format!(
                "bar width={}, bar shift=0pt, log origin=infty, area legend",
                number(bars.width())
            ),
        ]);
        for (index, series) in bars.series.iter().enumerate() {
            let has_spread = series.bars.iter().flatten().any(|bar| bar.spread > 0.0);
            let whiskers =
                if has_spread { error_bars(&up.to_string(), "black") } else { String::new() };
            let options = format!("fill={}, draw=none{whiskers}", self.colour(bar_colour(index)));
            let turned = |(along, up)| if sideways { (up, along) } else { (along, up) };
            // Stacks need every series at every place.
            let coordinates = series.bars.iter().zip(&places).filter_map(|(bar, place)| {
                let (value, deviation) =
                    bar.map(|bar| (bar.value, bar.spread)).or(stacked.then_some((0.0, 0.0)))?;
                let point = turned((place + bars.shift(index), value));
                Some(spread(has_spread, point, turned((0.0, deviation))))
            });
            let coordinates: Vec<_> = coordinates.collect();
            if !coordinates.is_empty() {
                self.plot(&options, coordinates);
                self.legend(&series.name);
            }
        }
    }

    fn finish(mut self, figure: &Figure) -> String {
        let names = figure.marks.names();
        let longest = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        let room = figure.size.unwrap_or(USUAL_SIZE).width;
        let columns = (room / (40.0 + longest as f64 * CHAR_WIDTH)).max(1.0) as usize;
        let [width, height] =
            [self.size.width, self.size.height].map(|side| side * Size::POINTS_PER_PIXEL);
        self.options.extend(
            figure.title.iter().map(|title| format!("title={{{}}}", self.latex.text(title))),
        );
        self.options.extend([
            format!("width={width:.1}bp, height={height:.1}bp, scaled ticks=false"),
            "font=\\footnotesize, grid style={black!10}".into(),
            format!("legend columns={columns}, legend cell align=left"),
            "legend style={draw=none, at={(xticklabel cs:0.5)}, anchor=north, yshift=-3.5ex}"
                .into(),
        ]);
        let colour = |(RGBColor(r, g, b), number): (&RGBColor, usize)| {
            format!("\\definecolor{{emdict{number}}}{{RGB}}{{{r},{g},{b}}}\n")
        };
        format!(
            "% Needs \\usepackage{{pgfplots}}.\n\\begin{{tikzpicture}}\n\\pgfplotsset{{compat=1.16}}\n{}\
             \\begin{{axis}}[\n  {},\n]\n{}\n\\end{{axis}}\n\\end{{tikzpicture}}\n",
            self.colours.iter().zip(1..).map(colour).collect::<String>(),
            self.options.join(",\n  "),
            self.commands.join("\n")
        )
    }
}

/// Seven digits, which is more than TeX keeps.
fn number(value: f64) -> String {
    let rounded = significant(value, 7);
    let is_plain = rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs());
    if is_plain { rounded.to_string() } else { format!("{rounded:e}") }
}

fn pair((x, y): (f64, f64)) -> String {
    format!("({},{})", number(x), number(y))
}

fn spread(is_shown: bool, point: (f64, f64), spread: (f64, f64)) -> String {
    if is_shown { format!("{} +- {}", pair(point), pair(spread)) } else { pair(point) }
}

/// These options must come last.
fn error_bars(axes: &str, colour: &str) -> String {
    let each = axes.chars().map(|axis| format!(", {axis} dir=both, {axis} explicit"));
    format!(
        ", error bars/.cd, error mark=none, error bar style={{{colour}}}{}",
        String::from_iter(each)
    )
}
