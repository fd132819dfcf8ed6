//! From a budget to noise scales and thresholds, in grid steps.
//!
//! Floats are allowed here because nothing here depends on data. Every rounding goes toward more
//! noise and higher thresholds. The symbols in the comments are those of `docs/mechanisms.md`.
//!
//! The results are part of the stored format, so the order of the floating-point operations must
//! not change, even where the algebra would allow it.

use std::f64::consts::{LN_2, SQRT_2};

use libm::log;

use super::counter_tree::CounterTree;
use crate::graph::{Grid, NEIGHBOUR_STEPS};
use crate::mechanism::calibration::{Calibration, Scale, Scales, Shares};
use crate::mechanism::feature::Feature;
use crate::mechanism::guarantee::Guarantee;
use crate::privacy::{Privacy, SettingError, TabledLaplace, TreeShape, ensure_setting};

/// The share of ε and of δ that is spent. The rest pays for the floating point in a watch.
const SPENT: f64 = 0.999;
/// That rest is enough for this many watches, for each unit of ε.
const MAX_WATCHES_PER_EPSILON: f64 = 1e5;
/// About 10¹⁰ times the sensitivity.
const MAX_SCALE: f64 = 1e15;
/// Floating point decides whether ν reaches this many times its scale. Past that, ν is exact.
const FLOAT_SCALES: i128 = 48;
/// An idle counter is within this many deviations of 0 about 98 times in 100.
const RETIREMENT_DEVIATIONS: f64 = 2.0;

pub(super) const FEATURES: &[Feature] = &[
    Feature::Strengths,
    Feature::KnownEdges,
    Feature::NoDelta,
    Feature::NegativeWeights,
    Feature::ContributorBounds,
    Feature::Groups,
    Feature::Levels,
    Feature::Window,
    Feature::Categories,
    Feature::Measures,
];

/// Only the events of watched edges pay these, so they can be larger than under `tracking`. A stream
/// that is created with no shares stores them, so they must not change.
pub(super) fn default_shares(privacy: &Privacy) -> Shares {
    Shares {
        vertices: if privacy.has_groups() { 0.1 } else { 0.25 },
        groups: 0.3,
    }
}

/// The noise of `handover`, for each kind of counter.
#[derive(Clone)]
pub(super) struct HandoverCalibration {
    pub edges: CounterCalibration,
    /// For the remainders of strengths. `None` when those are off.
    pub strengths: Option<CounterCalibration>,
    /// For the remainders of pairs, by level.
    pub group_pairs: Vec<CounterCalibration>,
    /// One for each measure.
    pub measures: Vec<CounterCalibration>,
    /// Whether a release leaves out the edges that may well be only noise.
    pub has_floor: bool,
}

/// The noise of one kind of counter.
#[derive(Clone, Copy)]
pub(super) struct CounterCalibration {
    pub shape: TreeShape,
    pub tree: CounterTree,
    /// The draw of one node, of scale h·b.
    pub node: TabledLaplace,
    /// `None` if only known counters of this kind are ever published.
    pub watch: Option<WatchCalibration>,
}

/// The noise and the threshold of one kind of watch.
#[derive(Clone, Copy)]
pub(super) struct WatchCalibration {
    pub shape: TreeShape,
    /// b: the scale of ν and of ρ.
    pub scale: u64,
    /// The most that floating point says of ν.
    pub float_limit: i128,
    /// N·Δ′: the most that a watch can have in one neighbour while it has nothing in the other.
    pub hidden_steps: f64,
    /// ε + ln(K·N / (2·0.999δ)).
    pub margin: f64,
}

impl HandoverCalibration {
    pub fn new(privacy: &Privacy, shape: TreeShape) -> Result<Self, SettingError> {
        let vertex_share = privacy.vertex_share;
        let group_share = if privacy.has_groups() {
            privacy.group_share
        } else {
            0.0
        };
        let edge_watch_share = 1.0 - vertex_share - group_share;
        let watched = WatchedRemainders {
            strengths: vertex_share > 0.0,
            levels: privacy.watched_level_count(),
        };
        let budget = Budget::new(&Guarantee::of(privacy), shape, watched);
        budget.check(privacy)?;

        let calibrate = |counter_share: f64, watch_share: Option<f64>| {
            let least_share = watch_share.unwrap_or(counter_share);
            ensure_setting!(
                f64::from(budget.tree.levels) * budget.scale_at(least_share) < MAX_SCALE,
                "these settings need noise of over 10^10 times the sensitivity; raise epsilon, \
                 move vertex_share away from 0 and 1 (and group_share or measure_share, if they apply), \
                 or lower the contributor bounds"
            );
            Ok::<_, SettingError>(CounterCalibration {
                shape,
                tree: budget.tree,
                node: budget.node_at(counter_share),
                watch: watch_share.and_then(|share| budget.watch_of_scale(budget.scale_at(share))),
            })
        };

        let end_share = vertex_share / 2.0;
        let strengths = (vertex_share > 0.0).then(|| calibrate(end_share, Some(end_share)));
        let pair_share = group_share / privacy.level_count() as f64;
        let group_pairs = (0..privacy.level_count()).map(|level| {
            calibrate(
                pair_share,
                privacy.watches_pairs(level).then_some(pair_share),
            )
        });
        // Shares are of what the measures leave, so one of theirs may be above 1.
        let measure_share =
            privacy.measure_share / privacy.measures.len() as f64 / budget.left_by_measures;
        let measures = privacy
            .measures
            .iter()
            .map(|_| calibrate(measure_share, None));
        Ok(Self {
            edges: calibrate(1.0, Some(edge_watch_share))?,
            strengths: strengths.transpose()?,
            group_pairs: group_pairs.collect::<Result<_, _>>()?,
            measures: measures.collect::<Result<_, _>>()?,
            has_floor: shape.window.is_some() && !privacy.negative_weights,
        })
    }
}

impl Calibration for HandoverCalibration {
    fn shape(&self) -> TreeShape {
        self.edges.shape
    }

    fn figures(&self) -> Vec<u128> {
        let tree = self.edges.tree;
        let mut figures = vec![tree.levels.into(), tree.fan_out.into()];
        let remainders = self.strengths.iter().chain(&self.group_pairs);
        for kind in std::iter::once(&self.edges)
            .chain(remainders)
            .chain(&self.measures)
        {
            figures.push(kind.node.scale().into());
            if let Some(watch) = kind.watch {
                figures.push(watch.scale.into());
                figures.push(watch.threshold(1) as u128);
            }
        }
        figures
    }

    fn scales(&self, grid: Grid) -> Scales {
        let scale_of = |kind: CounterCalibration| {
            let threshold = kind.watch.map(|watch| watch.threshold(1) as f64);
            Scale {
                sigma: grid.weight(kind.node_deviation()),
                test_sigma: grid.weight(kind.test_deviation()),
                threshold: grid.weight(threshold.unwrap_or(f64::INFINITY)),
            }
        };
        Scales {
            edges: scale_of(self.edges),
            strengths: self.strengths.map(scale_of),
            group_pairs: self.group_pairs.first().copied().map(scale_of),
            measures: self.measures.first().copied().map(scale_of),
        }
    }
}

/// Which of an event's remainders may be watched, as its edge is.
#[derive(Clone, Copy)]
pub(super) struct WatchedRemainders {
    pub strengths: bool,
    /// How many levels have watched pairs.
    pub levels: usize,
}

/// What every kind of counter shares. A release's header says all of it.
pub(super) struct Budget {
    shape: TreeShape,
    pub tree: CounterTree,
    epsilon: f64,
    delta: f64,
    /// N: the most events in which neighbours differ.
    hidden_events: f64,
    /// K·N: the most watches that those touch.
    watches: f64,
    /// The part of the budget that the shares divide.
    left_by_measures: f64,
}

impl Budget {
    pub fn new(guarantee: &Guarantee, shape: TreeShape, watched: WatchedRemainders) -> Self {
        let hidden_events = guarantee
            .allowance()
            .map_or(1.0, |allowance| allowance.events as f64);
        let watches_per_event = 1.0 + 2.0 * f64::from(watched.strengths) + watched.levels as f64;
        Self {
            shape,
            tree: CounterTree::for_shape(shape),
            epsilon: guarantee.epsilon,
            delta: guarantee.delta,
            hidden_events,
            watches: watches_per_event * hidden_events,
            left_by_measures: 1.0 - guarantee.measure_share.unwrap_or(0.0),
        }
    }

    fn check(&self, privacy: &Privacy) -> Result<(), SettingError> {
        if self.delta == 0.0 {
            ensure_setting!(
                privacy.has_groups() || !privacy.known_edges.is_empty(),
                "with delta = 0 only what is public can be listed, so it needs known_edges or groups"
            );
            return Ok(());
        }
        ensure_setting!(
            self.watches <= MAX_WATCHES_PER_EPSILON * self.epsilon,
            "the contributor bounds are too large for the handover mechanism at this epsilon; \
             lower them, raise epsilon, or use the tracking mechanism"
        );
        Ok(())
    }

    /// b = Δ′/(a·e), where an event may spend e = 0.999ε/N.
    pub fn scale_at(&self, share: f64) -> f64 {
        NEIGHBOUR_STEPS as f64 * self.hidden_events
            / (share * self.left_by_measures * SPENT * self.epsilon)
    }

    pub fn node_at(&self, share: f64) -> TabledLaplace {
        let scale = f64::from(self.tree.levels) * self.scale_at(share);
        TabledLaplace::at_least(scale.min(MAX_SCALE) as u64 + 1)
    }

    /// `None` if δ is 0, so that no watch may ever fire.
    pub fn watch_of_scale(&self, scale: f64) -> Option<WatchCalibration> {
        let scale = scale.min(MAX_SCALE) as u64 + 1;
        (self.delta > 0.0).then(|| WatchCalibration {
            shape: self.shape,
            scale,
            float_limit: FLOAT_SCALES * i128::from(scale),
            hidden_steps: self.hidden_events * NEIGHBOUR_STEPS as f64,
            margin: self.epsilon + log(self.watches) - log(2.0 * SPENT * self.delta),
        })
    }
}

impl CounterCalibration {
    pub fn node_deviation(&self) -> f64 {
        SQRT_2 * self.node.scale() as f64
    }

    /// That of ν - ρ, or 0 with no watch.
    pub fn test_deviation(&self) -> f64 {
        self.watch.map_or(0.0, |watch| SQRT_2 * watch.scale as f64)
    }
}

impl WatchCalibration {
    /// L, which never falls from one round of a watch to the next.
    pub fn threshold(&self, round: u64) -> i128 {
        // That is ln(1/w), where the weights w of a watch's rounds add up to at most 1.
        let for_round = if self.shape.window.is_some() {
            f64::from(self.shape.top_level()) * LN_2
        } else {
            let epoch = ((round - 1) >> self.shape.height) as f64 + 1.0;
            f64::from(self.shape.height) * LN_2 + log(epoch * (epoch + 1.0))
        };
        (self.hidden_steps + self.scale as f64 * (self.margin + for_round)).ceil() as i128 + 1
    }
}

/// A counter looks idle in some rounds if its noisy sum there, of this deviation, is at most this.
pub(super) fn idle_limit(deviation: f64) -> f64 {
    2.0 * NEIGHBOUR_STEPS as f64 + RETIREMENT_DEVIATIONS * deviation
}
