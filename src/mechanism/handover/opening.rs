//! What a release makes of an opening: its lean, its error, and its share in a window.
//!
//! All of this reads noisy values only. The figures are estimates, from models of real streams.
//! They are part of the stored format all the same: retirement reads them, and if a round that is
//! closed again retired other counters, some events would pay twice.

use std::f64::consts::SQRT_2;

use super::calibration::WatchCalibration;

// In multiples of the watch's scale: how far above the threshold an opening may have crept there,
// by how much such an opening is too high, and the error of any opening.
const CREEP: i128 = 6;
const LEAN: f64 = 1.5;
const ERROR: f64 = 2.5;

/// A watch that crept up to the threshold had many tries, and fired on a lucky one.
pub(super) fn without_lean(
    watch: &WatchCalibration,
    round: u64,
    threshold: i128,
    value: i128,
) -> i128 {
    let is_first_try = round == watch.shape.round_before_era(round) + 1;
    let is_close = value - threshold <= CREEP * i128::from(watch.scale);
    if is_close && !is_first_try {
        value - (LEAN * watch.scale as f64) as i128
    } else {
        value
    }
}

/// The error of an opening in the release of `round`, where one try has this deviation.
pub(super) fn opening_error(test_deviation: f64, round: u64) -> f64 {
    if round == 1 {
        test_deviation
    } else {
        ERROR * test_deviation / SQRT_2
    }
}

/// A released value, or a part of one, in steps.
#[derive(Clone, Copy, Default)]
pub(super) struct NoisyValue {
    pub steps: i128,
    pub variance: f64,
}

/// The portion of an opening of round `fired`, with this error, that is in the rounds after
/// `round_before`. An opening does not say when its weight came, so that is a guess.
pub(super) fn portion_after(
    watch: &WatchCalibration,
    round_before: u64,
    fired: u64,
    steps: i128,
    error: f64,
) -> NoisyValue {
    let before_watch = watch.shape.round_before_era(fired);
    let rounds = (fired - before_watch) as f64;
    let inside = fired.saturating_sub(round_before.max(before_watch)) as f64;
    if inside == 0.0 {
        return NoisyValue::default();
    }

    let threshold = watch.threshold(fired) as f64;
    let weight = steps as f64;
    let most_if_steady = threshold * rounds / (rounds - 1.0) + CREEP as f64 * watch.scale as f64;

    // `misplaced` is the most weight that may be on the wrong side of the window's start.
    let share;
    let misplaced;
    if inside == rounds {
        share = 1.0;
        let has_earlier_watch = round_before < before_watch;
        misplaced = if has_earlier_watch { threshold } else { 0.0 };
    } else if weight > most_if_steady {
        share = 1.0;
        misplaced = threshold;
    } else {
        share = inside / rounds;
        misplaced = weight.abs() * share.max(1.0 - share);
    }

    NoisyValue {
        steps: if share == 1.0 {
            steps
        } else {
            (share * weight) as i128
        },
        // Two standard errors cover it.
        variance: (share * error).powi(2) + (misplaced / 2.0).powi(2),
    }
}
