//! Compares the cuts that people ask about with the truth: the answers, and their ranges.

use rand::SeedableRng;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;

use super::errors::{mean, ratio, vertices_of};
use super::laplacian::NumberedEdge;
use super::louvain::{find_communities, modularity};
use super::outcome::{AnsweredCut, CommunityScores};
use crate::graph::{LabelId, Labels};
use crate::privacy::{Groups, UNLISTED_GROUP};
use crate::reader::{Cuts, Graph};

/// Each cut takes a pass over the graph, so only the largest communities that are found count.
const MAX_FOUND_COMMUNITIES: usize = 64;
const SINGLE_VERTICES: usize = 200;
/// The random sets have a twentieth of the vertices, two twentieths, and so on up to half.
const RANDOM_SETS: usize = 10;
/// The seed is fixed so that every run is measured on the same sets.
const SETS_SEED: u64 = 0;

/// A true graph or a released one, with the recording's labels.
#[derive(Clone, Copy)]
pub(super) struct WeightedGraph<'a> {
    pub edges: &'a [NumberedEdge],
    pub labels: &'a Labels,
    pub directed: bool,
}

/// The communities of a true graph and some other sets of its vertices, with their true cuts.
pub(super) struct Communities {
    community_of: Vec<usize>,
    communities: Vec<TrueCut>,
    single_vertices: Vec<TrueCut>,
    random_sets: Vec<TrueCut>,
    pub true_modularity: f64,
}

struct TrueCut {
    vertices: Vec<LabelId>,
    weight: f64,
}

impl Communities {
    /// The communities are the groups if there are any. Every listed vertex must have a label id.
    pub fn new(truth: WeightedGraph<'_>, groups: Option<&Groups>) -> Self {
        let community_of = match groups {
            Some(groups) => {
                let group_of = |label| groups.id_of(label) as usize;
                truth.labels.since(0).map(group_of).collect()
            }
            None => find_communities(truth.edges, truth.labels.len()),
        };

        let mut communities = members_by_community(&community_of);
        if groups.is_some() {
            communities.remove(UNLISTED_GROUP as usize);
        } else {
            communities.retain(|members| members.len() > 1);
            communities.sort_by_key(|members| std::cmp::Reverse(members.len()));
            communities.truncate(MAX_FOUND_COMMUNITIES);
        }

        let vertices = vertices_of(truth.edges);
        let mut rng = StdRng::seed_from_u64(SETS_SEED);
        let mut draw = |count: usize| {
            vertices
                .sample(&mut rng, count)
                .copied()
                .collect::<Vec<_>>()
        };
        let single_vertices = draw(SINGLE_VERTICES).into_iter().map(|vertex| vec![vertex]);
        let sizes = (1..=RANDOM_SETS).map(|set| (set * vertices.len()).div_ceil(2 * RANDOM_SETS));

        Self {
            true_modularity: modularity(truth.edges, &community_of),
            community_of,
            communities: truth.cuts_around(communities),
            single_vertices: truth.cuts_around(single_vertices),
            random_sets: truth.cuts_around(sizes.map(draw)),
        }
    }

    pub fn count(&self) -> usize {
        self.communities.len()
    }

    /// The scores of a release, and its answers for the communities. `exported_edges` include the
    /// background, if it was filled in.
    pub fn score(
        &self,
        truth: WeightedGraph<'_>,
        released: &Graph,
        exported_edges: &[NumberedEdge],
    ) -> (CommunityScores, Vec<AnsweredCut>) {
        let cuts = Cuts::of(released);
        let answer_all = |sets: &[TrueCut]| -> Vec<_> {
            let answer = |set: &TrueCut| set.answer(&cuts, truth.labels);
            sets.iter().map(answer).collect()
        };
        let answers = answer_all(&self.communities);

        let exported = WeightedGraph {
            edges: exported_edges,
            ..truth
        };
        let mut true_weight = 0.0;
        let mut error = 0.0;
        let mut error_of_edges = 0.0;
        for (community, answer) in self.communities.iter().zip(&answers) {
            true_weight += community.weight;
            error += (answer.cut.total.value - community.weight).abs();
            error_of_edges += (exported.cut_around(&community.vertices) - community.weight).abs();
        }

        let scores = CommunityScores {
            community_cut_error: ratio(error, true_weight),
            community_cut_error_of_edges: ratio(error_of_edges, true_weight),
            community_range_width: range_width(&answers),
            communities_in_range: share_in_range(&answers),
            vertices_in_range: share_in_range(&answer_all(&self.single_vertices)),
            random_sets_in_range: share_in_range(&answer_all(&self.random_sets)),
            modularity: modularity(exported_edges, &self.community_of),
        };
        (scores, answers)
    }
}

impl WeightedGraph<'_> {
    fn cuts_around(self, sets: impl IntoIterator<Item = Vec<LabelId>>) -> Vec<TrueCut> {
        let with_weight = |vertices: Vec<LabelId>| TrueCut {
            weight: self.cut_around(&vertices),
            vertices,
        };
        sets.into_iter().map(with_weight).collect()
    }

    /// The weight that leaves a set of vertices.
    fn cut_around(self, vertices: &[LabelId]) -> f64 {
        let mut is_inside = vec![false; self.labels.len()];
        for &vertex in vertices {
            is_inside[vertex as usize] = true;
        }

        let mut weight = 0.0;
        for edge in self.edges {
            let has_source = is_inside[edge.source as usize];
            let has_target = is_inside[edge.target as usize];
            if has_source != has_target && (has_source || !self.directed) {
                weight += edge.weight;
            }
        }
        weight
    }
}

impl TrueCut {
    fn answer(&self, cuts: &Cuts<'_>, labels: &Labels) -> AnsweredCut {
        let sides = cuts.around(self.vertices.iter().map(|&vertex| &labels[vertex]));
        AnsweredCut {
            truth: self.weight,
            cut: cuts.answer_without_stderr(&sides),
        }
    }
}

/// It has an entry for community 0 even if there are no vertices.
fn members_by_community(community_of: &[usize]) -> Vec<Vec<LabelId>> {
    let last = community_of.iter().copied().max().unwrap_or(0);
    let mut members = vec![Vec::new(); last + 1];
    for (vertex, &community) in community_of.iter().enumerate() {
        members[community].push(vertex as LabelId);
    }
    members
}

/// `None` if there are no answers, or their ranges have no high end.
fn share_in_range(answers: &[AnsweredCut]) -> Option<f64> {
    mean(answers.iter().map(|answer| {
        let range = answer.cut.low..=answer.cut.high?;
        Some(f64::from(range.contains(&answer.truth)))
    }))
}

/// The mean width of the ranges, over the mean true cut.
fn range_width(answers: &[AnsweredCut]) -> Option<f64> {
    let widths = answers
        .iter()
        .map(|answer| Some(answer.cut.high? - answer.cut.low));
    let truths = answers.iter().map(|answer| Some(answer.truth));
    Some(ratio(mean(widths)?, mean(truths)?))
}
