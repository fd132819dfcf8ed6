//! Working ahead changes no release.

use proptest::collection::vec;
use proptest::prelude::*;

use super::SECONDS;
use crate::engine::{Engine, Stream};
use crate::graph::Event;
use crate::privacy::Privacy;
use crate::testing::{key, seeded};

const LABELS: [&str; 5] = ["a", "b", "c", "d", "e"];

proptest! {
    #![proptest_config(seeded(60))]

    /// The rounds span epochs, and under a short window eras, so that counters retire and return.
    #[test]
    fn an_engine_that_works_ahead_releases_what_one_that_does_not_would(
        rounds in vec((vec((0..5usize, 0..5usize, 1..400u32), 0..2), any::<[bool; 2]>()), 1..150),
        window in prop::option::of(1..7u64),
        directed: bool,
    ) {
        let new_engine = || {
            let stream = Stream::new("test", Privacy::new(1.0), SECONDS);
            let horizon = window.unwrap_or(32);
            Engine::new(Stream { window, horizon, directed, ..stream }, key(1)).unwrap()
        };
        let mut plain = new_engine();
        let mut eager = new_engine();

        for (events, [works_ahead, releases_again]) in rounds {
            for engine in [&mut plain, &mut eager] {
                for &(source, target, weight) in &events {
                    let event = Event::new(LABELS[source], LABELS[target]);
                    engine.push(&event.weight(weight.into())).unwrap();
                }
                engine.close_round();
            }

            let expected = plain.release();
            prop_assert_eq!(&eager.release(), &expected);
            if works_ahead {
                eager.releaser.work_ahead();
            }
            if releases_again {
                prop_assert_eq!(&eager.release(), &expected);
            }
        }
    }
}
