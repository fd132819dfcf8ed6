//! The steps of listing a snapshot that the mechanisms with strengths share.

use super::context::Context;
use super::levels::IndexedLevel;
use super::release::{Release, ReleasedEdge, ReleasedVertex};
use crate::graph::{Category, CategoryLabel, Counter, CounterKind, LabelId};
use crate::privacy::{Level, listed_vertices};

/// How many edges are in a part of a snapshot. They stay in the processor's cache meanwhile.
pub(super) const PART_EDGES: usize = 1024;

impl<'a> Release<'a> {
    /// Strengths must come in the order of their labels, so that a vertex's two are adjacent.
    pub(super) fn list_strength(
        &mut self,
        strength: Counter,
        weight: f64,
        own_stderr: Option<f64>,
        context: &'a Context,
    ) {
        let (_, label) = strength.halves();
        let id = &context.labels[label];
        if self.vertices.last().is_none_or(|last| last.id != id) {
            self.list_vertex(label, context);
        }
        let vertex = self.vertices.last_mut().expect("it has just been listed");
        if strength.kind() == CounterKind::InStrength {
            vertex.in_strength = Some(weight);
            vertex.in_stderr = own_stderr;
        } else {
            vertex.strength = Some(weight);
            vertex.stderr = own_stderr;
        }
    }

    /// With no strengths yet.
    #[inline]
    fn list_vertex(&mut self, vertex: LabelId, context: &'a Context) {
        let groups = context
            .levels
            .iter()
            .map(|level| level.group_name(vertex, &context.labels));
        self.list_in_groups(&context.labels[vertex], groups);
    }

    #[inline]
    fn list_in_groups(&mut self, id: &'a str, groups: impl Iterator<Item = &'a str> + Clone) {
        self.vertices.push(ReleasedVertex {
            id,
            strength: None,
            in_strength: None,
            stderr: None,
            in_stderr: None,
            group: groups.clone().next(),
        });
        if !self.header.levels.is_empty() {
            self.vertex_groups.extend(groups);
        }
    }

    /// Takes the categories and marks out of the labels, once a part is whole.
    pub(super) fn separate_categories(&mut self, context: &'a Context) {
        if !context.has_marked_labels {
            return;
        }
        self.edge_categories = self.edges.iter_mut().map(take_category).collect();
        for (pairs, level) in self.pairs.iter_mut().zip(&context.levels) {
            if level.listed().is_none() {
                pairs.categories = pairs.edges.iter_mut().map(take_category).collect();
            }
        }
        for vertex in &mut self.vertices {
            let label = CategoryLabel::read(vertex.id);
            vertex.id = label.name;
            self.vertex_categories.push(label.category);
        }
    }

    /// With categories, the public table comes last, once and in none of them.
    pub(super) fn list_table_of_groups(&mut self, context: &'a Context) {
        if self.header.by.is_empty() {
            return;
        }
        let levels = context.levels.iter().map(IndexedLevel::level);
        let tables = levels.clone().filter_map(Level::table);
        for id in listed_vertices(levels) {
            self.list_in_groups(id, tables.clone().map(|table| table.name_of(id)));
        }
    }

    /// Makes room for the next part.
    pub(super) fn clear_edges(&mut self) {
        self.edges.clear();
        self.edge_categories.clear();
        self.measure_sums.clear();
    }

    /// For a stream with no strengths: the vertices of the table of groups, if there is one.
    pub(super) fn list_grouped_vertices(&mut self, context: &'a Context) {
        for &vertex in &context.listed_vertices {
            self.list_vertex(vertex, context);
        }
    }
}

fn take_category<'a>(edge: &mut ReleasedEdge<'a>) -> Category<'a> {
    let source = CategoryLabel::read(edge.source);
    edge.source = source.name;
    edge.target = CategoryLabel::read(edge.target).name;
    source.category
}
