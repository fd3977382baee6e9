//! A linear or logarithmic axis with round ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::output::number::{Style, significant};

#[derive(Clone)]
pub(super) struct Axis {
    low: f64,
    high: f64,
    log: bool,
    style: Style,
    most_ticks: usize,
}

const MOST_TICKS: usize = 10;

/// Values past this size, or positive ones under its inverse on a log axis, are not drawn.
const LARGEST: f64 = 1e100;

pub(super) fn drawable(value: f64, log: bool) -> bool {
    value.abs() < LARGEST && (!log || value > 1.0 / LARGEST)
}

impl Axis {
    /// An axis over `range`, or else around the values, all of which are [`drawable`].
    pub fn new(values: &[f64], range: Option<(f64, f64)>, log: bool, style: Style) -> Self {
        let least = values.iter().copied().fold(f64::INFINITY, f64::min);
        let most = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let (low, high) = range.unwrap_or_else(|| {
            if log {
                let margin = (most / least).powf(0.04).max(1.05);
                return (least / margin, most * margin);
            }
            let (low, high) = (least.min(0.0), most.max(0.0));
            let margin = if high - low > 1.0 / LARGEST { (high - low) * 0.04 } else { 1.0 };
            (if low < 0.0 { low - margin } else { 0.0 }, high + margin)
        });
        Self { low, high, log, style, most_ticks: MOST_TICKS }
    }

    /// The same axis, where there is room for about this many ticks.
    pub fn with_ticks(&self, room: u32) -> Self {
        Self { most_ticks: (room as usize).clamp(6, MOST_TICKS), ..self.clone() }
    }

    pub fn is_log(&self) -> bool {
        self.log
    }

    pub fn contains(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    /// Where a value lies: 0 at the low end and 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        let along = |value: f64| if self.log { value.max(1.0 / LARGEST).ln() } else { value };
        (along(value) - along(self.low)) / (along(self.high) - along(self.low))
    }

    /// The value that lies at a share of the axis.
    pub fn at(&self, share: f64) -> f64 {
        match self.log {
            true => self.low * (self.high / self.low).powf(share),
            false => self.low + (self.high - self.low) * share,
        }
    }

    pub fn ticks(&self) -> Vec<f64> {
        let most = self.most_ticks;
        if self.log {
            let binary = matches!(self.style, Style::PowerOfTwo | Style::Bytes);
            let (base, finenesses): (f64, &[&[f64]]) = match binary {
                true => (2.0, &[&[1.0]]),
                false => (
                    10.0,
                    &[&[1.0, 1.5, 2.0, 3.0, 5.0, 7.0], &[1.0, 2.0, 5.0], &[1.0, 3.0], &[1.0]],
                ),
            };
            let exponents = self.low.log(base).floor() as i32..=self.high.log(base).ceil() as i32;
            let mut ticks = Vec::new();
            for multiples in finenesses {
                let all =
                    exponents.clone().flat_map(|e| multiples.iter().map(move |m| m * base.powi(e)));
                ticks = all.filter(|&tick| self.contains(tick)).collect();
                if ticks.len() <= most {
                    break;
                }
            }
            if ticks.len() >= 3 || (binary && ticks.len() == 2) {
                return ticks.iter().copied().step_by(ticks.len().div_ceil(most)).collect();
            }
        }
        let least_step = (self.high - self.low) / (most - 1) as f64;
        let decade = 10f64.powi(least_step.log10().floor() as i32);
        let steps = [1.0, 2.0, 5.0].map(|multiple| multiple * decade);
        let step = steps.into_iter().find(|&step| step >= least_step).unwrap_or(10.0 * decade);
        let first = (self.low / step).ceil();
        (0..=most).map(|i| (first + i as f64) * step).filter(|&tick| self.contains(tick)).collect()
    }

    pub fn label(&self, tick: f64) -> String {
        if self.style == Style::Bytes {
            return self.style.show(&tick.into(), None);
        }
        // Six digits hide the rounding in multiples of a step such as 0.1.
        let tick = significant(tick, 6) + 0.0;
        let trimmed = |text: String| {
            let (digits, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
            match digits.contains('.') {
                true => format!("{}{unit}", digits.trim_end_matches('0').trim_end_matches('.')),
                false => text,
            }
        };
        match self.style {
            Style::Times => format!("{tick}×"),
            Style::Auto | Style::Metric if tick != 0.0 && !(1e-4..1e15).contains(&tick.abs()) => {
                format!("{tick:e}")
            }
            Style::Auto | Style::Metric if tick.abs() >= 1e4 => {
                trimmed(Style::Metric.show(&tick.into(), None))
            }
            Style::Auto | Style::Metric => tick.to_string(),
            style => style.show(&tick.into(), None),
        }
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        // The nudge keeps round values off the halves, where platforms could round differently.
        from + (self.share(*value).clamp(0.0, 1.0) * f64::from(to - from) + 1e-6).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks() }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        self.label(*value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[f64], log: bool, style: Style) -> String {
        let axis = Axis::new(values, None, log, style);
        axis.ticks().iter().map(|tick| axis.format_ext(tick)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels(&[0.1, 0.6], false, Style::Auto), "0 0.1 0.2 0.3 0.4 0.5 0.6");
        assert_eq!(labels(&[1.0, 100.0], true, Style::Auto), "1 2 5 10 20 50 100");
        assert_eq!(labels(&[1.0, 1e6], true, Style::Auto), "1 10 100 1000 10k 100k 1M");
        assert_eq!(labels(&[1e6, 9e6], true, Style::PowerOfTwo), "2^20 2^21 2^22 2^23");
        assert_eq!(labels(&[0.0], false, Style::Auto), "0 0.2 0.4 0.6 0.8 1");
    }
}
