//! The rounding of published weights.

use crate::graph::Grid;

/// Below this, a float holds every half exactly, so adding a half and truncating rounds it.
const MAX_FAST_QUANTA: f64 = 1e15;

/// Rounds a noisy sum to the largest power of ten that is at most a tenth of its noise's deviation.
/// That power is called the quantum.
#[derive(Clone, Copy)]
pub(super) struct Rounding {
    quanta_per_step: f64,
    // A quantum is `multiplier / divisor`. One of them is 1, so that results print as short
    // decimals.
    multiplier: f64,
    divisor: f64,
}

impl Rounding {
    pub fn new(grid: Grid, deviation_steps: f64) -> Self {
        let deviation = grid.weight(deviation_steps);
        let exponent = libm::floor(libm::log10(deviation)) as i32 - 1;
        let multiplier = power_of_ten(exponent.max(0));
        let divisor = power_of_ten((-exponent).max(0));
        Self {
            quanta_per_step: grid.weight(1.0) * divisor / multiplier,
            multiplier,
            divisor,
        }
    }

    #[inline]
    pub fn weight(self, noisy_steps: i128) -> f64 {
        self.weight_of_quanta(self.nearest_quanta(noisy_steps))
    }

    #[inline]
    pub fn weight_of_quanta(self, quanta: f64) -> f64 {
        quanta * self.multiplier / self.divisor
    }

    #[inline]
    pub fn nearest_quanta(self, noisy_steps: i128) -> f64 {
        // Converting an `i128` and calling `round` are both slow, and nearly never needed.
        if let Ok(steps) = i64::try_from(noisy_steps) {
            let quanta = steps as f64 * self.quanta_per_step;
            if quanta.abs() < MAX_FAST_QUANTA {
                let half_away_from_zero = 0.5f64.copysign(quanta);
                return (quanta + half_away_from_zero) as i64 as f64;
            }
        }
        self.nearest_huge_quanta(noisy_steps)
    }

    #[cold]
    fn nearest_huge_quanta(self, noisy_steps: i128) -> f64 {
        (noisy_steps as f64 * self.quanta_per_step).round()
    }
}

/// Unlike `powi`, this gives the same bits on every machine.
fn power_of_ten(exponent: i32) -> f64 {
    let mut power = 1.0;
    for _ in 0..exponent {
        power *= 10.0;
    }
    power
}
