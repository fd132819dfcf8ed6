//! Each reason for stopping, and what may change without one.

use std::time::Duration;

use super::cluster::{Cluster, Entry, InputPartition, Sent, SentRecord};
use super::{boot, run_until, second, seconds_clock, send, settings, whole_rounds};
use crate::daemon::refusal::Halt;
use crate::daemon::{DaemonSettings, Refusal};
use crate::engine::Clock;
use crate::engine::state::Write;
use crate::graph::{Event, Rejection};
use crate::kafka::Fault;
use crate::message::Encoding;
use crate::privacy::{ContributorBounds, Mechanism, Privacy};

pub fn usual() -> DaemonSettings {
    settings(Privacy::new(10_000.0), seconds_clock())
}

pub fn send_at(cluster: &Cluster, time: f64) {
    send(cluster, Event::new("a", "b").weight(5.0).at(second(time)));
}

/// A stream that has published three rounds, of one event each.
pub fn running() -> Cluster {
    let cluster = Cluster::new(1, 1, 1);
    for time in [0.0, 1.0, 2.0] {
        send_at(&cluster, time);
    }
    run_until(&cluster, &usual(), 3.6).unwrap();
    cluster
}

/// Also checks that the refusal changed nothing.
pub fn refusal(cluster: &Cluster, settings: &DaemonSettings) -> Refusal {
    let written = || {
        cluster
            .topics()
            .shards
            .iter()
            .map(|shard| shard.history.len() + shard.output.len())
            .sum::<usize>()
    };
    let before = written();
    let Err(Halt::Refusal(refusal)) = run_until(cluster, settings, 9.6) else {
        panic!("it did not refuse")
    };
    assert_eq!(written(), before);
    refusal
}

pub fn last_weight(cluster: &Cluster) -> f64 {
    whole_rounds(cluster).pop().unwrap().graph.edges[0]
        .weight
        .value
        .round()
}

#[test]
fn each_changed_setting_is_named() {
    let bounds = ContributorBounds {
        max_edges_per_contributor: 1,
        max_events_per_edge: 1,
    };
    let clock = |every, start| Clock::Duration {
        every: Duration::from_secs(every),
        start: second(start),
        end: None,
    };
    type Change<'a> = &'a dyn Fn(&mut DaemonSettings);
    let changes: [(&str, Change<'_>); 16] = [
        (
            "epsilon is 2, but the stream was created with 10000",
            &|to| to.stream.privacy.epsilon = 2.0,
        ),
        ("delta", &|to| to.stream.privacy.delta = 1e-6),
        ("sensitivity", &|to| to.stream.privacy.sensitivity = 2.0),
        ("clamp", &|to| to.stream.privacy.clamp = true),
        ("mechanism", &|to| {
            to.stream.privacy.mechanism = Mechanism::Filter
        }),
        ("vertex_share", &|to| to.stream.privacy.vertex_share = 0.3),
        ("known_edges", &|to| {
            to.stream.privacy.known_edges = vec![("a".into(), "b".into())]
        }),
        ("max_edges_per_contributor", &|to| {
            to.stream.privacy.contributor_bounds = Some(bounds)
        }),
        ("directed", &|to| to.stream.directed = true),
        ("horizon", &|to| to.stream.horizon = 8),
        ("shards", &|to| to.stream.shards = 2),
        ("stream", &|to| to.stream.name = "other".into()),
        ("input_topic", &|to| to.kafka.input_topic = "other".into()),
        ("every is 2s", &|to| to.stream.clock = clock(2, 0.0)),
        ("every is 5 events", &|to| {
            to.stream.clock = Clock::Events(5)
        }),
        ("start", &|to| to.stream.clock = clock(1, 1.0)),
    ];
    let cluster = running();
    for (name, change) in changes {
        let mut changed = usual();
        change(&mut changed);
        let Refusal::SettingsChanged(differences) = refusal(&cluster, &changed) else {
            panic!("{name}")
        };
        assert!(differences[0].starts_with(name), "{differences:?}");
    }
}

#[test]
fn output_settings_grace_and_the_end_may_change() {
    let cluster = running();
    let mut changed = usual();
    changed.encoding = Encoding::Protobuf;
    changed.grace = Duration::ZERO;
    changed.stream.clock = Clock::Duration {
        every: Duration::from_secs(1),
        start: second(0.0),
        end: Some(second(4.5)),
    };
    assert!(run_until(&cluster, &changed, 9.6).unwrap().is_finished());
    assert_eq!(whole_rounds(&cluster).len(), 5);
    assert!(
        boot(&cluster, &changed, 0, second(10.0))
            .unwrap()
            .is_finished()
    );
}

#[test]
fn moving_the_end_does_not_show_whether_an_event_was_skipped() {
    let cluster = running();
    let mut ending = usual();
    ending.stream.clock = Clock::Duration {
        every: Duration::from_secs(1),
        start: second(0.0),
        end: Some(second(4.0)),
    };
    send_at(&cluster, 6.0);
    run_until(&cluster, &ending, 4.6).unwrap();
    run_until(&cluster, &usual(), 7.6).unwrap();
    assert_eq!(
        (whole_rounds(&cluster).len(), last_weight(&cluster)),
        (7, 15.0)
    );
}

#[test]
fn damaged_incomplete_and_newer_state_is_refused() {
    let with_record = |key: &str, change: fn(Vec<u8>) -> Option<Vec<u8>>| {
        let cluster = running();
        let mut topics = cluster.topics();
        let (_, record) = topics.shards[0]
            .state
            .iter()
            .rfind(|(_, write)| write.key.starts_with(key))
            .unwrap()
            .clone();
        topics.shards[0].append_state(Write {
            key: record.key,
            value: change(record.value.unwrap()),
        });
        drop(topics);
        refusal(&cluster, &usual())
    };
    for key in ["identity", "manifest", "node/", "labels/", "discovered/"] {
        assert!(
            with_record(key, |_| None)
                .to_string()
                .contains("is missing"),
            "{key}"
        );
        assert!(
            with_record(key, |value| Some([&value[..], &[0]].concat()))
                .to_string()
                .contains("\" is damaged"),
            "{key}"
        );
        assert!(
            matches!(
                with_record(key, |value| Some([&[4], &value[1..]].concat())),
                Refusal::StateNewer(_)
            ),
            "{key}"
        );
    }
}

#[test]
fn missing_state_is_refused_on_any_sign_of_the_stream() {
    enum Sign {
        Offsets,
        Output,
        ExpiredOutput,
    }
    for only_sign in [Sign::Offsets, Sign::Output, Sign::ExpiredOutput] {
        let cluster = running();
        let mut topics = cluster.topics();
        topics.shards[0].state.clear();
        match only_sign {
            Sign::Offsets => topics.shards[0].output.clear(),
            Sign::Output => topics.group.clear(),
            Sign::ExpiredOutput => {
                topics.group.clear();
                topics.shards[0].output_expired = topics.shards[0].output.len();
            }
        }
        drop(topics);
        assert!(matches!(
            refusal(&cluster, &usual()),
            Refusal::StateMissing(_)
        ));
    }
}

#[test]
fn state_older_than_the_output_or_the_group_is_refused() {
    let rolled_back = |until: f64, change: &dyn Fn(&Cluster)| {
        let cluster = running();
        let old = cluster.topics().shards[0].state.clone();
        send_at(&cluster, 3.7);
        run_until(&cluster, &usual(), until).unwrap();
        cluster.topics().shards[0].state = old;
        change(&cluster);
        refusal(&cluster, &usual()).to_string()
    };
    assert!(rolled_back(3.8, &|_| {}).contains("older than the consumer group"));
    assert!(
        rolled_back(4.6, &|cluster| cluster.topics().group.clear())
            .contains("older than the output topic")
    );
    let only_aborted = |cluster: &Cluster| {
        cluster.topics().group.clear();
        cluster.topics().shards[0].output[3].is_committed = false;
    };
    assert!(rolled_back(4.6, &only_aborted).contains("older than the output topic"));
}

#[test]
fn an_output_topic_of_other_records_is_refused() {
    let cluster = running();
    let record = SentRecord {
        key: String::new(),
        value: b"hello".to_vec(),
    };
    cluster.topics().shards[0].output.push(Sent {
        record,
        is_committed: true,
    });
    assert!(matches!(
        refusal(&cluster, &usual()),
        Refusal::ForeignOutput
    ));
}

#[test]
fn lost_input_is_refused_until_it_is_accepted() {
    let retention = |partition: &mut InputPartition| partition.start = 4;
    let truncation = |partition: &mut InputPartition| partition.records.truncate(2);
    for (loss, cause, weight) in [
        (retention as fn(&mut _), "retention", 25.0),
        (truncation, "backwards", 20.0),
    ] {
        let cluster = running();
        let mut live = boot(&cluster, &usual(), 0, second(3.6)).unwrap();
        for time in [4.0, 4.0] {
            send_at(&cluster, time);
        }
        loss(&mut cluster.topics().input[0]);
        // A running shard refuses a truncation at once, and leaves the rest to its restore.
        assert_eq!(
            matches!(live.step(second(3.6)).unwrap_err(), Halt::Refusal(_)),
            cause == "backwards"
        );
        assert!(refusal(&cluster, &usual()).to_string().contains(cause));

        run_until(
            &cluster,
            &DaemonSettings {
                accept_input_loss: true,
                ..usual()
            },
            3.6,
        )
        .unwrap();
        send_at(&cluster, 4.0);
        run_until(&cluster, &usual(), 9.6).unwrap();
        assert_eq!(last_weight(&cluster), weight);
    }
}

#[test]
fn an_old_start_needs_backfill() {
    let cluster = Cluster::new(1, 1, 1);
    let mut old = usual();
    old.stream.clock = Clock::Duration {
        every: Duration::from_secs(600),
        start: second(-7200.0),
        end: None,
    };
    assert!(matches!(
        refusal(&cluster, &old),
        Refusal::NeedsBackfill { rounds: 12, .. }
    ));
    for time in [-9000.0, -100.0, -7000.0] {
        send_at(&cluster, time);
    }
    run_until(
        &cluster,
        &DaemonSettings {
            backfill: true,
            ..old.clone()
        },
        9.6,
    )
    .unwrap();
    let weights: Vec<_> = whole_rounds(&cluster)
        .iter()
        .map(|round| round.graph.edges[0].weight.value.round())
        .collect();
    assert_eq!(weights, [[5.0; 11].as_slice(), &[10.0]].concat());
    run_until(&cluster, &old, 9.6).unwrap();
}

#[test]
fn with_no_start_the_stream_begins_at_its_creation_and_keeps_what_is_there() {
    let cluster = Cluster::new(1, 1, 1);
    let mut fresh = usual();
    fresh.stream.starts_at_creation = true;
    send_at(&cluster, -1e6);
    run_until(&cluster, &fresh, 100.7).unwrap();
    run_until(&cluster, &fresh, 101.6).unwrap();
    assert_eq!(
        (
            whole_rounds(&cluster)[0].header.start,
            last_weight(&cluster)
        ),
        (Some(second(100.0)), 5.0)
    );
}

#[test]
fn rounds_counted_in_events_need_one_partition() {
    let by_count = settings(Privacy::new(1.0), Clock::Events(2));
    assert!(matches!(
        refusal(&Cluster::new(1, 1, 2), &by_count),
        Refusal::TooManyPartitions(2)
    ));
    let cluster = Cluster::new(1, 1, 1);
    let mut live = run_until(&cluster, &by_count, 0.0).unwrap();
    cluster.topics().input.push(InputPartition::default());
    assert!(matches!(
        live.step(second(5.0)),
        Err(Halt::Refusal(Refusal::TooManyPartitions(2)))
    ));
}

#[test]
fn other_shards_wait_for_the_first_and_must_agree_with_it() {
    let cluster = Cluster::new(1, 2, 2);
    let mut sharded = usual();
    sharded.stream.shards = 2;
    assert!(matches!(
        boot(&cluster, &sharded, 1, second(0.0)),
        Err(Halt::Fault(Fault::Unavailable(_)))
    ));
    boot(&cluster, &sharded, 0, second(0.0)).unwrap();
    sharded.stream.privacy.epsilon = 1.0;
    assert!(matches!(
        boot(&cluster, &sharded, 1, second(0.0)),
        Err(Halt::Refusal(Refusal::SettingsChanged(_)))
    ));
}

#[test]
fn bad_records_become_dead_letters_and_the_stream_goes_on() {
    let cluster = running();
    send_at(&cluster, 4000.0);
    send(&cluster, Event::new("a", "b").weight(f64::NAN));
    cluster.produce(0, Entry::Record(vec![b'x'; 2 << 20]));
    send_at(&cluster, 0.0);
    run_until(&cluster, &usual(), 4.6).unwrap();
    assert_eq!(last_weight(&cluster), 20.0);
    let letters = cluster.topics().dead_letters.clone();
    let causes: Vec<_> = letters
        .iter()
        .map(|letter| (letter.offset, letter.rejection))
        .collect();
    assert_eq!(
        causes,
        [
            (3, Rejection::TooFarAhead),
            (4, Rejection::BadWeight),
            (5, Rejection::TooLarge)
        ]
    );
    assert_eq!(
        (letters[2].value.len(), letters[2].original_bytes),
        (256 << 10, 2 << 20)
    );
}
