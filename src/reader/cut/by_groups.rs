//! A cut between unions of groups, which the pairs of groups answer with nothing inferred.

use super::sides::{Side, Sides, Unnamed};
use crate::reader::Estimate;
use crate::reader::ceilings::PairListing;
use crate::reader::groups::NumberedGroups;
use crate::reader::numbered::NumberedGraph;

/// The pairs of groups across a cut.
pub(super) struct PairsAcross {
    pub listed: Estimate,
    /// The most that they weigh in the shards that do not list them.
    pub unlisted: f64,
}

/// `None` unless each side is a union of groups, and a pair between them is listed.
pub(super) fn weight(graph: &NumberedGraph<'_>, sides: &Sides) -> Option<PairsAcross> {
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
    let listed = crossing
        .clone()
        .map(|pair| pair.weight)
        .reduce(Estimate::plus)?;

    let unlisted = match graph.graph.ceilings.pairs {
        PairListing::Always => 0.0,
        PairListing::Unbounded => return None,
        PairListing::OnceHeavy(discovery) => {
            let size = |side: &[bool]| side.iter().filter(|&&has_group| has_group).count() as f64;
            let watches = size(&first) * size(&second) * f64::from(discovery.shards);
            let fired: f64 = crossing.map(|pair| f64::from(pair.shards)).sum();
            discovery.threshold * (watches - fired).max(0.0)
        }
    };
    Some(PairsAcross { listed, unlisted })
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
