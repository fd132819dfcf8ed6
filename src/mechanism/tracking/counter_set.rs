//! Discovery, release and retirement for the counters of `tracking` that share one σ.

use super::calibration::CounterCalibration;
use super::haar::{Haar, period_deviation, release_deviation};
use super::release_noise::ReleaseNoise;
use crate::graph::{Counter, IdMap};
use crate::mechanism::context::Context;
use crate::mechanism::published::PublishedCounters;
use crate::mechanism::rounding::Rounding;
use crate::mechanism::tree::{Era, NodeId, Tree};

/// How many candidates are tested at once.
const TEST_BATCH: usize = 1024;

/// The counters of one σ: edges, or strengths.
pub(super) struct CounterSet {
    calibration: CounterCalibration,
    /// The published counters, with their exact totals.
    published: PublishedCounters,
    /// The counters that are public anyway have this many of the first slots.
    known_count: usize,
    /// The slots from this one on were published since totals were last read from the tree.
    first_new_slot: usize,
    /// The counters that are waiting to be tested in the node that has just completed.
    candidates: Vec<Candidate>,
    /// The noise on each published total, as of the last [`Self::move_noise_to`].
    noise: ReleaseNoise,
    /// The deviation of that noise in steps, as of the last [`Self::prepare_release`].
    deviation: f64,
}

/// An unpublished counter, with its exact sum in a node.
struct Candidate {
    counter: Counter,
    sum: i128,
}

/// A published counter with its noisy, rounded weight. A strength has its vertex as both labels.
pub(super) struct NoisyCounter<'a> {
    pub counter: Counter,
    pub source: &'a str,
    pub target: &'a str,
    pub weight: f64,
}

impl CounterSet {
    /// The `known` counters are published from the start, with no test.
    pub fn new(calibration: CounterCalibration, known: &[Counter]) -> Self {
        let mut published = PublishedCounters::default();
        for &counter in known {
            published.publish(counter);
        }
        Self {
            calibration,
            known_count: published.len(),
            first_new_slot: published.len(),
            published,
            candidates: Vec::new(),
            noise: ReleaseNoise::default(),
            deviation: 0.0,
        }
    }

    pub fn published_count(&self) -> usize {
        self.published.len()
    }

    /// Publishes a counter that an earlier run discovered.
    pub fn publish(&mut self, counter: Counter) {
        self.published.publish(counter);
    }

    /// Adds a round's sum to a published counter's total. Only the tree holds the other counters.
    #[inline]
    pub fn add_if_published(&mut self, counter: Counter, sum: i128) {
        if let Some(slot) = self.published.slot(counter) {
            self.published.totals.add(slot, sum);
        }
    }

    /// Reads from the tree the totals of the newly published counters, and returns those counters.
    pub fn read_new_totals(&mut self, tree: &Tree) -> &[Counter] {
        let new_slots = self.first_new_slot..self.published.len();
        for slot in new_slots.clone() {
            self.published
                .totals
                .set(slot, tree.total(self.published.counters[slot]));
        }
        self.first_new_slot = new_slots.end;
        &self.published.counters[new_slots]
    }

    pub fn read_all_totals(&mut self, tree: &Tree) {
        self.first_new_slot = 0;
        self.read_new_totals(tree);
    }

    /// Whether discovery tests the nodes of this level.
    pub fn tests_level(&self, level: u32) -> bool {
        self.calibration.threshold(level).is_some()
    }

    /// Queues an unpublished counter for its test in node `id`. The caller must end the node with
    /// [`Self::test_candidates`].
    #[inline]
    pub fn add_candidate(&mut self, counter: Counter, sum: i128, id: NodeId, context: &Context) {
        if self.published.slot(counter).is_some() {
            return;
        }
        self.candidates.push(Candidate { counter, sum });
        if self.candidates.len() == TEST_BATCH {
            self.test_candidates(id, context);
        }
    }

    /// Publishes each candidate whose sum plus its noise in node `id` is above the threshold.
    pub fn test_candidates(&mut self, id: NodeId, context: &Context) {
        if self.candidates.is_empty() {
            return;
        }
        let threshold = self
            .calibration
            .threshold(id.level)
            .expect("the level is tested");

        let mut counters = Vec::with_capacity(self.candidates.len());
        let mut gaps = Vec::with_capacity(self.candidates.len());
        for Candidate { counter, sum } in self.candidates.drain(..) {
            counters.push(counter);
            gaps.push(threshold as i128 - sum);
        }

        for position in self.above(id, &counters, &gaps, context) {
            self.published.publish(counters[position]);
        }
    }

    /// Unpublishes each discovered counter that looks idle, both in the era that `round` ended and
    /// in the window. It compares only noisy sums: by an exact one, a counter that stayed would
    /// betray an event.
    pub fn retire(&mut self, era: &Era, round: u64, context: &Context) {
        self.move_noise_to(round, context);
        let shape = self.calibration.shape;
        let window_limit = self.calibration.idle_limit(release_deviation(shape, round));
        let idle_in_window: Vec<_> = (self.known_count..self.published.len())
            .filter(|&slot| self.noisy_steps(slot) <= window_limit)
            .collect();

        let era_deviation = period_deviation(shape.height, 0, 1 << era.id.level);
        let era_limit = self.calibration.idle_limit(era_deviation);
        let mut is_retired = vec![false; self.published.len()];
        let mut counters = Vec::with_capacity(idle_in_window.len());
        let mut gaps = Vec::with_capacity(idle_in_window.len());
        for &slot in &idle_in_window {
            let counter = self.published.counters[slot];
            is_retired[slot] = true;
            counters.push(counter);
            gaps.push(era_limit - era.sums.get(counter));
        }
        for position in self.above(era.id, &counters, &gaps, context) {
            is_retired[idle_in_window[position]] = false;
        }

        self.published.retain(|slot| !is_retired[slot]);
        self.first_new_slot = self.published.len();
        self.noise = ReleaseNoise::default();
    }

    /// The positions of the counters whose noise in a node is above their gap.
    fn above(
        &self,
        id: NodeId,
        counters: &[Counter],
        gaps: &[i128],
        context: &Context,
    ) -> Vec<usize> {
        let haar = Haar {
            noise: &context.noise,
            calibration: &self.calibration,
        };
        haar.above(id.level, id.index, context.noise.seeds(counters), gaps)
    }

    /// The published counters that are not known ones.
    pub fn discovered(&self) -> &[Counter] {
        &self.published.counters[self.known_count..]
    }

    pub fn map_ids(&mut self, map: &mut IdMap<'_>) {
        self.published.map_ids(map);
    }

    /// Brings the noise, and the order of the counters, up to `round`.
    pub fn prepare_release(&mut self, round: u64, context: &Context) {
        self.move_noise_to(round, context);
        self.deviation =
            self.calibration.root.sigma() * release_deviation(self.calibration.shape, round);
        self.published.sort(&context.labels, context.directed);
    }

    /// Works out the noise on each published total in `round`. It reads no sum.
    pub fn move_noise_to(&mut self, round: u64, context: &Context) {
        let haar = Haar {
            noise: &context.noise,
            calibration: &self.calibration,
        };
        let seeds_from = |slot: usize| context.noise.seeds(&self.published.counters[slot..]);
        self.noise.move_to(haar, round, seeds_from);
    }

    #[inline]
    fn noisy_steps(&self, slot: usize) -> i128 {
        self.published.totals.get(slot) + self.noise.steps(slot)
    }

    /// Visits the counters that the release of `round` lists, by label. It must follow
    /// [`Self::prepare_release`].
    #[inline]
    pub fn visit_listed<'a>(
        &self,
        round: u64,
        context: &'a Context,
        mut visit: impl FnMut(NoisyCounter<'a>),
    ) {
        // Two rounds' totals under one noise would give away the exact sums between them. The
        // curator has checked that `round` is that of the totals.
        assert_eq!(self.noise.round(), round, "the noise is of this round");

        let rounding = Rounding::new(context.grid, self.deviation);
        for labelled in self.published.by_label(&context.labels) {
            let slot = labelled.slot;
            let weight = rounding.weight(self.noisy_steps(slot));

            // Known counters keep their sign, so that sums over them stay unbiased.
            let is_listed = weight > 0.0 || slot < self.known_count;
            if is_listed {
                visit(NoisyCounter {
                    counter: self.published.counters[slot],
                    source: labelled.source,
                    target: labelled.target,
                    weight,
                });
            }
        }
    }

    /// The standard error of each weight of [`Self::visit_listed`].
    pub fn stderr(&self, context: &Context) -> f64 {
        context.grid.weight(self.deviation)
    }
}
