//! The weight that a vertex is known to have on edges that were not published.

use std::collections::HashMap;

use crate::format::{Edge, Graph};

/// For each of a graph's vertices, in order: its published strength less that of its published
/// edges, and at least 0. The two are the same in an undirected graph.
pub(super) struct Residuals<'a> {
    index: HashMap<&'a str, usize>,
    pub outgoing: Vec<f64>,
    pub incoming: Vec<f64>,
}

impl<'a> Residuals<'a> {
    pub fn of(graph: &'a Graph) -> Self {
        let vertices = graph.vertices.iter();
        let mut residuals = Self {
            index: vertices.clone().map(|vertex| vertex.id.as_str()).zip(0..).collect(),
            outgoing: vertices
                .clone()
                .map(|vertex| vertex.strength.map_or(0.0, |strength| strength.value))
                .collect(),
            incoming: vertices
                .map(|vertex| vertex.in_strength.map_or(0.0, |strength| strength.value))
                .collect(),
        };
        for edge in graph.published_edges() {
            let [source, target] = residuals.ends(edge);
            source.into_iter().for_each(|vertex| residuals.outgoing[vertex] -= edge.weight.value);
            let of_target =
                if graph.directed { &mut residuals.incoming } else { &mut residuals.outgoing };
            target.into_iter().for_each(|vertex| of_target[vertex] -= edge.weight.value);
        }
        let has_strength = graph
            .vertices
            .iter()
            .map(|vertex| [vertex.strength.is_some(), vertex.in_strength.is_some()]);
        for (vertex, [has_out, has_in]) in has_strength.enumerate() {
            let keep = |residual: f64, is_published: bool| {
                if is_published { residual.max(0.0) } else { 0.0 }
            };
            residuals.outgoing[vertex] = keep(residuals.outgoing[vertex], has_out);
            residuals.incoming[vertex] = if graph.directed {
                keep(residuals.incoming[vertex], has_in)
            } else {
                residuals.outgoing[vertex]
            };
        }
        residuals
    }

    /// The vertices whose strengths an edge is part of. A loop is part of none.
    pub fn ends(&self, edge: &Edge) -> [Option<usize>; 2] {
        [&edge.source, &edge.target].map(|label| {
            self.index.get(label.as_str()).copied().filter(|_| edge.source != edge.target)
        })
    }
}

impl Graph {
    pub(crate) fn published_edges(&self) -> impl Iterator<Item = &Edge> {
        self.edges.iter().filter(|edge| !edge.background)
    }
}
