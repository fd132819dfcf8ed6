//! A watch against the one that draws an exact ν in every round.

use super::*;
use crate::graph::Counter;
use crate::privacy::TreeShape;
use crate::testing::{DIRECTED, fits, key};

const SCALE: u64 = 8;

fn calibration(horizon: u64, window: Option<u64>, margin: f64) -> WatchCalibration {
    WatchCalibration {
        shape: TreeShape::new(horizon, window).unwrap(),
        scale: SCALE,
        float_limit: 48 * i128::from(SCALE),
        hidden_steps: 0.0,
        margin,
    }
}

fn watches(count: u32) -> (Noise, Vec<Seed>) {
    let mut noise = Noise::new(&key(1), DIRECTED);
    for label in 0..1000 {
        noise.learn(&label.to_string());
    }
    let edge = |number| Counter::edge(number % 1000, number / 1000, DIRECTED);
    let seeds = noise.seeds(&Vec::from_iter((0..count).map(edge)));
    (noise, seeds)
}

/// Whether the rounds and the values of many firings fit those of exact draws of `claimed_scale`.
fn fires_as_if_exact(calibration: WatchCalibration, claimed_scale: f64) -> bool {
    const ROUNDS: u64 = 20;
    const VALUES: usize = 12;
    // It rises, falls to where nothing is tested, and rises again.
    let sum_in = |round: u64| match round {
        9 | 10 => 0,
        _ => 10 + 2 * i128::from(round),
    };
    let cell = |round: u64, above: i128| {
        (round as usize - 1) * VALUES + (above as usize / 3).min(VALUES - 1)
    };
    let never = ROUNDS as usize * VALUES;

    let (noise, seeds) = watches(150_000);
    let tests: Vec<_> = (1..=ROUNDS)
        .map(|round| Test::new(&calibration, &noise, round))
        .collect();
    let mut counts = vec![0; never + 1];
    for seed in seeds {
        let fired = tests
            .iter()
            .find_map(|test| match test.run(seed, sum_in(test.round)) {
                Verdict::Fires(value) => Some(cell(test.round, value - test.threshold)),
                Verdict::Quiet { .. } => None,
            });
        counts[fired.unwrap_or(never)] += 1;
    }

    let ratio = (-1.0 / claimed_scale).exp();
    let chance_of = |draw: i128| (1.0 - ratio) * ratio.powi(draw as i32);
    let mut chances = vec![0.0; never + 1];
    for offset in 0..200 {
        let mut quiet = chance_of(offset);
        for test in tests.iter().filter(|test| sum_in(test.round) > 0) {
            let needed = test.threshold + offset - sum_in(test.round);
            for fresh in needed.max(0)..needed.max(0) + 200 {
                chances[cell(test.round, fresh - needed)] += quiet * chance_of(fresh);
            }
            quiet *= 1.0 - ratio.powi(needed.max(0) as i32);
        }
        chances[never] += quiet;
    }
    fits(&counts, &chances)
}

#[test]
fn the_round_and_the_value_are_those_of_exact_draws() {
    // The rounds cross five spans and ten epochs, or lie in one deep span.
    assert!(fires_as_if_exact(calibration(2, None, 0.5), 8.0));
    assert!(fires_as_if_exact(calibration(32, None, 0.5), 8.0));
    assert!(!fires_as_if_exact(calibration(32, None, 0.5), 8.3));
}

#[test]
fn past_the_limit_of_floating_point_the_exact_draw_takes_over() {
    let low_limit = WatchCalibration {
        float_limit: 5,
        ..calibration(32, None, 0.5)
    };
    assert!(fires_as_if_exact(low_limit, 8.0));
}

#[test]
fn a_watch_stays_as_quiet_as_it_was_said_to() {
    for calibration in [calibration(4, None, 1.0), calibration(2, Some(2), 1.0)] {
        let (noise, seeds) = watches(1500);
        let test_in = |round| Test::new(&calibration, &noise, round);
        let is_quiet =
            |seed, round, sum| matches!(test_in(round).run(seed, sum), Verdict::Quiet { .. });

        let mut rounds_skipped = 0;
        for (number, &seed) in (0..).zip(&seeds) {
            let test = test_in(1 + number % 70);
            let sum = i128::from(number % 41);
            if let Verdict::Quiet { until, headroom } = test.run(seed, sum) {
                assert!((test.round..=until).all(|round| is_quiet(seed, round, sum + headroom)));
                rounds_skipped += until - test.round;
            }

            let safe_sum = test.safe_sum(test.rough_peaks(&[seed])[0]).unwrap();
            let rest_of_span = test.round..=test.span.last_round();
            assert!(
                rest_of_span
                    .into_iter()
                    .all(|round| is_quiet(seed, round, safe_sum))
            );
        }
        assert!(rounds_skipped > 10_000);
    }
}

/// The argument needs each of these right to a factor of 1 ± 2⁻⁴³.
#[test]
fn the_chance_of_reaching_a_height_is_as_precise_as_the_argument_says() {
    // Each height x with -ln(1 - exp(-x/b)), from Python's decimal module.
    let exact = [
        (1, 11.379056872654024),
        (700, 4.831969524774678),
        (60629, 0.6931538558483414),
        (60630, 0.6931424233352738),
        (87470, 0.4586751453870819),
        (1000000, 1.083763541379435e-05),
        (3000000, 1.272906636355703e-15),
        (4198560, 1.4251640827409352e-21),
    ];
    let calibration = WatchCalibration {
        scale: 87_470,
        ..calibration(1, None, 0.0)
    };
    let (noise, _) = watches(0);
    let test = Test::new(&calibration, &noise, 1);
    let error = 2f64.powi(-43);
    for (height, rate) in exact {
        assert_eq!(test.geometric_of(rate * (1.0 - error)), height);
        assert_eq!(test.geometric_of(rate * (1.0 + error)), height - 1);
    }
}

#[test]
fn a_span_of_any_depth_has_the_peak_of_that_many_rounds() {
    let calibration = calibration(1, None, 0.0);
    let (noise, seeds) = watches(20_000);
    for level in [10, 40, 61] {
        let test = Test::new(&calibration, &noise, (1 << level) + 1);
        let height = (f64::from(level) * LN_2 * SCALE as f64) as i128;
        let is_below = |&&seed: &&Seed| {
            test.largest_node_below(seed, height)
                .is_some_and(|(node, _)| node == test.span)
        };
        let below = seeds.iter().filter(is_below).count() as u64;

        let chance = (-2f64.powi(level) * (-height as f64 / SCALE as f64).exp()).exp();
        assert!(fits(&[below, 20_000 - below], &[chance, 1.0 - chance]));
    }
}

/// When a watch fires is part of the stored format.
#[test]
fn verdicts_are_the_pinned_ones() {
    let calibration = WatchCalibration {
        scale: 87_470,
        float_limit: 48 * 87_470,
        ..calibration(1 << 16, None, 20.0)
    };
    let (noise, seeds) = watches(20_000);

    let mut hash = blake3::Hasher::new();
    for (number, seed) in (0..).zip(seeds) {
        let test = Test::new(&calibration, &noise, 1 + number * number);
        let sum = test.threshold - 65_536 * i128::from(number % 12);
        hash.update(format!("{:?}", test.run(seed, sum)).as_bytes());
    }
    assert_eq!(&hash.finalize().to_hex()[..16], "98de91954bc65b2c");
}
