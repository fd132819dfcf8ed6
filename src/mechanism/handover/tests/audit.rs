//! Measures the guarantee from releases alone.
//!
//! Many independent edges get the same events, and as many others get one event more. How far the
//! two crowds' outputs differ is the privacy loss. Each measure must come out at its share, and must
//! not once that share is doubled.

mod attributes;
mod levels;

use std::f64::consts::LN_2;

use crate::graph::{Accumulator, Counter, Interner};
use crate::mechanism::handover::calibration::{CounterCalibration, HandoverCalibration};
use crate::mechanism::{Curator, Header, PublicLists, Release};
use crate::privacy::{ContributorBounds, Mechanism, Privacy, TabledLaplace, TreeShape};
use crate::testing::{DIRECTED, fits, key};

/// The counters' tree then has two levels, and round 27 ends the first node of the upper one.
const HORIZON: u64 = 366;
const FAN_OUT: usize = 27;
const VERTEX_SHARE: f64 = 0.4;
const GROUP_SHARE: f64 = 0.2;
const HEAVY: f64 = 1000.0;

/// A fault to plant in the calibration.
type Fault = fn(&mut HandoverCalibration);

fn no_fault(_: &mut HandoverCalibration) {}

fn double_watch(kind: &mut CounterCalibration) {
    kind.watch.as_mut().unwrap().scale /= 2;
}

fn double_counter(kind: &mut CounterCalibration) {
    kind.node = TabledLaplace::at_least(kind.node.scale() / 2);
}

fn double_delta(kind: &mut CounterCalibration) {
    kind.watch.as_mut().unwrap().margin -= LN_2;
}

fn privacy() -> Privacy {
    Privacy {
        mechanism: Mechanism::Handover,
        delta: 1e-3,
        vertex_share: VERTEX_SHARE,
        group_share: GROUP_SHARE,
        ..Privacy::new(1.0)
    }
}

/// A stream whose edge n goes from `s{n}` to `t{n}`, so that no two share anything.
struct Crowd {
    privacy: Privacy,
    curator: Curator,
    edges: Vec<Counter>,
    round: u64,
}

impl Crowd {
    fn new(privacy: Privacy, shape: TreeShape, size: usize, fault: Fault) -> Self {
        let mut calibration = HandoverCalibration::new(&privacy, shape).unwrap();
        fault(&mut calibration);

        let mut interner = Interner::default();
        let mut id = |label: String| interner.intern(&label).unwrap();
        let edge = |n| Counter::edge(id(format!("s{n:06}")), id(format!("t{n:06}")), DIRECTED);
        let edges = (0..size).map(edge).collect();
        let public = PublicLists::new(&privacy, &[], DIRECTED, &mut interner).unwrap();
        let curator = Curator::new(
            &privacy,
            &calibration,
            DIRECTED,
            public,
            interner.labels(),
            &key(7),
        );
        Self {
            privacy,
            curator,
            edges,
            round: 0,
        }
    }

    fn of(privacy: Privacy, size: usize, fault: Fault) -> Self {
        Self::new(privacy, TreeShape::new(HORIZON, None).unwrap(), size, fault)
    }

    /// Closes a round in which each edge has the weight that its number gives it.
    fn release(&mut self, weight_of: impl Fn(usize) -> f64) -> Release<'_> {
        let mut sums = Accumulator::default();
        for (number, &edge) in self.edges.iter().enumerate() {
            sums.add(edge, self.privacy.grid().round(weight_of(number)).steps);
        }
        self.curator.close(sums.finish());
        self.round += 1;
        self.curator.snapshot(Header {
            round: self.round,
            ..Header::of_one_off(&self.privacy, DIRECTED)
        })
    }
}

fn number_of(label: &str) -> usize {
    label[1..].parse().unwrap()
}

/// The event in which the neighbours differ. The odd edges have it.
fn extra(number: usize) -> f64 {
    (number % 2) as f64
}

/// The largest loss over the sets "at most x" and "at least x" that both crowds often land in.
/// `outcomes` are by number.
fn greatest_loss(outcomes: &[f64]) -> f64 {
    /// That puts the standard error of a loss under 0.025.
    const MIN_COUNT: usize = 3000;
    let sorted = |parity: usize| {
        let mut crowd: Vec<_> = outcomes.iter().copied().skip(parity).step_by(2).collect();
        crowd.sort_by(f64::total_cmp);
        crowd
    };
    let crowds = [sorted(0), sorted(1)];

    let mut greatest = 0.0_f64;
    for &limit in crowds[0].iter().step_by(200) {
        let at_most = crowds
            .each_ref()
            .map(|crowd| crowd.partition_point(|&x| x <= limit));
        for [even, odd] in [at_most, at_most.map(|count| crowds[0].len() - count)] {
            if even.min(odd) >= MIN_COUNT {
                greatest = greatest.max((even as f64 / odd as f64).ln().abs());
            }
        }
    }
    greatest
}

fn is_near(loss: f64, share: f64) -> bool {
    (loss - share).abs() < 0.08
}

/// The loss of a shift by 1 under this noise, which must be Laplace noise and nothing else.
fn laplace_loss(noise: &[f64]) -> f64 {
    let scale = noise.iter().map(|x| x.abs()).sum::<f64>() / noise.len() as f64;

    // Weights are tenths or whole numbers, so these bins' edges are never met.
    let width = (scale / 2.0).ceil();
    let offset = if scale < 7.0 { 0.05 } else { 0.5 };
    let mut counts = [0; 40];
    for x in noise {
        counts[((x - offset) / width + 20.0).clamp(0.0, 39.0) as usize] += 1;
    }
    let below = |bin: i32| match (f64::from(bin - 20) * width + offset) / scale {
        _ if bin == 0 => 0.0,
        _ if bin == 40 => 1.0,
        x if x < 0.0 => x.exp() / 2.0,
        x => 1.0 - (-x).exp() / 2.0,
    };
    let chances: Vec<_> = (0..40).map(|bin| below(bin + 1) - below(bin)).collect();
    assert!(fits(&counts, &chances), "the noise is not Laplace noise");
    1.0 / scale
}

/// An event lies in one round's node and in one of 27 rounds. `noise` is of each counter's total, by
/// round from 1, where round 1 has none.
fn counter_loss(noise: &[Vec<f64>]) -> f64 {
    let in_round = |round: usize| -> Vec<f64> {
        let pairs = noise[round - 1].iter().zip(&noise[round - 2]);
        pairs.map(|(total, earlier)| total - earlier).collect()
    };
    let draws = [
        in_round(3),
        in_round(4),
        in_round(20),
        noise[FAN_OUT - 1].clone(),
    ];

    // Draws that were shared would let an attacker take one away.
    for (position, first) in draws.iter().enumerate() {
        for second in &draws[..position] {
            let alike = first
                .iter()
                .zip(second)
                .filter(|(a, b)| (**a > 0.0) == (**b > 0.0));
            let alike = alike.count() as u64;
            assert!(fits(&[alike, first.len() as u64 - alike], &[1.0, 1.0]));
        }
    }
    let of_round = draws[..3]
        .iter()
        .map(|draws| laplace_loss(draws))
        .fold(0.0, f64::max);
    of_round + laplace_loss(&draws[3])
}

fn loss_in_the_round_of_appearing(fault: Fault) -> f64 {
    let privacy = Privacy {
        vertex_share: 0.0,
        ..privacy()
    };
    let size = 100_000;
    let mut crowd = Crowd::of(privacy, size, fault);
    let mut appeared = vec![f64::INFINITY; size];
    // The edges creep up to the threshold, and so are tested many times.
    for round in 1..=40 {
        let weight_of = |number| 0.5 + if round == 3 { extra(number) } else { 0.0 };
        for edge in crowd.release(weight_of).edges() {
            let first = &mut appeared[number_of(edge.source)];
            *first = first.min(round.into());
        }
    }
    greatest_loss(&appeared)
}

#[test]
fn the_round_in_which_an_edge_appears_costs_the_watchs_share_once() {
    let loss = loss_in_the_round_of_appearing(no_fault);
    assert!(is_near(loss, 1.0), "{loss}");
    let loss = loss_in_the_round_of_appearing(|all| double_watch(&mut all.edges));
    assert!(loss > 1.5, "{loss}");
}

/// The loss in an edge's opening, and in those of its two forced ends.
fn losses_in_openings(privacy: Privacy, fault: Fault) -> [f64; 3] {
    let size = 100_000;
    let mut crowd = Crowd::of(privacy, size, fault);
    crowd.release(|_| 0.0);
    let release = crowd.release(|number| HEAVY + extra(number));

    let edges: Vec<_> = release.edges().iter().map(|edge| edge.weight).collect();
    let sources: Vec<_> = release
        .vertices()
        .iter()
        .filter_map(|vertex| vertex.strength)
        .collect();
    let targets: Vec<_> = release
        .vertices()
        .iter()
        .filter_map(|vertex| vertex.in_strength)
        .collect();
    [edges, sources, targets].map(|weights| {
        assert_eq!(weights.len(), size);
        let noise: Vec<_> = weights
            .iter()
            .step_by(2)
            .map(|weight| weight - HEAVY)
            .collect();
        let loss = laplace_loss(&noise);
        assert!(is_near(greatest_loss(&weights), loss));
        loss
    })
}

#[test]
fn an_opening_and_those_of_its_ends_cost_the_whole_budget_and_no_more() {
    let total = |fault| losses_in_openings(privacy(), fault).iter().sum::<f64>();
    let [edge, source, target] = losses_in_openings(privacy(), no_fault);
    assert!((edge - 0.6).abs() < 0.015 && (source + target - 0.4).abs() < 0.01);
    assert!(total(|all| double_watch(&mut all.edges)) > 1.5);
    assert!(total(|all| double_watch(all.strengths.as_mut().unwrap())) > 1.3);
}

#[test]
fn under_bounds_each_of_a_contributors_events_has_its_part_of_the_budget() {
    // The crowd's sums go in as they are. The tests of allowances show that six events are the most.
    fn bounded(all: &mut HandoverCalibration) {
        let bounds = ContributorBounds {
            max_edges_per_contributor: 3,
            max_events_per_edge: 2,
        };
        let privacy = Privacy {
            epsilon: 3.0,
            contributor_bounds: Some(bounds),
            ..privacy()
        };
        *all = HandoverCalibration::new(&privacy, all.edges.shape).unwrap();
    }
    let of_one_event: f64 = losses_in_openings(privacy(), bounded).iter().sum();
    assert!((6.0 * of_one_event - 3.0).abs() < 0.06, "{of_one_event}");
}

/// The losses in an edge's counter, in that of its source's remainder, and in a pair's.
fn losses_in_counters(fault: Fault) -> [f64; 3] {
    let size = 40_000;
    // No edge is in any of these groups, and each pair of them has a counter.
    let groups = (0..200)
        .map(|n| (format!("v{n}"), format!("g{n}")))
        .collect();
    let mut crowd = Crowd::of(
        Privacy {
            groups,
            ..privacy()
        },
        size,
        fault,
    );

    let mut openings = Vec::new();
    let [mut edges, mut ends, mut pairs] = [Vec::new(), Vec::new(), Vec::new()];
    for round in 1..=FAN_OUT {
        // Events keep coming, and from round 2 on none may reach a remainder.
        let release = crowd.release(|_| HEAVY);
        let weights = release.edges().iter().zip(release.vertices());
        let weights: Vec<_> = weights
            .map(|(edge, source)| [edge.weight, source.strength.unwrap()])
            .collect();
        if round == 1 {
            openings.clone_from(&weights);
        }

        let counted = HEAVY * (round - 1) as f64;
        let gains = weights
            .iter()
            .zip(&openings)
            .map(|(now, then)| [now[0] - then[0], now[1] - then[1]]);
        edges.push(gains.clone().map(|[edge, _]| edge - counted).collect());
        ends.push(gains.map(|[edge, source]| source - edge).collect());
        pairs.push(
            release.group_edges()[1..]
                .iter()
                .map(|pair| pair.weight)
                .collect(),
        );
    }
    [edges, ends, pairs].map(|noise| counter_loss(&noise))
}

#[test]
fn a_counter_costs_the_whole_budget_and_a_remainders_its_share() {
    let shares = [1.0, VERTEX_SHARE / 2.0, GROUP_SHARE];
    for (loss, share) in losses_in_counters(no_fault).into_iter().zip(shares) {
        assert!((loss / share - 1.0).abs() < 0.025, "{loss} for {share}");
    }

    let doubled = losses_in_counters(|all| {
        double_counter(&mut all.edges);
        double_counter(all.strengths.as_mut().unwrap());
        double_counter(&mut all.group_pairs[0]);
    });
    for (loss, share) in doubled.into_iter().zip(shares) {
        assert!(loss > 1.9 * share, "{loss} for {share}");
    }
}

#[test]
fn the_pairs_share_is_taken_from_the_watch() {
    let groups = vec![("u".into(), "g".into())];
    let mut crowd = Crowd::of(
        Privacy {
            groups,
            ..privacy()
        },
        60_000,
        no_fault,
    );
    let release = crowd.release(|_| HEAVY);
    let noise: Vec<_> = release
        .edges()
        .iter()
        .map(|edge| edge.weight - HEAVY)
        .collect();
    assert!((laplace_loss(&noise) - (1.0 - VERTEX_SHARE - GROUP_SHARE)).abs() < 0.01);
}

/// The chance that a lone event's edge or either end ever shows, over all that δ allows it.
fn lone_events_shown(window: Option<u64>, fault: Fault) -> f64 {
    let privacy = Privacy {
        epsilon: 0.1,
        delta: 0.01,
        ..privacy()
    };
    let allowed = privacy.delta * (-privacy.epsilon).exp();
    let size = 300_000;
    let mut crowd = Crowd::new(privacy, TreeShape::new(1, window).unwrap(), size, fault);

    let mut has_shown = vec![false; size];
    for round in 1..=40 {
        let release = crowd.release(|_| f64::from(round == 1));
        let ends = release.vertices().iter().map(|vertex| vertex.id);
        for label in ends.chain(release.edges().iter().map(|edge| edge.source)) {
            has_shown[number_of(label)] = true;
        }
    }
    has_shown.iter().filter(|&&has_shown| has_shown).count() as f64 / size as f64 / allowed
}

/// About 2,700 are allowed to show, so a count is right to 2%.
#[test]
fn a_lone_event_shows_as_rarely_as_delta_says() {
    for window in [None, Some(1)] {
        let shown = lone_events_shown(window, no_fault);
        assert!((0.85..1.06).contains(&shown), "{shown}");
    }
    assert!(lone_events_shown(None, |all| double_delta(&mut all.edges)) > 1.15);
    assert!(lone_events_shown(None, |all| double_delta(all.strengths.as_mut().unwrap())) > 1.4);
}

/// Two streams with one key. In one, each edge has an early event, which is taken back in the next
/// round but for `left_over`.
fn rounds_that_differ_after_an_early_touch(window: Option<u64>, left_over: f64) -> usize {
    let privacy = Privacy {
        delta: 1e-9,
        negative_weights: true,
        ..privacy()
    };
    let shape = TreeShape::new(2, window).unwrap();
    let mut touched = Crowd::new(privacy.clone(), shape, 300, no_fault);
    let mut untouched = Crowd::new(privacy, shape, 300, no_fault);

    let mut differing = 0;
    let mut listed = 0;
    for round in 1..=100_usize {
        let later = |number: usize| if round > 20 + number % 30 { 4.0 } else { 0.0 };
        let early = |number: usize| match round.checked_sub(number % 17) {
            Some(1) => 1.0,
            Some(2) => left_over - 1.0,
            _ => 0.0,
        };
        let release = untouched.release(later);
        listed = release.edges().len();
        differing +=
            usize::from(touched.release(|number| early(number) + later(number)) != release);
    }
    assert!(listed > 250);
    differing
}

#[test]
fn nothing_depends_on_when_a_counter_was_first_touched() {
    for window in [None, Some(2)] {
        assert_eq!(rounds_that_differ_after_an_early_touch(window, 0.0), 0);
        assert!(rounds_that_differ_after_an_early_touch(window, 1.0) > 0);
    }
}
