//! A cut between unions of groups, which the pairs of groups answer with nothing inferred.

use super::sides::{Side, Sides, Unnamed};
use crate::reader::Estimate;
use crate::reader::groups::NumberedGroups;
use crate::reader::numbered::NumberedGraph;

/// `None` unless each side is a union of groups.
pub(super) fn weight(graph: &NumberedGraph<'_>, sides: &Sides) -> Option<Estimate> {
    let groups = graph
        .groups
        .as_ref()
        .filter(|_| !graph.graph.ceilings.lacks_categories)?;
    let first = whole_groups(&sides.first, groups)?;
    let second = whole_groups(&sides.second, groups)?;

    let runs_across = |from: usize, to: usize| first[from] && second[to];
    let crossing = groups.pairs.iter().filter(|pair| {
        runs_across(pair.source, pair.target)
            || (!graph.graph.directed && runs_across(pair.target, pair.source))
    });
    crossing.map(|pair| pair.weight).reduce(Estimate::plus)
}

/// Whether the side has each group. `None` if it has only part of one.
fn whole_groups(side: &Side, groups: &NumberedGroups) -> Option<Vec<bool>> {
    // No list can have all of the unlisted vertices.
    let mut has_group = vec![false; groups.count];
    has_group[groups.unlisted] = match side.unnamed {
        Unnamed::AllOthers => true,
        Unnamed::Listed(0) => false,
        Unnamed::Listed(_) => return None,
    };
    for vertex in side.vertices() {
        let group = groups.of_vertex[vertex];
        has_group[group] |= group != groups.unlisted;
    }

    let by_group = groups.of_vertex.iter().map(|&group| has_group[group]);
    by_group
        .eq(side.members.iter().copied())
        .then_some(has_group)
}
