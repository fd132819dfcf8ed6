//! What is sifted gives the releases and the activity of all the events.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use rand::RngExt;

use super::*;
use crate::engine::{Clock, Engine, RoundFinder};
use crate::graph::{Length, Schedule};
use crate::mechanism::PrivateGraph;
use crate::privacy::{ContributorBounds, Key, Measure, Mechanism};
use crate::testing::{rng, seeded};

const NAMES: [&str; 3] = ["a", "b", "c"];
const DIRECTED: bool = false;
const LAST_HOUR: u16 = 390;
/// C, c and N.
const BOUNDS: [(u32, u32, Option<u32>); 5] = [
    (2, 1, None),
    (2, 1, Some(2)),
    (2, 3, Some(4)),
    (3, 2, Some(2)),
    (1, 3, Some(2)),
];
/// As a length, or as a number of rounds.
const PERIODS: [(Option<&str>, Option<u64>); 4] = [
    (None, None),
    (None, Some(3)),
    (Some("1w"), None),
    (Some("6h"), None),
];

/// A source, a target, a contributor, a weight in halves, and an hour.
type Row = (usize, usize, usize, u8, u16);

fn rows() -> impl Strategy<Value = Vec<Row>> {
    let hour = (0..100_u16).prop_map(|quarter| 4 * quarter);
    vec(
        (0..3_usize, 0..3_usize, 0..2_usize, 0..4_u8, hour),
        100..400,
    )
}

fn time_of(hour: u16) -> Time {
    Time::from_unix_micros((1_709_600_000 + 3600 * i64::from(hour)) * 1_000_000).unwrap()
}

fn privacy_of(
    (edges, events_per_edge, events): (u32, u32, Option<u32>),
    has_attributes: bool,
) -> Privacy {
    let mut privacy = Privacy::new(10_000.0);
    privacy.mechanism = Mechanism::Handover;
    privacy.contributor_bounds = Some(ContributorBounds {
        max_edges_per_contributor: edges,
        max_events_per_edge: events_per_edge,
    });
    privacy.max_events_per_contributor = events;
    if has_attributes {
        privacy.by = vec!["weekday".into()];
        privacy.measures = vec![Measure::new("size", 0.0, 3.0)];
    }
    privacy
}

fn daily(privacy: &Privacy) -> Stream {
    let rounds = Schedule::around(time_of(30), Length::read("1d").unwrap(), Zone::UTC);
    let clock = Clock::of(rounds, Some(time_of(LAST_HOUR)));
    Stream::new("test", privacy.clone(), clock)
}

fn sifted(
    rows: &[Row],
    privacies: &[Privacy],
    stream: Option<&Stream>,
    events_a_pass: usize,
) -> Sifted {
    let truth = Summing::new(
        &privacies[0],
        DIRECTED,
        Zone::UTC,
        stream.and_then(RoundFinder::of),
    );
    let mut sifting = Sifting {
        events_a_pass,
        rows_at_next_pass: events_a_pass,
        ..Sifting::new(truth, privacies.iter().collect(), stream, Zone::UTC)
    };
    for &(source, target, contributor, halves, hour) in rows {
        let attributes = Attributes::default().measure("size", source as f64);
        let event = Event::new(NAMES[source], NAMES[target])
            .weight(f64::from(halves) / 2.0)
            .at(time_of(hour))
            .by(NAMES[contributor]);
        sifting.visit(&event.with(&attributes), 1).unwrap();
    }
    let (truth, sifted) = sifting.finish().unwrap();
    assert_eq!(truth.events, rows.len() as u64);
    sifted
}

fn for_each_event(sifted: &Sifted, mut take: impl FnMut(&Event<'_>)) {
    let mut spare = Attributes::default();
    for row in sifted.events.rows.iter() {
        take(&sifted.events.event(row, &mut spare));
    }
}

fn key() -> Key {
    Key::from_bytes([1; 32])
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn every_stream_on_trial_releases_the_same(
        rows in rows(),
        bounds in subsequence(&BOUNDS[..], 1..=2),
        periods in subsequence(&PERIODS[..], 1..=2),
        has_attributes: bool,
        has_start: bool,
    ) {
        let mut privacies = Vec::new();
        for &(length, rounds) in &periods {
            for &bounds in &bounds {
                let mut privacy = privacy_of(bounds, has_attributes);
                privacy.allowance_length = length.and_then(Length::read);
                privacy.allowance_period = rounds;
                privacies.push(privacy);
            }
        }
        let mut stream = daily(&privacies[0]);
        stream.starts_at_creation = !has_start;
        let mut both = [20, usize::MAX].map(|pass| sifted(&rows, &privacies, Some(&stream), pass));

        let first_hour = rows.iter().map(|row| row.4).min().unwrap();
        stream.clock = Clock::of(stream.schedule_from(time_of(first_hour)).unwrap(), stream.clock.end());
        stream.starts_at_creation = false;
        let under = |privacy: &Privacy| Stream { privacy: privacy.clone(), ..stream.clone() };
        for privacy in &privacies {
            let [mut of_few, mut of_all] = both.each_ref().map(|sifted| {
                let mut engine = Engine::new(under(privacy), key()).unwrap();
                for_each_event(sifted, |event| { engine.push(event).unwrap(); });
                engine
            });
            for _ in 0..stream.clock.last_round().unwrap() {
                of_few.close_round();
                of_all.close_round();
                prop_assert_eq!(of_few.release(), of_all.release());
            }
        }

        let [of_few, of_all] = both.each_mut().map(|sifted| {
            serde_json::json!(sifted.take_activity(|privacy| Some(under(privacy))))
        });
        prop_assert_eq!(of_few, of_all);
    }

    #[test]
    fn a_one_off_release_is_the_same(rows in rows(), bounds in select(&BOUNDS[..]), has_attributes: bool) {
        let privacies = [privacy_of(bounds, has_attributes)];
        let [mut of_few, mut of_all] = [20, usize::MAX].map(|pass| {
            let mut graph = PrivateGraph::new(privacies[0].clone(), DIRECTED).unwrap();
            for_each_event(&sifted(&rows, &privacies, None, pass), |event| graph.add(event).unwrap());
            graph
        });
        prop_assert_eq!(of_few.release(key()), of_all.release(key()));
    }
}

#[test]
fn what_is_held_does_not_grow_with_the_events() {
    let mut rng = rng(1);
    let random_row = |_| {
        let [source, target, contributor] = [(); 3].map(|()| rng.random_range(0..3));
        (
            source,
            target,
            contributor,
            2,
            rng.random_range(30..LAST_HOUR),
        )
    };
    let rows: Vec<_> = (0..50_000).map(random_row).collect();
    let privacies = BOUNDS.map(|bounds| privacy_of(bounds, false));
    for stream in [None, Some(daily(&privacies[0]))] {
        let mut sifted = sifted(&rows, &privacies, stream.as_ref(), 500);
        assert!(sifted.events.rows.len() < 600);
        assert_eq!(sifted.periods[0].uses.compact(), 3 * 6);
    }
}
