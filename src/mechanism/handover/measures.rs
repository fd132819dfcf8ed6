//! The counters of the edges' measures. They have no watch: each takes all of its edge's events from
//! round 1, in the tree. Noise is worked out only for those whose edge has been handed over.

use super::calibration::CounterCalibration;
use super::counters::Counters;
use crate::mechanism::tree::Tree;

/// For each measure, a counter in each of the edges' slots.
pub(super) struct Measures(pub Vec<Counters>);

impl Measures {
    pub fn new(calibrations: &[CounterCalibration]) -> Self {
        Self(
            calibrations
                .iter()
                .map(|&calibration| Counters::new(calibration, &[]))
                .collect(),
        )
    }

    /// For when the edges' slots change.
    pub fn clear(&mut self) {
        for counters in &mut self.0 {
            *counters = Counters::new(counters.calibration, &[]);
        }
    }

    /// Takes in the edges that are new, once their round is in the tree.
    pub fn follow(&mut self, edges: &Counters, tree: &Tree) {
        for (position, counters) in self.0.iter_mut().enumerate() {
            for edge in &edges.published.counters[counters.len()..] {
                counters.add_from_round_1(edge.measure(position), tree);
            }
        }
    }
}
