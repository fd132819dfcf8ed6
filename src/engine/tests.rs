mod audit;
mod groups;
mod large_releases;
mod periods;
mod round_sums;
mod saving;
mod working_ahead;

use std::collections::BTreeMap;
use std::time::Duration;

use proptest::collection::vec;
use proptest::prelude::*;
use rand::RngExt;
use rand::seq::SliceRandom;

use super::*;
use crate::graph::{Event, Rejection, Time};
use crate::mechanism::Release;
use crate::privacy::{ContributorBounds, Mechanism, Privacy};
use crate::testing::{key, rng, seeded};

const SECONDS: Clock = Clock::Duration {
    every: Duration::from_secs(1),
    start: Time::UNIX_EPOCH,
    end: None,
};

fn second(seconds: f64) -> Time {
    Time::from_unix_micros((seconds * 1e6) as i64).unwrap()
}

fn engine(privacy: Privacy, clock: Clock, horizon: u64) -> Engine {
    Engine::new(
        Stream {
            horizon,
            ..Stream::new("test", privacy, clock)
        },
        key(1),
    )
    .unwrap()
}

/// Noise so slight that rounding gives the exact sums.
fn nearly_exact(mechanism: Mechanism) -> Privacy {
    Privacy {
        mechanism,
        ..Privacy::new(10_000.0)
    }
}

fn edges(engine: &mut Engine) -> BTreeMap<String, f64> {
    let release = engine.release().unwrap();
    release
        .edges()
        .iter()
        .map(|edge| (format!("{}-{}", edge.source, edge.target), edge.weight))
        .collect()
}

fn rounded(engine: &mut Engine) -> BTreeMap<String, f64> {
    edges(engine)
        .into_iter()
        .map(|(edge, weight)| (edge, weight.round()))
        .collect()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn releases_follow_a_naive_running_sum_across_epochs(
        events in vec((0..4usize, 0..4usize, 3..1000u32), 1..120),
        per_round in 1..5usize,
        horizon in 1..9u64,
        directed: bool,
        mechanism in prop::sample::select(vec![Mechanism::Filter, Mechanism::Tracking]),
    ) {
        let labels = ["\u{e9}", "007", "7", "a b"];
        let stream = Stream::new("test", nearly_exact(mechanism), Clock::Events(per_round as u64));
        let mut engine = Engine::new(Stream { horizon, directed, ..stream }, key(2)).unwrap();
        let mut naive = BTreeMap::new();
        for (round, events) in (1..).zip(events.chunks_exact(per_round)) {
            for &(source, target, weight) in events {
                prop_assert_eq!(engine.rounds_ended(Time::UNIX_EPOCH), round - 1);
                let mut ends = [labels[source], labels[target]];
                engine.push(&Event::new(ends[0], ends[1]).weight(weight.into())).unwrap();
                if !directed {
                    ends.sort_unstable();
                }
                *naive.entry(ends.join("-")).or_default() += f64::from(weight);
            }
            engine.close_round();
            prop_assert_eq!(&rounded(&mut engine), &naive);
        }
    }
}

#[test]
fn events_go_to_their_own_round_or_the_earliest_open_one() {
    let clock = Clock::Duration {
        every: Duration::from_secs(10),
        start: second(100.0),
        end: Some(second(125.0)),
    };
    let mut engine = engine(nearly_exact(Mechanism::Tracking), clock, 4);
    let push = |engine: &mut Engine, at| {
        engine
            .push(&Event::new("a", "b").weight(5.0).at(second(at)))
            .unwrap()
            .placement
    };
    assert_eq!(push(&mut engine, 99.999), Placement::BeforeStart);
    assert_eq!(push(&mut engine, 125.0), Placement::AfterEnd);
    for at in [120.0, 109.999, 100.0] {
        assert_eq!(push(&mut engine, at), Placement::OnTime);
    }
    let mut totals = Vec::new();
    for _ in 0..3 {
        engine.close_round();
        totals.push((rounded(&mut engine)["a-b"], push(&mut engine, 100.0)));
    }
    assert_eq!(
        totals,
        [
            (10.0, Placement::Late),
            (15.0, Placement::Late),
            (25.0, Placement::AfterEnd)
        ]
    );
    assert_eq!(
        [50.0, 109.0, 110.0, 999.0].map(|now| engine.rounds_ended(second(now))),
        [0, 0, 1, 3]
    );
}

#[test]
fn sums_stay_exact_past_64_bits() {
    let mut engine = engine(nearly_exact(Mechanism::Tracking), SECONDS, 2);
    for _ in 0..3 {
        for _ in 0..70_000 {
            assert!(
                engine
                    .push(&Event::new("a", "b").weight(1e300))
                    .unwrap()
                    .capped
            );
        }
        engine.close_round();
    }
    let expected = 210_000.0 * 2f64.powi(32);
    assert!((edges(&mut engine)["a-b"] - expected).abs() < 1.0);
    assert!((engine.release().unwrap().vertices()[0].strength.unwrap() - expected).abs() < 1.0);
}

#[test]
fn work_and_deltas_are_amortized_logarithmic_up_to_a_million_one_event_rounds() {
    let labels: Vec<_> = (0..2000).map(|vertex| vertex.to_string()).collect();
    // Entries an event and level: merged and filtered; or merged and considered, for three
    // counters.
    for (mechanism, per_level) in [(Mechanism::Filter, 2), (Mechanism::Tracking, 6)] {
        let privacy = Privacy {
            mechanism,
            ..Privacy::new(1.0)
        };
        let mut engine = engine(privacy, Clock::Events(1), 1 << 20);
        let mut rng = rng(3);
        let mut published = 0;
        for round in 1..=1u64 << 20 {
            let source = &labels[rng.random_range(0..labels.len())];
            let target = &labels[rng.random_range(0..labels.len())];
            // One event in eight passes the filter at every level.
            let weight = if round % 8 == 0 { 1e4 } else { 1.0 };
            engine
                .push(&Event::new(source, target).weight(weight))
                .unwrap();
            engine.close_round();
            if mechanism == Mechanism::Filter {
                let mut count = |part: &Release<'_>| published += part.edges().len() as u64;
                let last_part = engine
                    .releaser
                    .publish_delta_or_snapshot_in_parts(&mut count);
                count(&last_part);
            }
            if round.is_power_of_two() {
                let levels = u64::from(round.ilog2() + 1);
                let work = engine.releaser.entries_processed();
                assert!(
                    (round * levels / 2..=round * levels * per_level).contains(&work),
                    "{work} in {round}"
                );
                assert!(
                    published <= round / 8 * levels * 2,
                    "{published} edges in {round} rounds"
                );
            }
        }
        assert!(mechanism == Mechanism::Tracking || published > 1 << 19);
    }
}

fn random_rounds(labels: &[String]) -> Vec<Vec<Event<'_>>> {
    let mut rng = rng(4);
    let mut event = || {
        let source = &labels[rng.random_range(0..labels.len())];
        let target = &labels[rng.random_range(0..labels.len())];
        Event::new(source, target).weight(rng.random_range(0.0..30.0))
    };
    (0..40)
        .map(|_| (0..50).map(|_| event()).collect())
        .collect()
}

/// An edge or a strength, as one round's release lists it.
#[derive(Debug, PartialEq)]
struct Listed {
    round: usize,
    name: String,
    weight: f64,
}

/// Every counter of every round's release, in the order listed.
fn history(mechanism: Mechanism, rounds: &[Vec<Event<'_>>]) -> Vec<Listed> {
    let privacy = Privacy {
        mechanism,
        ..Privacy::new(8.0)
    };
    let mut engine = engine(privacy, SECONDS, 16);
    let mut history = Vec::new();
    for (round, events) in rounds.iter().enumerate() {
        assert!(events.iter().all(|event| engine.push(event).is_ok()));
        engine.close_round();
        let release = engine.release().unwrap();
        for edge in release.edges() {
            let name = format!("{}-{}", edge.source, edge.target);
            history.push(Listed {
                round,
                name,
                weight: edge.weight,
            });
        }
        for vertex in release.vertices() {
            let name = vertex.id.to_owned();
            history.push(Listed {
                round,
                name,
                weight: vertex.strength.unwrap(),
            });
        }
    }
    history
}

#[test]
fn neighbours_differ_only_in_the_counters_that_the_event_touches() {
    let labels: Vec<_> = (0..12).map(|vertex| format!("v{vertex}")).collect();
    for mechanism in [Mechanism::Filter, Mechanism::Tracking] {
        // The new label shifts the id of every other.
        for (source, target) in [("v3", "v7"), ("new", "v7")] {
            let mut rounds = random_rounds(&labels);
            let without = history(mechanism, &rounds);
            rounds[0].insert(0, Event::new(source, target));
            let with = history(mechanism, &rounds);
            let touched = [
                source.to_owned(),
                target.to_owned(),
                format!("{source}-{target}"),
            ];
            let untouched = |listed: &&Listed| !touched.contains(&listed.name);
            assert!(
                with.len() > 1000
                    && with
                        .iter()
                        .filter(untouched)
                        .eq(without.iter().filter(untouched))
            );
            assert!(with != without || (mechanism, source) == (Mechanism::Filter, "new"));
        }
    }
}

#[test]
fn the_order_of_a_rounds_events_shows_nowhere() {
    let labels: Vec<_> = (0..12).map(|vertex| format!("v{vertex}")).collect();
    for mechanism in [Mechanism::Filter, Mechanism::Tracking] {
        let mut rounds = random_rounds(&labels);
        let in_order = history(mechanism, &rounds);
        for events in &mut rounds {
            events.shuffle(&mut rng(5));
            for event in events {
                std::mem::swap(&mut event.source, &mut event.target);
            }
        }
        assert_eq!(history(mechanism, &rounds), in_order);
    }
}

#[test]
fn a_contributor_keeps_their_first_events_whatever_the_arrival() {
    let contributor_bounds = Some(ContributorBounds {
        max_edges_per_contributor: 2,
        max_events_per_edge: 2,
    });
    let known_edges = ["b", "c", "d"]
        .map(|target| ("a".to_owned(), target.to_owned()))
        .to_vec();
    let privacy = Privacy {
        contributor_bounds,
        known_edges,
        sensitivity: 10.0,
        ..nearly_exact(Mechanism::Tracking)
    };
    let mut events = [
        ("ada", "d", 0.1, 500.0), // Clamped.
        ("ada", "c", 0.2, 10.0),  // A third edge: "b" at the same time sorts first.
        ("ada", "b", 0.2, 10.0),
        ("ada", "b", 0.3, 10.0), // A third event: the lighter one at the same time sorts first.
        ("ada", "b", 0.3, 0.0),
        ("ada", "d", 1.5, 10.0),
        ("ada", "d", 1.6, 10.0), // A third event, in a later round.
        ("bob", "c", 0.9, 10.0),
    ];
    for seed in 0..10 {
        events.shuffle(&mut rng(seed));
        let mut engine = engine(privacy.clone(), SECONDS, 2);
        assert_eq!(
            engine.push(&Event::new("a", "b")),
            Err(Rejection::NoContributor)
        );
        for (contributor, target, at, weight) in events {
            engine
                .push(
                    &Event::new(target, "a")
                        .weight(weight)
                        .at(second(at))
                        .by(contributor),
                )
                .unwrap();
        }
        engine.close_round();
        engine.close_round();
        let tens: Vec<_> = edges(&mut engine)
            .values()
            .map(|weight| (weight / 10.0).round())
            .collect();
        assert_eq!(tens, [1.0, 1.0, 2.0]);
    }
}

#[test]
fn combinations_that_would_void_the_guarantee_are_refused() {
    let contributor_bounds = Some(ContributorBounds {
        max_edges_per_contributor: 2,
        max_events_per_edge: 1,
    });
    let bounded = Stream::new(
        "test",
        Privacy {
            contributor_bounds,
            ..Privacy::new(1.0)
        },
        SECONDS,
    );
    let assert_refused = |cause: &str, change: fn(&mut Stream)| {
        let mut stream = bounded.clone();
        change(&mut stream);
        let refusal = Engine::new(stream, key(1)).err().unwrap();
        assert!(refusal.to_string().contains(cause), "{cause}");
    };
    assert_refused("fixed duration", |stream| stream.clock = Clock::Events(5));
    assert_refused("tracking", |stream| {
        stream.privacy.mechanism = Mechanism::Filter
    });
    assert_refused("epsilon", |stream| stream.privacy = Privacy::new(f64::NAN));
    assert_refused("delta", |stream| {
        stream.privacy = Privacy::new(1.0);
        stream.privacy.delta = 0.0;
    });
    assert_refused("vertex_share", |stream| {
        stream.privacy = Privacy::new(1.0);
        stream.privacy.vertex_share = 1e-30;
    });
}
