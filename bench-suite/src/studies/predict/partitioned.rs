//! Cost formulas for `tuned`: the ways of merging that the baselines have, over short entries, and
//! under overwrites a cycle of rebuilds.

use super::budgeted::{WITHOUT_HINDSIGHT, Way, best_mixture, moments};
use super::cost::{Cost, SPACE_BUDGET, Sizes, Steady, distinct};
use super::lsm::{Keys, Model, Table};
use super::memory::partitions_and_room;

/// The shares of the index's RAM that filters are tried with.
const FILTER_SHARES: [f64; 3] = [0.1, 0.3, 0.5];

/// The index when a partition's entries keep `hash_bits`.
fn model(sizes: Sizes, hash_bits: f64, filter_share: f64) -> Model {
    let (partitions, room) = partitions_and_room(sizes);
    let entry_bits = hash_bits - (sizes.page / 16.0).log2() + 2.3;
    // A resident run's descriptor costs an eighth more, and a shard leaves with twice its share.
    let flush = 2.0 * 8.0 * room * (1.0 - filter_share) / entry_bits / 1.125;
    let table = Table::new(sizes, entry_bits, 11.0);
    // Each run ends in a part-filled page.
    let rounding = 1.0 + 0.3 * sizes.page * 8.0 / (flush / partitions * entry_bits);
    Model {
        sizes,
        table: Table { per_entry: table.per_entry * rounding, ..table },
        flush,
        filter_bits: 8.0 * room * filter_share,
        most_filtered: 8.0 * flush,
        hash_bits: Some(hash_bits + partitions.log2()),
    }
}

/// The cost of a load at each of `budgets`.
pub(super) fn loads<const N: usize>(sizes: Sizes, budgets: [f64; N]) -> [Cost; N] {
    let (sizes, partitions) = (Sizes { record: 16.0, ..sizes }, partitions_and_room(sizes).0);
    let first_bits = (16.0 * sizes.memory / partitions).log2().ceil() + 3.0;
    let hash_bits = first_bits.max((sizes.n / partitions).log2() + 2.5);
    let models = FILTER_SHARES.map(|share| model(sizes, hash_bits, share));
    let costs: Vec<_> =
        Way::all(sizes).flat_map(|way| models.each_ref().map(|model| way.load(model))).collect();
    budgets.map(|budget| {
        let (a, b, share) = best_mixture(&costs, |cost| cost, 0.98 * budget);
        a.towards(b, share)
    })
}

/// A rebuild's transfers per record written, if it follows `period` times n overwrites.
fn rebuilding(sizes: Sizes, base: Table, period: f64) -> f64 {
    let (partitions, room) = partitions_and_room(sizes);
    let (keys, lent) = (sizes.n / partitions, room / 2.0);
    let (records, live) = (period * keys, distinct(period * keys, keys));
    let by_gathering = lent / (25.0 * live);
    let by_remembering = (lent / (10.4 * live)).min(1.0) * (1.0 - live / records);
    let dealt = (1.0 - by_gathering.max(by_remembering)).max(0.0);
    // Where RAM has too few buckets, records are dealt again.
    let rounds = ((25.0 * live / lent).ln() / (lent / sizes.page).max(2.0).ln()).ceil().max(1.0);
    sizes.log_cost() * (1.0 + 2.0 * dealt * rounds) + 2.0 * base.per_entry / period
}

/// With each partition rebuilt after `period` times its keys of overwrites.
fn cycle(sizes: Sizes, way: Way, filter_share: f64, period: f64) -> Steady {
    let hash_bits = (2.6 * sizes.n / partitions_and_room(sizes).0).log2().ceil() + 2.0;
    let (model, base) = (model(sizes, hash_bits, filter_share), Table::new(sizes, 128.0, 11.0));
    let all = sizes.n / model.flush;
    let flushes = (period * all).max(1.0);
    let lookups = moments().map(|share| {
        let young = way.history(share * (flushes - 1.0)).0.into_iter();
        let young = young.map(|(size, count)| (distinct(size, all), count));
        let (hit, miss) = model
            .lookup(&[(all, 1.0)].into_iter().chain(young).collect::<Vec<_>>(), Keys::Overwritten);
        // A key that is found in the base needs no read of the log.
        (hit - (-share * period).exp(), miss)
    });
    let writes = 1.0 + WITHOUT_HINDSIGHT * (way.history(flushes).1 / flushes - 1.0).max(0.0);
    let update =
        sizes.log_cost() + 2.0 * writes * model.table.per_entry + rebuilding(sizes, base, period);
    let space = base.per_entry + period / 2.0 * (sizes.log_cost() + model.table.per_entry);
    Steady { cost: Cost::new(update, lookups), space }
}

pub(super) fn steady(sizes: Sizes, budget: f64) -> Steady {
    let sizes = Sizes { record: 16.0, ..sizes };
    let periods = || (-14..=3).map(|step| 2f64.powf(f64::from(step) * 0.45));
    let ways = Way::all(sizes).flat_map(|way| FILTER_SHARES.map(|share| (way, share)));
    let points =
        ways.flat_map(|(way, share)| periods().map(move |period| cycle(sizes, way, share, period)));
    let points: Vec<Steady> = points.collect();
    let least = points.iter().map(|point| point.space).fold(f64::MAX, f64::min);
    let points: Vec<Steady> =
        points.into_iter().filter(|point| point.space <= SPACE_BUDGET.max(least)).collect();
    let (a, b, share) = best_mixture(&points, |point| point.cost, 0.99 * budget);
    Steady { cost: a.cost.towards(b.cost, share), space: a.space + share * (b.space - a.space) }
}
