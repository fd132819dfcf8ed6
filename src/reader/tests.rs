mod communities;
mod handover;
mod ranges;

use self::Direction::{Directed, Undirected};
use super::{Cut, Estimate, Graph, Snapshot};
use crate::engine::{Clock, Engine, Stream};
use crate::graph::Event;
use crate::privacy::Privacy;
use crate::testing::key;

const VERTICES: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Direction {
    Undirected,
    Directed,
}

/// The first `count` rounds of a stream. Each adds a ring of heavy edges, and a light edge on every
/// other pair.
fn rounds(seed: u64, direction: Direction, count: usize) -> Vec<Snapshot> {
    let clock = Clock::Events((VERTICES * VERTICES) as u64);
    let stream = Stream {
        directed: direction == Directed,
        horizon: 4,
        ..Stream::new("test", Privacy::new(4.0), clock)
    };
    let mut engine = Engine::new(stream, key(seed)).unwrap();
    let labels: Vec<_> = (0..VERTICES).map(|vertex| format!("{vertex:02}")).collect();

    let mut snapshots = Vec::new();
    for _ in 0..count {
        for source in 0..VERTICES {
            for target in 0..VERTICES {
                let event = Event::new(&labels[source], &labels[target]);
                let weight = ring_weight(source, target, direction);
                engine.push(&event.weight(weight)).unwrap();
            }
        }
        engine.close_round();
        snapshots.push(Snapshot::from(&engine.release().unwrap()));
    }
    snapshots
}

fn ring_weight(source: usize, target: usize, direction: Direction) -> f64 {
    let weight = if target == source {
        0.0
    } else if target == (source + 1) % VERTICES {
        500.0
    } else {
        1.5
    };
    // A directed cut counts one way only, so doubling gives it about the same size.
    match direction {
        Undirected => weight,
        Directed => 2.0 * weight,
    }
}

fn first_graph(seed: u64, direction: Direction) -> Graph {
    rounds(seed, direction, 1).remove(0).graph
}

fn half_cut(graph: &Graph) -> Cut {
    graph.cut(|label| label < "20", |label| label >= "20")
}

/// How some estimates of one value are distributed.
#[derive(Debug)]
struct Summary {
    mean: f64,
    /// Their standard deviation over their mean standard error, which should be near 1.
    spread: f64,
}

impl Summary {
    fn of(estimates: &[Estimate]) -> Self {
        let mean_of = |figure: &dyn Fn(&Estimate) -> f64| {
            estimates.iter().map(figure).sum::<f64>() / estimates.len() as f64
        };
        let mean = mean_of(&|estimate| estimate.value);
        let variance = mean_of(&|estimate| (estimate.value - mean).powi(2));
        let stderr = mean_of(&|estimate| estimate.stderr.unwrap());
        Self {
            mean,
            spread: variance.sqrt() / stderr,
        }
    }
}

#[test]
fn a_cuts_standard_error_is_the_measured_one() {
    for direction in [Undirected, Directed] {
        let mut published = Vec::new();
        let mut totals = Vec::new();
        for seed in 0..400 {
            let cut = half_cut(&first_graph(seed, direction));
            published.push(cut.published);
            totals.push(cut.total);
        }

        let published = Summary::of(&published);
        assert!((published.mean - 1002.0).abs() < 5.0, "{published:?}");
        assert!((published.spread - 1.0).abs() < 0.15, "{published:?}");

        let total = Summary::of(&totals);
        assert!((total.spread - 1.0).abs() < 0.15, "{total:?}");
    }
}

/// The ring's light edges take no notice of its heavy ones, which is the worst case for walks.
#[test]
fn the_range_holds_a_cut_that_the_background_gets_wrong() {
    let truth = 2197.0;
    for direction in [Undirected, Directed] {
        for seed in 0..20 {
            let cut = half_cut(&first_graph(seed, direction));
            assert!(cut.total.value < 0.7 * truth, "{cut:?}");
            assert!(cut.low < truth && truth < cut.high.unwrap(), "{cut:?}");
        }
    }
}

/// The weight of the edges that leave a vertex, background included.
fn outgoing_weight(graph: &Graph, id: &str) -> f64 {
    graph
        .edges
        .iter()
        .filter(|edge| edge.source == id || (!graph.directed && edge.target == id))
        .map(|edge| edge.weight.value)
        .sum()
}

/// The weight of the edges that leave a set of vertices, background included.
fn weight_across(graph: &Graph, is_inside: impl Fn(&str) -> bool) -> f64 {
    let leaves = |from: &str, to: &str| is_inside(from) && !is_inside(to);
    let mut weight = 0.0;
    for edge in &graph.edges {
        let (source, target) = edge.pair();
        if leaves(source, target) || (!graph.directed && leaves(target, source)) {
            weight += edge.weight.value;
        }
    }
    weight
}

#[test]
fn filling_in_matches_strengths_and_leaves_published_edges_alone() {
    for direction in [Undirected, Directed] {
        let released = first_graph(1, direction);
        let mut filled = released.clone();
        filled.fill();

        assert!(filled.published_edges().eq(&released.edges));
        let invented = filled.edges.len() - released.edges.len();
        assert!(
            (2 * VERTICES..16 * VERTICES).contains(&invented),
            "{invented}"
        );

        // Noise leaves the outgoing and incoming residuals with totals a few percent apart.
        let slack = if direction == Directed { 4.0 } else { 0.1 };
        for vertex in &filled.vertices {
            let strength = vertex.strength.unwrap().value;
            assert!((outgoing_weight(&filled, &vertex.id) - strength).abs() < slack);
        }
        assert_eq!(half_cut(&filled), half_cut(&released));
        let across = weight_across(&filled, |label| label < "20");
        assert!((half_cut(&released).total.value - across).abs() < 1e-6);
    }
}

#[test]
fn a_period_has_its_own_standard_error() {
    let mut gains = Vec::new();
    for seed in 0..300 {
        let rounds = rounds(seed, Undirected, 6);
        let period = rounds[5].since(&rounds[2]).unwrap();
        let ring = period.gains.heaviest(VERTICES);
        let edge = ring.iter().find(|edge| edge.pair() == ("00", "01"));
        gains.push(edge.unwrap().weight);
    }

    let gain = Summary::of(&gains);
    assert!((gain.mean - 1504.5).abs() < 2.0, "{gain:?}");
    assert!((gain.spread - 1.0).abs() < 0.17, "{gain:?}");
}

#[test]
fn an_edge_first_published_in_a_period_is_reported_apart() {
    let rounds = rounds(1, Undirected, 16);
    let period = rounds[15].since(&rounds[0]).unwrap();
    assert_eq!(period.gains.edges.len(), 40);
    assert!(period.newcomers.edges.len() > 10);
    for edge in &period.newcomers.edges {
        assert!(rounds[15].graph.edges.contains(edge));
    }
    assert_eq!(rounds[0].since(&rounds[15]), None);
}

#[test]
fn strengths_fall_back_on_edges_and_the_heaviest_come_first() {
    let mut graph = first_graph(1, Directed);
    assert_eq!(graph.strength("07"), graph.vertices[7]);
    graph.vertices.clear();
    assert_eq!(
        graph.strength("07").in_strength,
        Some(graph.edges[6].weight)
    );
    assert_eq!(graph.strength("nobody").strength, None);

    let mut sorted: Vec<_> = graph.edges.iter().collect();
    sorted.sort_by(|a, b| b.weight.value.total_cmp(&a.weight.value));
    for count in [0, 1, 7, 40, usize::MAX] {
        assert_eq!(graph.heaviest(count), sorted[..count.min(40)]);
    }
}
