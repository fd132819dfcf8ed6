//! The exponential distribution, in floating point. It only decides the round in which a watch
//! fires, and is never added to a value. `docs/mechanisms.md` accounts for its error.
//!
//! `libm` gives the same bits on every machine, which the stored format needs.

use std::f64::consts::LN_2;

use libm::{log, log1p};

use super::bits::Bits;

/// A uniform number that begins with this many ones is drawn again, so the tail has no end.
const TAIL_BITS: u32 = 32;
/// 2⁻¹²⁸.
const LAST_BIT: f64 = 1.0 / u128::MAX as f64;

/// A draw of mean 1, and a fair coin that is independent of it.
#[derive(Clone, Copy)]
pub(crate) struct Exponential {
    /// Within a factor of 1 ± 2⁻⁵⁰ of an exact draw, give or take 2⁻¹²⁷. It is positive.
    pub value: f64,
    pub coin: bool,
}

impl Exponential {
    /// The value is -ln(1 - u) for the uniform number u whose first 127 bits begin `bits`. So it is
    /// at least u.
    pub(super) fn sample(bits: &mut impl Bits) -> Self {
        let mut block = bits.double_word();
        let coin = block & 1 == 1;

        let mut halvings = 0;
        while block.leading_ones() >= TAIL_BITS {
            halvings += TAIL_BITS;
            block = bits.double_word();
        }

        // Setting the coin's bit takes the middle of all the numbers that begin with the others.
        let uniform = block | 1;
        // A float keeps its precision near 0, so the smaller of u and 1 - u is converted.
        let rest = if uniform.leading_zeros() > 0 {
            -log1p(-(uniform as f64) * LAST_BIT)
        } else {
            -log(uniform.wrapping_neg() as f64 * LAST_BIT)
        };
        Self {
            value: f64::from(halvings) * LN_2 + rest,
            coin,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{fits, rng};

    struct Words(std::vec::IntoIter<u64>);

    impl Bits for Words {
        fn word(&mut self) -> u64 {
            self.0.next().unwrap()
        }
    }

    fn value_of(blocks: &[u128]) -> f64 {
        let words = blocks
            .iter()
            .flat_map(|&block| [block as u64, (block >> 64) as u64]);
        Exponential::sample(&mut Words(Vec::from_iter(words).into_iter())).value
    }

    #[test]
    fn the_value_and_the_coin_are_independent_and_fit() {
        let mut bits = rng(1);
        let mut counts = [0; 400];
        for _ in 0..400_000 {
            let draw = Exponential::sample(&mut bits);
            counts[200 * usize::from(draw.coin) + (draw.value * 10.0) as usize] += 1;
        }
        let weights: Vec<_> = (0..400)
            .map(|bin| (-f64::from(bin % 200) / 10.0).exp())
            .collect();
        assert!(fits(&counts, &weights));
    }

    #[test]
    fn both_tails_keep_their_precision() {
        let is_near = |value: f64, exact: f64| (value / exact - 1.0).abs() < 2f64.powi(-50);
        assert!(is_near(value_of(&[0]), 2f64.powi(-128)));
        assert!(is_near(
            value_of(&[12_345 << 54]),
            12_345.0 * 2f64.powi(-74)
        ));
        assert!(is_near(value_of(&[1 << 127]), LN_2));
        assert!(is_near(value_of(&[u128::MAX << 97]), 31.0 * LN_2));
        assert!(is_near(
            value_of(&[u128::MAX, u128::MAX, 3 << 126]),
            66.0 * LN_2
        ));
    }
}
