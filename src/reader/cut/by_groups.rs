//! A cut between unions of groups, which the pairs of groups answer with nothing inferred.

use super::sides::{Side, Sides, Unnamed};
use crate::reader::Estimate;
use crate::reader::ceilings::PairListing;
use crate::reader::groups::NumberedGroups;
use crate::reader::numbered::NumberedGraph;

/// The pairs of groups across a cut.
pub(super) struct PairsAcross {
    pub listed: Estimate,
    /// The most that they weigh in the shards that do not list them. `None` if nothing limits that.
    pub unlisted: Option<f64>,
}

/// A side as groups of one level.
struct WholeGroups {
    /// Whether it has each group that the release names.
    has_group: Vec<bool>,
    /// How many it has, named or not. `None` for all the other cells of the world.
    count: Option<f64>,
}

/// `None` unless each side is a union of these groups, and a pair between them is listed.
pub(super) fn weight(
    graph: &NumberedGraph<'_>,
    groups: &NumberedGroups<'_>,
    sides: &Sides,
) -> Option<PairsAcross> {
    if graph.graph.ceilings.lacks_categories {
        return None;
    }
    let first = WholeGroups::of(&sides.first, groups)?;
    let second = match sides.second.unnamed {
        Unnamed::AllOthers if groups.cells.is_some() => first.other_cells(),
        _ => WholeGroups::of(&sides.second, groups)?,
    };

    let runs_across = |from: usize, to: usize| first.has_group[from] && second.has_group[to];
    let crossing = groups.pairs.iter().filter(|pair| {
        runs_across(pair.source, pair.target)
            || (!graph.graph.directed && runs_across(pair.target, pair.source))
    });
    let listed = crossing
        .clone()
        .map(|pair| pair.weight)
        .reduce(Estimate::plus)?;
    let unlisted = match groups.listing {
        PairListing::Always => Some(0.0),
        PairListing::Unbounded => return None,
        PairListing::OnceHeavy(discovery) => {
            first.count.zip(second.count).map(|(first, second)| {
                let watches = first * second * f64::from(discovery.shards);
                let fired: f64 = crossing.map(|pair| f64::from(pair.shards)).sum();
                discovery.threshold * (watches - fired).max(0.0)
            })
        }
    };
    Some(PairsAcross { listed, unlisted })
}

impl WholeGroups {
    /// `None` if the side has only part of a group.
    fn of(side: &Side, groups: &NumberedGroups<'_>) -> Option<Self> {
        if let Some(level) = groups.cells {
            let cells = side.cells.as_ref()?;
            return Some(Self {
                has_group: groups.names.iter().map(|name| cells.hold(name)).collect(),
                count: Some(cells.count_at(level.of_groups)? as f64),
            });
        }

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
        let is_whole = by_group.eq(side.members.iter().copied());
        let count = has_group.iter().filter(|&&has_group| has_group).count() as f64;
        is_whole.then_some(Self {
            has_group,
            count: Some(count),
        })
    }

    fn other_cells(&self) -> Self {
        Self {
            has_group: self.has_group.iter().map(|has_group| !has_group).collect(),
            count: None,
        }
    }
}
