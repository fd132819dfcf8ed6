//! The same measures for categories, measures and the bound on all of a contributor's events. Here
//! events go in whole, through the keying and the allowances.

use super::{
    Fault, HEAVY, double_counter, double_delta, double_watch, greatest_loss, is_near, laplace_loss,
    no_fault, number_of, privacy,
};
use crate::graph::{Accumulator, Attributes, Event, Interner, Time, Zone};
use crate::mechanism::handover::calibration::HandoverCalibration;
use crate::mechanism::{Curator, Header, PublicLists, Release};
use crate::message::Encoding;
use crate::privacy::{ContributorBounds, Keying, Measure, Privacy, TreeShape};
use crate::testing::{DIRECTED, fits, key};

/// Every run has the same key, and a tree of one level.
pub(super) struct Run {
    privacy: Privacy,
    keying: Box<Keying>,
    interner: Interner,
    open_round: Accumulator,
    curator: Curator,
}

impl Run {
    pub fn new(privacy: Privacy, fault: Fault) -> Self {
        let mut calibration =
            HandoverCalibration::new(&privacy, TreeShape::new(1, None).unwrap()).unwrap();
        fault(&mut calibration);
        let mut interner = Interner::default();
        let public =
            PublicLists::new(&privacy, &privacy.known_edges, DIRECTED, &mut interner).unwrap();
        Self {
            keying: Keying::of(&privacy, DIRECTED, Zone::UTC).unwrap(),

            open_round: Accumulator::default(),
            curator: Curator::new(
                &privacy,
                &calibration,
                DIRECTED,
                public,
                interner.labels(),
                &key(7),
            ),
            interner,
            privacy,
        }
    }

    pub fn push(&mut self, event: Event<'_>) {
        let steps = self.privacy.grid().round(event.weight).steps;
        let keyed = self.keying.key(&event, &mut self.interner).unwrap();
        keyed.add_to(&mut self.open_round, steps, Time::UNIX_EPOCH, 1);
    }

    pub fn release(&mut self) -> Release<'_> {
        let known = self.curator.labels().len();
        self.curator.learn(self.interner.labels().since(known));
        self.curator
            .close(std::mem::take(&mut self.open_round).finish());
        let round = self.curator.tree().round();
        self.curator.snapshot(Header {
            round,
            ..Header::of_one_off(&self.privacy, DIRECTED)
        })
    }
}

fn with_measures() -> Privacy {
    Privacy {
        measures: vec![Measure::new("x", 9.0, 11.0), Measure::new("y", -1.0, 1.0)],
        ..privacy()
    }
}

fn with_categories() -> Privacy {
    Privacy {
        by: vec!["mode".into()],
        groups: vec![("a".into(), "g".into())],
        ..privacy()
    }
}

fn mode(number: usize) -> Attributes {
    Attributes::default().category("mode", &format!("m{number:06}"))
}

/// The losses in the two measures, the edge and its ends, where the odd edges have one event more.
fn losses_of_an_event_with(x: f64, y: f64, fault: Fault) -> [f64; 5] {
    let mut run = Run::new(with_measures(), fault);
    let extreme = Attributes::default().measure("x", x).measure("y", y);
    for number in 0..100_000 {
        let source = format!("s{number:06}");
        let target = format!("t{number:06}");
        run.push(Event::new(&source, &target).weight(HEAVY));
        if number % 2 == 1 {
            run.push(Event::new(&source, &target).with(&extreme));
        }
    }

    let release = run.release();
    let positions = 0..release.edges().len();
    let centred = |measure: usize| {
        positions
            .clone()
            .map(|position| release.edge_means(position)[measure].centred.value)
            .collect()
    };
    let vertices = release.vertices().iter();
    let outputs: [Vec<f64>; 5] = [
        centred(0),
        centred(1),
        release
            .edges()
            .iter()
            .map(|edge| edge.weight - HEAVY)
            .collect(),
        vertices
            .clone()
            .filter_map(|vertex| Some(vertex.strength? - HEAVY))
            .collect(),
        vertices
            .filter_map(|vertex| Some(vertex.in_strength? - HEAVY))
            .collect(),
    ];
    assert_independent(&outputs[0], &outputs[1]);
    assert_independent(&outputs[0], &outputs[2]);
    outputs.map(|values| {
        let noise: Vec<_> = values.iter().copied().step_by(2).collect();
        let loss = laplace_loss(&noise);
        // That loss is of a shift by 1, so the event must have moved the value by just that.
        assert!(is_near(greatest_loss(&values), loss));
        loss
    })
}

/// Draws that were shared could be taken away. It reads the even values, which are noise alone.
pub(super) fn assert_independent(first: &[f64], second: &[f64]) {
    let pairs = first
        .iter()
        .zip(second)
        .step_by(2)
        .filter(|(a, b)| **a != 0.0 && **b != 0.0);
    let alike = pairs
        .clone()
        .filter(|(a, b)| (**a > 0.0) == (**b > 0.0))
        .count() as u64;
    assert!(fits(&[alike, pairs.count() as u64 - alike], &[1.0, 1.0]));
}

#[test]
fn an_event_at_either_end_of_each_range_costs_the_whole_budget_and_no_more() {
    for (x, y) in [(9.0, 1.0), (1e300, f64::NEG_INFINITY)] {
        let losses = losses_of_an_event_with(x, y, no_fault);
        for (loss, share) in losses.into_iter().zip([0.25, 0.25, 0.3, 0.1, 0.1]) {
            assert!((loss / share - 1.0).abs() < 0.025, "{losses:?}");
        }
    }
    let doubled = losses_of_an_event_with(9.0, 1.0, |all| double_counter(&mut all.measures[1]));
    assert!(doubled.iter().sum::<f64>() > 1.2);
}

/// The losses in the openings of one edge, its ends and its pair, in many categories.
fn losses_in_a_category(fault: Fault) -> [f64; 4] {
    let mut run = Run::new(with_categories(), fault);
    for number in 0..60_000 {
        run.push(Event::new("a", "b").weight(HEAVY).with(&mode(number)));
    }
    let release = run.release();
    let vertices = release.vertices().iter();
    let weights: [Vec<f64>; 4] = [
        release.edges().iter().map(|edge| edge.weight).collect(),
        vertices
            .clone()
            .filter_map(|vertex| vertex.strength)
            .collect(),
        vertices.filter_map(|vertex| vertex.in_strength).collect(),
        release
            .group_edges()
            .iter()
            .map(|pair| pair.weight)
            .collect(),
    ];
    weights.map(|weights| {
        let noise: Vec<_> = weights.iter().map(|weight| weight - HEAVY).collect();
        assert_independent(&noise, &noise[1..]);
        laplace_loss(&noise)
    })
}

#[test]
fn each_category_has_noise_of_its_own_and_an_event_costs_the_budget_in_one() {
    let losses = losses_in_a_category(no_fault);
    for (loss, share) in losses.into_iter().zip([0.4, 0.2, 0.2, 0.2]) {
        assert!((loss / share - 1.0).abs() < 0.025, "{losses:?}");
    }
    let doubled = losses_in_a_category(|all| double_watch(&mut all.group_pairs[0]));
    assert!(doubled.iter().sum::<f64>() > 1.15);
}

/// The chance that a category of one event ever shows in any list, over all that δ allows it.
fn lone_categories_shown(fault: Fault) -> f64 {
    let privacy = Privacy {
        epsilon: 0.1,
        delta: 0.01,
        ..with_categories()
    };
    let allowed = privacy.delta * (-privacy.epsilon).exp();
    let size = 300_000;
    let mut run = Run::new(privacy, fault);
    for number in 0..size {
        run.push(Event::new("a", "b").with(&mode(number)));
    }

    let mut has_shown = vec![false; size];
    for _ in 0..40 {
        let release = run.release();
        for category in [
            &release.edge_categories,
            &release.vertex_categories,
            &release.pairs[0].categories,
        ]
        .into_iter()
        .flatten()
        {
            has_shown[number_of(category.values().next().unwrap())] = true;
        }
    }
    has_shown.iter().filter(|&&has_shown| has_shown).count() as f64 / size as f64 / allowed
}

#[test]
fn a_category_of_one_event_shows_as_rarely_as_delta_says() {
    let shown = lone_categories_shown(no_fault);
    assert!((0.85..1.06).contains(&shown), "{shown}");
    assert!(lone_categories_shown(|all| double_delta(&mut all.group_pairs[0])) > 1.1);
}

#[test]
fn a_category_of_one_event_changes_no_byte() {
    let records = |lone_weight: f64| {
        let mut run = Run::new(
            Privacy {
                delta: 1e-9,
                measures: with_measures().measures,
                ..with_categories()
            },
            no_fault,
        );
        // It comes first, so it changes every id.
        if lone_weight > 0.0 {
            run.push(
                Event::new("b", "a")
                    .weight(lone_weight)
                    .with(&mode(2).measure("x", 11.0)),
            );
        }
        for number in [3, 1] {
            run.push(Event::new("a", "b").weight(HEAVY).with(&mode(number)));
        }
        [Encoding::Protobuf, Encoding::Json].map(|encoding| run.release().encode(encoding))
    };
    assert_eq!(records(1.0), records(0.0));
    assert_ne!(records(HEAVY), records(0.0));
}

/// By how much one contributor, with an event in each of ten categories, moves each one's weight and
/// measure. `numbers` is the order in which those events come.
fn moved_by_a_contributor(privacy: &Privacy, numbers: &[usize]) -> Vec<[f64; 2]> {
    let values = |numbers: &[usize]| {
        let mut run = Run::new(privacy.clone(), no_fault);
        for &number in numbers {
            for x in [11.0, 9.0] {
                run.push(
                    Event::new("a", "b")
                        .by("spreader")
                        .with(&mode(number).measure("x", x)),
                );
            }
        }
        for other in 0..5000 {
            run.push(
                Event::new("a", "b")
                    .by(&other.to_string())
                    .with(&mode(other % 10)),
            );
        }
        let release = run.release();
        let of_edge = |position: usize| {
            [
                release.edges()[position].weight,
                release.edge_means(position)[0].centred.value,
            ]
        };
        (0..10).map(of_edge).collect::<Vec<_>>()
    };
    let differences = values(numbers).into_iter().zip(values(&[]));
    differences
        .map(|(with, without)| [0, 1].map(|part| (with[part] - without[part]).round()))
        .collect()
}

#[test]
fn a_contributor_has_one_allowance_for_all_categories() {
    let privacy = Privacy {
        epsilon: 10.0,
        max_events_per_contributor: Some(3),
        measures: with_measures().measures,
        ..with_categories()
    };
    let once_an_edge = Privacy {
        contributor_bounds: Some(ContributorBounds {
            max_edges_per_contributor: 9,
            max_events_per_edge: 1,
        }),
        ..privacy.clone()
    };
    // All are at one time on one pair, so the category and then the measure decide which are first.
    for (privacy, mut expected) in [
        (privacy, vec![[2.0, 0.0], [1.0, -1.0]]),
        (once_an_edge, vec![[1.0, -1.0]; 3]),
    ] {
        expected.resize(10, [0.0; 2]);
        assert_eq!(
            moved_by_a_contributor(&privacy, &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9]),
            expected
        );
        assert_eq!(
            moved_by_a_contributor(&privacy, &[9, 8, 7, 6, 5, 4, 3, 2, 1, 0]),
            expected
        );
    }
}

#[test]
fn each_of_a_contributors_events_has_its_part_of_the_budget() {
    fn bounded(all: &mut HandoverCalibration) {
        let privacy = Privacy {
            epsilon: 3.0,
            contributor_bounds: Some(ContributorBounds {
                max_edges_per_contributor: 4,
                max_events_per_edge: 4,
            }),
            max_events_per_contributor: Some(5),
            ..with_categories()
        };
        *all = HandoverCalibration::new(&privacy, all.edges.shape).unwrap();
    }
    let of_one_event: f64 = losses_in_a_category(bounded).iter().sum();
    assert!((5.0 * of_one_event - 3.0).abs() < 0.06, "{of_one_event}");
}
