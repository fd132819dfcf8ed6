//! From a budget to the scale of the noise and the threshold, in grid steps.
//!
//! Every rounding goes toward more noise. The results are part of the stored format, so the order of
//! the floating-point operations must not change.

use libm::{exp, log};

use crate::graph::{Grid, NEIGHBOUR_STEPS};
use crate::mechanism::calibration::{Calibration, Scale, Scales};
use crate::mechanism::feature::Feature;
use crate::privacy::{Laplace, Privacy, Threshold, TreeShape};

pub(super) const FEATURES: &[Feature] = &[Feature::PaperThreshold, Feature::Deltas];

/// The names and spellings are part of the stored format.
pub(super) fn stored_settings(privacy: &Privacy) -> Vec<(&'static str, String)> {
    match privacy.threshold {
        Threshold::Tight => Vec::new(),
        Threshold::Paper { vertex_count } => vec![
            ("threshold", "paper".into()),
            ("vertex_count", vertex_count.to_string()),
        ],
    }
}

/// The noise of `filter`: an even share of ε and δ for each of the L levels from 0 to H.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FilterCalibration {
    /// H: the level of an epoch's root.
    pub height: u32,
    /// Its scale is b.
    pub laplace: Laplace,
    /// τ: a noisy sum is kept if it is above this.
    pub threshold: u64,
}

impl FilterCalibration {
    pub fn new(privacy: &Privacy, height: u32) -> Self {
        let levels = f64::from(height + 1);
        let laplace = Laplace::hiding(NEIGHBOUR_STEPS, privacy.epsilon / levels);
        let scale = laplace.scale as f64;
        let ln_level_delta = log(privacy.delta / levels);

        // P(noise > k) = exp(-(k + 1) / scale) / (1 + exp(-1 / scale)).
        let margin = -scale * (ln_level_delta + log(1.0 + exp(-1.0 / scale)));
        let mut threshold = NEIGHBOUR_STEPS + margin.ceil() as u64;
        if let Threshold::Paper { vertex_count } = privacy.threshold {
            let paper = 2.0 * scale * (log(2.0 * vertex_count as f64) - ln_level_delta);
            threshold = threshold.max(paper.ceil() as u64);
        }

        Self {
            height,
            laplace,
            threshold,
        }
    }
}

impl Calibration for FilterCalibration {
    fn shape(&self) -> TreeShape {
        TreeShape {
            horizon: 1 << self.height,
            height: self.height,
            window: None,
        }
    }

    fn figures(&self) -> Vec<u128> {
        vec![self.laplace.scale.into(), self.threshold.into()]
    }

    fn scales(&self, grid: Grid) -> Scales {
        let edges = Scale {
            sigma: grid.weight(self.laplace.deviation()),
            test_sigma: grid.weight(self.laplace.deviation()),
            threshold: grid.weight(self.threshold as f64),
        };
        Scales {
            edges,
            strengths: None,
            measures: None,
            group_pairs: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::privacy::Mechanism;

    #[test]
    fn the_filter_threshold_is_the_lowest_that_keeps_delta() {
        let privacy = Privacy {
            delta: 1e-6,
            mechanism: Mechanism::Filter,
            ..Privacy::new(1.0)
        };
        let filter = FilterCalibration::new(&privacy, 9);
        let scale = filter.laplace.scale as f64;
        let leak = |threshold: u64| {
            let least_noise = (threshold - NEIGHBOUR_STEPS + 1) as f64;
            (-least_noise / scale).exp() / (1.0 + (-1.0 / scale).exp())
        };
        assert!((655_370.0..655_372.0).contains(&scale));
        assert!(leak(filter.threshold) <= 1e-7 && leak(filter.threshold - 2) > 1e-7);

        let paper = Privacy {
            threshold: Threshold::Paper { vertex_count: 107 },
            ..privacy
        };
        let threshold = FilterCalibration::new(&paper, 9).threshold as f64 / 65_536.0;
        assert!((threshold - 20.0 * 2.14e9f64.ln()).abs() < 0.02);
    }
}
