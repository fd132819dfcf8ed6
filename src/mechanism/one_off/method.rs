//! The paper's one-off mechanisms: which edges each one releases, and with what noise.

use super::label_order::sort_by_label;
use super::walk::{VertexPairs, Walk};
use super::whole_graph::WholeGraph;
use crate::graph::{Counter, NEIGHBOUR_STEPS, Sums};
use crate::mechanism::filter::FilterCalibration;
use crate::mechanism::rounding::Rounding;
use crate::mechanism::{Header, Release, ReleaseKind};
use crate::privacy::{Bits, Key, Laplace, Privacy};

/// A one-off mechanism, with the public facts that it needs.
pub(super) enum Method {
    Filter,
    Walk {
        /// The listed vertices have the first ids.
        pairs: VertexPairs,
        edge_count: Option<u64>,
    },
    Public {
        /// Sorted, with each edge once.
        known_edges: Vec<Counter>,
    },
}

/// What a mechanism gives, before rounding.
struct NoisyEdges {
    /// The distribution of the noise on each edge.
    laplace: Laplace,
    /// Each edge with its noisy sum, in steps.
    edges: Vec<(Counter, i128)>,
}

impl Method {
    /// Spends the whole budget.
    pub fn release<'a>(&self, graph: WholeGraph<'a>, key: Key) -> Release<'a> {
        let noisy = self.run(&graph.input.sums, graph.privacy, &mut key.into_stream());
        let deviation = noisy.laplace.deviation();
        // Only `public` lists every edge, sign and all, so only its noise is unbiased.
        let is_public = matches!(self, Self::Public { .. });

        let grid = graph.privacy.grid();
        let rounding = Rounding::new(grid, deviation);
        let mut weights = Vec::with_capacity(noisy.edges.len());
        for (edge, steps) in noisy.edges {
            let weight = rounding.weight(steps);
            if is_public || weight > 0.0 {
                weights.push((edge, weight));
            }
        }

        let edges = sort_by_label(weights, graph.labels, graph.directed);
        let header = Header::of_one_off(graph.privacy, graph.directed);
        let mut release = Release::of_edges(header, ReleaseKind::Snapshot, edges);
        if is_public {
            release.edge_stderr = Some(grid.weight(deviation));
        }
        release
    }

    fn run(&self, graph: &Sums, privacy: &Privacy, bits: &mut impl Bits) -> NoisyEdges {
        match self {
            Self::Filter => filter(graph, privacy, bits),
            Self::Public { known_edges } => add_noise(graph, known_edges, privacy.epsilon, bits),
            Self::Walk { pairs, edge_count } => {
                let walk = Walk::new(privacy, *pairs, *edge_count);
                let chosen = walk.choose(graph, bits);
                add_noise(graph, &chosen, walk.epsilon_1, bits)
            }
        }
    }
}

/// The paper's Algorithm 2: the stream's filter, on a tree of one level.
fn filter(graph: &Sums, privacy: &Privacy, bits: &mut impl Bits) -> NoisyEdges {
    const TREE_HEIGHT: u32 = 0;
    let FilterCalibration {
        laplace, threshold, ..
    } = FilterCalibration::new(privacy, TREE_HEIGHT);

    let mut edges = Vec::new();
    graph.visit_all(|edge, sum| {
        let noisy = sum + laplace.sample(bits);
        if noisy > threshold.into() {
            edges.push((edge, noisy));
        }
    });
    NoisyEdges { laplace, edges }
}

/// Laplace noise at `epsilon` on each of the chosen edges, whether or not it has any weight.
fn add_noise(graph: &Sums, chosen: &[Counter], epsilon: f64, bits: &mut impl Bits) -> NoisyEdges {
    let laplace = Laplace::hiding(NEIGHBOUR_STEPS, epsilon);

    let mut edges = Vec::with_capacity(chosen.len());
    for &edge in chosen {
        let noisy = graph.get(edge) + laplace.sample(bits);
        edges.push((edge, noisy));
    }
    NoisyEdges { laplace, edges }
}
