//! The counters of `tracking` for pairs of groups. They are never tested: a release lists every
//! pair, whatever the data.
//!
//! Their sums follow from the edges' sums, so neither the tree nor the stored state holds them.

use super::calibration::CounterCalibration;
use super::haar::{Haar, release_deviation};
use super::release_noise::ReleaseNoise;
use crate::graph::{CounterKind, Sums};
use crate::mechanism::context::Context;
use crate::mechanism::pair_order::PairOrder;
use crate::mechanism::release::ReleasedEdge;
use crate::mechanism::rounding::Rounding;

/// A counter for each pair of groups, in the order of their names.
pub(super) struct GroupPairs {
    calibration: CounterCalibration,
    /// The exact total of each pair, in steps.
    totals: Vec<i128>,
    noise: ReleaseNoise,
}

/// The pairs of one release.
pub(super) struct NoisyPairs<'a> {
    pub edges: Vec<ReleasedEdge<'a>>,
    pub stderr: f64,
}

impl GroupPairs {
    pub fn new(calibration: CounterCalibration, context: &Context) -> Self {
        Self {
            calibration,
            totals: vec![0; PairOrder::of(context).names().len()],
            noise: ReleaseNoise::default(),
        }
    }

    /// Adds each edge of a node to its one pair. A loop counts for its group with itself.
    pub fn add(&mut self, node: &Sums, context: &Context) {
        let pairs = PairOrder::of(context);
        for (counter, sum) in node.iter() {
            if counter.kind() == CounterKind::Edge {
                self.totals[pairs.position_of(counter)] += sum;
            }
        }
    }

    pub fn release<'a>(&mut self, round: u64, context: &'a Context) -> NoisyPairs<'a> {
        let names = PairOrder::of(context).names();
        let haar = Haar {
            noise: &context.noise,
            calibration: &self.calibration,
        };
        let seeds_from = |position: usize| context.noise.group_pair_seeds(&names[position..]);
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
        NoisyPairs {
            edges,
            stderr: context.grid.weight(deviation),
        }
    }
}
