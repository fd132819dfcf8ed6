//! Measures how often discovery gives away a counter that a neighbouring input would never test.
//!
//! Many independent counters get the greatest sum that they can have while a neighbour's is at most
//! Δ. Discovery may spend δ/2, so each of the counters that one event or contributor touches may
//! appear with an even share of that. The audit counts those that appear in any tested node.
//!
//! It runs at ε = 20 and δ = 0.01, where there are enough appearances to count, and where a
//! threshold that is wrong by Δ shows. Over the choice of key, a sound mechanism's count is judged
//! too high at most once in a million, by Chernoff's bound. At that rate the audit of contributors
//! notices about twice the allowed share, and nothing less. A count far below the share fails too,
//! since the counters were then not the worst case.

use super::HORIZON;
use crate::engine::tests::{SECONDS, second};
use crate::engine::{Engine, Stream};
use crate::graph::{CounterKind, Event, STEPS_PER_SENSITIVITY};
use crate::mechanism::Curator;
use crate::mechanism::tracking::TrackingCalibration;
use crate::privacy::{ContributorBounds, Privacy};
use crate::testing::key;

/// So large that σ is near Δ, and a threshold that is out by Δ shows.
const EPSILON: f64 = 20.0;
/// The largest allowed, so that appearances are common enough to count.
const DELTA: f64 = 0.01;
/// The largest tested node has 2⁶ epochs.
const ROUNDS: u64 = HORIZON << 6;
const BOUNDS: ContributorBounds = ContributorBounds {
    max_edges_per_contributor: 2,
    max_events_per_edge: 2,
};
/// The most often that a sound mechanism fails one comparison, over the choice of key.
const FALSE_ALARM_RATE: f64 = 1e-6;
/// A counter that would pass at two levels appears once, so a little of its share goes unused.
const LEAST_USED_SHARE: f64 = 0.75;

/// Where a count lies against its share of δ.
#[derive(Debug, PartialEq)]
enum Verdict {
    Within,
    Above,
    /// The counters were not the worst case, or were not all tested, so the audit shows nothing.
    FarBelow,
}

/// How often some independent counters appeared.
#[derive(Debug)]
struct Appearances {
    seen: f64,
    /// The mean that their share of δ allows.
    allowed: f64,
}

impl Appearances {
    fn verdict(&self) -> Verdict {
        let least = LEAST_USED_SHARE * self.allowed;
        if self.seen > self.allowed && self.is_implausible_for(self.allowed) {
            Verdict::Above
        } else if self.seen < least && self.is_implausible_for(least) {
            Verdict::FarBelow
        } else {
            Verdict::Within
        }
    }

    /// Chernoff's bound on a sum of independent trials, which holds on either side of its mean.
    fn is_implausible_for(&self, mean: f64) -> bool {
        let divergence = if self.seen > 0.0 {
            self.seen * (self.seen / mean).ln()
        } else {
            0.0
        };
        (self.seen - mean - divergence).exp() < FALSE_ALARM_RATE
    }
}

#[derive(Debug)]
struct Findings {
    edges: Appearances,
    strengths: Appearances,
}

impl Findings {
    #[track_caller]
    fn assert_verdicts(&self, edges: Verdict, strengths: Verdict) {
        println!("{self:?}");
        assert_eq!(self.edges.verdict(), edges, "{self:?}");
        assert_eq!(self.strengths.verdict(), strengths, "{self:?}");
    }
}

/// How far the thresholds are set too low, in units of Δ, to show that the audit notices.
#[derive(Default)]
struct Fault {
    edges: u64,
    strengths: u64,
}

fn stream(contributor_bounds: Option<ContributorBounds>) -> Stream {
    let privacy = Privacy {
        delta: DELTA,
        vertex_share: 0.5,
        contributor_bounds,
        ..Privacy::new(EPSILON)
    };
    Stream {
        horizon: HORIZON,
        ..Stream::new("test", privacy, SECONDS)
    }
}

fn engine_with(fault: Fault, stream: Stream) -> Engine {
    let mut tracking = TrackingCalibration::new(&stream.privacy, stream.shape().unwrap()).unwrap();
    let strengths = tracking.strengths.as_mut().unwrap();
    strengths.lower_thresholds(fault.strengths * STEPS_PER_SENSITIVITY);
    tracking
        .edges
        .lower_thresholds(fault.edges * STEPS_PER_SENSITIVITY);

    let curator = Curator::new(
        &stream.privacy,
        &tracking,
        stream.directed,
        Default::default(),
        &Default::default(),
        &key(1),
    );
    let mut engine = Engine::new(stream, key(1)).unwrap();
    engine.releaser.curator = curator;
    engine
}

/// The labels of all that is discovered. A release would leave out those whose noisy total has
/// since gone below zero.
#[derive(Default)]
struct Discovered {
    edge_targets: Vec<String>,
    vertices: Vec<String>,
}

fn discover(mut engine: Engine) -> Discovered {
    let mut discovered = Discovered::default();
    for _ in 0..ROUNDS {
        for counter in engine.close_next().discovered.counters {
            let directed = engine.releaser.stream.directed;
            let (_, label) = counter.names(engine.intake.labels(), directed);
            match counter.kind() {
                CounterKind::Edge => discovered.edge_targets.push(label.into()),
                _ => discovered.vertices.push(label.into()),
            }
        }
    }
    discovered
}

/// Each edge has two events and shares no vertex. Without one of them, neither the edge nor the
/// strengths of its ends would be tested.
fn audit_events(edges: u32, stream: Stream, fault: Fault) -> Findings {
    let mut engine = engine_with(fault, stream);
    for edge in 0..edges {
        let source = format!("{edge}/source");
        let target = format!("{edge}/target");
        for _ in 0..2 {
            engine
                .push(&Event::new(&source, &target).at(second(0.0)))
                .unwrap();
        }
    }

    let discovered = discover(engine);
    let counters_touched = 3.0;
    let allowed = f64::from(edges) * DELTA / 2.0 / counters_touched;
    Findings {
        edges: Appearances {
            seen: discovered.edge_targets.len() as f64,
            allowed,
        },
        strengths: Appearances {
            seen: discovered.vertices.len() as f64,
            allowed: 2.0 * allowed,
        },
    }
}

/// Each contributor uses every bound on the edges of their own hub, and tries to go past them all.
/// A bystander adds one event to the first edge. That edge then has 1 + c and the hub 1 + cC, and
/// without the contributor neither would be tested.
fn audit_contributors(stars: u32, fault: Fault) -> Findings {
    let mut engine = engine_with(fault, stream(Some(BOUNDS)));
    for star in 0..stars {
        let hub = format!("{star}/hub");
        let contributor = format!("contributor {star}");
        for point in 0..=BOUNDS.max_edges_per_contributor {
            let far = format!("{star}/point {point}");
            let too_heavy = Event::new(&hub, &far)
                .weight(5.0)
                .at(second(0.0))
                .by(&contributor);
            for _ in 0..=BOUNDS.max_events_per_edge {
                engine.push(&too_heavy).unwrap();
            }
        }

        let first_point = format!("{star}/point 0");
        let bystander = format!("bystander {star}");
        engine
            .push(
                &Event::new(&hub, &first_point)
                    .at(second(0.0))
                    .by(&bystander),
            )
            .unwrap();
    }

    let discovered = discover(engine);
    let first_edges = discovered
        .edge_targets
        .iter()
        .filter(|label| label.ends_with("/point 0"));
    let hubs = discovered
        .vertices
        .iter()
        .filter(|label| label.ends_with("/hub"));
    let counters_touched = 3 * BOUNDS.max_edges_per_contributor * BOUNDS.max_events_per_edge;
    let allowed = f64::from(stars) * DELTA / 2.0 / f64::from(counters_touched);
    Findings {
        edges: Appearances {
            seen: first_edges.count() as f64,
            allowed,
        },
        strengths: Appearances {
            seen: hubs.count() as f64,
            allowed,
        },
    }
}

#[test]
fn one_events_edge_and_strengths_appear_within_their_share_of_delta() {
    for directed in [false, true] {
        audit_events(
            100_000,
            Stream {
                directed,
                ..stream(None)
            },
            Fault::default(),
        )
        .assert_verdicts(Verdict::Within, Verdict::Within);
    }
}

#[test]
fn one_contributors_edges_and_strengths_appear_within_their_share_of_delta() {
    audit_contributors(100_000, Fault::default()).assert_verdicts(Verdict::Within, Verdict::Within);
}

#[test]
fn the_audit_fails_when_the_threshold_for_strengths_is_one_event_too_low() {
    audit_events(
        5_000,
        stream(None),
        Fault {
            strengths: 1,
            ..Fault::default()
        },
    )
    .assert_verdicts(Verdict::Within, Verdict::Above);
}

#[test]
fn the_audit_fails_when_thresholds_ignore_the_contributor_bounds() {
    let events_per_edge = u64::from(BOUNDS.max_events_per_edge);
    let events = events_per_edge * u64::from(BOUNDS.max_edges_per_contributor);
    let fault = Fault {
        edges: events_per_edge - 1,
        strengths: events - 1,
    };
    audit_contributors(10_000, fault).assert_verdicts(Verdict::Above, Verdict::Above);
}

#[test]
fn the_audit_fails_when_its_counters_are_too_light_to_be_tested() {
    let mut stream = stream(None);
    stream.privacy.sensitivity = 2.0;
    audit_events(20_000, stream, Fault::default())
        .assert_verdicts(Verdict::FarBelow, Verdict::FarBelow);
}
