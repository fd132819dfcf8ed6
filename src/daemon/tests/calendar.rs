//! What a stream keeps of its calendar, whatever the settings and the zone's rules later say.

use std::time::Duration;

use super::cluster::Cluster;
use super::{run_until, second, settings, whole_rounds};
use crate::daemon::DaemonSettings;
use crate::engine::Clock;
use crate::graph::{Length, OffsetChange, Schedule, Time, Zone};
use crate::privacy::{ContributorBounds, Privacy};

const DAY: f64 = 86_400.0;

/// One name for any rules, as a new edition of the zones' database gives.
fn zone_at(offset_hours: i32) -> Zone {
    let change = OffsetChange {
        from: Time::MIN,
        offset_seconds: 3600 * offset_hours,
    };
    Zone::with_rules("Test/Zone", vec![change]).unwrap()
}

/// From the zone's midnight on 16 January 2027.
fn daily_in(zone: Zone) -> DaemonSettings {
    let schedule = Schedule::around(second(1.5 * DAY), Length::Days(1), zone);
    DaemonSettings {
        backfill: true,
        ..settings(Privacy::new(1.0), Clock::of(schedule, None))
    }
}

/// Since the tests' first second, which is 08:00 UTC on the 15th.
fn ends_in_hours(cluster: &Cluster) -> Vec<i64> {
    let rounds = whole_rounds(cluster).into_iter();
    rounds
        .map(|round| round.header.end.unwrap().unix_micros() - second(0.0).unix_micros())
        .map(|micros| micros / 3_600_000_000)
        .collect()
}

#[test]
fn new_rules_of_the_zone_move_no_round_and_stop_nothing() {
    let cluster = Cluster::new(1, 1, 1);
    run_until(&cluster, &daily_in(zone_at(2)), 3.5 * DAY).unwrap();
    run_until(&cluster, &daily_in(zone_at(3)), 5.5 * DAY).unwrap();
    assert_eq!(ends_in_hours(&cluster), [38, 62, 86, 110]);

    let elsewhere = daily_in(Zone::named("+02:00").unwrap());
    let refusal = run_until(&cluster, &elsewhere, 6.5 * DAY)
        .err()
        .unwrap()
        .to_string();
    assert!(refusal.contains("timezone is +02:00, but the stream was created with Test/Zone"));
}

#[test]
fn a_stream_from_before_calendars_keeps_days_of_24_hours() {
    let zone = Zone::named("America/New_York").unwrap();
    // The clocks go forward on 14 March, an hour before day 58.
    let start = Schedule::around(second(56.5 * DAY), Length::Days(1), zone).start;
    let bounded = Privacy {
        contributor_bounds: Some(ContributorBounds {
            max_edges_per_contributor: 1,
            max_events_per_edge: 1,
        }),
        ..Privacy::new(1.0)
    };
    let every = |hours| Clock::Duration {
        every: Duration::from_hours(hours),
        start,
        end: None,
    };

    let old_days = settings(Privacy::new(1.0), every(24));
    let new_days = settings(
        Privacy::new(1.0),
        Clock::of(
            Schedule {
                start,
                length: Length::Days(1),
                zone,
            },
            None,
        ),
    );
    let old_periods = settings(
        Privacy {
            allowance_period: Some(24),
            ..bounded.clone()
        },
        every(1),
    );
    let mut new_periods = settings(
        Privacy {
            allowance_length: Some(Length::Days(1)),
            ..bounded
        },
        every(1),
    );
    new_periods.stream.period_zone = Some(zone);

    for (old, new, hours) in [(old_days, new_days, 24), (old_periods, new_periods, 1)] {
        let cluster = Cluster::new(1, 1, 1);
        run_until(
            &cluster,
            &DaemonSettings {
                backfill: true,
                ..old
            },
            57.5 * DAY,
        )
        .unwrap();
        run_until(&cluster, &new, 61.5 * DAY).unwrap();

        let ends = ends_in_hours(&cluster);
        assert!(
            ends.len() >= 4 && ends.array_windows().all(|[a, b]| b - a == hours),
            "{ends:?}"
        );
    }
}
