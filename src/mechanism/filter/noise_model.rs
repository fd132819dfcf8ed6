//! How far off a weight of `filter` is. Light nodes are left out, so its releases give no standard
//! errors, and these figures are for an edge that passes in every node.

use crate::mechanism::calibration::Scale;
use crate::mechanism::noise_model::{ErrorByRound, NoiseModel};
use crate::privacy::TreeShape;

pub(super) struct FilterNoise;

impl NoiseModel for FilterNoise {
    fn stderr(&self, scale: Scale, shape: TreeShape) -> ErrorByRound {
        // The total adds a node for each whole epoch, and one for each set bit of the rest.
        let epoch = 1_u64 << shape.height;
        Box::new(move |round| {
            let nodes = round / epoch + u64::from((round % epoch).count_ones());
            scale.sigma * (nodes as f64).sqrt()
        })
    }

    fn explain_threshold(&self, _shape: TreeShape, even: &str, sure: &str) -> String {
        format!(
            "The stream is cut into blocks of 1, 2, 4, 8, … rounds. Each release adds up a few of \
             them, and an edge's weight in a block is kept only if it is above about {even}; at \
             {sure} it nearly always is. The rest is left out, so weights lean low."
        )
    }
}
