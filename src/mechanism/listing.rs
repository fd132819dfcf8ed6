//! The steps of listing a snapshot that the mechanisms with strengths share.

use super::context::Context;
use super::release::{Release, ReleasedVertex};
use crate::graph::{Counter, CounterKind, LabelId};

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

    /// For a stream with no strengths: the vertices of the table of groups, if there is one.
    pub(super) fn list_grouped_vertices(&mut self, context: &'a Context) {
        for &vertex in context.grouping.iter().flat_map(|groups| &groups.listed) {
            self.vertices.push(without_strengths(vertex, context));
        }
    }
}

fn without_strengths(vertex: LabelId, context: &Context) -> ReleasedVertex<'_> {
    let grouping = context.grouping.as_ref();
    ReleasedVertex {
        id: &context.labels[vertex],
        strength: None,
        in_strength: None,
        stderr: None,
        in_stderr: None,
        group: grouping.map(|grouping| grouping.name_of(vertex)),
    }
}
