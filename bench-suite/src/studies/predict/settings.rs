//! The knob settings that are worth trying, and the best of them for a lookup budget.

use super::budgeted;
use super::cost::{Cost, Sizes};
use super::lsm::{self, Lsm};
use super::routed::Routed;
use crate::{Knobs, Scale};
use emdict::Schedule::{self, Binomial, Lazy, Leveled, Tiered};

pub(super) const FAN_OUTS: [u32; 5] = [4, 8, 16, 32, 64];

pub(super) fn filter_shares() -> impl Iterator<Item = f64> {
    (0..=8).map(|tenths| f64::from(tenths) / 10.0)
}

fn schedules(sizes: Sizes) -> impl Iterator<Item = Schedule> {
    let fits = move |ratio: u32| 8.0 * f64::from(ratio) * sizes.page <= sizes.memory || ratio <= 4;
    let tiered = (2..=16).chain([20, 24, 32, 48, 64]).filter(move |&ratio| fits(ratio)).map(Tiered);
    let binomial = (1..=16).chain([20, 24, 32, 48]).filter(move |&most| fits(most)).map(Binomial);
    let schedules = binomial.chain(tiered).chain([2, 3, 4, 6, 8, 16].map(Leveled));
    schedules.chain([3, 4, 6, 8].map(Lazy))
}

fn setting(kind: Lsm, sizes: Sizes, schedule: Schedule, share: f64) -> (Knobs, Cost) {
    let knobs = Knobs::new().schedule(schedule).filter_share(share);
    (knobs, lsm::scheduled(kind, sizes, schedule, share))
}

/// Every schedule and filter share that is worth trying, with its cost.
pub(super) fn scheduled(kind: Lsm, sizes: Sizes) -> impl Iterator<Item = (Knobs, Cost)> {
    schedules(sizes).flat_map(move |schedule| {
        filter_shares().map(move |share| setting(kind, sizes, schedule, share))
    })
}

/// With under 4 MiB, many runs under large filters can run `succinct-runs` out of memory.
fn leaves_room(schedule: Schedule, filter_share: f64, sizes: Sizes) -> bool {
    let has_many_runs = matches!(schedule, Tiered(9..) | Binomial(9..));
    !has_many_runs || filter_share <= 0.5 || sizes.memory >= f64::from(4 << 20)
}

/// Each filter share with each of `budgets`, and its cost.
pub(super) fn budgeted<const N: usize>(
    kind: Lsm,
    sizes: Sizes,
    budgets: [f64; N],
) -> impl Iterator<Item = (f64, f64, Cost)> {
    filter_shares().flat_map(move |share| {
        let costs = budgets.into_iter().zip(budgeted::loads(kind, sizes, share, budgets));
        costs.map(move |(budget, cost)| (budget, share, cost))
    })
}

/// The setting with the cheapest updates within a lookup budget, or with the cheapest lookups if
/// none is within it.
pub(super) fn best<T>(settings: impl Iterator<Item = (T, Cost)>, budget: f64) -> Option<T> {
    let rank = |cost: &Cost| ((cost.lookup() - 0.995 * budget).max(0.0), cost.update);
    let order = |a: &(T, Cost), b: &(T, Cost)| rank(&a.1).partial_cmp(&rank(&b.1));
    settings.min_by(|a, b| order(a, b).unwrap_or(std::cmp::Ordering::Equal)).map(|best| best.0)
}

/// For each lookup budget, the setting with the cheapest load: a filter share for a baseline, which
/// plans its own merges, and a schedule as well for `succinct-runs`.
pub(crate) fn best_settings(kind: Lsm, scale: Scale, budgets: [f64; 2]) -> Vec<Knobs> {
    let sizes = Sizes::of(scale);
    if kind == Lsm::Succinct {
        let settings = schedules(sizes).flat_map(|schedule| {
            let shares = filter_shares().filter(move |&share| leaves_room(schedule, share, sizes));
            shares.map(move |share| setting(kind, sizes, schedule, share))
        });
        let mut chosen = best_of_each(settings.collect(), budgets);
        // While the index is near M in size, this one can beat the formulas' choice on both costs.
        let all_round = Knobs::new().schedule(Tiered(4)).filter_share(0.4);
        if !chosen.contains(&all_round) {
            chosen.push(all_round);
        }
        return chosen;
    }
    let rows: Vec<_> = budgeted(kind, sizes, budgets).collect();
    let best_for = |budget: f64| {
        let shares = rows.iter().filter(|row| row.0 == budget).map(|row| (row.1, row.2));
        best(shares, budget).map(|share| Knobs::new().lookup_budget(budget).filter_share(share))
    };
    budgets.into_iter().filter_map(best_for).collect()
}

/// For each lookup budget, the fan-out of routed runs with the cheapest load.
pub(crate) fn best_fan_outs(kind: Lsm, scale: Scale, budgets: [f64; 2]) -> Vec<Knobs> {
    // A merge needs a page for each run of two or three levels.
    let fits = |&fan_out: &u32| {
        fan_out <= 4 || 8 * fan_out as usize * scale.page_bytes <= scale.memory_bytes
    };
    let row = |fan_out| {
        (Knobs::new().fan_out(fan_out), Routed::new(kind, Sizes::of(scale), fan_out).load())
    };
    best_of_each(FAN_OUTS.into_iter().filter(fits).map(row).collect(), budgets)
}

fn best_of_each(settings: Vec<(Knobs, Cost)>, budgets: [f64; 2]) -> Vec<Knobs> {
    let mut chosen: Vec<_> =
        budgets.into_iter().filter_map(|budget| best(settings.iter().cloned(), budget)).collect();
    chosen.dedup();
    chosen
}
