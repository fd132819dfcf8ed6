//! An engine that is saved and restored, against one that runs on.

use std::io::Write;

use super::*;

fn streams() -> Vec<Stream> {
    let privacy = Privacy::new(50.0);
    let filter = Privacy {
        mechanism: Mechanism::Filter,
        ..privacy.clone()
    };
    let with_everything = Privacy {
        contributor_bounds: Some(ContributorBounds {
            max_edges_per_contributor: 2,
            max_events_per_edge: 3,
        }),
        allowance_period: Some(3),
        groups: vec![("v1".into(), "g".into())],
        known_edges: vec![("v0".into(), "never".into())],
        ..Privacy::new(500.0)
    };
    let stream = |privacy, clock| Stream {
        horizon: 4,
        ..Stream::new("test", privacy, clock)
    };
    let mut streams = vec![
        stream(privacy.clone(), SECONDS),
        stream(filter, Clock::Events(30)),
        stream(privacy, SECONDS).with_window(1),
        stream(with_everything, SECONDS).with_window(2),
    ];

    // With this much noise, watches creep up to their thresholds over many rounds.
    for position in [0, 2, 3] {
        let mut stream = streams[position].clone();
        stream.privacy.mechanism = Mechanism::Handover;
        stream.privacy.epsilon /= 25.0;
        streams.push(stream);
    }
    streams
}

fn saved(engine: &mut Engine) -> Vec<u8> {
    let mut state = Vec::new();
    let store = |bytes: &[u8]| state.write_all(bytes);
    engine.save(store).unwrap();
    state
}

#[test]
fn saving_and_restoring_at_any_point_changes_no_release() {
    for stream in streams() {
        let mut rng = rng(3);
        let mut steady = Engine::new(stream.clone(), key(1)).unwrap();
        let mut restarted = Engine::new(stream.clone(), key(1)).unwrap();
        let mut edges_compared = 0;

        // Several eras pass, the labels drift, and some events are for later rounds.
        for round in 0..80 {
            for _ in 0..30 {
                let source = format!("v{}", rng.random_range(0..3));
                let target = format!("v{}", round / 10 + rng.random_range(0..2));
                let contributor = rng.random_range(0..20).to_string();
                let time = second(f64::from(round) + rng.random_range(0.0..2.5));
                let event = Event::new(&source, &target).at(time).by(&contributor);
                assert_eq!(restarted.push(&event), steady.push(&event));
                if rng.random_bool(0.02) {
                    restarted = Engine::restore(stream.clone(), &saved(&mut restarted)).unwrap();
                }
            }
            steady.close_round();
            restarted.close_round();

            let state = saved(&mut restarted);
            if rng.random_bool(0.6) {
                restarted = Engine::restore(stream.clone(), &state).unwrap();
            }
            assert_eq!(restarted.release(), steady.release(), "round {round}");
            edges_compared += steady.release().unwrap().edges().len();
        }
        assert!(edges_compared > 80, "{edges_compared}");
    }
}

#[test]
fn a_round_that_could_not_be_stored_is_not_released() {
    let mut engine = engine(Privacy::new(1.0), SECONDS, 4);
    engine.close_round();
    assert_eq!(
        engine.save(|_| Err("the disk is full")),
        Err("the disk is full")
    );
    assert!(engine.release().is_none());

    saved(&mut engine);
    assert!(engine.release().is_some());
}

#[test]
fn other_settings_and_damaged_bytes_are_refused() {
    let stream = Stream {
        shards: 2,
        ..Stream::new("test", Privacy::new(1.0), SECONDS)
    };
    let mut engine = Engine::new(stream.clone(), key(1)).unwrap();
    engine.push(&Event::new("a", "b")).unwrap();
    engine.close_round();
    let state = saved(&mut engine);
    let refusal = |stream, state: &[u8]| Engine::restore(stream, state).err().unwrap().to_string();

    let mut other = stream.clone();
    other.privacy.epsilon = 2.0;
    other.shard = 1;
    let message = refusal(other, &state);
    assert!(message.contains("epsilon is 2, but the stream was created with 1"));
    assert!(message.contains("the state is of shard 0"));

    for position in 0..state.len() {
        let mut damaged = state.clone();
        damaged[position] ^= 0x10;
        assert!(
            Engine::restore(stream.clone(), &damaged).is_err(),
            "{position}"
        );
        assert!(Engine::restore(stream.clone(), &state[..position]).is_err());
    }
}
