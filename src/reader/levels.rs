//! A graph's levels of groups, and the graph of each.
//!
//! One table of `groups` is a level here too, the first, though it has no header and no name.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use h3o::CellIndex;

use super::{Edge, Graph, Vertex};
use crate::geography::{Atlas, cell_named};
use crate::graph::MAX_LEVELS;
use crate::mechanism::LevelHeader;
use crate::privacy::SettingError;

/// What a user calls the level of one table of `groups`.
pub(crate) const UNNAMED_LEVEL: &str = "group";
/// As a vertex of a level's graph, the group of the unlisted vertices needs a label.
pub(crate) const UNLISTED_LABEL: &str = "(not listed)";

impl Graph {
    /// It is empty if the stream has no groups, or one table of `groups`.
    pub fn levels(&self) -> &[LevelHeader] {
        &self.levels
    }

    /// The graph whose vertices are a level's groups, and whose edges are its pairs. It has no
    /// strengths and no means. One table of `groups` is the level `group`, and the group of the vertices that
    /// no table lists is `(not listed)`.
    pub fn at_level(&self, name: &str) -> Option<Self> {
        Some(self.of_pairs(self.level_named(name).ok()?))
    }

    pub(crate) fn level_names(&self) -> Vec<&str> {
        if self.levels.is_empty() && self.has_groups() {
            return vec![UNNAMED_LEVEL];
        }
        self.levels
            .iter()
            .map(|level| level.name.as_str())
            .collect()
    }

    /// The level's position.
    pub(crate) fn level_named(&self, name: &str) -> Result<usize, SettingError> {
        position_among(&self.level_names(), name)
    }

    pub(crate) fn pairs(&self, level: usize) -> &[Edge] {
        match level.checked_sub(1) {
            None => &self.group_edges,
            Some(later) => &self.later_pairs[later],
        }
    }

    pub(super) fn pairs_mut(&mut self, level: usize) -> &mut Vec<Edge> {
        match level.checked_sub(1) {
            None => &mut self.group_edges,
            Some(later) => &mut self.later_pairs[later],
        }
    }

    /// The graph must then be consolidated.
    pub(super) fn add_pairs_of(&mut self, other: &Self) {
        for level in 0..MAX_LEVELS {
            self.pairs_mut(level).extend_from_slice(other.pairs(level));
        }
    }

    /// [`Self::at_level`], by the level's position.
    pub(crate) fn of_pairs(&self, level: usize) -> Self {
        let mut graph = Self {
            window: self.window.clone(),
            dates: self.dates,
            ..Self::empty(self.directed)
        };
        graph.categories.by.clone_from(&self.categories.by);
        graph.categories.choice.clone_from(&self.categories.choice);
        graph.ceilings.is_signed = self.ceilings.is_signed;
        graph.ceilings.lacks_categories = self.ceilings.lacks_categories;

        let labelled = |pair: &Edge| Edge {
            source: label_of_group(&pair.source).into(),
            target: label_of_group(&pair.target).into(),
            ..pair.clone()
        };
        for (category, part) in self.parts() {
            graph.part_for(category).edges = part.pairs(level).iter().map(labelled).collect();
        }
        graph.consolidate();
        graph
    }

    /// The vertices of each group in a level's table. A level of cells has no table.
    pub(crate) fn members_by_group(&self, level: usize) -> BTreeMap<&str, Vec<&str>> {
        let mut members: BTreeMap<_, Vec<_>> = BTreeMap::new();
        if self.has_levels_of_cells() {
            return members;
        }
        for vertex in &self.vertices {
            if let Some(group) = vertex.groups().nth(level).filter(|group| !group.is_empty()) {
                members.entry(group).or_default().push(vertex.id.as_str());
            }
        }
        members
    }

    /// The places of a level's groups, from those of the vertices. With no level, it is those.
    pub(crate) fn atlas_at(&self, level: Option<usize>, of_vertices: &Arc<Atlas>) -> Arc<Atlas> {
        match level {
            Some(level) => of_vertices.of_groups(&self.members_by_group(level)).into(),
            None => of_vertices.clone(),
        }
    }

    /// The cell of this label, if the levels are of cells and it is coarser than the vertices.
    pub(crate) fn coarse_cell(&self, label: &str) -> Option<CellIndex> {
        let of_vertices = self.levels.first()?.cells?.of_vertices;
        cell_named(label).filter(|cell| cell.resolution() < of_vertices)
    }

    pub(super) fn has_levels_of_cells(&self) -> bool {
        self.levels.iter().any(|level| level.cells.is_some())
    }

    /// A cell is in its groups even if it has no strength, and so is not among a release's vertices.
    pub(super) fn list_cells_of_edges(&mut self) {
        if !self.has_levels_of_cells() {
            return;
        }
        let ends = self
            .edges
            .iter()
            .flat_map(|edge| [&edge.source, &edge.target]);
        for label in ends.collect::<BTreeSet<_>>() {
            let mut groups = self
                .levels
                .iter()
                .filter_map(|level| Some(level.cells?.group_of(label)));
            let mut vertex = Vertex::new(label, groups.next());
            vertex.later_groups = groups.collect();
            self.vertices.push(vertex);
        }
    }
}

fn label_of_group(name: &str) -> &str {
    if name.is_empty() {
        UNLISTED_LABEL
    } else {
        name
    }
}

/// Where `--level` is among a release's levels.
pub(crate) fn position_among(names: &[&str], wanted: &str) -> Result<usize, SettingError> {
    names.iter().position(|&name| name == wanted).ok_or_else(|| {
        SettingError(match names {
            [] => "--level needs a release that is made with --levels or --groups, and keeps them, as the \
                   topic and JSON Lines do".into(),
            _ => format!("--level must be one of {}, not {wanted:?}", names.join(", ")),
        })
    })
}
