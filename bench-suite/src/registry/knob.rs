//! Knobs: the options that trade update cost against lookup cost, as values and as text.

use std::collections::{BTreeMap, HashSet};
use std::fmt::{self, Display};

use emdict::{Options, Schedule};

use super::find;
use crate::error::{About, Result, bail, error};
use crate::input::{quote, size::parse_count};
use crate::record::Record;

/// The most knob settings of one variant in one sweep.
const MAX_SETTINGS: usize = 10_000;

/// The name of a knob. Each is a method of [`emdict::Options`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Knob {
    /// `t_min`
    TMin,
    /// `lambda`
    Lambda,
    /// `lookup_budget`
    LookupBudget,
    /// `schedule`
    Schedule,
    /// `filter_share`
    FilterShare,
    /// `fan_out`
    FanOut,
    /// `buffer_pages`
    BufferPages,
    /// `space_budget`
    SpaceBudget,
    /// `cache_share`
    CacheShare,
}

impl Knob {
    pub(crate) const ALL: [Self; 9] = [
        Self::TMin,
        Self::Lambda,
        Self::LookupBudget,
        Self::Schedule,
        Self::FilterShare,
        Self::FanOut,
        Self::BufferPages,
        Self::SpaceBudget,
        Self::CacheShare,
    ];

    /// Its name in experiment files and result rows.
    pub fn name(self) -> &'static str {
        match self {
            Self::TMin => "t_min",
            Self::Lambda => "lambda",
            Self::LookupBudget => "lookup_budget",
            Self::Schedule => "schedule",
            Self::FilterShare => "filter_share",
            Self::FanOut => "fan_out",
            Self::BufferPages => "buffer_pages",
            Self::SpaceBudget => "space_budget",
            Self::CacheShare => "cache_share",
        }
    }

    pub(crate) fn named(name: &str) -> Result<Self> {
        find("knob", name, &Self::ALL, |knob| knob.name()).copied()
    }

    /// The knob that sets the same thing in another way.
    fn rival(self) -> Option<Self> {
        match self {
            Self::TMin => Some(Self::Lambda),
            Self::Lambda => Some(Self::TMin),
            Self::Schedule => Some(Self::LookupBudget),
            Self::LookupBudget => Some(Self::Schedule),
            _ => None,
        }
    }

    fn parse(self, text: &str) -> Result<Value> {
        let text = text.trim();
        let real = || {
            let real = text.parse().ok().filter(|real: &f64| real.is_finite() && *real >= 0.0);
            real.ok_or_else(|| error!("{} is not a number of at least 0", quote(text)))
        };
        let small = || {
            u32::try_from(parse_count(text)?).map_err(|_| error!("{} is too large", quote(text)))
        };
        let value = match self {
            Self::TMin => parse_count(text).map(Value::TMin).map_err(Into::into),
            Self::Lambda => real().map(Value::Lambda),
            Self::LookupBudget => real().map(Value::LookupBudget),
            Self::Schedule => {
                text.to_lowercase().parse().map(Value::Schedule).map_err(|e| error!("{e}"))
            }
            Self::FilterShare => real().map(Value::FilterShare),
            Self::FanOut => small().map(Value::FanOut),
            Self::BufferPages => small().map(Value::BufferPages),
            Self::SpaceBudget => real().map(Value::SpaceBudget),
            Self::CacheShare => real().map(Value::CacheShare),
        };
        value.about(self.name())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Value {
    TMin(u64),
    Lambda(f64),
    LookupBudget(f64),
    Schedule(Schedule),
    FilterShare(f64),
    FanOut(u32),
    BufferPages(u32),
    SpaceBudget(f64),
    CacheShare(f64),
}

impl Value {
    fn to_json(self) -> serde_json::Value {
        match self {
            Self::TMin(count) => count.into(),
            Self::FanOut(count) | Self::BufferPages(count) => count.into(),
            Self::Lambda(real)
            | Self::LookupBudget(real)
            | Self::FilterShare(real)
            | Self::SpaceBudget(real)
            | Self::CacheShare(real) => real.into(),
            Self::Schedule(schedule) => schedule.to_string().into(),
        }
    }
}

/// A knob setting: values for some of the knobs.
///
/// ```
/// let knobs = emdict_bench::Knobs::new().filter_share(0.5).schedule(emdict::Schedule::Tiered(8));
/// assert_eq!(knobs.to_string(), "schedule=tiered:8 filter_share=0.5");
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Knobs(BTreeMap<Knob, Value>);

macro_rules! setters {
    ($($method:ident($type:ty) => $knob:ident,)*) => {
        $(
            #[doc = concat!("Sets [`Options::", stringify!($method), "`].")]
            #[must_use]
            pub fn $method(self, value: $type) -> Self {
                self.with(Knob::$knob, Value::$knob(value))
            }
        )*

        /// These options with these knobs set.
        pub fn apply(&self, options: Options) -> Options {
            self.0.values().fold(options, |options, value| match *value {
                $(Value::$knob(value) => options.$method(value),)*
            })
        }
    };
}

impl Knobs {
    /// The setting that leaves every knob at the library's default.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        t_min(u64) => TMin,
        lambda(f64) => Lambda,
        lookup_budget(f64) => LookupBudget,
        schedule(Schedule) => Schedule,
        filter_share(f64) => FilterShare,
        fan_out(u32) => FanOut,
        buffer_pages(u32) => BufferPages,
        space_budget(f64) => SpaceBudget,
        cache_share(f64) => CacheShare,
    }

    fn with(mut self, knob: Knob, value: Value) -> Self {
        knob.rival().and_then(|rival| self.0.remove(&rival));
        self.0.insert(knob, value);
        self
    }

    /// Reads a setting as it is displayed.
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let text = text.split('=').map(str::trim).collect::<Vec<_>>().join("=");
        let mut pins = Pins::default();
        for pair in text.split_whitespace() {
            let Some((name, value)) = pair.split_once('=') else {
                bail!("{} is not a knob and its value, such as t_min=4", quote(pair));
            };
            pins.pin(Knob::named(name)?, &[value])?;
        }
        Ok(Self(pins.0.into_iter().map(|(knob, values)| (knob, values[0])).collect()))
    }

    pub(crate) fn knobs(&self) -> impl Iterator<Item = Knob> {
        self.0.keys().copied()
    }

    /// The space budget, or else the library's default.
    pub(crate) fn resolved_space_budget(&self) -> f64 {
        match self.0.get(&Knob::SpaceBudget) {
            Some(&Value::SpaceBudget(budget)) => budget,
            _ => 2.5,
        }
    }

    /// The `knob` field, and a field for each knob that is set.
    pub(crate) fn fields(&self) -> Record {
        let all = Record::new().text("knob", self.to_string());
        self.0.iter().fold(all, |row, (knob, value)| row.with(knob.name(), value.to_json()))
    }
}

impl Display for Knobs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (i, (knob, value)) in self.0.iter().enumerate() {
            let value = crate::output::number::plain(&value.to_json());
            write!(f, "{}{}={value}", if i == 0 { "" } else { " " }, knob.name())?;
        }
        Ok(())
    }
}

/// The values that a user gave for some knobs. Each knob here has at least one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pins(BTreeMap<Knob, Vec<Value>>);

impl Pins {
    pub fn pin(&mut self, knob: Knob, values: &[impl AsRef<str>]) -> Result<()> {
        if let Some(rival) = knob.rival().filter(|rival| self.0.contains_key(rival)) {
            bail!("{} and {} set the same thing: give one of them", rival.name(), knob.name());
        }
        let values: Vec<_> =
            values.iter().map(|v| knob.parse(v.as_ref())).collect::<Result<_>>()?;
        if values.is_empty() {
            bail!("{} has no values", knob.name());
        }
        if self.0.insert(knob, values).is_some() {
            bail!("{} is given twice", knob.name());
        }
        Ok(())
    }

    pub fn knobs(&self) -> impl Iterator<Item = Knob> {
        self.0.keys().copied()
    }

    /// Whether some knob has more than one value.
    pub fn is_grid(&self) -> bool {
        self.0.values().any(|values| values.len() > 1)
    }

    /// Every combination of a setting with the values of the knobs that `has`, each once.
    pub fn apply(
        &self,
        mut settings: Vec<Knobs>,
        has: impl Fn(Knob) -> bool,
    ) -> Result<Vec<Knobs>> {
        for (&knob, values) in self.0.iter().filter(|(knob, _)| has(**knob)) {
            let (mut seen, mut pinned) = (HashSet::new(), Vec::new());
            for setting in &settings {
                let combined = values.iter().map(|&value| setting.clone().with(knob, value));
                pinned.extend(combined.filter(|setting| seen.insert(setting.to_string())));
                if pinned.len() > MAX_SETTINGS {
                    bail!("the knobs combine into more than the limit of {MAX_SETTINGS} settings");
                }
            }
            settings = pinned;
        }
        Ok(settings)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::check;

    fn pinned(sweep: &[&str], knob: Knob, values: &[&str]) -> Vec<String> {
        let mut pins = Pins::default();
        pins.pin(knob, values).unwrap();
        let sweep = sweep.iter().map(|text| Knobs::parse(text).unwrap()).collect();
        pins.apply(sweep, |_| true).unwrap().iter().map(Knobs::to_string).collect()
    }

    #[test]
    fn a_pin_replaces_its_knob_and_keeps_the_others() {
        let sweep = ["t_min=2 fan_out=4", "t_min=8 fan_out=4", "T-Min = 8 fan_out=16"];
        assert_eq!(pinned(&sweep, Knob::TMin, &["4"]), ["t_min=4 fan_out=4", "t_min=4 fan_out=16"]);
        assert_eq!(pinned(&sweep[..2], Knob::Lambda, &["9"]), ["lambda=9 fan_out=4"]);
    }

    #[test]
    fn a_displayed_setting_is_read_back() {
        fn property(t_min: u64, share: u16, ratio: u8) -> bool {
            let knobs = Knobs::new()
                .t_min(t_min)
                .space_budget(1.3 + f64::from(ratio) / 7.0)
                .cache_share(f64::from(share) / 1e5)
                .filter_share(f64::from(share) / 65_535.0)
                .schedule(Schedule::Tiered(u32::from(ratio % 30) + 2));
            Knobs::parse(&knobs.to_string()) == Ok(knobs)
        }
        check(property as fn(_, _, _) -> _);
    }
}
