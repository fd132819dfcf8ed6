//! What a statement says, against the settings that made the release.

use serde_json::Value;

use crate::answers::Statement;
use crate::engine::{Clock, Engine, Stream};
use crate::graph::Time;
use crate::privacy::{ContributorBounds, Mechanism, Privacy};
use crate::reader::Snapshot;
use crate::testing::key;

fn third_round_of(stream: Stream) -> Snapshot {
    let mut engine = Engine::new(stream, key(1)).unwrap();
    for _ in 0..3 {
        engine.close_round();
    }
    Snapshot::from(&engine.release().unwrap())
}

fn stream(name: &str, privacy: Privacy) -> Stream {
    let every = std::time::Duration::from_secs(60);
    Stream::new(
        name,
        privacy,
        Clock::Duration {
            every,
            start: Time::UNIX_EPOCH,
            end: None,
        },
    )
}

#[test]
fn the_threshold_is_the_calibrated_one_though_a_release_gives_no_shares() {
    let changes: [fn(&mut Privacy); 5] = [
        |_| {},
        |privacy| privacy.vertex_share = 0.0,
        |privacy| privacy.sensitivity = 7.0,
        |privacy| privacy.groups = vec![("a".into(), "g".into())],
        |privacy| {
            privacy.contributor_bounds = Some(ContributorBounds {
                max_edges_per_contributor: 3,
                max_events_per_edge: 2,
            })
        },
    ];
    let mut compared = 0;
    for mechanism in [Mechanism::Handover, Mechanism::Tracking, Mechanism::Filter] {
        for change in changes {
            let mut privacy = Privacy {
                mechanism,
                ..Privacy::new(0.7)
            };
            change(&mut privacy);
            for stream in [
                stream("s", privacy.clone()),
                stream("s", privacy.clone()).with_window(1),
            ] {
                let Ok(calibration) = stream.calibrate() else {
                    continue;
                };
                let expected = calibration.scales(privacy.grid()).edges.threshold;
                let json: Value = Statement::of(&third_round_of(stream), 1)
                    .to_text(true)
                    .parse()
                    .unwrap();
                let stated = json["edge_threshold"].as_f64().unwrap();
                assert!(
                    (stated / expected - 1.0).abs() < 0.002,
                    "{privacy:?}: {stated}"
                );
                compared += 1;
            }
        }
    }
    assert_eq!(compared, 23);
}

#[test]
fn a_streams_name_starts_no_markup() {
    let snapshot = third_round_of(stream("<b>[x](y)\n# _z_", Privacy::new(1.0)));
    let text = Statement::of(&snapshot, 1).to_text(false);
    let title = r"# About the releases of \<b\>\[x\](y)\u{a}\# \_z_";
    assert_eq!(text.lines().next(), Some(title));
}
