//! A released graph, as a reader holds them.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::category_choice::CategoryChoice;
use super::ceilings::{Ceilings, Discovery, PairListing};
use super::dates::Dates;
use super::parts::{Edge, Vertex, find_vertex};
use crate::graph::MAX_LEVELS;
use crate::mechanism::{Header, LevelHeader};
use crate::privacy::Measure;

/// A released graph. Anything computed from it is as private as it is.
///
/// ```
/// # let mut assembler = hushgraph::Assembler::default();
/// assembler.push(br#"{"round": 1, "shards": 1, "chunks": 1, "mechanism": "tracking",
///     "edges": [{"source": "Lima", "target": "Oslo", "weight": 400},
///               {"source": "Osaka", "target": "Oslo", "weight": 90}]}"#)?;
/// assembler.next_round();
/// let graph = assembler.snapshot().expect("a round is whole").graph;
///
/// assert_eq!(graph.heaviest(1)[0].source, "Lima");
/// assert_eq!(graph.strength("Oslo").strength.unwrap().value, 490.0);
/// # Ok::<(), hushgraph::ReadError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Graph {
    /// Whether an edge from a to b differs from one from b to a.
    pub directed: bool,
    /// Sorted by label bytes, each pair once.
    #[cfg_attr(
        not(test),
        deprecated(note = "queries rely on its order; use `edges` and `edit_edges`")
    )]
    pub edges: Vec<Edge>,
    /// Sorted by label bytes.
    pub vertices: Vec<Vertex>,
    /// The weight between every two groups, and within each, sorted by their names. It is empty if
    /// the stream has no groups. The group of the vertices that the table does not list is `""`.
    /// With levels it is of the first, and [`Self::at_level`] gives any.
    pub group_edges: Vec<Edge>,
    /// The same for the other levels.
    pub(super) later_pairs: [Vec<Edge>; MAX_LEVELS - 1],
    pub(super) levels: Vec<LevelHeader>,
    /// The rounds that it covers, if it is the graph of a window.
    pub(crate) window: Option<RangeInclusive<u64>>,
    /// The times of those rounds, if they have any.
    pub(crate) dates: Option<Dates>,
    pub(crate) ceilings: Ceilings,
    pub(crate) categories: Categories,
    pub(crate) measures: Vec<Measure>,
}

/// A graph's categories. It is empty for a stream that has none.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Categories {
    pub by: Vec<String>,
    /// By their values. None of them has categories of its own.
    pub(super) graphs: BTreeMap<Vec<String>, Graph>,
    /// The public table of groups, which holds in every category.
    pub(super) table: Vec<Vertex>,
    /// Set if a reader has said which it means.
    pub choice: Option<CategoryChoice>,
}

impl Categories {
    /// The same with no graphs.
    pub(super) fn emptied(&self) -> Self {
        Self {
            by: self.by.clone(),
            graphs: BTreeMap::new(),
            table: self.table.clone(),
            choice: self.choice.clone(),
        }
    }

    pub(super) fn only_one(&self) -> Option<Vec<String>> {
        self.choice.as_ref()?.only_one()
    }
}

impl Graph {
    pub(crate) fn empty(directed: bool) -> Self {
        Self {
            directed,
            ..Self::default()
        }
    }

    /// Sorted by label bytes, each pair once.
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// What each edge has the [means](Edge::means) of.
    pub fn measures(&self) -> &[Measure] {
        &self.measures
    }

    /// All but its lists.
    pub(super) fn emptied(&self) -> Self {
        Self {
            window: self.window.clone(),
            dates: self.dates,
            ceilings: self.ceilings.clone(),
            categories: self.categories.emptied(),
            measures: self.measures.clone(),
            levels: self.levels.clone(),
            ..Self::empty(self.directed)
        }
    }

    /// Lets `edit` change the edges in any way. They are then sorted again, and those of one pair are
    /// added up, so that queries stay right.
    ///
    /// ```
    /// # let mut assembler = hushgraph::Assembler::default();
    /// assembler.push(br#"{"round": 1, "shards": 1, "chunks": 1, "mechanism": "tracking",
    ///     "edges": [{"source": "Lima", "target": "Oslo", "weight": 400},
    ///               {"source": "Osaka", "target": "Oslo", "weight": 90}]}"#)?;
    /// assembler.next_round();
    /// let mut graph = assembler.snapshot().expect("a round is whole").graph;
    ///
    /// graph.edit_edges(|edges| edges[0].source = "Quito".into());
    /// assert_eq!(graph.edges()[1].target, "Quito");
    /// # Ok::<(), hushgraph::ReadError>(())
    /// ```
    pub fn edit_edges(&mut self, edit: impl FnOnce(&mut Vec<Edge>)) {
        edit(&mut self.edges);
        consolidate_edges(&mut self.edges, self.directed, &self.measures);
    }

    /// For a graph that is being read, and will be consolidated.
    pub(crate) fn unsorted_edges(&mut self) -> &mut Vec<Edge> {
        &mut self.edges
    }

    /// An empty graph for a release with this header.
    pub(super) fn under(header: &Header, floor: Option<f64>) -> Self {
        let mut graph = Self::empty(header.directed);
        graph.window = header.window.map(|_| header.first_round()..=header.round);
        graph.dates = Dates::of(header);
        graph.ceilings = Ceilings::under(header, floor);
        graph.categories.by.clone_from(&header.by);
        graph.measures.clone_from(&header.measures);
        graph.levels.clone_from(&header.levels);
        graph
    }

    /// The edges that were not invented by [`Graph::fill`].
    pub(crate) fn published_edges(&self) -> impl Iterator<Item = &Edge> {
        self.edges.iter().filter(|edge| !edge.background)
    }

    pub(crate) fn vertex(&self, id: &str) -> Option<&Vertex> {
        find_vertex(&self.vertices, id)
    }

    /// The name of a vertex's group at the first level. `None` if the stream has no groups.
    pub fn group_of(&self, id: &str) -> Option<&str> {
        if !self.has_groups() {
            return None;
        }
        let listed = self.vertex(id).and_then(|vertex| vertex.group.as_deref());
        Some(listed.unwrap_or_default())
    }

    /// With categories there may be no pair yet, but the table's vertices are there.
    pub(crate) fn has_groups(&self) -> bool {
        !self.group_edges.is_empty()
            || !self.levels.is_empty()
            || self
                .vertices
                .first()
                .is_some_and(|vertex| vertex.group.is_some())
    }

    /// Whether the stream publishes strengths, even if none is heavy enough yet.
    pub(crate) fn has_strengths(&self) -> bool {
        let has_one = |vertex: &Vertex| vertex.strength.is_some() || vertex.in_strength.is_some();
        self.ceilings.discovery.is_some() || self.vertices.iter().any(has_one)
    }

    /// Notes how strengths were published. The vertices must be in place.
    pub(crate) fn set_discovery(&mut self, discovery: Option<Discovery>) {
        if self.by().is_empty() {
            return self.ceilings.set_discovery(discovery, &self.vertices);
        }
        self.ceilings.discovery = discovery;
        for part in self.parts_mut() {
            part.set_discovery(discovery);
        }
    }

    /// Notes how a level's pairs were published, where they are watched.
    pub(super) fn set_pair_discovery(&mut self, level: usize, discovery: Option<Discovery>) {
        let listing = discovery.map_or(PairListing::Unbounded, PairListing::OnceHeavy);
        self.ceilings.pairs[level] = listing;
        for part in self.parts_mut() {
            part.ceilings.pairs[level] = listing;
        }
    }

    /// Sorts the edges and vertices, adding up those that are listed more than once.
    pub(crate) fn consolidate(&mut self) {
        if !self.by().is_empty() {
            self.add_up_categories();
        }
        consolidate_edges(&mut self.edges, self.directed, &self.measures);
        let directed = self.directed;
        for level in 0..MAX_LEVELS {
            consolidate_edges(self.pairs_mut(level), directed, &[]);
        }
        self.list_cells_of_edges();
        self.consolidate_vertices();
    }

    fn consolidate_vertices(&mut self) {
        self.vertices.sort_by(|a, b| a.id.cmp(&b.id));
        self.vertices.dedup_by(|next, kept| {
            let is_repeat = next.id == kept.id;
            if is_repeat {
                kept.add(next);
            }
            is_repeat
        });
    }
}

fn consolidate_edges(edges: &mut Vec<Edge>, directed: bool, measures: &[Measure]) {
    for edge in edges.iter_mut() {
        if !directed && edge.source > edge.target {
            std::mem::swap(&mut edge.source, &mut edge.target);
        }
    }

    edges.sort_by(|a, b| a.pair().cmp(&b.pair()));
    edges.dedup_by(|next, kept| {
        let is_repeat = next.pair() == kept.pair();
        if is_repeat {
            kept.add(next, measures);
        }
        is_repeat
    });
}
