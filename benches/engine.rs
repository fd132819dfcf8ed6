//! The engine, on events that are already parsed.
//!
//! The map never lists its sums, whereas the engine makes a release in every round.

use std::hash::RandomState;
use std::hint::black_box;

use hashbrown::DefaultHashBuilder;
use hushgraph::{Clock, Engine, Event, Key, Mechanism, Privacy, Stream, Time};

use crate::table::Comparison;
use crate::workload::{WORST_EVENTS, Workload, exact_sum};
use crate::{DIRECTED, medians, seconds};

/// A workload, and how many times it is measured.
struct Case {
    workload: Workload,
    runs: usize,
    engine_target: &'static str,
}

fn cases() -> [Case; 2] {
    [
        Case {
            workload: Workload::flights(),
            runs: 11,
            engine_target: "≤2",
        },
        Case {
            workload: Workload::worst_case(WORST_EVENTS),
            runs: 3,
            engine_target: "≤4",
        },
    ]
}

/// The commands' defaults at ε = 1.
fn default_privacy() -> Privacy {
    let mut privacy = Privacy::new(1.0);
    privacy.mechanism = Mechanism::Handover;
    privacy.vertex_share = 0.25;
    privacy
}

fn run(events: &[Event<'_>], clock: Clock) -> Engine {
    run_under(default_privacy(), events, clock)
}

/// With a release after every round.
fn run_under(privacy: Privacy, events: &[Event<'_>], clock: Clock) -> Engine {
    let stream = Stream::new("bench", privacy, clock);
    let mut engine = Engine::new(stream, Key::generate()).unwrap();

    // The file's own times stand in for the wall clock.
    let mut now = Time::UNIX_EPOCH;
    for event in events {
        let time = event.time.unwrap();
        let may_end_round = time != now || matches!(clock, Clock::Events(_));
        now = time;
        while may_end_round && engine.rounds_closed() < engine.rounds_ended(now) {
            close_and_release(&mut engine);
        }
        engine.push(event).unwrap();
    }
    close_and_release(&mut engine);
    engine
}

fn close_and_release(engine: &mut Engine) {
    engine.close_round();
    black_box(engine.release());
}

pub fn against_a_hash_map() {
    for Case {
        workload,
        runs,
        engine_target,
    } in cases()
    {
        let events = workload.events();
        let [standard, fastest, tracking, private] = medians(runs, || {
            [
                seconds(|| exact_sum::<RandomState>(&events)),
                seconds(|| exact_sum::<DefaultHashBuilder>(&events)),
                seconds(|| run_under(Privacy::new(1.0), &events, workload.clock(&events))),
                seconds(|| run(&events, workload.clock(&events))),
            ]
        });

        for (baseline, theirs, target) in [
            ("Standard map", standard, engine_target),
            ("foldhash map", fastest, engine_target),
            ("`tracking`", tracking, "≤1"),
        ] {
            Comparison {
                benchmark: "engine",
                measure: workload.name,
                baseline,
                unit: "s",
                figures: [private, theirs],
                target,
            }
            .print();
        }
    }
}

pub fn growth() {
    let small_workload = Workload::worst_case(WORST_EVENTS / 10);
    let large_workload = Workload::worst_case(WORST_EVENTS);
    let small_events = small_workload.events();
    let large_events = large_workload.events();

    for (name, clock, target) in [
        ("timed rounds", small_workload.clock(&small_events), "≤12.5"),
        ("one event a round", Clock::Events(1), "≤18"),
    ] {
        let [small, large] = medians(3, || {
            [
                seconds(|| run(&small_events, clock)),
                seconds(|| run(&large_events, clock)),
            ]
        });
        Comparison {
            benchmark: "growth",
            measure: name,
            baseline: "A tenth",
            unit: "s",
            figures: [large, small],
            target,
        }
        .print();
    }
}

/// The same rounds with and without ten million edges that had one event each, and are idle since.
pub fn beside_idle_edges() {
    const ROUNDS: usize = 1001;
    const BUSY_EDGES: usize = 2000;
    let idle = Workload::worst_case(WORST_EVENTS);
    let labels: Vec<_> = (0..BUSY_EDGES).map(|edge| format!("busy{edge}")).collect();

    let mut engines = [idle.events(), Vec::new()].map(|events| {
        let stream = Stream::new("bench", default_privacy(), Clock::Events(u64::MAX));
        let mut engine = Engine::new(stream, Key::generate()).unwrap();
        for event in &events {
            engine.push(event).unwrap();
        }
        close_and_release(&mut engine);
        engine
    });

    // Half of the busy edges are published, and the others stay watched.
    let figures = medians(ROUNDS, || {
        engines.each_mut().map(|engine| {
            1e3 * seconds(|| {
                for (label, weight) in labels.iter().zip([100.0, 0.001].into_iter().cycle()) {
                    engine
                        .push(&Event::new("hub", label).weight(weight))
                        .unwrap();
                }
                close_and_release(engine);
            })
        })
    });
    Comparison {
        benchmark: "idle",
        measure: "a round beside ten million idle edges",
        baseline: "None",
        unit: "ms",
        figures,
        target: "About 1",
    }
    .print();
}

pub fn two_shards() {
    for Case { workload, runs, .. } in cases() {
        let events = workload.events();
        let clock = workload.clock(&events);
        let (first, second): (Vec<Event<'_>>, Vec<_>) =
            events.iter().partition(|event| is_in_first_shard(event));

        let [one, two] = medians(runs, || {
            [
                seconds(|| run(&events, clock)),
                seconds(|| run_side_by_side(&first, &second, clock)),
            ]
        });
        Comparison {
            benchmark: "shards",
            measure: workload.name,
            baseline: "One shard",
            unit: "s",
            figures: [two, one],
            target: "≤0.59",
        }
        .print();
    }
}

fn is_in_first_shard(event: &Event<'_>) -> bool {
    let key = hushgraph::record_key(event.source, event.target, DIRECTED);
    let top_bit = crc32fast::hash(&key) >> 31;
    top_bit == 0
}

fn run_side_by_side(first: &[Event<'_>], second: &[Event<'_>], clock: Clock) -> [Engine; 2] {
    std::thread::scope(|scope| {
        let first = scope.spawn(|| run(first, clock));
        let second = scope.spawn(|| run(second, clock));
        [first.join().unwrap(), second.join().unwrap()]
    })
}
