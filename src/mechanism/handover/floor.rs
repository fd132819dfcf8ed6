//! The least weight that a window's release lists. It reads noisy weights only.
//!
//! Noise is as often negative as positive, so the negative weights show how much of the positive
//! ones is only noise. Leaving out a true weight is as wrong as listing a false one.

/// The least θ that maximizes the sum of the weights from θ up, less twice the size of those from
/// -θ down. The weights are whole numbers, and so is θ.
pub(super) fn floor_of(weights: &[f64]) -> f64 {
    // Raising θ past the largest negative size only loses weight.
    let reach = weights
        .iter()
        .fold(0.0, |reach: f64, weight| reach.max(-weight));
    let light = weights.iter().filter(|weight| weight.abs() <= reach);
    let mut light: Vec<_> = light.map(|&weight| weight as i64).collect();
    light.sort_unstable_by_key(|weight| weight.unsigned_abs());

    let mut gain = 0_i128;
    let mut best_gain = 0;
    let mut largest_left_out = 0;
    for same_size in light.chunk_by(|a, b| a.unsigned_abs() == b.unsigned_abs()) {
        for &weight in same_size {
            gain -= i128::from(weight) * if weight < 0 { 2 } else { 1 };
        }
        if gain > best_gain {
            best_gain = gain;
            largest_left_out = same_size[0].unsigned_abs();
        }
    }
    largest_left_out as f64 + 1.0
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn it_is_the_first_best_of_every_floor(weights in vec(-12..30_i32, 0..40)) {
            let score = |floor: i32| -> i32 {
                let kept = weights.iter().filter(|weight| weight.abs() >= floor);
                kept.map(|&weight| if weight < 0 { 2 * weight } else { weight }).sum()
            };
            let best = (1..40).rev().max_by_key(|&floor| score(floor)).unwrap();
            let weights: Vec<_> = weights.iter().copied().map(f64::from).collect();
            prop_assert_eq!(floor_of(&weights), f64::from(best));
        }
    }
}
