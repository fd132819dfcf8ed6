//! A mechanism's noise as anybody may know it. Readers and plans ask here, and restate none of it.

use super::calibration::Scale;
use super::release::Header;
use crate::privacy::TreeShape;

pub(crate) type ErrorByRound = Box<dyn Fn(u64) -> f64>;

pub(crate) trait NoiseModel: Sync {
    /// The typical standard error of one kind of value, by the round of its release.
    fn stderr(&self, scale: Scale, shape: TreeShape) -> ErrorByRound;

    /// For what a value has gained since an earlier round. `None` if its releases give no standard
    /// errors.
    fn gain_variance(&self, _shape: TreeShape, _since: u64, _round: u64) -> Option<GainVariance> {
        None
    }

    /// `None` if every value has noise of its own, and one shard gives all of a kind the same error.
    fn error_parts(&self, _header: &Header, _vertex_stderr: Option<f64>) -> Option<ErrorParts> {
        None
    }

    /// The weight that a strength can have in one shard and still be unpublished, where published
    /// ones have this standard error. `None` if the mechanism has no strengths.
    fn strength_ceiling(&self, _header: &Header, _stderr: f64) -> Option<f64> {
        None
    }

    /// The weight at which an edge has an even chance of appearing. `None` if none ever does.
    fn edge_threshold(&self, header: &Header, errors: TypicalErrors) -> Option<f64>;

    /// Says what the threshold means for an edge. With the weight `even` it has an even chance of
    /// appearing, and with `sure` it nearly always does.
    fn explain_threshold(&self, shape: TreeShape, even: &str, sure: &str) -> String;
}

/// The noise on what a counter gained between two rounds.
#[derive(Clone, Copy)]
pub(crate) struct GainVariance {
    /// A gain's standard error over that of the later total, for one counter.
    pub stderr_ratio: f64,
    /// The later total's variance over the earlier one's, for one counter. `None` if a value is
    /// always made of the same counters.
    pub growth: Option<f64>,
}

impl GainVariance {
    /// From the variances of the two totals. Those are without their openings, which cancel.
    pub fn stderr(self, earlier: f64, later: f64) -> f64 {
        // A counter that joined the value in between brings all of its noise.
        let of_old_counters = self
            .growth
            .map_or(later, |growth| later.min(earlier * growth));
        let of_new_counters = later - of_old_counters;
        (self.stderr_ratio * of_old_counters.sqrt()).hypot(of_new_counters.sqrt())
    }
}

/// What the standard errors of one shard's release are made of, where strengths are built on edges.
#[derive(Clone, Copy)]
pub(crate) struct ErrorParts {
    /// An edge's error without its opening. The strengths of its ends have that very noise too.
    pub edge_counter: f64,
    /// The error of a strength's opening.
    pub strength_opening: f64,
}

/// Those that a release gives. They show how its budget was shared.
#[derive(Clone, Copy)]
pub(crate) struct TypicalErrors {
    pub edges: Option<f64>,
    pub strengths: Option<f64>,
    pub group_pairs: Option<f64>,
}
