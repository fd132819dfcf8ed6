//! What a stream's mechanism has worked out from its settings. Nothing here depends on data.

use crate::graph::Grid;
use crate::privacy::TreeShape;

pub(crate) trait Calibration {
    fn shape(&self) -> TreeShape;

    /// Every scale, bound and threshold, so that a stored stream can insist on the same ones.
    fn figures(&self) -> Vec<u128>;

    fn scales(&self, grid: Grid) -> Scales;
}

/// The shares of the budget for strengths and for pairs of groups.
#[derive(Clone, Copy)]
pub(super) struct Shares {
    pub vertices: f64,
    pub groups: f64,
}

/// The noise and the threshold of each kind of counter.
#[derive(Clone, Copy)]
pub(crate) struct Scales {
    pub edges: Scale,
    /// `None` if the stream publishes no strengths.
    pub strengths: Option<Scale>,
    /// Of the first level. `None` if the stream has no groups.
    pub group_pairs: Option<Scale>,
    /// Of each measure's counter. `None` if the stream has no measures.
    pub measures: Option<Scale>,
}

/// In units of weight.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    /// The deviation of the noise on one node. The noise model works out a round's from it.
    pub sigma: f64,
    /// The deviation of the noise in a test against the threshold. It is 0 if there is no test.
    pub test_sigma: f64,
    /// The weight at which a counter has an even chance of appearing. It may be infinite.
    pub threshold: f64,
}
