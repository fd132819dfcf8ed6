//! The table against known digits, and the draws against their distribution.

use super::*;
use crate::testing::{fits, fits_density, rng};

fn draws(scale: u64, count: usize) -> Vec<i64> {
    let mut first_bits = rng(scale);
    let blocks = (0..count).map(|_| first_bits.double_word());
    let mut draws = Vec::new();
    TabledLaplace::at_least(scale).sample_each(
        blocks,
        |position| rng(scale << 24 | position as u64),
        |_, draw| draws.push(draw as i64),
    );
    draws
}

fn fits_scale(drawn: u64, claimed: u64) -> bool {
    let density = |x: f64| (-x.abs() / claimed as f64).exp();
    fits_density(
        draws(drawn, 1_000_000).into_iter(),
        14 * claimed as i64,
        density,
    )
}

#[test]
fn the_whole_distribution_is_right() {
    for scale in [32, 96, 65_632] {
        assert!(fits_scale(scale, scale));
    }
}

#[test]
fn a_scale_two_percent_off_is_noticed() {
    assert!(!fits_scale(3136, 3200));
    assert!(!fits_scale(3264, 3200));
}

/// The slope inside a cell is only 3%, which the ranges of the test above would hide.
#[test]
fn a_place_in_a_cell_is_less_likely_the_farther_out_it_is() {
    let mut counts = [0; 4];
    for draw in draws(128, 3_000_000)
        .into_iter()
        .filter(|draw| draw.abs() > 3)
    {
        counts[draw.unsigned_abs() as usize % 4] += 1;
    }
    let sloping = [0.0, 1.0, 2.0, 3.0].map(|place: f64| (-place / 128.0).exp());
    assert!(fits(&counts, &sloping));
    assert!(!fits(&counts, &[1.0; 4]));
}

#[test]
fn the_shortcut_gives_what_the_whole_sampler_would() {
    let laplace = TabledLaplace::at_least(96);
    let mut bits = rng(1);
    let mut shortcuts = 0;
    for _ in 0..100_000 {
        let block = bits.double_word();
        if let Some(draw) = laplace.sample_at_once(&TABLE, block) {
            assert_eq!(laplace.sample(&TABLE, block, &mut bits), i128::from(draw));
            shortcuts += 1;
        }
    }
    assert!(shortcuts > 95_000);
}

#[test]
fn the_table_has_the_digits_of_the_exponential() {
    // From Python's decimal module.
    assert_eq!(
        bits_of_passing(31, 122).to_string(),
        "1955982609115164564332042598408606692"
    );
    assert_eq!(
        bits_of_passing(255, 122).to_string(),
        "1783625266190387233548093333175196"
    );
    for (cell, &bits) in TABLE.passing.iter().enumerate() {
        let expected = (-(cell as f64 + 1.0) / 32.0).exp() * 2f64.powi(UNIFORM_BITS as i32);
        assert!((bits as f64 / expected - 1.0).abs() < 1e-13);
        assert_eq!(TABLE.cells_passed(bits - 1), cell + 1);
        assert_eq!(TABLE.cells_passed(bits), cell);
    }
}

#[test]
fn a_tie_with_the_table_is_settled_by_later_digits() {
    let first_bits = TABLE.passing[31];
    let later_bits = bits_of_passing(31, UNIFORM_BITS + 32) - (BigUint::from(first_bits) << 32);
    let chance = f64::from(u32::try_from(later_bits).unwrap()) / 2f64.powi(32);

    let mut bits = rng(2);
    let mut counts = [0; 2];
    for _ in 0..2000 {
        counts[draw_cell(&TABLE, first_bits, &mut bits) as usize - 31] += 1;
    }
    assert!(fits(&counts, &[1.0 - chance, chance]));
}
