//! The groups of one of a graph's levels, numbered.

use super::ceilings::PairListing;
use super::{Estimate, Graph};
use crate::geography::Coarsening;

/// The groups that a release names, numbered in the order of their names.
pub(super) struct NumberedGroups<'a> {
    pub names: Vec<&'a str>,
    pub count: usize,
    pub listing: PairListing,
    /// Set if the groups are cells, of which the release names only some.
    pub cells: Option<Coarsening>,
    /// Each vertex's group.
    pub of_vertex: Vec<usize>,
    /// The group of the vertices that the table does not list.
    pub unlisted: usize,
    pub pairs: Vec<GroupPair>,
    pub has_every_pair: bool,
    directed: bool,
}

/// The published weight between two groups.
pub(super) struct GroupPair {
    pub source: usize,
    pub target: usize,
    pub weight: Estimate,
    /// How many shards list it.
    pub shards: u16,
}

impl<'a> NumberedGroups<'a> {
    /// `None` if the graph has no such level, or lacks a pair that it should list. The vertices past
    /// those of [`Graph::vertices`] are unlisted.
    pub fn of(graph: &'a Graph, level: usize, vertex_count: usize) -> Option<Self> {
        let directed = graph.directed;
        let edges = graph.pairs(level);
        let listing = graph.ceilings.pairs[level];
        let cells = graph.levels().get(level).and_then(|level| level.cells);
        let mut names: Vec<_> = edges.iter().map(|edge| edge.source.as_str()).collect();
        let may_lack_pairs = listing != PairListing::Always;
        if may_lack_pairs {
            names.push("");
            names.extend(edges.iter().map(|edge| edge.target.as_str()));
            names.extend(
                graph
                    .vertices
                    .iter()
                    .filter_map(|vertex| vertex.groups().nth(level)),
            );
            names.sort_unstable();
        }
        names.dedup();
        let count = names.len();
        let pair_count = if directed {
            count * count
        } else {
            count * (count + 1) / 2
        };
        let has_every_pair = edges.len() == pair_count && cells.is_none();
        if !has_every_pair && !may_lack_pairs {
            return None;
        }

        let number = |name: &str| names.binary_search(&name).ok();
        let unlisted = number("")?;
        let mut of_vertex = vec![unlisted; vertex_count];
        for (position, vertex) in graph.vertices.iter().enumerate() {
            of_vertex[position] = number(vertex.groups().nth(level).unwrap_or_default())?;
        }

        let mut pairs = Vec::with_capacity(edges.len());
        for edge in edges {
            pairs.push(GroupPair {
                source: number(&edge.source)?,
                target: number(&edge.target)?,
                weight: edge.weight,
                shards: edge.shards,
            });
        }
        Some(Self {
            names,
            count,
            listing,
            cells,
            of_vertex,
            unlisted,
            pairs,
            has_every_pair,
            directed,
        })
    }

    /// Each pair's published weight, by its [`Self::cell`].
    pub fn weights_by_cell(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.count * self.count];
        for pair in &self.pairs {
            weights[self.cell_of_groups(pair.source, pair.target)] = pair.weight.value;
        }
        weights
    }

    /// A number for the pair of groups that an edge between two vertices counts for.
    #[inline]
    pub fn cell(&self, source: usize, target: usize) -> usize {
        self.cell_of_groups(self.of_vertex[source], self.of_vertex[target])
    }

    #[inline]
    fn cell_of_groups(&self, source: usize, target: usize) -> usize {
        if self.directed {
            source * self.count + target
        } else {
            source.min(target) * self.count + source.max(target)
        }
    }
}
