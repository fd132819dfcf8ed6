//! The mechanism against its definition: every watch is tested in every round, every sum is taken
//! from the events, and every noise is drawn from scratch.

mod audit;

use std::collections::{BTreeMap, BTreeSet};

use proptest::collection::vec;
use proptest::prelude::*;

use super::calibration::{CounterCalibration, HandoverCalibration, idle_limit};
use super::firing::{Test, Verdict};
use super::floor::floor_of;
use super::opening::{NoisyValue, opening_error, portion_after, without_lean};
use crate::graph::{Counter, CounterKind, Interner, RoundInput, Sums};
use crate::mechanism::rounding::Rounding;
use crate::mechanism::{Curator, Header, Opening, PublicLists, Release};
use crate::privacy::{Mechanism, Noise, Privacy, Seed, TreeShape};
use crate::testing::{DIRECTED, key, seeded};

const LABELS: [&str; 6] = ["m", "z", "a", "q", "b", "k"];
/// One sensitivity, in steps.
const UNIT: i64 = 65_536;

/// Weights and standard errors, by source and target. A strength's source is "out" or "in", and the
/// one pair of groups with any vertex in it is "" with "".
type Listed = BTreeMap<(String, String), (f64, f64)>;

#[derive(Debug)]
struct Case {
    directed: bool,
    window: Option<u64>,
    horizon: u64,
    /// Two ids and the steps, for each event of each round.
    rounds: Vec<Vec<(u32, u32, i64)>>,
}

prop_compose! {
    fn cases()(
        directed: bool,
        window in prop::option::of(prop::sample::select(vec![1, 2, 3, 150])),
        horizon in prop::sample::select(vec![1, 4, 100, 1 << 20]),
        rounds in vec(vec((0..6u32, 0..5u32, steps()), 0..3), 1..200),
    ) -> Case {
        Case { directed, window, horizon: window.unwrap_or(horizon), rounds }
    }
}

fn steps() -> impl Strategy<Value = i64> {
    prop_oneof![20 => Just(UNIT), 20 => -UNIT..5 * UNIT, 1 => 1..100 * UNIT]
}

struct Reference {
    calibration: HandoverCalibration,
    privacy: Privacy,
    noise: Noise,
    directed: bool,
    round: u64,
    /// Each event that went to a watch or a counter, with its round.
    inputs: Vec<(Counter, u64, i128)>,
    /// A known counter's is of round 0.
    openings: BTreeMap<Counter, Opening>,
}

impl Reference {
    fn shape(&self) -> TreeShape {
        self.calibration.edges.shape
    }

    fn kind(&self, counter: Counter) -> CounterCalibration {
        match counter.kind() {
            CounterKind::Edge => self.calibration.edges,
            CounterKind::GroupPair(_) => self.calibration.group_pairs[0],
            _ => self.calibration.strengths.unwrap(),
        }
    }

    fn seed(&self, counter: Counter) -> Seed {
        match counter.kind() {
            CounterKind::GroupPair(level) => self.noise.group_pair_seeds(level, &[("", "")])[0],
            _ => self.noise.seeds(&[counter])[0],
        }
    }

    fn remainders(&self, edge: Counter) -> impl Iterator<Item = Counter> + use<> {
        edge.ends(self.directed)
            .into_iter()
            .flatten()
            .chain([Counter::group_pair(0, 0)])
    }

    fn sum_after(&self, counter: Counter, after: u64) -> i128 {
        let inputs = self
            .inputs
            .iter()
            .filter(|input| input.0 == counter && input.1 > after);
        inputs.map(|input| input.2).sum()
    }

    fn handed_over_edges(&self) -> Vec<Counter> {
        let counters = self.openings.keys().copied();
        counters
            .filter(|counter| counter.kind() == CounterKind::Edge)
            .collect()
    }

    fn close(&mut self, events: &[(Counter, i64)]) {
        if self.shape().round_before_era(self.round + 1) == self.round && self.round > 0 {
            self.retire();
        }
        self.round += 1;
        for &(edge, steps) in events {
            self.inputs.push((edge, self.round, steps.into()));
            if !self.openings.contains_key(&edge) {
                for remainder in self.remainders(edge) {
                    self.inputs.push((remainder, self.round, steps.into()));
                }
            }
        }

        // Edges sort first.
        let touched: BTreeSet<_> = self.inputs.iter().map(|input| input.0).collect();
        for counter in touched {
            let has_fired = self.test(counter, false);
            if has_fired && counter.kind() == CounterKind::Edge {
                for remainder in self.remainders(counter) {
                    self.test(remainder, true);
                }
            }
        }
    }

    fn test(&mut self, counter: Counter, is_forced: bool) -> bool {
        if self.openings.contains_key(&counter) {
            return false;
        }
        let round = self.round;
        let watch = self.kind(counter).watch.unwrap();
        let test = Test::new(&watch, &self.noise, round);
        let sum = self.sum_after(counter, self.shape().round_before_era(round));
        let steps = match test.run(self.seed(counter), sum) {
            _ if is_forced => test.force(self.seed(counter), sum),
            Verdict::Fires(value) => without_lean(&watch, round, test.threshold, value),
            Verdict::Quiet { .. } => return false,
        };
        self.openings.insert(
            counter,
            Opening {
                counter,
                round,
                steps,
            },
        );
        true
    }

    fn retire(&mut self) {
        let shape = self.shape();
        for counter in Vec::from_iter(self.openings.keys().copied()) {
            let is_idle_after = |after: u64| {
                let value = self.value(counter, after);
                value.steps as f64 <= idle_limit(value.variance.sqrt())
            };
            let has_edge = |edge: &Counter| self.remainders(*edge).any(|end| end == counter);
            let is_retired = self.openings[&counter].round > 0
                && !self.handed_over_edges().iter().any(has_edge)
                && is_idle_after(shape.round_before(self.round))
                && is_idle_after(shape.round_before_era(self.round));
            if is_retired {
                self.openings.remove(&counter);
            }
        }
    }

    fn counted(&self, counter: Counter, after: u64) -> NoisyValue {
        let kind = self.kind(counter);
        let fired = self.openings[&counter].round;
        let has_own_start = kind.shape.window.is_some() || fired == self.round;
        let start = if has_own_start { after.max(fired) } else { 0 };

        let mut steps = [self.sum_after(counter, after.max(fired))];
        let terms = kind.tree.terms(start, self.round);
        let variance = terms.clone().count() as f64 * kind.node_deviation().powi(2);
        self.noise
            .add_laplaces(kind.node, &[self.seed(counter)], terms, &mut steps);
        NoisyValue {
            steps: steps[0],
            variance,
        }
    }

    fn value(&self, counter: Counter, after: u64) -> NoisyValue {
        let kind = self.kind(counter);
        let Opening { round, steps, .. } = self.openings[&counter];
        let error = opening_error(kind.test_deviation(), self.round);
        let opening = match (round, kind.shape.window) {
            (0, _) => NoisyValue::default(),
            (_, None) => NoisyValue {
                steps,
                variance: error * error,
            },
            _ => portion_after(&kind.watch.unwrap(), after, round, steps, error),
        };
        plus(opening, self.counted(counter, after))
    }

    fn listed(&self) -> Listed {
        let after = self.shape().round_before(self.round);
        let grid = self.privacy.grid();
        let edges = self.handed_over_edges();
        let rounding_of = |counter| {
            let kind = self.kind(counter);
            Rounding::new(grid, kind.node_deviation() / f64::from(kind.tree.levels))
        };
        let is_known = |counter: &Counter| self.openings[counter].round == 0;
        let in_quanta =
            |&edge: &Counter| rounding_of(edge).nearest_quanta(self.value(edge, after).steps);
        let floor = floor_of(&Vec::from_iter(
            edges.iter().filter(|edge| !is_known(edge)).map(in_quanta),
        ));

        let mut listed = Listed::new();
        for &counter in self.openings.keys() {
            let mut value = self.value(counter, after);
            for &edge in &edges {
                if self.remainders(edge).any(|remainder| remainder == counter) {
                    value = plus(value, self.counted(edge, after));
                }
            }
            let weight = rounding_of(counter).weight(value.steps);
            let has_floor = self.calibration.has_floor && counter.kind() == CounterKind::Edge;
            let is_heavy_enough = weight > 0.0 && (!has_floor || in_quanta(&counter) >= floor);
            if is_heavy_enough || is_known(&counter) {
                listed.insert(
                    self.name(counter),
                    (weight, grid.weight(value.variance.sqrt())),
                );
            }
        }
        listed
    }

    fn name(&self, counter: Counter) -> (String, String) {
        let (source, target) = counter.halves();
        let target = LABELS[target as usize];
        let (source, target) = match counter.kind() {
            CounterKind::GroupPair(_) => ("", ""),
            CounterKind::Measure(_) | CounterKind::WatchedPair(_) => {
                unreachable!("these streams have none")
            }
            CounterKind::OutStrength => ("out", target),
            CounterKind::InStrength => ("in", target),
            CounterKind::Edge if self.directed => (LABELS[source as usize], target),
            CounterKind::Edge => (
                LABELS[source as usize].min(target),
                LABELS[source as usize].max(target),
            ),
        };
        (source.into(), target.into())
    }
}

fn plus(first: NoisyValue, second: NoisyValue) -> NoisyValue {
    NoisyValue {
        steps: first.steps + second.steps,
        variance: first.variance + second.variance,
    }
}

/// Leaves out the table's one vertex and its group, which have no events.
fn listed_by(release: &Release<'_>) -> Listed {
    let mut listed = Listed::new();
    let mut list = |source: &str, target: &str, weight: Option<f64>, stderr: Option<f64>| {
        if let Some(weight) = weight.filter(|_| source != "listed" && target != "listed") {
            listed.insert((source.into(), target.into()), (weight, stderr.unwrap()));
        }
    };
    for edge in release.edges() {
        list(
            edge.source,
            edge.target,
            Some(edge.weight),
            edge.stderr.or(release.edge_stderr()),
        );
    }
    for pair in release.group_edges() {
        list(
            pair.source,
            pair.target,
            Some(pair.weight),
            pair.stderr.or(release.group_stderr()),
        );
    }
    for vertex in release.vertices() {
        list(
            "out",
            vertex.id,
            vertex.strength,
            vertex.stderr.or(release.vertex_stderr()),
        );
        list(
            "in",
            vertex.id,
            vertex.in_strength,
            vertex.in_stderr.or(release.vertex_stderr()),
        );
    }
    listed
}

fn curator_and_reference(case: &Case) -> (Curator, Reference) {
    let privacy = Privacy {
        mechanism: Mechanism::Handover,
        delta: 0.01,
        groups: vec![("listed".into(), "listed".into())],
        vertex_share: 0.5,
        ..Privacy::new(3.0)
    };
    let shape = TreeShape::new(case.horizon, case.window).unwrap();
    let calibration = HandoverCalibration::new(&privacy, shape).unwrap();

    let mut interner = Interner::default();
    let mut noise = Noise::new(&key(1), case.directed);
    for label in LABELS {
        interner.insert(label);
        noise.learn(label);
    }
    let known_edge = Counter::edge(5, 0, case.directed);
    let public = PublicLists {
        known_edges: vec![known_edge],
        ..PublicLists::new(&privacy, &[], case.directed, &mut interner).unwrap()
    };
    let curator = Curator::new(
        &privacy,
        &calibration,
        case.directed,
        public,
        interner.labels(),
        &key(1),
    );

    let mut reference = Reference {
        calibration,
        privacy,
        noise,
        directed: case.directed,
        round: 0,
        inputs: Vec::new(),
        openings: BTreeMap::new(),
    };
    for counter in reference.remainders(known_edge).chain([known_edge]) {
        reference.openings.insert(
            counter,
            Opening {
                counter,
                round: 0,
                steps: 0,
            },
        );
    }
    (curator, reference)
}

#[test]
fn a_round_visits_no_idle_watch_until_the_stream_has_doubled() {
    const IDLE_EDGES: u32 = 50_000;
    let privacy = Privacy {
        mechanism: Mechanism::Handover,
        vertex_share: 0.0,
        ..Privacy::new(1.0)
    };
    let calibration = privacy
        .calibrate(TreeShape::new(64, None).unwrap())
        .unwrap();
    let mut curator = Curator::new(
        &privacy,
        &*calibration,
        DIRECTED,
        PublicLists::default(),
        &Default::default(),
        &key(1),
    );
    let labels: Vec<_> = (0..=IDLE_EDGES).map(|label| label.to_string()).collect();
    curator.learn(labels.iter().map(String::as_str));

    let mut visits_in = |edges: std::ops::RangeInclusive<u32>, steps: i64| {
        let visits =
            |curator: &Curator| curator.entries_processed() - curator.tree().entries_merged();
        let before = visits(&curator);
        let mut events = edges
            .map(|target| (Counter::edge(0, target, DIRECTED), steps))
            .collect();
        curator.close(RoundInput {
            sums: Sums::collect(&mut events),
            contributions: Vec::new(),
        });
        visits(&curator) - before
    };
    assert!(visits_in(1..=IDLE_EDGES, UNIT) >= IDLE_EDGES.into());
    let busy_rounds: Vec<_> = (2..=600).filter(|_| visits_in(0..=0, 1) > 5).collect();
    assert_eq!(busy_rounds, [65, 129, 257, 513]);
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn releases_are_those_of_the_definition(case in cases(), release_every in 1..4u64) {
        let (mut curator, mut reference) = curator_and_reference(&case);
        for (round, events) in (1_u64..).zip(&case.rounds) {
            let of_event = |&(source, target, steps)| (Counter::edge(source, target, case.directed), steps);
            let mut events: Vec<_> = events.iter().map(of_event).collect();
            reference.close(&events);
            curator.close(RoundInput { sums: Sums::collect(&mut events), contributions: Vec::new() });
            if round % release_every != 0 {
                continue;
            }

            let header = Header { round, ..Header::of_one_off(&reference.privacy, case.directed) };
            let found = listed_by(&curator.snapshot(header));
            let expected = reference.listed();
            prop_assert_eq!(Vec::from_iter(found.keys()), Vec::from_iter(expected.keys()), "round {}", round);
            for (found, expected) in found.values().zip(expected.values()) {
                prop_assert_eq!(found.0, expected.0);
                prop_assert!((found.1 / expected.1 - 1.0).abs() < 1e-12);
            }
        }
    }
}
