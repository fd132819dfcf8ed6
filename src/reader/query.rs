//! The short queries: an edge, a vertex's strengths and neighbours, and the heaviest of each.

use std::collections::BTreeMap;

use super::{Edge, Estimate, Graph, Vertex, heaviest};

impl Graph {
    /// A vertex's strengths: each as published, or else the sum of its published edges, which
    /// leaves out the rest. [`Graph::vertices`] shows which are published.
    pub fn strength(&self, id: &str) -> Vertex {
        let published = self.vertex(id);
        let strength = published.and_then(|vertex| vertex.strength);
        let in_strength = published.and_then(|vertex| vertex.in_strength);

        let leaves = |edge: &Edge| edge.source == id || (!self.directed && edge.target == id);
        let enters = |edge: &Edge| self.directed && edge.target == id;
        Vertex {
            strength: strength.or_else(|| self.sum_of_edges(leaves)),
            in_strength: in_strength.or_else(|| self.sum_of_edges(enters)),
            ..published
                .cloned()
                .unwrap_or_else(|| Vertex::new(id, self.group_of(id)))
        }
    }

    /// The weight of the chosen published edges, loops aside. `None` if there are none.
    fn sum_of_edges(&self, is_chosen: impl Fn(&Edge) -> bool) -> Option<Estimate> {
        self.published_edges()
            .filter(|edge| !edge.is_loop() && is_chosen(edge))
            .map(|edge| edge.weight)
            .reduce(Estimate::plus)
    }

    /// The published edge between two labels; in a directed graph, from the first to the second.
    pub fn edge(&self, source: &str, target: &str) -> Option<&Edge> {
        let pair = if self.directed || source <= target {
            (source, target)
        } else {
            (target, source)
        };
        let position = self.edges.binary_search_by(|edge| edge.pair().cmp(&pair));
        Some(&self.edges[position.ok()?]).filter(|edge| !edge.background)
    }

    /// A vertex's published edges, in both directions, heaviest first.
    pub fn edges_of(&self, id: &str) -> Vec<&Edge> {
        let touches = |edge: &&Edge| edge.source == id || edge.target == id;
        let edges = self.published_edges().filter(touches);
        heaviest(edges, usize::MAX, |edge| edge.weight.value)
    }

    /// The strongest vertices, strongest first: in a directed graph, by their two strengths
    /// together. If the release has strengths, only the vertices that have one are ranked.
    pub fn strongest(&self, count: usize) -> Vec<Vertex> {
        let value = |strength: Option<Estimate>| strength.map_or(0.0, |strength| strength.value);
        let total = |vertex: &Vertex| value(vertex.strength) + value(vertex.in_strength);
        if !self.has_strengths() {
            return heaviest(self.sums_of_edges().into_values(), count, total);
        }

        let has_one = |vertex: &&Vertex| vertex.strength.or(vertex.in_strength).is_some();
        let ranked = heaviest(self.vertices.iter().filter(has_one), count, |vertex| {
            total(vertex)
        });
        ranked.into_iter().cloned().collect()
    }

    /// Each vertex with the weight of its published edges, loops aside.
    fn sums_of_edges(&self) -> BTreeMap<&str, Vertex> {
        let mut vertices = BTreeMap::new();
        for edge in self.published_edges().filter(|edge| !edge.is_loop()) {
            for (id, is_incoming) in [(&edge.source, false), (&edge.target, self.directed)] {
                let vertex = vertices
                    .entry(id.as_str())
                    .or_insert_with(|| Vertex::new(id, self.group_of(id)));
                let sum = if is_incoming {
                    &mut vertex.in_strength
                } else {
                    &mut vertex.strength
                };
                *sum = Some(sum.map_or(edge.weight, |sum| sum.plus(edge.weight)));
            }
        }
        vertices
    }

    /// Every label in the graph, most of them several times.
    pub(crate) fn labels(&self) -> impl Iterator<Item = &str> {
        let ends = self
            .edges
            .iter()
            .flat_map(|edge| [&edge.source, &edge.target]);
        let listed = self.vertices.iter().map(|vertex| &vertex.id);
        listed.chain(ends).map(String::as_str)
    }

    /// The heaviest published edges, heaviest first.
    pub fn heaviest(&self, count: usize) -> Vec<&Edge> {
        heaviest(self.published_edges(), count, |edge| edge.weight.value)
    }
}
