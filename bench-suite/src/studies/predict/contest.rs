//! The recursion, and each flat structure at its best setting that reads no more.

use super::cost::{Cost, Sizes, checked};
use super::lsm::Lsm;
use super::{settings, trees};
use crate::input::size::format_bytes;
use crate::{Knobs, StudyInput};
use emdict::presets::{NoRecursion, Paper, SuccinctRuns};
use emdict::{Build, baselines, byte_dictionary};

/// A variant at one setting, with its predicted costs.
pub(crate) struct Contender {
    pub(crate) variant: &'static str,
    pub(crate) build: Build,
    pub(crate) knobs: Knobs,
    pub(crate) update_cost: f64,
    pub(crate) lookup_cost: f64,
}

fn contender(variant: &'static str, build: Build, (knobs, cost): (Knobs, Cost)) -> Contender {
    Contender { variant, build, knobs, update_cost: cost.update, lookup_cost: cost.lookup() }
}

pub(crate) struct Contest {
    sizes: Sizes,
    /// The t of a node's gadget, and the t_min at which it recurses once.
    t: u64,
    t_min: u64,
}

impl Contest {
    pub(crate) fn new(input: &StudyInput) -> Result<Self, String> {
        let sizes = Sizes::of(checked(input)?);
        match trees::t_mins(sizes).collect::<Vec<_>>()[..] {
            [.., t_min, t] => Ok(Self { sizes, t, t_min }),
            _ => Err(format!(
                "memory {} is too small for a gadget that recurses: it needs at least 1,024 pages",
                format_bytes(input.memory_bytes as u64)
            )),
        }
    }

    /// `paper` with one level of recursion, which is the level that saves most.
    pub(crate) fn recursion(&self) -> Contender {
        let setting = (Knobs::new().t_min(self.t_min), trees::paper(self.sizes, self.t_min));
        contender("paper", byte_dictionary::<Paper>, setting)
    }

    /// Each flat structure at its cheapest setting within this many reads a lookup.
    pub(crate) fn flat(&self, reads: f64) -> Vec<Contender> {
        let (sizes, budget) = (self.sizes, ((10.0 * reads).floor() / 10.0).max(2.0));
        let planned = settings::budgeted(Lsm::Records, sizes, [budget])
            .map(|(_, share, cost)| (Knobs::new().lookup_budget(budget).filter_share(share), cost));
        let runs = planned.chain(settings::scheduled(Lsm::Records, sizes));
        let rivals: [(_, Build, Vec<_>); 3] = [
            (
                "no-recursion",
                byte_dictionary::<NoRecursion>,
                vec![(Knobs::new(), trees::paper(sizes, self.t))],
            ),
            (
                "succinct-runs",
                byte_dictionary::<SuccinctRuns>,
                settings::scheduled(Lsm::Succinct, sizes).collect(),
            ),
            ("runs", baselines::runs, runs.collect()),
        ];
        let at_its_best = |(variant, build, all): (_, _, Vec<(Knobs, Cost)>)| {
            let best =
                settings::best(all.into_iter().map(|(knobs, cost)| ((knobs, cost), cost)), budget);
            best.map(|setting| contender(variant, build, setting))
        };
        rivals.into_iter().filter_map(at_its_best).collect()
    }
}
