//! From a budget to noise scales and thresholds, in grid steps.
//!
//! Floats are allowed here because nothing here depends on data. Every rounding goes toward more
//! noise and higher thresholds. The symbols in the comments are those of `docs/mechanisms.md`.
//!
//! The results are part of the stored format, so the order of the floating-point operations must
//! not change, even where the algebra would allow it.

use libm::log;

use crate::graph::{Grid, NEIGHBOUR_STEPS, STEPS_PER_SENSITIVITY};
use crate::mechanism::calibration::{Calibration, Scale, Scales};
use crate::mechanism::feature::Feature;
use crate::mechanism::guarantee::Guarantee;
use crate::privacy::{
    ContributorBounds, Gaussian, Privacy, SettingError, TreeShape, ensure_setting, largest_mu,
    quantile,
};

/// The share of δ for the Gaussian mechanism, and again for discovery.
const DELTA_SHARE: f64 = 0.499;
/// The share of δ for cutting off the Gaussian's tails. As much again is left for roundings.
const CUTOFF_DELTA_SHARE: f64 = 0.001;
/// Covers the grid, and the difference between a discrete Gaussian and a continuous one.
const SIGMA_MARGIN: f64 = 1.001;
/// Draws are cut off at least this many deviations past μ.
const MIN_CUTOFF_SIGMAS: f64 = 12.0;
/// K, when strengths are on: an event touches its edge and two strengths.
const COUNTERS_WITH_STRENGTHS: f64 = 3.0;
/// The variance of a split draw, over σ².
pub(super) const SPLIT_VARIANCE: f64 = 3.0;
/// An idle counter is within this many deviations of 0 about 98 times in 100.
const RETIREMENT_DEVIATIONS: f64 = 2.0;

pub(super) const FEATURES: &[Feature] = &[
    Feature::Strengths,
    Feature::KnownEdges,
    Feature::NegativeWeights,
    Feature::ContributorBounds,
    Feature::Groups,
    Feature::Window,
];

/// The noise of `tracking`, for each kind of counter.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TrackingCalibration {
    pub edges: CounterCalibration,
    /// `None` when vertex counters are off.
    pub strengths: Option<CounterCalibration>,
    /// `None` without groups. These counters are never tested, so their thresholds go unused.
    pub group_pairs: Option<CounterCalibration>,
}

impl TrackingCalibration {
    pub fn new(privacy: &Privacy, shape: TreeShape) -> Result<Self, SettingError> {
        let vertex_share = privacy.vertex_share;
        let group_share = if privacy.has_groups() {
            privacy.group_share
        } else {
            0.0
        };
        let hidden = HiddenEvents::of(privacy.bounds());
        let scales = TrackingScales::new(privacy, shape, hidden);

        // σ is B·c·√(C/(1 − s − g)) for edges.
        let edge_factor = (hidden.edges / (1.0 - vertex_share - group_share)).sqrt();
        let edge_sigma = scales.base_sigma * hidden.per_edge * edge_factor;
        let edges = scales.calibrate(edge_sigma, hidden.per_edge)?;

        // σ is B·c·C·√(2/s) for strengths.
        let mut strengths = None;
        if vertex_share > 0.0 {
            let strength_sigma = scales.base_sigma * hidden.total() * (2.0 / vertex_share).sqrt();
            strengths = Some(scales.calibrate(strength_sigma, hidden.total())?);
        }

        // σ is B·c·C/√g for pairs of groups.
        let mut group_pairs = None;
        if privacy.has_groups() {
            let pair_sigma = scales.base_sigma * hidden.total() / group_share.sqrt();
            group_pairs = Some(scales.calibrate(pair_sigma, hidden.total())?);
        }

        Ok(Self {
            edges,
            strengths,
            group_pairs,
        })
    }
}

impl Calibration for TrackingCalibration {
    fn shape(&self) -> TreeShape {
        self.edges.shape
    }

    fn figures(&self) -> Vec<u128> {
        let mut figures = self.edges.figures();
        for others in [&self.strengths, &self.group_pairs].into_iter().flatten() {
            figures.append(&mut others.figures());
        }
        figures
    }

    fn scales(&self, grid: Grid) -> Scales {
        let scale_of = |counter: &CounterCalibration| Scale {
            sigma: grid.weight(counter.root.sigma()),
            test_sigma: grid.weight(counter.root.sigma()),
            threshold: grid.weight(counter.thresholds[0] as f64),
        };
        Scales {
            edges: scale_of(&self.edges),
            strengths: self.strengths.as_ref().map(scale_of),
            measures: None,
            group_pairs: self.group_pairs.as_ref().map(scale_of),
        }
    }
}

/// The events in which neighbours may differ: one, or all that a contributor keeps.
#[derive(Clone, Copy)]
struct HiddenEvents {
    /// C: how many distinct edges they lie on.
    edges: f64,
    /// c: how many lie on each.
    per_edge: f64,
}

impl HiddenEvents {
    fn of(bounds: Option<ContributorBounds>) -> Self {
        match bounds {
            Some(bounds) => Self {
                edges: f64::from(bounds.max_edges_per_contributor),
                per_edge: f64::from(bounds.max_events_per_edge),
            },
            None => Self {
                edges: 1.0,
                per_edge: 1.0,
            },
        }
    }

    fn total(self) -> f64 {
        self.edges * self.per_edge
    }

    /// Φ⁻¹(1 − probability/N), where N bounds the tested nodes that these events touch.
    fn quantile_over_nodes(
        self,
        probability: f64,
        counters_per_event: f64,
        shape: TreeShape,
    ) -> f64 {
        let tested_levels = f64::from(shape.top_level() + 1);
        let nodes_touched = self.total() * counters_per_event * tested_levels;
        quantile(log(probability) - log(nodes_touched))
    }
}

/// The threshold of a strength in a node of this level, where σ is `sigma`, both in sensitivities.
pub(super) fn strength_threshold(
    sigma: f64,
    delta: f64,
    shape: TreeShape,
    level: u32,
    bounds: Option<ContributorBounds>,
) -> f64 {
    let hidden = HiddenEvents::of(bounds);
    let z = hidden.quantile_over_nodes(DELTA_SHARE * delta, COUNTERS_WITH_STRENGTHS, shape);
    let roots = f64::from(1u32 << level.saturating_sub(shape.height));
    1.0 + hidden.total() + z * sigma * roots.sqrt()
}

/// The same for an edge, in a node up to the horizon.
pub(super) fn edge_threshold(
    sigma: f64,
    guarantee: &Guarantee,
    shape: TreeShape,
    has_strengths: bool,
) -> f64 {
    let hidden = HiddenEvents::of(guarantee.contributor_bounds);
    let counters_per_event = if has_strengths {
        COUNTERS_WITH_STRENGTHS
    } else {
        1.0
    };
    let z = hidden.quantile_over_nodes(DELTA_SHARE * guarantee.delta, counters_per_event, shape);
    1.0 + hidden.per_edge + z * sigma
}

/// The figures of `tracking` that every kind of counter shares.
struct TrackingScales {
    shape: TreeShape,
    /// B: the σ of one counter that had the whole budget.
    base_sigma: f64,
    /// How many deviations of a node's noise go into its threshold.
    z: f64,
    /// How many deviations out a draw is cut off.
    cutoff_sigmas: f64,
}

impl TrackingScales {
    fn new(privacy: &Privacy, shape: TreeShape, hidden: HiddenEvents) -> Self {
        let Privacy { epsilon, delta, .. } = *privacy;

        let counters_per_event = if privacy.vertex_share > 0.0 {
            COUNTERS_WITH_STRENGTHS
        } else {
            1.0
        };

        // An event moves one root draw and H split draws.
        let mu = largest_mu(epsilon, DELTA_SHARE * delta);
        let tree_factor = (1.0 + f64::from(shape.height) / SPLIT_VARIANCE).sqrt();
        let base_sigma = SIGMA_MARGIN * STEPS_PER_SENSITIVITY as f64 * tree_factor / mu;

        let quantile_for =
            |share: f64| hidden.quantile_over_nodes(share * delta, counters_per_event, shape);
        let z = quantile_for(DELTA_SHARE);
        // A neighbour shifts a draw by at most μσ, and must still land within the cut-off.
        let cutoff_sigmas = mu + (1.0 + quantile_for(CUTOFF_DELTA_SHARE)).max(MIN_CUTOFF_SIGMAS);

        Self {
            shape,
            base_sigma,
            z,
            cutoff_sigmas,
        }
    }

    /// Calibrates a kind of counter of which any one holds at most `hidden_per_counter` of the
    /// hidden events.
    fn calibrate(
        &self,
        sigma: f64,
        hidden_per_counter: f64,
    ) -> Result<CounterCalibration, SettingError> {
        // Twice σ leaves room for the split draws, which are √3 times as wide.
        ensure_setting!(
            2.0 * sigma < Gaussian::MAX_SIGMA,
            "these settings need noise of over 10^10 times the sensitivity; raise epsilon, \
             move vertex_share away from 0 and 1 (and group_share, if there are groups), or lower \
             the contributor bounds"
        );
        let root = Gaussian::new(sigma, self.cutoff_sigmas);
        let split = Gaussian::new(SPLIT_VARIANCE.sqrt() * root.sigma(), self.cutoff_sigmas);

        // A node holds at most this when its neighbour's is too light to be tested. It is 2Δ′ at
        // event level.
        let max_untested_sum = (1.0 + hidden_per_counter) * NEIGHBOUR_STEPS as f64;
        let threshold = |levels_past_horizon: u32| {
            let roots = f64::from(1u32 << levels_past_horizon);
            let deviation = split.sigma() * (roots / SPLIT_VARIANCE).sqrt();
            // Each root's worth of discrete noise is at most one step above continuous noise.
            (max_untested_sum + self.z * deviation + roots).ceil() as u128
        };
        let levels_past_horizon = 0..=self.shape.top_level() - self.shape.height;
        let thresholds = levels_past_horizon.map(threshold).collect();

        Ok(CounterCalibration {
            shape: self.shape,
            root,
            split,
            thresholds,
        })
    }
}

/// The noise of one kind of counter.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct CounterCalibration {
    pub shape: TreeShape,
    /// An epoch's root draw, of deviation σ.
    pub root: Gaussian,
    /// A node's split draw, of deviation √3·σ.
    pub split: Gaussian,
    /// The first is for all levels up to H. Each level past it has one of its own.
    thresholds: Vec<u128>,
}

impl CounterCalibration {
    /// A counter is published once its noisy sum in a node of this level is above this.
    /// `None` for levels that are not tested.
    pub fn threshold(&self, level: u32) -> Option<u128> {
        let levels_past_horizon = level.saturating_sub(self.shape.height);
        self.thresholds.get(levels_past_horizon as usize).copied()
    }

    /// A counter looks idle in some rounds if its noisy sum there is at most this. `deviation` is
    /// that of the noise on those rounds, over σ.
    pub fn idle_limit(&self, deviation: f64) -> i128 {
        let margin = RETIREMENT_DEVIATIONS * deviation * self.root.sigma();
        i128::from(2 * NEIGHBOUR_STEPS) + margin as i128
    }

    fn figures(&self) -> Vec<u128> {
        let mut figures = Vec::new();
        for gaussian in [self.root, self.split] {
            figures.push(gaussian.sigma() as u128);
            figures.push(gaussian.bound().into());
        }
        figures.extend_from_slice(&self.thresholds);
        figures
    }

    /// Breaks the guarantee, to show that the audit notices.
    #[cfg(test)]
    pub fn lower_thresholds(&mut self, steps: u64) {
        for threshold in &mut self.thresholds {
            *threshold -= u128::from(steps);
        }
    }
}

#[cfg(test)]
mod tests;
