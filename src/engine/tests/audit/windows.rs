//! The audit with windows, signed weights, and allowances that renew over several shards.

use super::groups::{COUNTERS, sample_of_stream, stream};
use super::{TOLERANCE, privacy};
use crate::engine::{Engine, Stream};
use crate::graph::Event;
use crate::privacy::{ContributorBounds, Privacy};
use crate::testing::{fits, key};

fn windowed(privacy: Privacy, window: u64) -> Engine {
    Engine::new(stream(privacy).with_window(window), key(1)).unwrap()
}

#[test]
fn a_window_of_signed_weights_gives_the_claimed_epsilon() {
    let privacy = Privacy {
        negative_weights: true,
        ..privacy(1.0)
    };
    let stream = Stream {
        window: Some(3),
        ..stream(privacy)
    };
    let sample = sample_of_stream(stream, -5000.0);
    sample.assert_stderrs_are_measured();
    let found = sample.epsilon(&[-1.0; COUNTERS]);
    assert!((found - 1.0).abs() < TOLERANCE, "{found}");
}

/// `periods.rs` shows that a contributor's period moves one shard, and that by no more than this.
#[test]
fn one_contributors_period_in_one_of_several_shards_gives_the_claimed_epsilon() {
    let privacy = Privacy {
        contributor_bounds: Some(ContributorBounds {
            max_edges_per_contributor: 1,
            max_events_per_edge: 3,
        }),
        allowance_period: Some(2),
        ..privacy(1.0)
    };
    let stream = Stream {
        shard: 2,
        shards: 4,
        window: Some(4),
        ..stream(privacy)
    };
    let found = sample_of_stream(stream, 0.0).epsilon(&[3.0; COUNTERS]);
    assert!((found - 1.0).abs() < TOLERANCE, "{found}");
}

#[test]
fn a_windows_standard_error_is_the_measured_one_across_epochs_and_eras() {
    const EDGES: usize = 20_000;
    const WEIGHT: f64 = 1000.0;
    let window = 3;
    let no_strengths = Privacy {
        vertex_share: 0.0,
        ..privacy(1.0)
    };
    let mut engine = windowed(no_strengths, window);
    let labels: Vec<_> = (0..EDGES).map(|edge| edge.to_string()).collect();
    for round in 1..=140 {
        for label in &labels {
            engine
                .push(&Event::new("hub", label).weight(WEIGHT))
                .unwrap();
        }
        engine.close_round();

        let release = engine.release().unwrap();
        let truth = WEIGHT * round.min(window) as f64;
        let squares = release
            .edges()
            .iter()
            .map(|edge| (edge.weight - truth).powi(2));
        let measured = (squares.sum::<f64>() / EDGES as f64).sqrt();
        assert_eq!(release.edges().len(), EDGES);
        assert!(
            (measured / release.edge_stderr().unwrap() - 1.0).abs() < TOLERANCE,
            "{round}"
        );
    }
}

/// The lightest tested sum is 2Δ however it came about, and the five tested levels share δ/2.
#[test]
fn an_edge_that_corrections_leave_light_appears_within_delta() {
    const EDGES: u64 = 400_000;
    let delta = 0.01;
    let privacy = Privacy {
        delta,
        vertex_share: 0.0,
        negative_weights: true,
        ..Privacy::new(1.0)
    };
    let mut engine = windowed(privacy, 1);
    for edge in 0..EDGES {
        let label = edge.to_string();
        for weight in [900.0, -898.0] {
            engine
                .push(&Event::new("hub", &label).weight(weight))
                .unwrap();
        }
    }
    let found: Vec<_> = (0..200)
        .map(|_| engine.close_next().discovered.counters.len() as u64)
        .collect();

    let each = delta / 2.0 / 5.0;
    assert!(
        fits(&[found[0], EDGES - found[0]], &[each, 1.0 - each]),
        "{found:?}"
    );
    let share = found.iter().sum::<u64>() as f64 / EDGES as f64;
    assert!((delta / 4.0..delta / 2.0).contains(&share), "{share}");
    assert!(found[16..].iter().all(|&count| count == 0), "{found:?}");
}

/// If an exact sum decided, an idle counter would never stay, and one that stayed would betray its
/// event.
#[test]
fn an_idle_counter_stays_about_as_often_as_one_with_an_event() {
    const EDGES: usize = 40_000;
    let no_strengths = Privacy {
        vertex_share: 0.0,
        ..privacy(1.0)
    };
    let mut engine = windowed(no_strengths, 1);
    let labels: Vec<_> = (0..EDGES).map(|edge| edge.to_string()).collect();
    for round in 1..=33 {
        for label in &labels {
            if round == 1 {
                engine
                    .push(&Event::new("idle", label).weight(1000.0))
                    .unwrap();
                engine
                    .push(&Event::new("once", label).weight(1000.0))
                    .unwrap();
            } else if round == 20 {
                engine.push(&Event::new("once", label)).unwrap();
            }
        }
        engine.close_round();
    }

    // A counter that stays is listed when its noise is positive, which is half of the time.
    let release = engine.release().unwrap();
    let stayed = |name: &str| {
        let listed = release.edges().iter().filter(|edge| edge.target == name);
        2.0 * listed.count() as f64 / EDGES as f64
    };
    assert!(
        (0.015..0.05).contains(&stayed("idle")),
        "{}",
        stayed("idle")
    );
    assert!(stayed("once") < 1.3 * stayed("idle"), "{}", stayed("once"));
}
