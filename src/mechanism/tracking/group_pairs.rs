//! The counters of `tracking` for pairs of groups. They are never tested: a release lists every
//! pair, whatever the data.
//!
//! Their sums follow from the edges' sums, so neither the tree nor the stored state holds them.

use super::calibration::CounterCalibration;
use super::haar::{Haar, release_deviation};
use super::release_noise::ReleaseNoise;
use crate::graph::{CounterKind, Sums};
use crate::mechanism::context::Context;
use crate::mechanism::release::{ReleasedEdge, ReleasedPairs};
use crate::mechanism::rounding::Rounding;

/// `tracking` takes no other level.
const LEVEL: usize = 0;

/// A counter for each pair of groups, in the order of their names.
pub(super) struct GroupPairs {
    calibration: CounterCalibration,
    /// The exact total of each pair, in steps.
    totals: Vec<i128>,
    noise: ReleaseNoise,
}

impl GroupPairs {
    pub fn new(calibration: CounterCalibration, context: &Context) -> Self {
        Self {
            calibration,
            totals: vec![0; context.listed_level(LEVEL).pair_names().len()],
            noise: ReleaseNoise::default(),
        }
    }

    /// Adds each edge of a node to its one pair. A loop counts for its group with itself.
    pub fn add(&mut self, node: &Sums, context: &Context) {
        let level = context.listed_level(LEVEL);
        for (counter, sum) in node.iter() {
            if counter.kind() == CounterKind::Edge {
                self.totals[level.place_of(counter)] += sum;
            }
        }
    }

    pub fn release<'a>(&mut self, round: u64, context: &'a Context) -> ReleasedPairs<'a> {
        let names = context.listed_level(LEVEL).pair_names();
        let haar = Haar {
            noise: &context.noise,
            calibration: &self.calibration,
        };
        let seeds_from = |position: usize| {
            context
                .noise
                .group_pair_seeds(LEVEL as u8, &names[position..])
        };
        self.noise.move_to(haar, round, seeds_from);

        let sigma = self.calibration.root.sigma();
        let deviation = sigma * release_deviation(self.calibration.shape, round);
        let rounding = Rounding::new(context.grid, deviation);

        let mut edges = Vec::with_capacity(names.len());
        for (position, (source, target)) in names.into_iter().enumerate() {
            let noisy_steps = self.totals[position] + self.noise.steps(position);
            edges.push(ReleasedEdge::new(
                source,
                target,
                rounding.weight(noisy_steps),
            ));
        }
        ReleasedPairs {
            edges,
            categories: Vec::new(),
            stderr: context.grid.weight(deviation),
        }
    }
}
