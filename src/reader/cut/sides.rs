//! Which vertices are on which side of a cut.

use std::collections::BTreeSet;

use super::coarse_cells::CoarseCells;
use crate::reader::numbered::NumberedGraph;

/// A cut's two sets of vertices.
pub(crate) struct Sides {
    pub(super) first: Side,
    pub(super) second: Side,
    directed: bool,
}

/// A set of vertices.
pub(super) struct Side {
    /// Whether it has each vertex that the release names.
    pub members: Vec<bool>,
    pub unnamed: Unnamed,
    /// Set if it was given as coarser cells alone.
    pub cells: Option<CoarseCells>,
}

/// The vertices of a side that the release does not name.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Unnamed {
    Listed(u64),
    /// All that the other side does not list. Nobody knows how many there are.
    AllOthers,
}

impl Side {
    /// Where the levels are of cells, a coarser cell stands for all the vertices that it can hold.
    fn of_labels<'a>(graph: &NumberedGraph<'_>, labels: impl IntoIterator<Item = &'a str>) -> Self {
        let labels: BTreeSet<_> = labels.into_iter().collect();
        let cells = CoarseCells::among(&labels, graph);
        let mut members: Vec<_> = graph.labels.iter().map(|label| cells.hold(label)).collect();
        let named_in_cells = members.iter().filter(|&&is_member| is_member).count() as u64;
        let mut unnamed = cells.vertex_count().saturating_sub(named_in_cells);

        let mut is_of_cells_alone = true;
        for label in labels.into_iter().filter(|label| !cells.hold(label)) {
            is_of_cells_alone = false;
            match graph.find(label) {
                Some(vertex) => members[vertex] = true,
                None => unnamed += 1,
            }
        }
        Self {
            members,
            unnamed: Unnamed::Listed(unnamed),
            cells: is_of_cells_alone.then_some(cells),
        }
    }

    fn by_test(graph: &NumberedGraph<'_>, is_member: impl Fn(&str) -> bool) -> Self {
        Self {
            members: graph.labels.iter().map(|label| is_member(label)).collect(),
            unnamed: Unnamed::Listed(0),
            cells: None,
        }
    }

    /// The numbers of the named vertices that it has.
    pub fn vertices(&self) -> impl Iterator<Item = usize> {
        (0..self.members.len()).filter(|&vertex| self.members[vertex])
    }
}

impl Sides {
    fn new(graph: &NumberedGraph<'_>, first: Side, second: Side) -> Self {
        Self {
            first,
            second,
            directed: graph.graph.directed,
        }
    }

    pub(super) fn around<'a>(
        graph: &NumberedGraph<'_>,
        labels: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let first = Side::of_labels(graph, labels);
        let second = Side {
            members: first.members.iter().map(|is_first| !is_first).collect(),
            unnamed: Unnamed::AllOthers,
            cells: None,
        };
        Self::new(graph, first, second)
    }

    pub(super) fn between<'a>(
        graph: &NumberedGraph<'_>,
        first: impl IntoIterator<Item = &'a str>,
        second: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let first = Side::of_labels(graph, first);
        let second = Side::of_labels(graph, second);
        Self::new(graph, first, second)
    }

    pub(super) fn by_tests(
        graph: &NumberedGraph<'_>,
        in_first: impl Fn(&str) -> bool,
        in_second: impl Fn(&str) -> bool,
    ) -> Self {
        let first = Side::by_test(graph, in_first);
        let mut second = Side::by_test(graph, in_second);
        let has_side = |vertex: usize| first.members[vertex] || second.members[vertex];
        if (0..graph.vertex_count()).all(has_side) {
            second.unnamed = Unnamed::AllOthers;
        }
        Self::new(graph, first, second)
    }

    /// Whether an edge between these two vertices is part of the cut.
    #[inline]
    pub(super) fn are_crossed(&self, source: usize, target: usize) -> bool {
        let runs_across =
            |from: usize, to: usize| self.first.members[from] & self.second.members[to];
        runs_across(source, target) | (!self.directed & runs_across(target, source))
    }
}
