//! Measures the guarantee from releases alone.
//!
//! Many independent stars, each a hub with its edges, get known heavy weights. What is released
//! beyond those is noise, and its covariance C over rounds and counters is estimated across stars.
//! A neighbour shifts the true totals by some vector v, which an attacker detects with strength μ²
//! = vᵀC⁻¹v. That gives the ε at which a Gaussian mechanism has δ/2, the other half of δ being
//! discovery's.

mod discovery;
mod groups;
mod windows;

use std::f64::consts::SQRT_2;

use super::{SECONDS, engine, second};
use crate::graph::Event;
use crate::mechanism::tracking::period_deviation;
use crate::privacy::{ContributorBounds, IGNORED_ADDRESS_BITS, Privacy};
use crate::testing::fits;

const DELTA: f64 = 1e-6;
const HORIZON: u64 = 4;
const ROUNDS: usize = 10;
const STARS: usize = 30_000;
/// Estimating C puts ε out by √(1 / 2·STARS), or 0.4%, and this is six times that.
const TOLERANCE: f64 = 0.025;

/// A star's noise by counter (hub, then each edge and its far vertex), then by round.
struct Sample {
    stars: Vec<Vec<f64>>,
    /// As published, for each entry of a star.
    stderrs: Vec<f64>,
    /// For how many rounds an event shows.
    window: usize,
}

fn sample(privacy: Privacy, points: usize) -> Sample {
    // Under bounds no one event may be heavy, so the weight takes a crowd, and a generous ε.
    let is_bounded = privacy.contributor_bounds.is_some();
    let crowd = if is_bounded { 60 } else { 1 };
    let weight = if is_bounded { 1.0 } else { 1e5 };
    let stars = if is_bounded { STARS / 2 } else { STARS };
    let mut engine = engine(privacy, SECONDS, HORIZON);
    for star in 0..stars {
        for point in 0..points {
            let hub = format!("{star:05}");
            let far = format!("{star:05}/{point}");
            for member in 0..crowd {
                let contributor = format!("{star}/{member}");
                engine
                    .push(
                        &Event::new(&hub, &far)
                            .weight(weight)
                            .at(second(0.0))
                            .by(&contributor),
                    )
                    .unwrap();
            }
        }
    }
    let total = weight * f64::from(crowd);
    let width = (1 + 2 * points) * ROUNDS;
    let mut sample = Sample {
        stars: vec![vec![0.0; width]; stars],
        stderrs: vec![0.0; width],
        window: ROUNDS,
    };
    for round in 0..ROUNDS {
        engine.close_round();
        let release = engine.release().unwrap();
        assert_eq!(
            (release.edges().len(), release.vertices().len()),
            (stars * points, stars * (points + 1))
        );
        let by_star = release
            .edges()
            .chunks(points)
            .zip(release.vertices().chunks(points + 1));
        for (noise, (edges, vertices)) in sample.stars.iter_mut().zip(by_star) {
            noise[round] = vertices[0].strength.unwrap() - total * points as f64;
            for point in 0..points {
                noise[(1 + 2 * point) * ROUNDS + round] = edges[point].weight - total;
                noise[(2 + 2 * point) * ROUNDS + round] =
                    vertices[1 + point].strength.unwrap() - total;
            }
        }
        for counter in 0..=2 * points {
            let stderr = if counter % 2 == 1 {
                release.edge_stderr()
            } else {
                release.vertex_stderr()
            };
            sample.stderrs[counter * ROUNDS + round] = stderr.unwrap();
        }
    }
    sample
}

impl Sample {
    fn mean(&self, of: impl Fn(&[f64]) -> f64) -> f64 {
        self.stars.iter().map(|star| of(star)).sum::<f64>() / self.stars.len() as f64
    }

    fn assert_stderrs_are_measured(&self) {
        for (entry, stderr) in self.stderrs.iter().enumerate() {
            assert!(
                (self.mean(|star| star[entry].powi(2)).sqrt() / stderr - 1.0).abs() < TOLERANCE,
                "{entry}"
            );
            assert!(
                self.mean(|star| star[entry]).abs() < 0.035 * stderr,
                "{entry} is biased"
            );
        }
    }

    /// The greatest ε over the rounds in which a neighbour could add `shifts` to a star's counters.
    fn epsilon(&self, shifts: &[f64]) -> f64 {
        let width = self.stderrs.len();
        // C = L·Lᵀ, so vᵀC⁻¹v is the squared length of L⁻¹v.
        let mut lower = vec![vec![0.0; width]; width];
        for i in 0..width {
            for j in 0..=i {
                let rest = self.mean(|star| star[i] * star[j])
                    - (0..j).map(|k| lower[i][k] * lower[j][k]).sum::<f64>();
                lower[i][j] = if i == j {
                    rest.max(1e-12).sqrt()
                } else {
                    rest / lower[j][j]
                };
            }
        }
        let mu = |first_round: usize| {
            let mut solved: Vec<f64> = Vec::new();
            for (i, row) in lower.iter().enumerate() {
                let shift = if (first_round..first_round + self.window).contains(&(i % ROUNDS)) {
                    shifts[i / ROUNDS]
                } else {
                    0.0
                };
                solved.push(
                    (shift - row.iter().zip(&solved).map(|(a, b)| a * b).sum::<f64>()) / row[i],
                );
            }
            solved.iter().map(|x| x * x).sum::<f64>().sqrt()
        };
        epsilon_at((0..ROUNDS).map(mu).fold(0.0, f64::max))
    }
}

/// Balle and Wang's curve, solved for ε without the calibration's code.
fn epsilon_at(mu: f64) -> f64 {
    let normal = |x: f64| libm::erfc(-x / SQRT_2) / 2.0;
    let delta = |epsilon: f64| {
        normal(mu / 2.0 - epsilon / mu) - epsilon.exp() * normal(-mu / 2.0 - epsilon / mu)
    };
    (1..500_000)
        .map(|step| f64::from(step) / 1000.0)
        .find(|&epsilon| delta(epsilon) <= DELTA / 2.0)
        .unwrap_or(500.0)
}

fn privacy(epsilon: f64) -> Privacy {
    Privacy {
        delta: DELTA,
        ..Privacy::new(epsilon)
    }
}

#[test]
fn the_released_noise_gives_the_claimed_epsilon() {
    let found = sample(privacy(1.0), 1).epsilon(&[1.0; 3]);
    assert!((found - 1.0).abs() < TOLERANCE, "{found}");
}

#[test]
fn the_audit_fails_when_sigma_is_cut_by_a_tenth() {
    let found = sample(
        Privacy {
            sensitivity: 0.9,
            ..privacy(1.0)
        },
        1,
    )
    .epsilon(&[1.0; 3]);
    assert!(found > 1.0 + 3.0 * TOLERANCE, "{found}");
}

#[test]
fn the_audit_fails_when_two_draws_share_an_address() {
    // The lowest bit of the node's index, then of the level.
    for ignored in [1, 3 << 64] {
        IGNORED_ADDRESS_BITS.set(ignored);
        let found = sample(privacy(1.0), 1).epsilon(&[1.0; 3]);
        IGNORED_ADDRESS_BITS.set(0);
        assert!(found > 2.0, "{found}");
    }
}

#[test]
fn the_worst_contributor_gets_the_claimed_epsilon() {
    let contributor_bounds = Some(ContributorBounds {
        max_edges_per_contributor: 3,
        max_events_per_edge: 2,
    });
    let claimed = 40.0;
    let vertex_share = 0.6;
    let sample = sample(
        Privacy {
            contributor_bounds,
            vertex_share,
            ..privacy(claimed)
        },
        3,
    );
    // Every bound used up in one round, all edges on the hub.
    let found = sample.epsilon(&[6.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0]);
    // Calibration allows for both ends of every edge being hubs; a star's points use (1 + 1/C)/2 of
    // that.
    let claimed_mu = (1..)
        .map(|step| f64::from(step) / 10.0)
        .find(|&mu| epsilon_at(mu) >= claimed)
        .unwrap();
    let expected = epsilon_at(claimed_mu * (1.0 - vertex_share + vertex_share * 2.0 / 3.0).sqrt());
    assert!(
        found < claimed && (found / expected - 1.0).abs() < 2.5 * TOLERANCE,
        "{found}, not {expected}"
    );
}

#[test]
fn standard_errors_are_the_measured_ones_in_every_round_and_period() {
    let sample = sample(privacy(1.0), 1);
    sample.assert_stderrs_are_measured();
    let sigma = sample.stderrs[0] / period_deviation(2, 0, 1);
    for (since, round) in (1..=ROUNDS).flat_map(|round| (1..round).map(move |since| (since, round)))
    {
        let measured = sample
            .mean(|star| (star[round - 1] - star[since - 1]).powi(2))
            .sqrt();
        let claimed = sigma * period_deviation(2, since as u64, round as u64);
        assert!(
            (measured / claimed - 1.0).abs() < TOLERANCE,
            "{since} to {round}"
        );
    }
}

/// An edge of weight 2Δ is the heaviest that is tested while its neighbour is not.
#[test]
fn the_lightest_testable_edges_appear_within_delta() {
    let delta = 0.01;
    let edges = 400_000;
    let mut engine = engine(
        Privacy {
            delta,
            vertex_share: 0.0,
            ..Privacy::new(1.0)
        },
        SECONDS,
        4,
    );
    for edge in 0..edges {
        engine
            .push(&Event::new("tested", &edge.to_string()).weight(2.0))
            .unwrap();
        engine
            .push(&Event::new("untested", &edge.to_string()).weight(1.0))
            .unwrap();
    }
    let mut found = Vec::new();
    for _ in 0..1024 {
        found.push(engine.close_next().discovered.counters.len() as u64);
    }
    // Each of the nine tested levels may pass an edge with a ninth of δ/2; the first has no
    // overlap.
    let each = delta / 2.0 / 9.0;
    assert!(
        fits(&[found[0], edges - found[0]], &[each, 1.0 - each]),
        "{}",
        found[0]
    );
    let share = found.iter().sum::<u64>() as f64 / edges as f64;
    assert!((delta / 4.0..delta / 2.0).contains(&share), "{share}");
    assert!(
        engine
            .release()
            .unwrap()
            .edges()
            .iter()
            .all(|edge| edge.target == "tested")
    );
}
