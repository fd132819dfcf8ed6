//! States that each format version stored, and the releases that must follow from them.
//!
//! These fixtures are never regenerated. If this test fails, running streams would break, or get a
//! second noise on the same weights. A new format adds fixtures of its own.

use std::fmt::Write as _;
use std::time::Duration;

use geo::Rect;

use super::cluster::Cluster;
use super::{boot, run_until, second, seconds_clock, send, settings};
use crate::daemon::DaemonSettings;
use crate::engine::state::Write;
use crate::engine::{Calendar, Clock};
use crate::geography::{Places, ZoneMap};
use crate::graph::{Attributes, Event, Length};
use crate::mechanism::PrivacyChoice;
use crate::privacy::{ContributorBounds, Measure, Mechanism, Privacy};
use crate::testing::{large_level, level_of};

const LABELS: [&str; 5] = ["Z\u{fc}rich", "007", "a long label with spaces", "JFK", "b"];
/// How many events the fixtures have read.
const EVENTS_READ: u32 = 330;
const ALL_EVENTS: u32 = 600;

pub fn tracking_settings() -> DaemonSettings {
    let known_edges = vec![("JFK".into(), "nowhere".into())];
    let privacy = Privacy {
        known_edges,
        sensitivity: 0.5,
        ..Privacy::new(1.0)
    };
    let mut tracking = settings(privacy, seconds_clock());
    tracking.stream.directed = true;
    tracking
}

fn with_groups() -> Privacy {
    let rows = [
        ("007", "JFK"),
        ("JFK", "b"),
        ("b", "b"),
        ("silent", "Z\u{fc}rich"),
    ];
    Privacy {
        groups: rows
            .map(|(vertex, group)| (vertex.into(), group.into()))
            .to_vec(),
        ..Privacy::new(2.0)
    }
}

/// Its eras last 3.2 seconds, so the fixture has been through one, and goes on through two more.
fn window_settings() -> DaemonSettings {
    let privacy = Privacy {
        epsilon: 200.0,
        contributor_bounds: Some(ContributorBounds {
            max_edges_per_contributor: 2,
            max_events_per_edge: 1,
        }),
        allowance_period: Some(15),
        negative_weights: true,
        ..with_groups()
    };
    let clock = Clock::Duration {
        every: Duration::from_millis(100),
        start: second(0.0),
        end: None,
    };
    let mut settings = settings(privacy, clock);
    settings.stream.window = Some(2);
    settings.stream.horizon = 2;
    settings
}

/// Its rounds cross epochs and spans, and its watches fire in many of them.
fn slow_settings() -> DaemonSettings {
    let mut settings = settings(with_groups(), window_settings().stream.clock);
    settings.stream.horizon = 50;
    settings
}

/// Its days end five seconds after midnight in UTC, so the events cross the end of one.
fn calendar_settings() -> DaemonSettings {
    let privacy = Privacy {
        mechanism: Mechanism::Handover,
        allowance_length: Length::read("1h"),
        allowance_period: None,
        ..window_settings().stream.privacy
    };
    let clock = Clock::Calendar {
        every: Calendar::new("1d", "Europe/London").unwrap(),
        start: second(5.0 - 3.0 * 86_400.0),
        end: None,
    };
    DaemonSettings {
        backfill: true,
        ..settings(privacy, clock)
    }
}

/// It has been through an era, with groups, and with all three bounds on a contributor.
fn category_settings() -> DaemonSettings {
    let mut settings = handed_over(window_settings(), 300.0);
    let privacy = &mut settings.stream.privacy;
    privacy.by = vec!["kind".into(), "weekday".into()];
    privacy.measures = vec![Measure::new("size", -2.0, 7.5)];
    privacy.contributor_bounds = Some(ContributorBounds {
        max_edges_per_contributor: 2,
        max_events_per_edge: 2,
    });
    privacy.max_events_per_contributor = Some(2);
    settings
}

/// It has been through an era, with zones, and with a watched level before a listed one.
fn level_settings() -> DaemonSettings {
    let mut settings = handed_over(window_settings(), 300.0);
    let privacy = &mut settings.stream.privacy;
    privacy.groups = Vec::new();
    privacy.levels = vec![
        large_level("watched", &[("007", "b"), ("JFK", "b")]),
        level_of("listed", &[("b", "b"), ("JFK", "x")]),
    ];
    let square = |x: f64| vec![Rect::new((x, 0.1), (x + 1.0, 1.0)).to_polygon()];
    let zones = LABELS[1..]
        .iter()
        .zip([1.0, 2.0, 3.0, 4.0])
        .map(|(&name, x)| (name.to_owned(), square(x)));
    settings.stream.places = Some(Places::Zones(ZoneMap::new(zones).into()));
    settings
}

fn handed_over(mut settings: DaemonSettings, epsilon: f64) -> DaemonSettings {
    settings.stream.privacy.mechanism = Mechanism::Handover;
    settings.stream.privacy.epsilon = epsilon;
    settings
}

/// Each fixture's name, with its settings.
fn streams() -> [(&'static str, DaemonSettings); 11] {
    let filter = settings(
        Privacy {
            mechanism: Mechanism::Filter,
            ..Privacy::new(3.0)
        },
        Clock::Events(60),
    );
    let contributor_bounds = Some(ContributorBounds {
        max_edges_per_contributor: 3,
        max_events_per_edge: 2,
    });
    [
        ("v1-tracking", tracking_settings()),
        ("v3-handover", handed_over(tracking_settings(), 1.5)),
        ("v3-window", handed_over(window_settings(), 100.0)),
        ("v3-groups", handed_over(slow_settings(), 1.0)),
        ("v3-calendar", calendar_settings()),
        ("v3-categories", category_settings()),
        ("v3-levels", level_settings()),
        ("v2-window", window_settings()),
        ("v2-groups", settings(with_groups(), seconds_clock())),
        (
            "v1-filter",
            DaemonSettings {
                deltas: true,
                ..filter
            },
        ),
        (
            "v1-contributor",
            settings(
                Privacy {
                    contributor_bounds,
                    ..Privacy::new(60.0)
                },
                seconds_clock(),
            ),
        ),
    ]
}

/// With negative weights, every seventh event is a correction.
fn send_events(cluster: &Cluster, numbers: std::ops::Range<u32>, settings: &DaemonSettings) {
    for n in numbers {
        let source = LABELS[n as usize % 5];
        let target = LABELS[(n * n / 7 % 4) as usize];
        let is_correction = settings.stream.privacy.negative_weights && n % 7 == 0;
        let sign = if is_correction { -1.0 } else { 1.0 };
        let event = Event::new(source, target)
            .weight(sign * f64::from(n % 11) * 0.75)
            .at(second(f64::from(n) / 60.0));
        let attributes = Attributes::default()
            .category("kind", ["", "\u{fc}"][n as usize / 3 % 2])
            .measure("size", f64::from(n % 13) - 3.0);
        send(
            cluster,
            event.by(&(n * 7 % 53).to_string()).with(&attributes),
        );
    }
}

fn path(name: &str, extension: &str) -> String {
    format!(
        "{}/src/daemon/tests/fixtures/{name}.{extension}",
        env!("CARGO_MANIFEST_DIR")
    )
}

/// The `tracking` fixture, with all its input.
pub fn tracking_fixture() -> Cluster {
    cluster_with(&read("v1-tracking", "state"), &tracking_settings())
}

fn read(name: &str, extension: &str) -> String {
    std::fs::read_to_string(path(name, extension)).unwrap()
}

/// `state` has lines of a key and its value in hexadecimal.
fn cluster_with(state: &str, settings: &DaemonSettings) -> Cluster {
    let cluster = Cluster::new(2, 1, 1);
    for (key, hex) in state.lines().filter_map(|line| line.split_once(' ')) {
        let value = (0..hex.len())
            .step_by(2)
            .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap());
        cluster.topics().shards[0].append_state(Write {
            key: key.into(),
            value: Some(value.collect()),
        });
    }
    send_events(&cluster, 0..ALL_EVENTS, settings);
    cluster
}

/// The JSON releases that follow from a state.
fn releases_after(state: &str, settings: &DaemonSettings) -> String {
    let cluster = cluster_with(state, settings);
    // The fixtures are a state alone, with no output topic or group to confirm it.
    let settings = DaemonSettings {
        accept_move: true,
        ..settings.clone()
    };
    let mut shard = boot(&cluster, &settings, 0, second(10.6)).unwrap();
    for _ in 0..500 {
        shard.step(second(10.6)).unwrap();
    }
    let topics = cluster.topics();
    topics.shards[0]
        .committed_output()
        .map(|record| format!("{}\n", str::from_utf8(&record.value).unwrap()))
        .collect()
}

#[test]
fn every_version_opens_and_goes_on_with_the_same_noise() {
    for (name, settings) in streams() {
        let state = read(name, "state");
        let version = format!("0{}", &name[1..2]);
        assert!(
            state
                .lines()
                .all(|line| line.split_once(' ').unwrap().1.starts_with(&version))
        );
        let expected = read(name, "jsonl");
        assert_eq!(releases_after(&state, &settings), expected, "{name}");
    }
}

#[test]
fn under_auto_every_version_keeps_the_mechanism_that_it_stored() {
    for (name, mut settings) in streams() {
        let stored = settings.stream.privacy.clone();
        // Only `tracking` was stored with its default shares.
        let share = |share: f64| (stored.mechanism != Mechanism::Tracking).then_some(share);
        let choice = PrivacyChoice {
            mechanism: None,
            vertex_share: share(stored.vertex_share),
            group_share: share(stored.group_share),
            settings: stored.clone(),
        };
        settings.stream.privacy = choice.under(match stored.mechanism {
            Mechanism::Handover => Mechanism::Tracking,
            _ => Mechanism::Handover,
        });
        settings.automatic = Some(choice);
        assert_eq!(
            releases_after(&read(name, "state"), &settings),
            read(name, "jsonl"),
            "{name}"
        );
    }
}

/// Each is left with a base, an open round, and a sealed round that is not yet published.
#[test]
#[ignore = "writes the fixtures that do not exist yet"]
fn write_missing_fixtures() {
    for (name, settings) in streams()
        .into_iter()
        .filter(|(name, _)| !std::fs::exists(path(name, "state")).unwrap())
    {
        let cluster = Cluster::new(1, 1, 1);
        send_events(&cluster, 0..200, &settings);
        run_until(&cluster, &settings, 3.9).unwrap();
        let published = cluster.topics().shards[0].output.len();
        send_events(&cluster, 200..EVENTS_READ, &settings);
        let mut shard = boot(&cluster, &settings, 0, second(5.6)).unwrap();
        while cluster.topics().shards[0].output.len() == published {
            shard.step(second(5.6)).unwrap();
        }
        let own = &mut cluster.topics().shards[0];
        own.state
            .pop()
            .expect("the mark that the last round is out");
        own.compact();
        let mut state = String::new();
        for (_, Write { key, value }) in &own.state {
            let hex: String = value
                .iter()
                .flatten()
                .map(|byte| format!("{byte:02x}"))
                .collect();
            writeln!(state, "{key} {hex}").unwrap();
        }
        std::fs::write(path(name, "jsonl"), releases_after(&state, &settings)).unwrap();
        std::fs::write(path(name, "state"), state).unwrap();
    }
}
