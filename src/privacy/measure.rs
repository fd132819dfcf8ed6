//! A number on each event, and what it adds to its counter.

use super::setting_error::{SettingError, ensure_setting};

/// A value's place in its range has this many bits after the point.
const FRACTION_BITS: u32 = 16;
const MAX_BOUND: f64 = 1e100;

/// A number on each event, like its duration, whose mean and total are released for each edge.
///
/// ```
/// use hushgraph::{Measure, Mechanism, Privacy};
///
/// let mut privacy = Privacy::new(1.0);
/// privacy.mechanism = Mechanism::Handover;
/// privacy.measures = vec![Measure::new("minutes", 0.0, 60.0)];
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measure {
    /// Its name among an event's [`Attributes`](crate::Attributes), and in releases.
    pub name: String,
    /// A lower value counts as this. The range is public, so it must never come from the events.
    pub low: f64,
    /// A higher value counts as this. A missing one counts as the middle of the range.
    pub high: f64,
}

/// A value's place in its range, from -1 to 1.
#[derive(Clone, Copy, Default)]
pub(crate) struct Quotient(i32);

impl Quotient {
    /// What an event of this weight adds to the measure's counter. The product is rounded by a rule
    /// that keeps order, so two weights' products are never further apart than the weights.
    #[inline]
    pub fn times(self, steps: i64) -> i64 {
        let half = 1 << (FRACTION_BITS - 1);
        ((i128::from(steps) * i128::from(self.0) + half) >> FRACTION_BITS) as i64
    }
}

impl Measure {
    /// The range is checked by whatever takes the settings.
    pub fn new(name: impl Into<String>, low: f64, high: f64) -> Self {
        Self {
            name: name.into(),
            low,
            high,
        }
    }

    pub(crate) fn middle(&self) -> f64 {
        (self.low + self.high) / 2.0
    }

    pub(crate) fn radius(&self) -> f64 {
        (self.high - self.low) / 2.0
    }

    /// Like `0..3600`.
    pub(crate) fn range_text(&self) -> String {
        format!("{}..{}", self.low, self.high)
    }

    /// As the setting is written, like `duration=0..3600`. A stream stores this text.
    pub(crate) fn setting_text(&self) -> String {
        format!("{}={}", self.name, self.range_text())
    }

    /// `None` unless the range is two numbers around two dots.
    pub(crate) fn with_range_text(name: &str, range: &str) -> Option<Self> {
        let (low, high) = range.split_once("..")?;
        // In 0...5, either number could own the third dot.
        if high.starts_with('.') {
            return None;
        }
        Some(Self::new(
            name,
            low.trim().parse().ok()?,
            high.trim().parse().ok()?,
        ))
    }

    /// The clamp comes last, so no rounding before it can matter to privacy.
    #[inline]
    pub(crate) fn quotient_of(&self, value: f64) -> Quotient {
        const ONE: i32 = 1 << FRACTION_BITS;
        let scaled = (value - self.middle()) / self.radius() * f64::from(ONE);
        // The conversion saturates, and makes NaN 0.
        Quotient(((scaled + 0.5f64.copysign(scaled)) as i32).clamp(-ONE, ONE))
    }

    pub(crate) fn check_range(&self) -> Result<(), SettingError> {
        let Self { name, low, high } = self;
        ensure_setting!(
            -MAX_BOUND <= *low && self.radius() >= 1.0 / MAX_BOUND && *high <= MAX_BOUND,
            "the range of the measure {name:?} must go from a finite number to a higher one, not \
             from {low:?} to {high:?}; neither may pass {MAX_BOUND:e} in size, and they must be at \
             least {:e} apart",
            2.0 / MAX_BOUND
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn a_value_is_clamped_and_a_missing_one_is_the_middle() {
        let measure = Measure::new("fare", 10.0, 30.0);
        let steps = |value| measure.quotient_of(value).times(65_536);
        let values = [f64::NEG_INFINITY, 9.0, 10.0, 15.0, f64::NAN, 30.0, f64::MAX];
        assert_eq!(
            values.map(steps),
            [-65_536, -65_536, -65_536, -32_768, 0, 65_536, 65_536]
        );
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn a_measure_moves_no_further_than_its_weight(
            value in prop_oneof![any::<f64>(), -2.0..2.0f64],
            steps in prop_oneof![Just(0), -(1i64 << 48)..1 << 48],
            change in -65_537..=65_537i64,
        ) {
            let quotient = Measure::new("x", -1.0, 1.0).quotient_of(value);
            prop_assert_eq!(quotient.times(0), 0);
            prop_assert!((quotient.times(steps + change) - quotient.times(steps)).abs() <= change.abs());
        }
    }
}
