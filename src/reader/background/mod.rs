//! The background: invented edges that carry the weight which was too light to be published.
//!
//! Each vertex gets *stubs*, or loose ends of edges, in proportion to its residual. `stubs.rs`
//! finds each stub a partner by a short walk on the published edges (`walk.rs`), because light
//! edges mostly lie near heavy ones. `fit.rs` then rescales the edges until they match the
//! residuals.
//!
//! A walk crosses an edge with odds of √weight. A directed graph's edges are walked both ways, from
//! an out-residual to an in-residual and back. A partner must have a residual, and no published
//! edge with the stub's vertex. With groups, the fit also rescales to each pair's residual. No
//! vertex gets more than its residual plus a standard error, so a residual with too few partners is
//! left unplaced.

mod edge;
mod fit;
mod neighbours;
mod stubs;
mod walk;

pub(super) use edge::BackgroundEdge;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::numbered::NumberedGraph;
use super::{Edge, Graph};

const SIGNIFICANT_DIGITS: i32 = 4;
/// Fitting starves an edge that has no place. One with under this share of the mean is left out.
const NEGLIGIBLE_SHARE: f64 = 1e-6;

impl Graph {
    /// Adds invented edges, marked as background, until the vertices' strengths are as published.
    ///
    /// They join vertices that are near each other on the published edges. That makes cuts and
    /// spectra far closer to the truth where many edges were too light to be published. It uses the
    /// release alone, costs no privacy, and gives the same edges every time.
    pub fn fill(&mut self) {
        self.edges.retain(|edge| !edge.background);
        let mut invented = labelled_background(&NumberedGraph::of(self));
        self.edit_edges(|edges| edges.append(&mut invented));
        for part in self.categories.graphs.values_mut() {
            part.fill();
        }
    }
}

fn labelled_background(graph: &NumberedGraph<'_>) -> Vec<Edge> {
    let with_labels = |edge: BackgroundEdge| {
        let source = graph.labels[edge.source as usize];
        let target = graph.labels[edge.target as usize];
        Edge {
            background: true,
            ..Edge::new(source, target, edge.weight, None)
        }
    };
    invent(graph).into_iter().map(with_labels).collect()
}

/// The background of a graph, with each pair of vertices once.
pub(super) fn invent(graph: &NumberedGraph<'_>) -> Vec<BackgroundEdge> {
    let mut edges = stubs::pair(graph, &mut seeded_by(graph));
    fit::to_residuals(&mut edges, graph);

    let mean = edges.iter().map(|edge| edge.weight).sum::<f64>() / edges.len() as f64;
    edges.retain(|edge| edge.weight > NEGLIGIBLE_SHARE * mean);
    for edge in &mut edges {
        edge.weight = to_short_decimal(edge.weight);
    }
    edges
}

/// The background edges that a graph already has. CSV and Matrix Market keep those, but not the
/// strengths that they came from.
pub(super) fn as_saved(graph: &NumberedGraph<'_>) -> Vec<BackgroundEdge> {
    let saved = graph.graph.edges.iter().filter(|edge| edge.background);
    let numbered = saved.filter_map(|edge| {
        Some(BackgroundEdge {
            source: graph.find(&edge.source)? as u32,
            target: graph.find(&edge.target)? as u32,
            weight: edge.weight.value,
            stubs: 1,
        })
    });
    numbered.collect()
}

/// The seed is the release's own numbers, so that every reader of it gets the same background.
fn seeded_by(graph: &NumberedGraph<'_>) -> Xoshiro256PlusPlus {
    let weights = graph.edges.iter().map(|edge| &edge.weight.value);
    let numbers = weights.chain(&graph.residuals);
    let bytes: Vec<_> = numbers.flat_map(|number| number.to_le_bytes()).collect();
    Xoshiro256PlusPlus::from_seed(blake3::hash(&bytes).into())
}

/// Rounds a positive weight so that it prints in a few digits. `libm` gives the same bits on every
/// machine.
fn to_short_decimal(weight: f64) -> f64 {
    let decimals = SIGNIFICANT_DIGITS - 1 - libm::log10(weight).floor() as i32;
    let scale = libm::exp10(decimals.abs().min(f64::MAX_10_EXP).into());
    if decimals > 0 {
        (weight * scale).round() / scale
    } else {
        (weight / scale).round() * scale
    }
}
