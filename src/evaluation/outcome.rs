//! The scores of a mechanism: for a round, for a run, and over several runs.

use serde::Serialize;

use super::errors::mean;
use crate::display::words::{count, length, number};
use crate::graph::Length;
use crate::privacy::{Privacy, Threshold};
use crate::reader::{Cut, Edge};

/// How close a run came to the truth. Errors are relative, and all but the edge error are of the
/// last round.
#[derive(Clone, Copy, Default, Serialize)]
pub(crate) struct Scores {
    pub edge_error: f64,
    /// Of random halves of the vertices.
    pub cut_error: f64,
    pub spectral_error: f64,
    /// The share of the true weight that is on published edges.
    pub weight_found: f64,
    /// The share of the true weight that clamping and contributor bounds removed.
    pub weight_dropped: f64,
    pub edges_published: f64,
    #[serde(flatten)]
    pub communities: CommunityScores,
}

/// How close the cuts around communities came. What is `None` needs a range with a high end.
#[derive(Clone, Copy, Default, Serialize)]
pub(crate) struct CommunityScores {
    /// Of the answers that `query` gives.
    pub community_cut_error: f64,
    /// Of the released edges across, with the background if it was filled in.
    pub community_cut_error_of_edges: f64,
    /// The mean width of a community's range, over the mean true cut.
    pub community_range_width: Option<f64>,
    // The shares of true cuts that lie in their ranges.
    pub communities_in_range: Option<f64>,
    pub vertices_in_range: Option<f64>,
    pub random_sets_in_range: Option<f64>,
    /// Of the released edges, for the true graph's communities.
    pub modularity: f64,
}

impl CommunityScores {
    fn mean(runs: &[Run]) -> Self {
        let mean_if_any = |score: &dyn Fn(&Self) -> Option<f64>| {
            mean(runs.iter().map(|run| score(&run.scores.communities)))
        };
        let mean = |score: fn(&Self) -> f64| {
            mean_if_any(&|scores| Some(score(scores))).expect("there is a run")
        };
        Self {
            community_cut_error: mean(|scores| scores.community_cut_error),
            community_cut_error_of_edges: mean(|scores| scores.community_cut_error_of_edges),
            community_range_width: mean_if_any(&|scores| scores.community_range_width),
            communities_in_range: mean_if_any(&|scores| scores.communities_in_range),
            vertices_in_range: mean_if_any(&|scores| scores.vertices_in_range),
            random_sets_in_range: mean_if_any(&|scores| scores.random_sets_in_range),
            modularity: mean(|scores| scores.modularity),
        }
    }
}

impl Scores {
    fn mean(runs: &[Run]) -> Self {
        let mean = |score: fn(&Self) -> f64| {
            runs.iter().map(|run| score(&run.scores)).sum::<f64>() / runs.len() as f64
        };
        Self {
            edge_error: mean(|scores| scores.edge_error),
            cut_error: mean(|scores| scores.cut_error),
            spectral_error: mean(|scores| scores.spectral_error),
            weight_found: mean(|scores| scores.weight_found),
            weight_dropped: mean(|scores| scores.weight_dropped),
            edges_published: mean(|scores| scores.edges_published),
            communities: CommunityScores::mean(runs),
        }
    }
}

/// One round's release Ĝ against the true graph G.
#[derive(Clone, Copy)]
pub(crate) struct RoundScore {
    pub round: u64,
    /// ‖Ĝ − G‖₁.
    pub error: f64,
    /// ‖G‖₁.
    pub weight: f64,
    /// The part of ‖G‖₁ that is on published edges.
    pub found: f64,
}

/// One edge's weight in the true graph and in a release.
pub(crate) struct SampledEdge {
    pub truth: f64,
    /// `None` if the edge was not published.
    pub released: Option<f64>,
}

/// A community's true cut, and what `query` says of it.
pub(crate) struct AnsweredCut {
    pub truth: f64,
    pub cut: Cut,
}

/// What was measured in one run of a mechanism, with one key.
pub(crate) struct Run {
    pub scores: Scores,
    pub by_round: Vec<RoundScore>,
    /// Edges of the last round, spread evenly by the rank of their true weight.
    pub sample: Vec<SampledEdge>,
    /// The heaviest edges of the last release.
    pub heaviest: Vec<Edge>,
    pub community_cuts: Vec<AnsweredCut>,
}

/// Contributor bounds that were tried.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Bounds {
    pub max_edges_per_contributor: u32,
    pub max_events_per_edge: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_events_per_contributor: Option<u32>,
    /// In rounds.
    pub allowance_period: Option<u64>,
    /// In place of that, for a period that is no whole number of rounds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub allowance_length: Option<Length>,
}

/// The mean scores of one mechanism at one ε.
#[derive(Serialize)]
pub(crate) struct Outcome {
    pub mechanism: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub threshold: Option<&'static str>,
    pub epsilon: f64,
    pub delta: f64,
    /// Whether cut and spectral error are of the graph with its background.
    pub filled: bool,
    /// Whether the mechanism was given the groups.
    pub groups: bool,
    #[serde(flatten)]
    pub bounds: Option<Bounds>,
    #[serde(flatten)]
    pub scores: Scores,
    #[serde(skip)]
    pub first_run: Run,
}

impl Outcome {
    pub const HEADINGS: [&str; 8] = [
        "mechanism",
        "epsilon",
        "edge error",
        "random halves",
        "spectral error",
        "edges",
        "weight found",
        "weight dropped",
    ];

    pub const COMMUNITY_HEADINGS: [&str; 6] = [
        "mechanism",
        "epsilon",
        "community cut error",
        "in range",
        "range width",
        "modularity",
    ];

    pub fn new(privacy: &Privacy, filled: bool, mut runs: Vec<Run>) -> Self {
        let threshold = if privacy.threshold == Threshold::Tight {
            None
        } else {
            Some("paper")
        };
        Self {
            mechanism: privacy.mechanism.name(),
            threshold,
            epsilon: privacy.epsilon,
            delta: privacy.delta,
            filled,
            groups: privacy.has_groups(),
            bounds: privacy.bounds().map(|bounds| Bounds {
                max_edges_per_contributor: bounds.max_edges_per_contributor,
                max_events_per_edge: bounds.max_events_per_edge,
                max_events_per_contributor: privacy.max_events_per_contributor,
                allowance_period: privacy.allowance_period,
                allowance_length: privacy.allowance_length,
            }),
            scores: Scores::mean(&runs),
            first_run: runs.swap_remove(0),
        }
    }

    /// A row under [`Self::HEADINGS`].
    pub fn cells(&self) -> [String; 8] {
        let scores = self.scores;
        [
            self.name(),
            self.epsilon.to_string(),
            error(scores.edge_error),
            error(scores.cut_error),
            error(scores.spectral_error),
            number(scores.edges_published.round()),
            percent(scores.weight_found),
            percent(scores.weight_dropped),
        ]
    }

    /// A row under [`Self::COMMUNITY_HEADINGS`].
    pub fn community_cells(&self) -> [String; 6] {
        let scores = self.scores.communities;
        let times = |width: f64| format!("{}x", number(width));
        [
            self.name(),
            self.epsilon.to_string(),
            error(scores.community_cut_error),
            scores.communities_in_range.map_or("-".into(), percent),
            scores.community_range_width.map_or("-".into(), times),
            format!("{:.3}", scores.modularity),
        ]
    }

    pub fn name(&self) -> String {
        let mut name = self.mechanism.to_owned();
        if self.threshold.is_some() {
            name += ", paper's threshold";
        }
        if let Some(bounds) = self.bounds {
            name += &format!(
                ", C={} c={}",
                bounds.max_edges_per_contributor, bounds.max_events_per_edge
            );
            if let Some(events) = bounds.max_events_per_contributor {
                name += &format!(" N={events}");
            }
            let in_rounds = bounds.allowance_period.map(|rounds| count(rounds, "round"));
            if let Some(period) = bounds.allowance_length.map(length).or(in_rounds) {
                name += &format!(" in {period}");
            }
        }
        if self.groups {
            name += ", with groups";
        }
        if self.filled {
            name += ", filled in";
        }
        name
    }
}

fn error(error: f64) -> String {
    format!("{error:.4}")
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// The communities that cuts were measured around.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct CommunitySummary {
    pub count: usize,
    /// Whether they are the given groups, rather than found in the true graph.
    pub are_groups: bool,
    pub true_modularity: f64,
}

impl CommunitySummary {
    pub fn in_words(&self) -> String {
        let origin = if self.are_groups {
            "the given groups"
        } else {
            "the communities found in the true graph"
        };
        format!(
            "Cuts around {origin}, of which there are {}. Their true modularity is {:.3}.",
            self.count, self.true_modularity
        )
    }
}
