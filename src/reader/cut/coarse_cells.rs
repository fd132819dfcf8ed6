//! The cells on a side of a cut that are coarser than the vertices.

use std::collections::BTreeSet;

use h3o::{CellIndex, Resolution};

use crate::geography::cell_named;
use crate::reader::numbered::NumberedGraph;

/// None of them holds another.
#[derive(Default)]
pub(super) struct CoarseCells {
    cells: BTreeSet<CellIndex>,
    /// `None` unless the graph's levels are of cells.
    of_vertices: Option<Resolution>,
}

impl CoarseCells {
    pub fn among(labels: &BTreeSet<&str>, graph: &NumberedGraph<'_>) -> Self {
        let Some(level) = graph.graph.levels().first().and_then(|level| level.cells) else {
            return Self::default();
        };
        let mut given: Vec<_> = labels
            .iter()
            .filter_map(|label| graph.graph.coarse_cell(label))
            .collect();
        given.sort_by_key(|cell| cell.resolution());

        let mut coarse = Self {
            cells: BTreeSet::new(),
            of_vertices: Some(level.of_vertices),
        };
        for cell in given {
            if !coarse.hold_cell(cell) {
                coarse.cells.insert(cell);
            }
        }
        coarse
    }

    /// Whether the label is one of them, or a cell in one of them.
    pub fn hold(&self, label: &str) -> bool {
        !self.cells.is_empty() && cell_named(label).is_some_and(|cell| self.hold_cell(cell))
    }

    fn hold_cell(&self, cell: CellIndex) -> bool {
        let mut ancestors = Resolution::range(Resolution::Zero, cell.resolution())
            .filter_map(|coarser| cell.parent(coarser));
        ancestors.any(|ancestor| self.cells.contains(&ancestor))
    }

    /// How many vertices they can hold.
    pub fn vertex_count(&self) -> u64 {
        self.of_vertices
            .and_then(|resolution| self.count_at(resolution))
            .unwrap_or(0)
    }

    /// How many cells of this resolution they make up. `None` if one of them is finer.
    pub fn count_at(&self, resolution: Resolution) -> Option<u64> {
        let count = |cell: &CellIndex| {
            (cell.resolution() <= resolution).then(|| cell.children_count(resolution))
        };
        self.cells.iter().map(count).sum()
    }
}
