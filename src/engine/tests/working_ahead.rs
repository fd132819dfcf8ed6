//! Working ahead changes no release.

use proptest::collection::vec;
use proptest::prelude::*;

use super::SECONDS;
use crate::engine::{Engine, Stream};
use crate::graph::Event;
use crate::privacy::{Mechanism, Privacy};
use crate::testing::{key, seeded};

const LABELS: [&str; 5] = ["a", "b", "c", "d", "e"];

#[derive(Clone, Debug)]
struct Round {
    /// The places of two labels, and a weight.
    events: Vec<(usize, usize, u32)>,
    is_released: bool,
    works_ahead: bool,
    is_released_afterwards: bool,
}

prop_compose! {
    fn round()(
        events in vec((0..LABELS.len(), 0..LABELS.len(), 1..400u32), 0..2),
        is_released: bool,
        works_ahead: bool,
        is_released_afterwards: bool,
    ) -> Round {
        Round { events, is_released, works_ahead, is_released_afterwards }
    }
}

proptest! {
    #![proptest_config(seeded(120))]

    /// The rounds span epochs, and under a window eras, so that counters retire and return.
    #[test]
    fn an_engine_that_works_ahead_releases_what_one_that_does_not_would(
        rounds in vec(round(), 1..150),
        window in prop::option::of(1..7u64),
        directed: bool,
        mechanism in prop::sample::select(vec![Mechanism::Tracking, Mechanism::Handover]),
    ) {
        let privacy = Privacy {
            mechanism,
            known_edges: vec![("a".into(), "b".into())],
            groups: vec![("c".into(), "group".into())],
            ..Privacy::new(1.0)
        };
        let stream = Stream::new("test", privacy, SECONDS);
        let stream = Stream { window, horizon: window.unwrap_or(32), directed, ..stream };
        let mut plain = Engine::new(stream.clone(), key(1)).unwrap();
        let mut eager = Engine::new(stream, key(1)).unwrap();

        for round in rounds {
            for engine in [&mut plain, &mut eager] {
                for &(source, target, weight) in &round.events {
                    let event = Event::new(LABELS[source], LABELS[target]);
                    engine.push(&event.weight(weight.into())).unwrap();
                }
                engine.close_round();
            }

            let expected = plain.release();
            if round.is_released {
                prop_assert_eq!(&eager.release(), &expected);
            }
            if round.works_ahead {
                eager.releaser.work_ahead();
            }
            if round.is_released_afterwards {
                prop_assert_eq!(&eager.release(), &expected);
            }
        }
    }
}
