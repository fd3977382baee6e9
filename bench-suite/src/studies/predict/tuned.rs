//! The cost formula of `tuned-one-log`.

use super::cost::{Cost, Sizes, stops};
use super::lsm::{Keys, Model};
use super::memory::succinct_room;
use emdict::Schedule;

/// `tuned-one-log` is a mixture of two binomial schedules, out of step, with a buffer of nearly twice its RAM.
pub(super) fn tuned_one_log(sizes: Sizes, budget: f64) -> Cost {
    let mut model = Model::succinct(sizes, 0.0);
    let resident = model.flush;
    if sizes.n <= resident {
        return Cost::new(
            model.update(Schedule::Binomial(1), sizes.n),
            stops(sizes.n).map(|n| model.lookup(&[], Keys::New(n))),
        );
    }
    let (filter_share, unfiltered_flushes) = if budget < 3.0 { (0.36, 8.0) } else { (0.3, 4.0) };
    model.filter_bits = 8.0 * succinct_room(sizes) * filter_share;
    model.most_filtered = 2.0 * resident * unfiltered_flushes;
    // On average filters take about half of their peak, and the rest is buffer.
    model.flush *= 1.9 * (1.0 - 0.55 * filter_share);
    let smoothed = |most| {
        let phases = (0..8).map(|phase| {
            model.update(Schedule::Binomial(most), sizes.n * (0.825 + 0.05 * f64::from(phase)))
        });
        Cost { update: phases.sum::<f64>() / 8.0, ..model.cost(Schedule::Binomial(most)) }
    };
    let (target, mut within) = (0.975 * budget, smoothed(1));
    for most in 2..=64 {
        let over = smoothed(most);
        if over.lookup() > target {
            return within.towards(
                over,
                ((target - within.lookup()) / (over.lookup() - within.lookup())).clamp(0.0, 1.0),
            );
        }
        within = over;
    }
    within
}
