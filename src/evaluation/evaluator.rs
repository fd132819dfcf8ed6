//! Runs a mechanism on a recording, and measures it against the truth. The results are not private.

use anyhow::Result;
use hashbrown::HashMap;

use super::communities::{Communities, WeightedGraph};
use super::errors::{TrueGraph, ratio};
use super::laplacian::NumberedEdge;
use super::outcome::{CommunitySummary, RoundScore, Run, SampledEdge, Scores};
use super::playback::Playback;
use super::recording::{Recording, Row};
use super::row_keys::RowKeys;
use super::truth::{CountedEvent, Truth};
use crate::engine::{Engine, Stream};
use crate::graph::{Attributes, Counter};
use crate::mechanism::{PrivateGraph, Release};
use crate::privacy::{Groups, Key};
use crate::reader::{Graph, Snapshot};

/// A longer stream is measured at this many evenly spaced rounds.
const MAX_MEASURED_ROUNDS: u64 = 4096;
/// The sample takes this many of the heaviest edges, which are few and matter most.
const HEAVIEST_SAMPLED_EDGES: usize = 300;
/// The sample takes at most this many of the other edges.
const OTHER_SAMPLED_EDGES: usize = 1500;
const DRAWN_EDGES: usize = 150;

/// Makes runs and scores them. Every run must cover the same events.
pub(crate) struct Evaluator<'a> {
    /// Of the true graph.
    recording: &'a Recording,
    /// What a mechanism is given. Without contributor bounds it is the same.
    input: &'a Recording,
    directed: bool,
    /// The communities to measure, whether or not a mechanism is given them.
    groups: Option<&'a Groups>,
    /// Of the current run.
    truth: Truth,
    keys: RowKeys<'a>,
    /// The same for each category apart, if there are any. Only the edge error reads it.
    truth_by_category: Truth,
    /// The whole true graph. The first run builds it, and later runs reuse it.
    reference: Option<TrueGraph>,
    communities: Option<Communities>,
}

/// What a run leaves to be scored once its last round is released.
struct FinishedRun {
    last_graph: Graph,
    by_round: Vec<RoundScore>,
    /// The weight that was left after clamping and contributor bounds.
    weight_counted: f64,
}

struct TrueEdge {
    counter: Counter,
    weight: f64,
}

impl<'a> Evaluator<'a> {
    /// The recording must know every label that a release can hold.
    pub fn new(
        recording: &'a Recording,
        input: &'a Recording,
        directed: bool,
        groups: Option<&'a Groups>,
        keys: RowKeys<'a>,
    ) -> Self {
        Self {
            recording,
            input,
            directed,
            groups,
            truth: Truth::default(),
            keys,
            truth_by_category: Truth::default(),
            reference: None,
            communities: None,
        }
    }

    pub fn true_edges(&self) -> usize {
        self.truth.edges().len()
    }

    /// `None` before the first run.
    pub fn communities(&self) -> Option<CommunitySummary> {
        let communities = self.communities.as_ref()?;
        Some(CommunitySummary {
            count: communities.count(),
            are_groups: self.groups.is_some(),
            true_modularity: communities.true_modularity,
        })
    }

    /// With `fill`, cut and spectral error are those of the graph once it is filled in.
    pub fn run_stream(&mut self, stream: Stream, rounds: u64, fill: bool) -> Result<Run> {
        self.truth = Truth::of_stream(stream.window());
        self.truth_by_category = Truth::of_stream(stream.window());
        let shape = stream.shape()?;
        let play = |recording: &'a Recording| {
            Playback::new(recording, recording.rows.iter().copied(), stream.clock)
        };
        let mut input = play(self.input);
        let mut truth = play(self.recording);
        let mut engine = Engine::new(stream, Key::generate())?;

        let stride = rounds.div_ceil(MAX_MEASURED_ROUNDS);
        let mut by_round = Vec::new();
        for round in 1..=rounds {
            input.play_round(&mut engine)?;
            for row in truth.rows_of(round) {
                self.add_to_truth(round, &row);
            }
            self.truth.expire_through(shape.round_before(round));
            self.truth_by_category
                .expire_through(shape.round_before(round));
            // Counting back from the end makes sure that the last round is measured.
            let is_measured = (rounds - round).is_multiple_of(stride);
            if is_measured && let Some(release) = engine.release() {
                by_round.push(self.score_round(&release));
            }
        }

        let weight_counted = engine.weight_counted();
        let last_release = engine.release().expect("there is at least one round");
        let finished = FinishedRun {
            last_graph: Snapshot::from(&last_release).graph,
            by_round,
            weight_counted,
        };
        Ok(self.score_run(finished, fill))
    }

    /// `graph` is empty.
    pub fn run_one_off(&mut self, mut graph: PrivateGraph, fill: bool) -> Result<Run> {
        self.truth = Truth::default();
        self.truth_by_category = Truth::default();
        let mut spare = Attributes::default();
        for row in self.input.rows.iter() {
            let event = self.input.event(row, &mut spare);
            match self.input.summed_steps(row) {
                Some(steps) => graph.add_steps(&event, steps, 1).map(drop)?,
                None => graph.add(&event)?,
            }
        }
        for row in self.recording.rows.iter() {
            self.add_to_truth(1, row);
        }

        let release = graph.release(Key::generate());
        let finished = FinishedRun {
            last_graph: Snapshot::from(&release).graph,
            by_round: vec![self.score_round(&release)],
            weight_counted: graph.weight_counted(),
        };
        Ok(self.score_run(finished, fill))
    }

    fn add_to_truth(&mut self, round: u64, row: &Row) {
        self.truth.add(CountedEvent {
            round,
            edge: Counter::edge(row.source, row.target, self.directed),
            weight: row.weight,
        });
        if self.keys.has_categories() {
            self.truth_by_category.add(CountedEvent {
                round,
                edge: self.keys.edge_of(row),
                weight: row.weight,
            });
        }
    }

    fn counter(&self, source: &str, target: &str) -> Counter {
        let interner = &self.recording.interner;
        let source = interner.find(source).expect("a known label");
        let target = interner.find(target).expect("a known label");
        Counter::edge(source, target, self.directed)
    }

    fn score_round(&self, release: &Release<'_>) -> RoundScore {
        let whole_truth = if self.keys.has_categories() {
            &self.truth_by_category
        } else {
            &self.truth
        };
        let mut published_error = 0.0;
        let mut found = 0.0;
        for (position, edge) in release.edges().iter().enumerate() {
            let category = release.edge_category(position).owned_values();
            let counter = self.keys.listed_edge(&category, (edge.source, edge.target));
            let truth = whole_truth.weight_of(counter);
            published_error += (edge.weight - truth).abs();
            found += truth.abs();
        }

        RoundScore {
            round: release.header().round,
            // An edge that was not published is wrong by its whole weight.
            error: published_error + whole_truth.magnitude - found,
            weight: whole_truth.magnitude,
            found,
        }
    }

    fn score_run(&mut self, mut finished: FinishedRun, fill: bool) -> Run {
        if fill {
            finished.last_graph.fill();
        }
        let graph = &finished.last_graph;
        let published = self.published_weights(graph);
        let released = self.numbered_edges(graph);
        let true_edges = self.true_edges_heaviest_first();

        let error_of_rounds = finished.by_round.iter().map(|round| round.error).sum();
        let weight_of_rounds = finished.by_round.iter().map(|round| round.weight).sum();
        let weight_found = finished.by_round.last().map_or(0.0, |round| round.found);
        let true_weight = self.truth.magnitude;
        let weight_dropped = self.truth.all_weight - finished.weight_counted;

        let truth = WeightedGraph {
            edges: &numbered_truth(&true_edges),
            labels: self.recording.interner.labels(),
            directed: self.directed,
        };
        let reference = self.reference.get_or_insert_with(|| {
            TrueGraph::new(truth.edges.to_vec(), truth.labels.len(), truth.directed)
        });
        let communities = self
            .communities
            .get_or_insert_with(|| Communities::new(truth, self.groups));
        let (community_scores, community_cuts) = communities.score(truth, graph, &released);

        let scores = Scores {
            edge_error: ratio(error_of_rounds, weight_of_rounds),
            cut_error: reference.cut_error(&released),
            spectral_error: reference.spectral_error(&released),
            weight_found: ratio(weight_found, true_weight),
            weight_dropped: ratio(weight_dropped, self.truth.all_weight).max(0.0),
            edges_published: published.len() as f64,
            communities: community_scores,
        };
        Run {
            scores,
            sample: sample(&true_edges, &published),
            heaviest: graph.heaviest(DRAWN_EDGES).into_iter().cloned().collect(),
            by_round: finished.by_round,
            community_cuts,
        }
    }

    fn published_weights(&self, graph: &Graph) -> HashMap<Counter, f64> {
        let mut weights = HashMap::new();
        for edge in graph.published_edges() {
            weights.insert(self.counter(&edge.source, &edge.target), edge.weight.value);
        }
        weights
    }

    /// All of a graph's edges, background included.
    fn numbered_edges(&self, graph: &Graph) -> Vec<NumberedEdge> {
        graph
            .edges()
            .iter()
            .map(|edge| numbered(self.counter(&edge.source, &edge.target), edge.weight.value))
            .collect()
    }

    fn true_edges_heaviest_first(&self) -> Vec<TrueEdge> {
        let mut edges: Vec<_> = self
            .truth
            .edges()
            .map(|(counter, weight)| TrueEdge { counter, weight })
            .collect();
        edges.sort_unstable_by(|a, b| b.weight.total_cmp(&a.weight));
        edges
    }
}

fn numbered_truth(true_edges: &[TrueEdge]) -> Vec<NumberedEdge> {
    let number = |edge: &TrueEdge| numbered(edge.counter, edge.weight);
    true_edges.iter().map(number).collect()
}

/// A vertex's number is its label's id.
fn numbered(edge: Counter, weight: f64) -> NumberedEdge {
    let (source, target) = edge.halves();
    NumberedEdge {
        source,
        target,
        weight,
    }
}

/// All of the heaviest edges, and the others at even steps. `true_edges` has the heaviest first.
fn sample(true_edges: &[TrueEdge], published: &HashMap<Counter, f64>) -> Vec<SampledEdge> {
    let (heaviest, others) = true_edges.split_at(true_edges.len().min(HEAVIEST_SAMPLED_EDGES));
    let step = others.len() / OTHER_SAMPLED_EDGES + 1;
    let sampled = heaviest.iter().chain(others.iter().step_by(step));
    sampled
        .map(|edge| SampledEdge {
            truth: edge.weight,
            released: published.get(&edge.counter).copied(),
        })
        .collect()
}
