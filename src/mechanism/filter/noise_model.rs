//! How far off a weight of `filter` is. Light nodes are left out, so its releases give no standard
//! errors, and these figures are for an edge that passes in every node.

use super::calibration::FilterCalibration;
use crate::mechanism::calibration::Scale;
use crate::mechanism::noise_model::{ErrorByRound, NoiseModel, TypicalErrors};
use crate::mechanism::release::Header;
use crate::privacy::{Privacy, TreeShape};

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

    /// The tight one. A release does not say whether it had the paper's, which is higher.
    fn edge_threshold(&self, header: &Header, _errors: TypicalErrors) -> Option<f64> {
        let privacy = Privacy {
            delta: header.guarantee.delta,
            sensitivity: header.guarantee.sensitivity,
            ..Privacy::new(header.guarantee.epsilon)
        };
        privacy
            .check_ranges()
            .ok()
            .filter(|()| privacy.delta > 0.0)?;
        let height = TreeShape::new(header.horizon, None).ok()?.height;
        let steps = FilterCalibration::new(&privacy, height).threshold;
        Some(privacy.grid().weight(steps as f64))
    }

    fn explain_threshold(&self, _shape: TreeShape, even: &str, sure: &str) -> String {
        format!(
            "The stream is cut into blocks of 1, 2, 4, 8, … rounds. Each release adds up a few of \
             them, and an edge's weight in a block is kept only if it is above about {even}; at \
             {sure} it nearly always is. The rest is left out, so weights lean low."
        )
    }
}
