//! Allowances that renew, contributors over several shards, and corrections.

use std::collections::BTreeMap;

use rand::RngExt;

use super::{SECONDS, engine, nearly_exact, rounded, second};
use crate::engine::{Calendar, Clock, Engine, Placement, Stream};
use crate::graph::{Event, Length, Rejection};
use crate::privacy::{ContributorBounds, Mechanism, Privacy};
use crate::testing::{key, rng};

const PERIOD: u64 = 3;
const ROUNDS: u64 = 4 * PERIOD;
const SHARDS: u32 = 3;
const TARGETS: [&str; 4] = ["a", "b", "c", "d"];

fn renewing() -> Privacy {
    Privacy {
        contributor_bounds: Some(ContributorBounds {
            max_edges_per_contributor: 2,
            max_events_per_edge: 2,
        }),
        allowance_period: Some(PERIOD),
        known_edges: TARGETS.map(|target| (target.into(), "z".into())).to_vec(),
        ..nearly_exact(Mechanism::Tracking)
    }
}

#[test]
fn an_allowance_renews_and_a_closed_period_takes_no_event() {
    let stream = Stream {
        starts_at_creation: true,
        horizon: 4,
        ..Stream::new("test", renewing(), SECONDS)
    };
    let mut engine = Engine::new(stream, key(1)).unwrap();
    let trip = Event::new("a", "z").by("ada");
    assert_eq!(
        engine.push(&trip.at(second(-1.0))).unwrap().placement,
        Placement::BeforeStart
    );

    let mut totals = Vec::new();
    let mut of_round_one = Vec::new();
    for _ in 0..=PERIOD + 1 {
        engine.push(&trip).unwrap();
        engine.close_round();
        totals.push(rounded(&mut engine)["a-z"]);
        of_round_one.push(engine.push(&trip.at(second(0.0))).unwrap().placement);
    }
    assert_eq!(totals, [1.0, 2.0, 2.0, 3.0, 4.0]);
    assert_eq!(
        of_round_one[1..3],
        [Placement::Late, Placement::PeriodClosed]
    );
    assert_eq!(
        engine.release().unwrap().header().guarantee.unit(),
        "contributor_period"
    );
}

/// One event an hour, for two months of New York's winter and spring. Returns each round's weight.
fn hourly_trips_kept(every: &str, period: &str) -> Vec<f64> {
    let start = second(1_706_763_600.0);
    let clock = Clock::Calendar {
        every: Calendar::new(every, "America/New_York").unwrap(),
        start,
        end: None,
    };
    let privacy = Privacy {
        allowance_period: None,
        allowance_length: Length::read(period),
        ..renewing()
    };
    let mut engine =
        Engine::new(Stream::new("test", privacy, clock).with_window(1), key(1)).unwrap();

    let hours = (29 + 31) * 24 - 1;
    let trip = Event::new("a", "z").by("ada");
    for hour in (0..hours).rev() {
        engine
            .push(&trip.at(start.plus_micros(hour * 3_600_000_000)))
            .unwrap();
    }
    let mut kept = Vec::new();
    for _ in 0..engine.rounds_ended(start.plus_micros(hours * 3_600_000_000)) {
        engine.close_round();
        kept.push(rounded(&mut engine)["a-z"]);
    }
    assert_eq!(
        engine.push(&trip.at(start)).unwrap().placement,
        Placement::PeriodClosed
    );
    kept
}

#[test]
fn a_period_may_be_a_day_of_a_monthly_round_or_a_month_of_daily_ones() {
    assert_eq!(hourly_trips_kept("1mo", "1d"), [2.0 * 29.0, 2.0 * 31.0]);
    assert_eq!(hourly_trips_kept("1mo", "12h"), [4.0 * 29.0, 4.0 * 31.0]);

    let by_day = hourly_trips_kept("1d", "1mo");
    let with_any: Vec<_> = (0..by_day.len()).filter(|&day| by_day[day] > 0.0).collect();
    assert_eq!((by_day.len(), with_any), (60, vec![0, 29]));
}

#[test]
fn removing_a_period_inside_a_round_takes_away_one_allowance_at_most() {
    let privacy = Privacy {
        allowance_period: None,
        allowance_length: Length::read("250ms"),
        ..renewing()
    };
    let mut rng = rng(5);
    let mut random_event = |_| {
        let event = Event::new(TARGETS[rng.random_range(0..4)], "z")
            .by(["ada", "bo"][rng.random_range(0..2)]);
        event.at(second(rng.random_range(0.0..1.0)))
    };
    let events: Vec<_> = (0..100).map(&mut random_event).collect();
    let weights_of = |is_sent: &dyn Fn(&Event<'_>) -> bool| {
        let mut engine = engine(privacy.clone(), SECONDS, 1);
        for event in events.iter().filter(|event| is_sent(event)) {
            engine.push(event).unwrap();
        }
        engine.close_round();
        rounded(&mut engine)
    };

    let all = weights_of(&|_| true);
    for quarter in [0.0, 0.25, 0.5, 0.75] {
        let period = second(quarter)..second(quarter + 0.25);
        let is_hidden = |event: &Event<'_>| {
            event.contributor == Some("ada") && period.contains(&event.time.unwrap())
        };
        let alone = weights_of(&is_hidden);
        let others = weights_of(&|event| !is_hidden(event));
        assert!(
            all.iter()
                .all(|(edge, weight)| *weight == alone[edge] + others[edge])
        );
        assert!((2.0..=4.0).contains(&alone.values().sum::<f64>()));
    }
}

#[derive(Clone, Copy)]
struct Sent {
    event: Event<'static>,
    own_round: u64,
    /// The round that is open when it comes.
    arrives_in: u64,
}

/// What each round adds to each edge in each shard. Every event is offered to every shard.
fn gains(sent: &[Sent]) -> BTreeMap<(u32, u64, String), f64> {
    let privacy = Privacy {
        negative_weights: true,
        ..renewing()
    };
    let mut gains = BTreeMap::new();
    for shard in 0..SHARDS {
        let stream = Stream {
            shard,
            shards: SHARDS,
            window: Some(1),
            horizon: 1,
            ..Stream::new("test", privacy.clone(), SECONDS)
        };
        let mut engine = Engine::new(stream, key(shard.into())).unwrap();
        for round in 1..=ROUNDS {
            for sent in sent.iter().filter(|sent| sent.arrives_in == round) {
                let outcome = engine.push(&sent.event.at(second(sent.own_round as f64 - 0.5)));
                assert!(matches!(outcome, Ok(_) | Err(Rejection::WrongShard)));
            }
            engine.close_round();
            let edges = rounded(&mut engine);
            assert_eq!(
                edges.len(),
                TARGETS.len(),
                "every shard lists every known edge"
            );
            gains.extend(
                edges
                    .into_iter()
                    .map(|(edge, gain)| ((shard, round, edge), gain)),
            );
        }
    }
    gains
}

#[test]
fn removing_one_contributors_period_moves_nothing_else() {
    let names = ["ada", "bo", "cy", "di", "z"];
    let mut moved_weight = 0.0;
    for seed in 0..40 {
        let mut rng = rng(seed);
        let random_event = |_| {
            let own_round = rng.random_range(1..=ROUNDS);
            let event = Event::new(TARGETS[rng.random_range(0..TARGETS.len())], "z")
                .weight([1.0, 7.0, -3.0][rng.random_range(0..3usize)])
                .by(names[rng.random_range(0..names.len())]);
            Sent {
                event,
                own_round,
                arrives_in: (own_round + rng.random_range(0..5))
                    .saturating_sub(1)
                    .max(1),
            }
        };
        let all: Vec<_> = (0..300).map(random_event).collect();

        let period = seed % (ROUNDS / PERIOD);
        let name = names[seed as usize % names.len()];
        let is_in_period = |round: u64| (round - 1) / PERIOD == period;
        let mut others = all.clone();
        others.retain(|sent| sent.event.contributor != Some(name) || !is_in_period(sent.own_round));

        let without = gains(&others);
        let mut moved = BTreeMap::<_, f64>::new();
        for (place, gain) in gains(&all) {
            let change = gain - without[&place];
            let (shard, round, edge) = place;
            if change != 0.0 {
                assert!(is_in_period(round), "seed {seed}");
                *moved.entry((shard, edge)).or_default() += change.abs();
            }
        }
        let shards: Vec<_> = moved.keys().map(|(shard, _)| shard).collect();
        assert!(
            shards.len() <= 2 && shards.first() == shards.last(),
            "{moved:?}"
        );
        assert!(moved.values().all(|&weight| weight <= 2.0), "{moved:?}");
        moved_weight += moved.values().sum::<f64>();
    }
    assert!(moved_weight > 80.0, "{moved_weight}");
}

#[test]
fn a_correction_takes_weight_away_only_if_the_stream_allows_it() {
    let refund = Event::new("a", "b").weight(-300.0);
    let mut unsigned = engine(nearly_exact(Mechanism::Tracking), SECONDS, 4);
    let rejection = unsigned.push(&refund).unwrap_err();
    assert!(rejection.to_string().contains("negative_weights"));

    let privacy = Privacy {
        negative_weights: true,
        ..nearly_exact(Mechanism::Tracking)
    };
    let mut signed = engine(privacy, SECONDS, 4);
    signed.push(&refund.weight(500.0)).unwrap();
    signed.close_round();
    assert!(signed.push(&refund).unwrap().heavy);
    signed.push(&Event::new("c", "d").weight(-900.0)).unwrap();
    signed.close_round();
    assert_eq!(rounded(&mut signed), [("a-b".into(), 200.0)].into());
}
