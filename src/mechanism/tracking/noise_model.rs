//! How far off a value of `tracking` is, and how heavy an unpublished strength can be.

use super::calibration::{edge_threshold, strength_threshold};
use super::haar::{period_deviation, release_deviation};
use crate::mechanism::calibration::Scale;
use crate::mechanism::noise_model::{ErrorByRound, GainVariance, NoiseModel, TypicalErrors};
use crate::mechanism::release::Header;
use crate::privacy::TreeShape;

pub(super) struct TrackingNoise;

impl NoiseModel for TrackingNoise {
    fn stderr(&self, scale: Scale, shape: TreeShape) -> ErrorByRound {
        Box::new(move |round| scale.sigma * release_deviation(shape, round))
    }

    /// The two rounds share most of their noise, and their difference has only the rest.
    fn gain_variance(&self, shape: TreeShape, since: u64, round: u64) -> Option<GainVariance> {
        let of_period = period_deviation(shape.height, since, round);
        Some(GainVariance {
            stderr_ratio: of_period / release_deviation(shape, round),
            growth: None,
        })
    }

    fn strength_ceiling(&self, header: &Header, stderr: f64) -> Option<f64> {
        let shape = TreeShape::new(header.horizon, header.window).ok()?;
        let guarantee = header.guarantee;
        let sigma = stderr / release_deviation(shape, header.round) / guarantee.sensitivity;

        // Each node is tested alone, so a steady strength stays hidden while its part in the
        // largest tested node is under that node's threshold.
        let rounds = header.round - shape.round_before(header.round);
        let level = rounds.checked_ilog2()?.min(shape.top_level());
        let bounds = guarantee.contributor_bounds;
        let in_node = strength_threshold(sigma, guarantee.delta, shape, level, bounds);
        let ceiling = guarantee.sensitivity * in_node * rounds as f64 / (1_u64 << level) as f64;

        (guarantee.delta > 0.0 && ceiling.is_finite()).then_some(ceiling)
    }

    fn edge_threshold(&self, header: &Header, errors: TypicalErrors) -> Option<f64> {
        let shape = TreeShape::new(header.horizon, header.window).ok()?;
        let guarantee = header.guarantee;
        let sigma = errors.edges? / release_deviation(shape, header.round) / guarantee.sensitivity;
        let threshold = edge_threshold(sigma, &guarantee, shape, errors.strengths.is_some());
        Some(guarantee.sensitivity * threshold).filter(|threshold| threshold.is_finite())
    }

    fn explain_threshold(&self, shape: TreeShape, even: &str, sure: &str) -> String {
        let published = match shape.window {
            Some(_) => "weight in the window",
            None => "whole total",
        };
        format!(
            "The stream is cut into blocks of 1, 2, 4, 8, … rounds. An edge that gathers a weight \
             of {even} within one block has an even chance of appearing as the block ends, and at \
             {sure} it nearly always does. From then on its {published} is published. Much \
             lighter edges almost never appear."
        )
    }
}
