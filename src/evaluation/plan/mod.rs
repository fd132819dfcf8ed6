//! What some settings will give, worked out with no data.
//!
//! This file computes the figures, and `words.rs` explains them.

mod words;

use std::num::NonZeroUsize;

use serde::Serialize;

use crate::engine::Stream;
use crate::graph::Length;
use crate::mechanism::{ErrorByRound, Guarantee, NoiseModel, Scale, Scales};
use crate::privacy::{Level, Privacy, SettingError, TreeShape};

/// The noise, thresholds and errors of a stream, all in units of weight.
#[derive(Serialize)]
pub(crate) struct Plan {
    mechanism: &'static str,
    epsilon: f64,
    delta: f64,
    sensitivity: f64,
    unit: &'static str,
    horizon: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    allowance_period: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    allowance_length: Option<Length>,
    #[serde(skip_serializing_if = "Option::is_none")]
    window: Option<u64>,
    /// The errors of the quietest and the noisiest round, once the window is full. They recur in
    /// every epoch.
    #[serde(skip_serializing_if = "Option::is_none")]
    window_errors: Option<[RoundError; 2]>,
    /// How many there are.
    #[serde(skip_serializing_if = "Option::is_none")]
    known_edges: Option<NonZeroUsize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_events_per_contributor: Option<u32>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    by: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    levels: Vec<String>,
    edge_sigma: f64,
    vertex_sigma: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    group_sigma: Option<f64>,
    /// It is infinite, and so null in JSON, if δ is 0.
    edge_threshold: f64,
    vertex_threshold: Option<f64>,
    errors: Vec<RoundError>,
    #[serde(skip)]
    edges: Scale,
    #[serde(skip)]
    stream: Stream,
    #[serde(skip)]
    shape: TreeShape,
    #[serde(skip)]
    noise_model: &'static dyn NoiseModel,
    #[serde(skip)]
    all_levels: Vec<Level>,
}

/// The standard errors at one round.
#[derive(Serialize)]
struct RoundError {
    round: u64,
    edge_stderr: f64,
    vertex_stderr: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    group_stderr: Option<f64>,
    /// Times half of a range's width, over an edge's weight, it is the least error of a mean.
    #[serde(skip_serializing_if = "Option::is_none")]
    measure_stderr: Option<f64>,
}

impl Plan {
    pub fn new(stream: Stream) -> Result<Self, SettingError> {
        let privacy = &stream.privacy;
        let Scales {
            edges,
            strengths,
            group_pairs,
            measures,
        } = stream.calibrate()?.scales(privacy.grid());
        let shape = stream.shape()?;
        let noise_model = privacy.mechanism.noise_model();
        let noise_model = noise_model.expect("a stream's mechanism has one");

        let by_round = |scale| noise_model.stderr(scale, shape);
        let edge_stderr = by_round(edges);
        let vertex_stderr = strengths.map(by_round);
        let group_stderr = group_pairs.map(by_round);
        let measure_stderr = measures.map(by_round);
        let error_at = |round: u64| RoundError {
            round,
            edge_stderr: edge_stderr(round),
            vertex_stderr: vertex_stderr.as_ref().map(|stderr| stderr(round)),
            group_stderr: group_stderr.as_ref().map(|stderr| stderr(round)),
            measure_stderr: measure_stderr.as_ref().map(|stderr| stderr(round)),
        };

        Ok(Self {
            mechanism: privacy.mechanism.name(),
            epsilon: privacy.epsilon,
            delta: privacy.delta,
            sensitivity: privacy.sensitivity,
            unit: Guarantee::of(privacy).unit(),
            horizon: stream.horizon,
            allowance_period: Guarantee::of(privacy).allowance_period,
            allowance_length: privacy.allowance_length,
            window: stream.window(),
            window_errors: extreme_rounds(shape, &edge_stderr).map(|rounds| rounds.map(error_at)),
            known_edges: NonZeroUsize::new(stream.known_edges()?.len())
                .filter(|_| privacy.by.is_empty()),
            max_events_per_contributor: privacy.max_events_per_contributor,
            by: privacy.by.clone(),
            levels: privacy
                .levels
                .iter()
                .map(|level| level.name().into())
                .collect(),
            edge_sigma: edges.sigma,
            vertex_sigma: strengths.map(|strengths| strengths.sigma),
            group_sigma: group_pairs.map(|pairs| pairs.sigma),
            edge_threshold: edges.threshold,
            vertex_threshold: strengths.map(|strengths| strengths.threshold),
            errors: rounds_to_show(shape.height)
                .into_iter()
                .map(error_at)
                .collect(),
            edges,
            shape,
            noise_model,
            all_levels: privacy.all_levels()?,
            stream,
        })
    }
}

/// The weight at which an edge has an even chance of appearing. `None` if the mechanism has no
/// threshold.
pub(crate) fn edge_threshold(privacy: &Privacy, shape: TreeShape) -> Option<f64> {
    let threshold = edge_scale(privacy, shape)?.threshold;
    threshold.is_finite().then_some(threshold)
}

fn edge_scale(privacy: &Privacy, shape: TreeShape) -> Option<Scale> {
    let calibration = privacy.calibrate(shape).ok()?;
    Some(calibration.scales(privacy.grid()).edges)
}

/// A few early rounds, and some before, at and far past the end of the first epoch.
fn rounds_to_show(height: u32) -> Vec<u64> {
    let epoch = 1_u64 << height;
    // Two thirds of the way through an epoch, a round's bits alternate. That makes it as noisy as
    // any round near it.
    let noisy_round_after = |epochs: u64| (epochs * epoch + epoch * 2 / 3).max(1);

    let mut rounds = vec![
        1,
        10,
        100,
        noisy_round_after(0),
        epoch,
        noisy_round_after(10),
        noisy_round_after(100),
    ];
    rounds.sort_unstable();
    rounds.dedup();
    rounds
}

/// The full windows with the least and the most noise, of those in one epoch or a sample of them.
fn extreme_rounds(shape: TreeShape, stderr: &ErrorByRound) -> Option<[u64; 2]> {
    const MAX_SAMPLE: usize = 1 << 16;
    let first = shape.window?;
    let epoch = 1_u64 << shape.height;
    // An odd step meets every pattern of low bits.
    let step = (epoch as usize / MAX_SAMPLE) | 1;
    let rounds = (first..first + epoch).step_by(step);
    let by_noise = |a: &u64, b: &u64| stderr(*a).total_cmp(&stderr(*b));
    Some([rounds.clone().min_by(by_noise)?, rounds.max_by(by_noise)?])
}
