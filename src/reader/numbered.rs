//! A graph with numbers for labels, and its residuals. Filling in and cuts work on this.

use hashbrown::HashMap;

use super::groups::NumberedGroups;
use super::parts::Listed;
use super::{Estimate, Graph};

/// One of an edge's two ends. At the source it is part of an outgoing strength, and at the target
/// of an incoming one. In an undirected graph those are the same.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum End {
    Source,
    Target,
}

impl End {
    pub fn opposite(self) -> Self {
        match self {
            Self::Source => Self::Target,
            Self::Target => Self::Source,
        }
    }
}

/// A published edge between two numbered vertices.
pub(super) struct NumberedEdge {
    pub source: usize,
    pub target: usize,
    pub weight: Estimate,
    shards: u16,
}

impl NumberedEdge {
    pub fn listed(&self) -> Listed {
        Listed {
            estimate: self.weight,
            shards: self.shards,
        }
    }

    /// A loop is part of no strength.
    pub fn is_loop(&self) -> bool {
        self.source == self.target
    }
}

/// A graph whose vertices are numbered from 0.
///
/// Each strength that a vertex could have is numbered too, by its *slot*. A directed graph has two
/// slots for each vertex, and an undirected graph has one.
pub(super) struct NumberedGraph<'a> {
    pub graph: &'a Graph,
    /// Every label that the release names. Those of [`Graph::vertices`] come first, in its order.
    pub labels: Vec<&'a str>,
    numbers: HashMap<&'a str, usize>,
    pub edges: Vec<NumberedEdge>,
    /// By slot: the published strength less the weight of its published edges, and at least 0.
    /// It is 0 where no strength is published, since nothing is known of it then.
    pub residuals: Vec<f64>,
    /// Those that can answer a cut.
    pub levels: Vec<NumberedGroups<'a>>,
}

impl<'a> NumberedGraph<'a> {
    pub fn of(graph: &'a Graph) -> Self {
        let mut numbered = Self {
            graph,
            labels: graph.vertices.iter().map(|vertex| &*vertex.id).collect(),
            numbers: HashMap::with_capacity(graph.vertices.len()),
            edges: Vec::with_capacity(graph.edges.len()),
            residuals: Vec::new(),
            levels: Vec::new(),
        };
        numbered
            .numbers
            .extend(numbered.labels.iter().copied().zip(0..));

        // Edges are sorted, so most have the source of the one before.
        let mut source = 0;
        for edge in graph.published_edges() {
            if numbered.labels.get(source) != Some(&edge.source.as_str()) {
                source = numbered.number(&edge.source);
            }
            let target = numbered.number(&edge.target);
            numbered.edges.push(NumberedEdge {
                source,
                target,
                weight: edge.weight,
                shards: edge.shards,
            });
        }
        for edge in graph.edges.iter().filter(|edge| edge.background) {
            numbered.number(&edge.source);
            numbered.number(&edge.target);
        }
        for newcomer in graph.ceilings.newcomers() {
            numbered.number(&newcomer.id);
        }

        numbered.residuals = numbered.work_out_residuals();
        let levels = 0..graph.level_names().len();
        let vertex_count = numbered.vertex_count();
        numbered.levels = levels
            .filter_map(|level| NumberedGroups::of(graph, level, vertex_count))
            .collect();
        numbered
    }

    /// The finest level for which the weight between every two groups is published.
    pub fn measured_groups(&self) -> Option<&NumberedGroups<'a>> {
        let whole = self.levels.iter().filter(|groups| groups.has_every_pair);
        whole.max_by_key(|groups| groups.count)
    }

    /// The label's number, new if need be.
    fn number(&mut self, label: &'a str) -> usize {
        *self.numbers.entry(label).or_insert_with(|| {
            self.labels.push(label);
            self.labels.len() - 1
        })
    }

    fn work_out_residuals(&self) -> Vec<f64> {
        let mut on_edges = vec![0.0; self.slot_count()];
        for edge in self.edges.iter().filter(|edge| !edge.is_loop()) {
            for slot in self.slots_of(edge.source, edge.target) {
                on_edges[slot] += edge.weight.value;
            }
        }

        let residual = |slot: usize| match self.strength(slot) {
            Some(strength) => (strength.value - on_edges[slot]).max(0.0),
            None => 0.0,
        };
        (0..self.slot_count()).map(residual).collect()
    }

    pub fn find(&self, label: &str) -> Option<usize> {
        self.numbers.get(label).copied()
    }

    pub fn vertex_count(&self) -> usize {
        self.labels.len()
    }

    /// The ends that have slots of their own.
    pub fn distinct_ends(&self) -> &'static [End] {
        if self.graph.directed {
            &[End::Source, End::Target]
        } else {
            &[End::Source]
        }
    }

    pub fn slot_count(&self) -> usize {
        self.vertex_count() * self.distinct_ends().len()
    }

    /// The slot of the strength that an edge is part of, if it has this end at this vertex.
    #[inline]
    pub fn slot(&self, vertex: usize, end: End) -> usize {
        if self.graph.directed && end == End::Target {
            self.vertex_count() + vertex
        } else {
            vertex
        }
    }

    /// The slots of the two strengths that an edge is part of.
    #[inline]
    pub fn slots_of(&self, source: usize, target: usize) -> [usize; 2] {
        [
            self.slot(source, End::Source),
            self.slot(target, End::Target),
        ]
    }

    /// The strength in a slot, if it is published.
    pub fn strength(&self, slot: usize) -> Option<Estimate> {
        Some(self.listed_strength(slot)?.estimate)
    }

    pub fn listed_strength(&self, slot: usize) -> Option<Listed> {
        let [outgoing, incoming] = self
            .graph
            .vertices
            .get(slot % self.vertex_count())?
            .listed();
        if slot < self.vertex_count() {
            outgoing
        } else {
            incoming
        }
    }

    /// Each vertex's residual at one end of its edges.
    pub fn residuals_at(&self, end: End) -> &[f64] {
        &self.residuals[self.slot(0, end)..][..self.vertex_count()]
    }
}
