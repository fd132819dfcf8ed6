//! The steps of listing a snapshot that the mechanisms with strengths share.

use super::context::Context;
use super::release::{Release, ReleasedEdge, ReleasedVertex};
use crate::graph::{Category, CategoryLabel, Counter, CounterKind, LabelId};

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
        let mut vertex = match self.vertices.pop_if(|last| last.id == id) {
            Some(already_listed) => already_listed,
            None => without_strengths(label, context),
        };

        if strength.kind() == CounterKind::InStrength {
            vertex.in_strength = Some(weight);
            vertex.in_stderr = own_stderr;
        } else {
            vertex.strength = Some(weight);
            vertex.stderr = own_stderr;
        }
        self.vertices.push(vertex);
    }

    /// Takes the categories out of the labels, once a part is whole.
    pub(super) fn separate_categories(&mut self, context: &'a Context) {
        if !context.has_categories {
            return;
        }
        self.edge_categories = self.edges.iter_mut().map(take_category).collect();
        self.pair_categories = self.group_edges.iter_mut().map(take_category).collect();
        for vertex in &mut self.vertices {
            let label = CategoryLabel::read(vertex.id);
            vertex.id = label.name;
            vertex.group = context
                .category_groups
                .as_ref()
                .map(|groups| groups.table.name_of(label.name));
            self.vertex_categories.push(label.category);
        }
    }

    /// With categories, the public table comes last, once and in none of them.
    pub(super) fn list_table_of_groups(&mut self, context: &'a Context) {
        let Some(groups) = &context.category_groups else {
            return;
        };
        for (id, _) in groups.table.members() {
            self.vertices
                .push(bare_vertex(id, Some(groups.table.name_of(id))));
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
        for &vertex in context.grouping.iter().flat_map(|groups| &groups.listed) {
            self.vertices.push(without_strengths(vertex, context));
        }
    }
}

fn without_strengths(vertex: LabelId, context: &Context) -> ReleasedVertex<'_> {
    let grouping = context.grouping.as_ref();
    bare_vertex(
        &context.labels[vertex],
        grouping.map(|grouping| grouping.name_of(vertex)),
    )
}

fn take_category<'a>(edge: &mut ReleasedEdge<'a>) -> Category<'a> {
    let source = CategoryLabel::read(edge.source);
    edge.source = source.name;
    edge.target = CategoryLabel::read(edge.target).name;
    source.category
}

fn bare_vertex<'a>(id: &'a str, group: Option<&'a str>) -> ReleasedVertex<'a> {
    ReleasedVertex {
        id,
        strength: None,
        in_strength: None,
        stderr: None,
        in_stderr: None,
        group,
    }
}
