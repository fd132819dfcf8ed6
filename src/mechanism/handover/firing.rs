//! One watch's test in one round: it fires if c + ν - ρ ≥ L.
//!
//! Every round has a ν of its own, but they are drawn from the top of a binary tree down. A node
//! first draws its *peak*, the largest ν of its rounds. One child keeps that, and the other draws a
//! lower one. So a few draws show that a watch stays quiet for a long time, and no draw depends on
//! when anybody looked.
//!
//! That tree is in floating point, and only says whether ν reaches some height. What ν has above
//! that height is an exact draw, since a geometric distribution has no memory.

use std::f64::consts::LN_2;

use libm::{exp, expm1, log, log1p};

use super::calibration::WatchCalibration;
use crate::mechanism::tree::NodeId;
use crate::privacy::{Address, Exponential, Noise, Seed};

/// The test that all the watches of one kind face in one round.
pub(super) struct Test<'a> {
    calibration: &'a WatchCalibration,
    noise: &'a Noise,
    pub round: u64,
    /// L.
    pub threshold: i128,
    /// The root of the tree that has this round's ν.
    pub span: NodeId,
    /// b·ln 2, rounded up.
    steps_per_halving: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    /// With the value c + ν - ρ.
    Fires(i128),
    /// It does not fire in this round, nor in any up to `until` while its sum has risen by at most
    /// `headroom`.
    Quiet { until: u64, headroom: i128 },
}

impl<'a> Test<'a> {
    pub fn new(calibration: &'a WatchCalibration, noise: &'a Noise, round: u64) -> Self {
        let shape = calibration.shape;
        // A span is an era. With no eras it is the first epoch, and then as long as all before it.
        let level = match shape.window {
            Some(_) => shape.top_level(),
            None => (round - 1).max(1 << shape.height).ilog2(),
        };
        Self {
            calibration,
            noise,
            round,
            threshold: calibration.threshold(round),
            steps_per_halving: (calibration.scale as f64 * LN_2) as u64 + 1,
            span: NodeId {
                level,
                index: (round - 1) >> level,
            },
        }
    }

    /// `sum` is c.
    pub fn run(&self, seed: Seed, sum: i128) -> Verdict {
        let offset = self.offset(seed);
        let needed = self.threshold + offset - sum;
        let height = needed.clamp(0, self.calibration.float_limit);

        if height > 0
            && let Some((node, peak)) = self.largest_node_below(seed, height)
        {
            return Verdict::Quiet {
                until: node.last_round(),
                headroom: needed - peak - 1,
            };
        }

        let fresh = height + self.excess(seed);
        if sum > 0 && fresh >= needed {
            return Verdict::Fires(sum + fresh - offset);
        }
        Verdict::Quiet {
            until: self.round,
            headroom: 0,
        }
    }

    /// The value of a watch that fires with L = -∞, whatever its sum.
    pub fn force(&self, seed: Seed, sum: i128) -> i128 {
        sum + self.excess(seed) - self.offset(seed)
    }

    /// For each watch, a rough measure of its peak in the span, from one block of bits. It is never 0.
    pub fn rough_peaks(&self, seeds: &[Seed]) -> Vec<u8> {
        let NodeId { level, index } = self.span;
        self.noise
            .exponential_floors(seeds, Address::firing(level, index))
    }

    /// A sum up to which a watch is quiet for the rest of the span, if there is one. It takes no
    /// floating point, and is a little lower than it could be.
    #[inline]
    pub fn safe_sum(&self, rough_peak: u8) -> Option<i128> {
        // The peak of a least draw of 2⁻ⁿ is under (n + 1)·b·ln 2.
        let halvings = u32::from(rough_peak) + self.span.level + 1;
        let peak = i128::from(self.steps_per_halving * u64::from(halvings));
        (peak < self.calibration.float_limit).then_some(self.threshold - peak - 1)
    }

    /// ρ.
    fn offset(&self, seed: Seed) -> i128 {
        let era = self.calibration.shape.eras_left_behind(self.round);
        self.noise
            .geometric(self.calibration.scale, seed, Address::offset(era))
    }

    fn excess(&self, seed: Seed) -> i128 {
        self.noise
            .geometric(self.calibration.scale, seed, Address::value(self.round))
    }

    /// The largest node around this round whose peak is below `height`, with that peak. `None` if
    /// the round's own ν reaches it.
    ///
    /// Each round has an exponential draw, and its ν falls as that rises. The least of n such draws
    /// is one draw over n. It is in either half alike, and the other half's least exceeds it by a
    /// fresh draw over n/2.
    fn largest_node_below(&self, seed: Seed, height: i128) -> Option<(NodeId, i128)> {
        let draw_at = |node: NodeId| {
            self.noise
                .exponential(seed, Address::firing(node.level, node.index))
        };
        let least_in = |node: NodeId, draw: Exponential| draw.value / (1_u64 << node.level) as f64;

        let mut node = self.span;
        let mut draw = draw_at(node);
        let mut least = least_in(node, draw);
        let mut peak = self.geometric_of(least);
        while peak >= height {
            let level = node.level.checked_sub(1)?;
            let index = (self.round - 1) >> level;
            let keeps_peak = draw.coin == (index % 2 == 1);

            node = NodeId { level, index };
            draw = draw_at(node);
            if !keeps_peak {
                least += least_in(node, draw);
                peak = self.geometric_of(least);
            }
        }
        Some((node, peak))
    }

    /// ⌊-b·ln(1 - exp(-`exponential`))⌋, which is geometric of scale b.
    fn geometric_of(&self, exponential: f64) -> i128 {
        // Each form keeps its precision on its own side.
        let scales = if exponential < LN_2 {
            -log(-expm1(-exponential))
        } else {
            -log1p(-exp(-exponential))
        };
        (self.calibration.scale as f64 * scales) as i64 as i128
    }
}

#[cfg(test)]
mod tests;
