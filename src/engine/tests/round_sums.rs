//! Summing a file ahead gives the releases of pushing its events in order.

use proptest::sample::select;

use super::*;
use crate::graph::{Attributes, Length, Zone};
use crate::privacy::Measure;

const HOUR_SECONDS: f64 = 3600.0;
/// 5 March 2024, a few days before New York's clocks change.
const FIRST_SECOND: f64 = 1_709_600_000.0;
const NAMES: [&str; 4] = ["a", "b", "c", "d"];

/// A source, a target, a contributor, a weight in halves, and an hour.
type Row = (usize, usize, usize, u8, u16);

/// The rounds, the zone, and the allowance period as a length or as a number of rounds.
const CALENDARS: [(&str, &str, Option<&str>, Option<u64>); 6] = [
    ("1d", "America/New_York", None, None),
    ("1d", "America/New_York", None, Some(3)),
    ("1d", "America/New_York", Some("1w"), None),
    ("1w", "America/New_York", Some("1d"), None),
    ("6h", "Asia/Kolkata", Some("1d"), None),
    ("5h", "UTC", None, None),
];

/// C, c and N.
const BOUNDS: [Option<(u32, u32, Option<u32>)>; 6] = [
    None,
    Some((2, 1, None)),
    Some((2, 2, None)),
    Some((2, 3, Some(4))),
    Some((3, 2, Some(3))),
    Some((1, 3, Some(2))),
];

fn time_of(hour: u16) -> Time {
    second(FIRST_SECOND + HOUR_SECONDS * f64::from(hour))
}

fn stream_of(
    (every, zone, period_length, period_rounds): (&str, &str, Option<&str>, Option<u64>),
    bounds: Option<(u32, u32, Option<u32>)>,
    has_attributes: bool,
) -> Stream {
    let mut privacy = nearly_exact(Mechanism::Handover);
    if let Some((max_edges_per_contributor, max_events_per_edge, max_events)) = bounds {
        privacy.contributor_bounds = Some(ContributorBounds {
            max_edges_per_contributor,
            max_events_per_edge,
        });
        privacy.max_events_per_contributor = max_events;
        privacy.allowance_length = period_length.and_then(Length::read);
        privacy.allowance_period = period_rounds;
    }
    if has_attributes {
        privacy.by = vec!["weekday".into()];
        privacy.measures = vec![Measure::new("size", 0.0, 3.0)];
    }

    let zone = Zone::named(zone).unwrap();
    let rounds = crate::graph::Schedule::around(time_of(30), Length::read(every).unwrap(), zone);
    let mut stream = Stream::new("test", privacy, Clock::of(rounds, Some(time_of(390))));
    stream.period_zone = Some(zone);
    stream
}

fn with_event<T>(row: Row, take: impl FnOnce(&Event<'_>) -> T) -> T {
    let (source, target, contributor, halves, hour) = row;
    let attributes = Attributes::default().measure("size", source as f64 + f64::from(hour % 2));
    let event = Event::new(NAMES[source], NAMES[target])
        .weight(f64::from(halves) / 2.0)
        .at(time_of(hour))
        .by(NAMES[contributor]);
    take(&event.with(&attributes))
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn sums_taken_in_any_order_give_the_same_releases(
        rows in vec((0..3usize, 0..3usize, 0..2usize, 0..4u8, 0..400u16), 100..400),
        calendar in select(&CALENDARS[..]),
        bounds in select(&BOUNDS[..]),
        has_attributes: bool,
        has_start: bool,
        has_window: bool,
    ) {
        let mut stream = stream_of(calendar, bounds, has_attributes);
        stream.starts_at_creation = !has_start;
        if has_window {
            stream = stream.with_window(1);
        }
        let mut sums = RoundSums::new(&stream).unwrap().shrinking_every(20);
        for &row in &rows {
            with_event(row, |event| sums.add(event, 1)).unwrap();
        }

        let schedule = stream.schedule_from(*sums.times().unwrap().start()).unwrap();
        stream.clock = Clock::of(schedule, stream.clock.end());
        stream.starts_at_creation = false;
        let mut pushed = Engine::new(stream.clone(), key(1)).unwrap();
        let mut counts = AdmissionCounts::default();
        for &row in &rows {
            counts.count(with_event(row, |event| pushed.push(event)).unwrap());
        }
        prop_assert!(sums.counts() == counts);

        let sifted_out = sums.weight_sifted_out();
        let mut summed = sums.into_engine(stream.clone(), key(1)).unwrap();
        for _ in 0..stream.clock.last_round().unwrap() {
            summed.close_round();
            pushed.close_round();
            prop_assert_eq!(summed.release(), pushed.release());
        }
        prop_assert_eq!(sifted_out + summed.weight_dropped(), pushed.weight_dropped());
    }
}

#[test]
fn what_is_held_does_not_grow_with_the_events() {
    for bounds in BOUNDS {
        let stream = stream_of(CALENDARS[0], bounds, false);
        let mut sums = RoundSums::new(&stream).unwrap().shrinking_every(500);
        let mut rng = rng(1);
        for _ in 0..50_000 {
            let [source, target, contributor] = [(); 3].map(|()| rng.random_range(0..3));
            let row = (source, target, contributor, 2, rng.random_range(30..390));
            with_event(row, |event| sums.add(event, 1)).unwrap();
        }
        assert!(sums.entries() < 1500, "{bounds:?}: {}", sums.entries());
    }
}
