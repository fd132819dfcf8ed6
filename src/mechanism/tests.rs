//! The mechanisms against their definitions, written out naively.

use std::collections::{BTreeMap, BTreeSet};

use proptest::collection::vec;
use proptest::prelude::*;

use super::rounding::Rounding;
use super::*;
use crate::graph::{Counter, CounterKind, RoundInput, Sums};
use crate::mechanism::filter::FilterCalibration;
use crate::mechanism::tracking::{CounterCalibration, Haar, TrackingCalibration, period_deviation};
use crate::privacy::{Mechanism, Noise, Privacy, TreeShape};
use crate::testing::{DIRECTED, key, seeded};

/// The counter and the steps of each event in a round.
type Round = Vec<(Counter, i64)>;
/// Released weights, by source and target. A strength's source is "out" or "in".
type Weights = BTreeMap<(String, String), f64>;

const LABELS: [&str; 5] = ["m", "z", "a", "q", "b"];
/// One sensitivity, in steps.
const UNIT: i64 = 65_536;

fn rounds(directed: bool) -> impl Strategy<Value = Vec<Round>> {
    let edge = (0..5u32, 0..5u32).prop_map(move |(a, b)| Counter::edge(a, b, directed));
    let steps = prop_oneof![20 => Just(UNIT), 20 => 1..3 * UNIT, 1 => 1..100 * UNIT];
    vec(vec((edge, steps), 0..3), 1..150)
}

/// A stream to run a mechanism on.
#[derive(Debug)]
struct Case {
    directed: bool,
    rounds: Vec<Round>,
    horizon: u64,
}

fn cases() -> impl Strategy<Value = Case> {
    any::<bool>().prop_flat_map(|directed| {
        let horizons = prop::sample::select(vec![1, 2, 5, 32, 1 << 20]);
        (rounds(directed), horizons).prop_map(move |(rounds, horizon)| Case {
            directed,
            rounds,
            horizon,
        })
    })
}

fn naive_sum(rounds: &[Round], id: NodeId) -> BTreeMap<Counter, i128> {
    let node_rounds = rounds.chunks(1 << id.level).nth(id.index as usize).unwrap();
    let mut sums = BTreeMap::new();
    for &(counter, steps) in node_rounds.iter().flatten() {
        *sums.entry(counter).or_default() += i128::from(steps);
    }
    sums
}

/// A curator, and the same noise for working out what it should say.
struct Fixture {
    curator: Curator,
    noise: Noise,
    shape: TreeShape,
    privacy: Privacy,
    directed: bool,
}

impl Fixture {
    fn new(mechanism: Mechanism, case: &Case) -> Self {
        let directed = case.directed;
        let privacy = Privacy {
            mechanism,
            delta: 0.01,
            ..Privacy::new(2.0)
        };
        let shape = TreeShape::new(case.horizon, None).unwrap();
        let curator = Curator::new(
            &privacy,
            &*privacy.calibrate(shape).unwrap(),
            directed,
            Default::default(),
            &LABELS.into_iter().collect(),
            &key(7),
        );
        let mut noise = Noise::new(&key(7), directed);
        for label in LABELS {
            noise.learn(label);
        }

        Self {
            curator,
            noise,
            shape,
            privacy,
            directed,
        }
    }

    fn close(&mut self, round: &Round) {
        self.curator.close(RoundInput {
            sums: Sums::collect(&mut round.clone()),
            ..RoundInput::default()
        });
    }

    fn header(&self) -> Header {
        Header {
            zone: None,
            calendar: None,
            stream: String::new(),
            round: self.curator.tree().round(),
            start: None,
            end: None,
            window: None,
            shard: 0,
            shards: 1,
            horizon: 1,
            directed: self.directed,
            guarantee: Guarantee::of(&self.privacy),
            by: Vec::new(),
            measures: Vec::new(),
            levels: Vec::new(),
            chosen_level: None,
        }
    }

    fn name(&self, counter: Counter) -> (String, String) {
        let (source, target) = counter.names(self.curator.labels(), self.directed);
        let source = match counter.kind() {
            CounterKind::Edge => source,
            CounterKind::OutStrength => "out",
            CounterKind::InStrength => "in",
            _ => unreachable!("the tree of tracking has only edges and strengths"),
        };
        (source.into(), target.into())
    }

    fn snapshot(&mut self) -> Weights {
        let header = self.header();
        weights(&self.curator.snapshot(header))
    }
}

fn weights(release: &Release<'_>) -> Weights {
    let edges = release.edges();
    assert!(edges.is_sorted_by(|a, b| (a.source, a.target) < (b.source, b.target)));
    assert!(release.vertices().is_sorted_by(|a, b| a.id < b.id));

    let mut weights = Weights::new();
    for edge in edges {
        weights.insert((edge.source.into(), edge.target.into()), edge.weight);
    }
    for vertex in release.vertices() {
        if let Some(strength) = vertex.strength {
            weights.insert(("out".into(), vertex.id.into()), strength);
        }
        if let Some(strength) = vertex.in_strength {
            weights.insert(("in".into(), vertex.id.into()), strength);
        }
    }
    weights
}

/// What `filter` should release after round `t`.
fn filter_by_definition(
    fixture: &Fixture,
    filter: FilterCalibration,
    rounds: &[Round],
    t: u64,
) -> Weights {
    let height = filter.height;
    let finished_roots = (0..t >> height).map(|index| NodeId {
        level: height,
        index,
    });
    let lower_nodes = NodeId::covering(t).filter(|id| id.level < height);

    let mut totals = BTreeMap::<Counter, i128>::new();
    for id in finished_roots.chain(lower_nodes) {
        for (edge, sum) in naive_sum(rounds, id) {
            let seed = fixture.noise.seeds(&[edge])[0];
            let noise = fixture
                .noise
                .laplace(filter.laplace, seed, id.level, id.index);
            let noisy = sum + noise;
            if noisy > filter.threshold.into() {
                *totals.entry(edge).or_default() += noisy;
            }
        }
    }

    let rounding = Rounding::new(fixture.privacy.grid(), filter.laplace.deviation());
    let mut weights = Weights::new();
    for (edge, total) in totals {
        weights.insert(fixture.name(edge), rounding.weight(total));
    }
    weights
}

#[test]
fn the_filter_keeps_a_sum_one_step_above_its_threshold_and_none_at_it() {
    let case = Case {
        horizon: 1,
        directed: DIRECTED,
        rounds: Vec::new(),
    };
    let edge = Counter::edge(0, 1, DIRECTED);
    for steps_above in [0, 1] {
        let mut fixture = Fixture::new(Mechanism::Filter, &case);
        let filter = FilterCalibration::new(&fixture.privacy, 0);
        let seed = fixture.noise.seeds(&[edge])[0];
        let noise = fixture.noise.laplace(filter.laplace, seed, 0, 0) as i64;
        fixture.close(&vec![(edge, filter.threshold as i64 - noise + steps_above)]);

        let header = fixture.header();
        assert_eq!(
            fixture.curator.snapshot(header).edges().len() as i64,
            steps_above
        );
    }
}

fn with_strengths(round: &Round, directed: bool) -> Round {
    let mut all = round.clone();
    for &(edge, steps) in round {
        let (source, target) = edge.halves();
        if source == target {
            continue;
        }
        all.push((Counter::out_strength(source), steps));
        if directed {
            all.push((Counter::in_strength(target), steps));
        } else {
            all.push((Counter::out_strength(target), steps));
        }
    }
    all
}

/// `tracking`, with every node's noise handed down from its root.
struct TrackingByDefinition {
    calibration: TrackingCalibration,
    /// Every round of the stream, with its strengths.
    rounds: Vec<Round>,
    published: BTreeSet<Counter>,
}

impl TrackingByDefinition {
    fn new(fixture: &Fixture, case: &Case) -> Self {
        let calibration = TrackingCalibration::new(&fixture.privacy, fixture.shape).unwrap();
        let rounds = case
            .rounds
            .iter()
            .map(|round| with_strengths(round, case.directed));
        Self {
            calibration,
            rounds: rounds.collect(),
            published: BTreeSet::new(),
        }
    }

    fn calibration_of(&self, counter: Counter) -> &CounterCalibration {
        match counter.kind() {
            CounterKind::Edge => &self.calibration.edges,
            _ => self.calibration.strengths.as_ref().unwrap(),
        }
    }

    /// A counter's noisy sum in a node, in units of 2⁻ᴴ steps.
    fn noisy_units(&self, noise: &Noise, counter: Counter, id: NodeId) -> i128 {
        let calibration = self.calibration_of(counter);
        let sum = naive_sum(&self.rounds, id).remove(&counter).unwrap_or(0);
        let haar = Haar { noise, calibration };
        let seed = noise.seeds(&[counter])[0];
        (sum << calibration.shape.height) + haar.by_definition(seed, id.level, id.index)
    }

    /// Tests the counters in every node that completes with round `t`.
    fn discover(&mut self, noise: &Noise, t: u64) {
        let height = self.calibration.edges.shape.height;
        for level in 0..=t.trailing_zeros().min(height + 6) {
            let id = NodeId {
                level,
                index: (t >> level) - 1,
            };
            for (counter, sum) in naive_sum(&self.rounds, id) {
                let threshold = self.calibration_of(counter).threshold(level).unwrap() as i128;
                let is_tested = sum > UNIT.into();
                if is_tested && self.noisy_units(noise, counter, id) > threshold << height {
                    self.published.insert(counter);
                }
            }
        }
    }

    /// What should be released after round `t`.
    fn release(&self, fixture: &Fixture, t: u64) -> Weights {
        let height = self.calibration.edges.shape.height;
        let mut weights = Weights::new();
        for &counter in &self.published {
            let mut units = 0;
            for id in NodeId::covering(t) {
                units += self.noisy_units(&fixture.noise, counter, id);
            }

            let sigma = self.calibration_of(counter).root.sigma();
            let deviation = sigma * period_deviation(height, 0, t);
            let weight = Rounding::new(fixture.privacy.grid(), deviation).weight(units >> height);
            if weight > 0.0 {
                weights.insert(fixture.name(counter), weight);
            }
        }
        weights
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn every_completed_node_is_the_naive_sum_of_its_rounds(rounds in rounds(DIRECTED)) {
        let mut tree = Tree::new(TreeShape::new(1, None).unwrap());
        for round in &rounds {
            let leaf = Sums::collect(&mut round.clone());
            tree.close(leaf, |id, node| assert!(node.iter().eq(naive_sum(&rounds, id))));

            let covered: u64 = tree.nodes().map(|(id, _)| 1 << id.level).sum();
            prop_assert_eq!(covered, tree.round());
            prop_assert!(tree.nodes().all(|(id, node)| node.iter().eq(naive_sum(&rounds, id))));
        }
    }

    #[test]
    fn filter_releases_its_definition(case in cases()) {
        let mut fixture = Fixture::new(Mechanism::Filter, &case);
        let filter = FilterCalibration::new(&fixture.privacy, fixture.shape.height);
        let mut from_deltas = Weights::new();
        for (t, round) in (1u64..).zip(&case.rounds) {
            fixture.close(round);
            let delta = fixture.curator.delta(fixture.header()).unwrap();
            from_deltas.extend(weights(&delta));
            from_deltas.retain(|_, weight| *weight != 0.0);

            let expected = filter_by_definition(&fixture, filter, &case.rounds, t);
            prop_assert_eq!(&from_deltas, &expected);
            prop_assert_eq!(fixture.curator.snapshot_size(), Some(expected.len()));
            prop_assert_eq!(fixture.snapshot(), expected);
        }
    }

    /// Covers both shortcuts: tests settled by the nearest splits, and noise moved along lines.
    #[test]
    fn tracking_releases_its_definition(case in cases(), stride in 1..12u64) {
        let mut fixture = Fixture::new(Mechanism::Tracking, &case);
        let mut definition = TrackingByDefinition::new(&fixture, &case);
        for (t, round) in (1u64..).zip(&case.rounds) {
            fixture.close(round);
            definition.discover(&fixture.noise, t);

            if t % stride == 0 {
                let expected = definition.release(&fixture, t);
                prop_assert_eq!(fixture.snapshot(), expected);
            }
        }
    }
}

#[test]
fn weights_round_to_a_power_of_ten_under_a_tenth_of_the_deviation() {
    let grid = Privacy::new(1.0).grid();
    let rounded = |deviation: f64, weight: f64| {
        Rounding::new(grid, deviation * 65_536.0).weight((weight * 65_536.0) as i128)
    };
    assert_eq!(rounded(10.17, 1234.567), 1235.0);
    assert_eq!(rounded(9.9, -1234.567), -1234.6);
    assert_eq!(rounded(250.0, 1234.567), 1230.0);
    assert_eq!(rounded(0.02, 0.3), 0.3);
    assert_eq!(rounded(10.17, 1e25), 1e25);
}
