//! How far off a value of `handover` is, and how heavy an unpublished strength can be.

use std::f64::consts::SQRT_2;

use super::calibration::{Budget, WatchedRemainders, idle_limit};
use super::counter_tree::CounterTree;
use super::opening::opening_error;
use crate::graph::Grid;
use crate::mechanism::calibration::Scale;
use crate::mechanism::noise_model::{
    ErrorByRound, ErrorParts, GainVariance, NoiseModel, TypicalErrors,
};
use crate::mechanism::release::Header;
use crate::privacy::TreeShape;

/// A watch that has not fired has under this many scales more than L, nineteen times in twenty.
const CEILING_SCALES: f64 = 3.0;

/// The variance of a counter that was handed over in an earlier round, and with a window before all
/// of its rounds. In round 1 it is that of an opening. The deviations are of a node and of a test.
pub(super) fn typical_variance(
    tree: CounterTree,
    shape: TreeShape,
    round: u64,
    node_deviation: f64,
    test_deviation: f64,
) -> f64 {
    let round_before = shape.round_before(round);
    let of_counter = tree.draws(round_before, round) as f64 * node_deviation.powi(2);
    let of_opening = opening_error(test_deviation, round).powi(2);
    if round == 1 && test_deviation > 0.0 {
        of_opening
    } else if shape.window.is_some() {
        of_counter
    } else {
        of_opening + of_counter
    }
}

pub(super) struct HandoverNoise;

impl NoiseModel for HandoverNoise {
    fn stderr(&self, scale: Scale, shape: TreeShape) -> ErrorByRound {
        let tree = CounterTree::for_shape(shape);
        Box::new(move |round| {
            typical_variance(tree, shape, round, scale.sigma, scale.test_sigma).sqrt()
        })
    }

    fn gain_variance(&self, shape: TreeShape, since: u64, round: u64) -> Option<GainVariance> {
        let tree = CounterTree::for_shape(shape);
        let draws = |from, to| tree.draws(from, to) as f64;
        Some(GainVariance {
            stderr_ratio: (draws(since, round) / draws(0, round)).sqrt(),
            growth: Some(draws(0, round) / draws(0, since)),
        })
    }

    fn error_parts(&self, header: &Header, vertex_stderr: Option<f64>) -> Option<ErrorParts> {
        let known = Known::of(header)?;
        let node_deviation = SQRT_2 * known.budget.node_at(1.0).scale() as f64;
        let draws = known
            .budget
            .tree
            .draws(header.first_round() - 1, header.round);
        // In round 1 only known edges have been counted.
        let draws = if header.round > 1 { draws } else { 0 };

        let test_deviation =
            vertex_stderr.map_or(0.0, |stderr| known.strength_test_deviation(stderr));
        Some(ErrorParts {
            edge_counter: known.grid.weight(node_deviation) * (draws as f64).sqrt(),
            strength_opening: opening_error(test_deviation, header.round),
        })
    }

    fn strength_ceiling(&self, header: &Header, stderr: f64) -> Option<f64> {
        let known = Known::of(header)?;
        let step = known.grid.weight(1.0);
        let scale = known.strength_test_deviation(stderr) / SQRT_2 / step;
        let watch = known.budget.watch_of_scale(scale)?;
        let of_one_watch = watch.threshold(header.round) as f64 + CEILING_SCALES * scale;

        // In the era before, it may have had another watch, or a counter that was then retired.
        let began_an_era_ago = header.first_round() <= known.shape.round_before_era(header.round);
        let ceiling = if began_an_era_ago {
            2.0 * of_one_watch + idle_limit(stderr / step)
        } else {
            of_one_watch
        };
        Some(ceiling * step).filter(|ceiling| ceiling.is_finite())
    }

    /// The edge's watch has what the remainders leave.
    fn edge_threshold(&self, header: &Header, errors: TypicalErrors) -> Option<f64> {
        let known = Known::of(header)?;
        let levels = header.levels.len().max(errors.group_pairs.is_some().into());
        let watched = WatchedRemainders {
            strengths: errors.strengths.is_some(),
            levels: watched_among(levels, header),
        };
        let budget = Budget::new(&header.guarantee, known.shape, watched);
        let whole = budget.scale_at(1.0);
        let share_of = |test_deviation: f64| known.grid.weight(SQRT_2 * whole) / test_deviation;

        let of_end = errors.strengths.map_or(0.0, |stderr| {
            share_of(known.strength_test_deviation(stderr))
        });
        let tree = budget.tree;
        let pair_variance = typical_variance(
            tree,
            known.shape,
            header.round,
            tree.levels.into(),
            f64::from(header.watches_pairs(0)),
        );
        let of_pair = errors
            .group_pairs
            .map_or(0.0, |stderr| share_of(stderr / pair_variance.sqrt()));

        let watch =
            budget.watch_of_scale(whole / (1.0 - 2.0 * of_end - levels as f64 * of_pair))?;
        Some(known.grid.weight(watch.threshold(header.round) as f64))
    }

    fn explain_threshold(&self, shape: TreeShape, even: &str, sure: &str) -> String {
        let published = match shape.window {
            Some(_) => {
                "its weight in the window is published whenever it stands out from the noise, at \
                 first with a larger error than is shown below"
            }
            None => "its whole total is published",
        };
        format!(
            "An edge is watched until its weight passes a threshold. In a round in which it has \
             reached {even} it has an even chance of appearing, and at {sure} it nearly always \
             does. A slow edge has many such chances, and appears a little sooner. From then on \
             {published}. Its ends appear with it, and it makes their strengths a little noisier. \
             Much lighter edges almost never appear."
        )
    }
}

/// How many of the first `levels` levels have watched pairs.
fn watched_among(levels: usize, header: &Header) -> usize {
    (0..levels)
        .filter(|&level| header.watches_pairs(level))
        .count()
}

/// What a release's header says of its noise. It does not give the shares.
struct Known {
    shape: TreeShape,
    round: u64,
    budget: Budget,
    grid: Grid,
    has_watches: bool,
}

impl Known {
    fn of(header: &Header) -> Option<Self> {
        let shape = TreeShape::new(header.horizon, header.window).ok()?;
        let guarantee = &header.guarantee;
        // All that may be watched, which can only raise a ceiling.
        let watched = WatchedRemainders {
            strengths: true,
            levels: watched_among(header.levels.len().max(1), header),
        };
        Some(Self {
            shape,
            round: header.round,
            budget: Budget::new(guarantee, shape, watched),
            grid: Grid::new(guarantee.sensitivity),
            has_watches: guarantee.delta > 0.0,
        })
    }

    /// A remainder's watch and counter have one share, so the typical error gives both scales.
    fn strength_test_deviation(&self, stderr: f64) -> f64 {
        if !self.has_watches {
            return 0.0;
        }
        let tree = self.budget.tree;
        stderr / typical_variance(tree, self.shape, self.round, tree.levels.into(), 1.0).sqrt()
    }
}
