//! Cost formulas for the baselines that merge just enough for a lookup budget.
//!
//! Their shards are out of step, so they can reach any mixture of two fixed ways of merging. The
//! ways tried here gather some flushes into a unit, and merge the units on a binomial schedule.

use super::cost::{Cost, SPACE_BUDGET, Sizes, Steady, distinct, stops};
use super::history::history;
use super::lsm::{Keys, Lsm, Model};
use emdict::Schedule::Binomial;

/// These ways are picked with hindsight, and the real merges are not. Fitted to measurements, those
/// rewrite this many times as much.
pub(super) const WITHOUT_HINDSIGHT: f64 = 1.15;

/// Evenly spread shares of a period, which no schedule's own period divides.
pub(super) fn moments() -> impl Iterator<Item = f64> + Clone {
    (1..=MOMENTS).map(|moment| (f64::from(moment) * 0.618_034).fract())
}

const MOMENTS: u32 = 21;

#[derive(Clone, Copy)]
pub(super) struct Way {
    /// Flushes to a unit.
    unit: f64,
    most_runs: u32,
}

impl Way {
    /// Those whose runs a merge has RAM for.
    pub(super) fn all(sizes: Sizes) -> impl Iterator<Item = Self> {
        let readable = sizes.memory / 9.0 / sizes.page + 14.0;
        let units = [1.0, 3.0, 6.0, 10.0, 16.0, 24.0, 40.0, 64.0].into_iter();
        let ways = units.flat_map(|unit| {
            [1, 2, 3, 4, 5, 6, 8, 12, 20, 32].map(|most_runs| Self { unit, most_runs })
        });
        ways.filter(move |way| way.unit + f64::from(way.most_runs) <= readable)
    }

    fn model(self, kind: Lsm, sizes: Sizes, filter_share: f64) -> Model {
        Model::sharded(kind, sizes, filter_share, self.unit / 2.0 + f64::from(self.most_runs), 0.0)
    }

    /// The runs after about this many flushes, oldest first, and all that was written, in flushes.
    pub(super) fn history(self, flushes: f64) -> (Vec<(f64, f64)>, f64) {
        let units = (flushes / self.unit).floor();
        let (mut runs, written) = history(Binomial(self.most_runs), units);
        runs.iter_mut().for_each(|run| run.0 *= self.unit);
        let single = if units == 0.0 { flushes } else { (self.unit - 1.0) / 2.0 };
        runs.extend((single > 0.0).then_some((1.0, single)));
        (runs, written * self.unit + flushes - units)
    }

    pub(super) fn load(self, model: &Model) -> Cost {
        let flushes = model.sizes.n / model.flush;
        let phases = moments().map(|share| (0.8 + 0.4 * share) * flushes);
        let rewrites = phases.map(|flushes| self.history(flushes).1 / flushes - 1.0).sum::<f64>();
        let lookups = stops(model.sizes.n).map(|n| {
            let runs = self.history(n / model.flush).0;
            let held = runs.iter().map(|(size, count)| size * count).sum::<f64>() * model.flush;
            model.lookup(&runs, Keys::New(held.max(model.flush)))
        });
        Cost::new(model.loading(1.0 + WITHOUT_HINDSIGHT * rewrites / f64::from(MOMENTS)), lookups)
    }

    /// With a full merge after each `period` times n overwrites.
    fn steady(self, model: &Model, period: f64) -> Steady {
        let all = model.sizes.n / model.flush;
        let (flushes, distinct) = ((period * all).max(1.0), |size: f64| distinct(size, all));
        let mut space = 0.0;
        let lookups = moments().map(|share| {
            let younger = self.history(share * (flushes - 1.0)).0.into_iter();
            let younger = younger.map(|(size, count)| (distinct(size), count));
            let runs: Vec<_> = [(all, 1.0)].into_iter().chain(younger).collect();
            space += runs.iter().map(|(size, count)| size * count).sum::<f64>()
                / all
                / f64::from(MOMENTS);
            model.lookup(&runs, Keys::Overwritten)
        });
        // The younger runs that are written cover about a quarter of the period each.
        let shrinkage = distinct(flushes / 4.0) / (flushes / 4.0);
        let writes = (self.history(flushes - 1.0).1 * shrinkage + all) / flushes;
        let writes = 1.0 + WITHOUT_HINDSIGHT * (writes - 1.0).max(0.0);
        let cost = Cost::new(2.0 * writes * model.table.per_entry, lookups);
        Steady { cost, space: space * model.table.per_entry }
    }
}

/// The two of `points` whose mixture is cheapest within the budget, and the second one's share.
/// If none is within it, the one with the cheapest lookups.
pub(super) fn best_mixture<T: Copy>(
    points: &[T],
    cost: impl Fn(T) -> Cost,
    budget: f64,
) -> (T, T, f64) {
    let mut sorted = points.to_vec();
    sorted.sort_by(|&a, &b| cost(a).lookup().total_cmp(&cost(b).lookup()));
    let mut cheapest = f64::MAX;
    sorted.retain(|&point| {
        let is_cheaper = cost(point).update < cheapest;
        cheapest = cheapest.min(cost(point).update);
        is_cheaper
    });
    let (within, over) =
        sorted.split_at(sorted.partition_point(|&point| cost(point).lookup() <= budget));
    let Some(&last) = within.last() else { return (sorted[0], sorted[0], 0.0) };
    let pairs = within
        .iter()
        .flat_map(|&a| over.iter().map(move |&b| (a, b)))
        .map(|(a, b)| (a, b, (budget - cost(a).lookup()) / (cost(b).lookup() - cost(a).lookup())));
    let update = |&(a, b, share): &(T, T, f64)| cost(a).towards(cost(b), share).update;
    pairs.fold(
        (last, last, 0.0),
        |best, pair| if update(&pair) < update(&best) { pair } else { best },
    )
}

/// The cost of a load at each of `budgets`.
pub(super) fn loads<const N: usize>(
    kind: Lsm,
    sizes: Sizes,
    filter_share: f64,
    budgets: [f64; N],
) -> [Cost; N] {
    let costs: Vec<_> =
        Way::all(sizes).map(|way| way.load(&way.model(kind, sizes, filter_share))).collect();
    budgets.map(|budget| {
        let (a, b, share) = best_mixture(&costs, |cost| cost, 0.99 * budget);
        a.towards(b, share)
    })
}

/// For whole records.
pub(super) fn steady(sizes: Sizes, filter_share: f64, budget: f64) -> Steady {
    let mut points = Vec::new();
    for way in Way::all(sizes) {
        let model = way.model(Lsm::Records, sizes, filter_share);
        let periods = (-10..=3).map(|step| 2f64.powf(f64::from(step) * 0.6)).chain([0.0]);
        points.extend(periods.map(|period| (period, way.steady(&model, period))));
    }
    let allowed =
        points.iter().filter(|(period, point)| *period == 0.0 || point.space <= SPACE_BUDGET);
    let points: Vec<Steady> = allowed.map(|point| point.1).collect();
    let (a, b, share) = best_mixture(&points, |point| point.cost, 0.99 * budget);
    Steady { cost: a.cost.towards(b.cost, share), space: a.space + share * (b.space - a.space) }
}
