//! Follows the releases of one shard.

use std::collections::{BTreeMap, VecDeque};

use super::chunk::Chunk;
use crate::mechanism::{Feature, Header};
use crate::message::proto::{Release, release::Kind};
use crate::reader::{Edge, Graph};

/// In a delta, this weight says that an edge was removed.
const REMOVED: f64 = 0.0;

/// One shard's graph at the current round, and the chunks of later rounds that have arrived.
#[derive(Default)]
pub(super) struct ShardRounds {
    /// The chunks of rounds that are not yet whole, by round and then by chunk.
    partial: BTreeMap<u64, BTreeMap<u32, Chunk>>,
    last_whole_round: Option<u64>,
    /// Whole rounds that wait for the other shards, oldest first.
    waiting: VecDeque<WholeRound>,
    waiting_bytes: usize,

    /// The header of the current round.
    header: Option<Header>,
    /// The chunks of the last snapshot up to the current round.
    snapshot_chunks: Vec<Chunk>,
    pub snapshot_bytes: usize,
    /// The weights that deltas have set since that snapshot.
    changes: BTreeMap<EdgeLabels, f64>,
}

/// All of a shard's chunks for one round, in order. There is at least one.
struct WholeRound {
    round: u64,
    chunks: Vec<Chunk>,
}

impl WholeRound {
    /// About how much memory it takes.
    fn bytes(&self) -> usize {
        self.chunks
            .iter()
            .map(|chunk| size_of::<Chunk>() + chunk.bytes)
            .sum()
    }
}

#[derive(Eq, Ord, PartialEq, PartialOrd)]
struct EdgeLabels {
    source: String,
    target: String,
}

impl ShardRounds {
    /// Ignores a repeat, and a delta that does not follow the last whole round.
    pub fn push(&mut self, chunk: Release) {
        let round = chunk.round;
        let is_repeat = self.last_whole_round.is_some_and(|last| round <= last);
        let follows_last = self.last_whole_round == Some(round - 1);
        let is_unusable_delta = chunk.kind() == Kind::Delta && !follows_last;
        if is_repeat || is_unusable_delta {
            return;
        }

        let expected_chunks = chunk.chunks as usize;
        let arrived = self.partial.entry(round).or_default();
        arrived.insert(chunk.chunk, Chunk::of(chunk));

        if arrived.len() == expected_chunks {
            let chunks = std::mem::take(arrived).into_values().collect();
            self.add_whole_round(WholeRound { round, chunks });
        }
    }

    fn add_whole_round(&mut self, whole: WholeRound) {
        // Records come in order, so an earlier round can no longer become whole.
        self.partial = self.partial.split_off(&(whole.round + 1));
        self.last_whole_round = Some(whole.round);

        self.waiting_bytes += whole.bytes();
        self.waiting.push_back(whole);
    }

    pub fn last_whole_round(&self) -> Option<u64> {
        self.last_whole_round
    }

    pub fn waiting_bytes(&self) -> usize {
        self.waiting_bytes
    }

    pub fn first_waiting_round(&self) -> Option<u64> {
        self.waiting.front().map(|whole| whole.round)
    }

    /// The first waiting round that is `earliest` or later.
    pub fn first_waiting_round_from(&self, earliest: u64) -> Option<u64> {
        let mut rounds = self.waiting.iter().map(|whole| whole.round);
        rounds.find(|&round| round >= earliest)
    }

    /// Applies the waiting rounds up to this one, which becomes the current round.
    pub fn advance_to(&mut self, round: u64) {
        while let Some(whole) = self.waiting.pop_front_if(|whole| whole.round <= round) {
            self.waiting_bytes -= whole.bytes();

            let first_chunk = &whole.chunks[0].fields;
            self.header = first_chunk.header().ok();
            match first_chunk.kind() {
                Kind::Snapshot => self.apply_snapshot(whole.chunks),
                Kind::Delta => self.apply_delta(whole.chunks),
            }
        }
    }

    fn apply_snapshot(&mut self, chunks: Vec<Chunk>) {
        self.snapshot_bytes = chunks.iter().map(|chunk| chunk.bytes).sum();
        self.snapshot_chunks = chunks;
        self.changes.clear();
    }

    fn apply_delta(&mut self, chunks: Vec<Chunk>) {
        for chunk in chunks {
            for (_, edge) in chunk.edges() {
                let labels = EdgeLabels {
                    source: edge.source,
                    target: edge.target,
                };
                self.changes.insert(labels, edge.weight.value);
            }
        }
    }

    /// It keeps a snapshot that a delta could build on.
    pub fn let_go_of_round(&mut self) {
        let has_deltas = |header: &Header| header.guarantee.mechanism.has(Feature::Deltas);
        if self.changes.is_empty() && !self.header.as_ref().is_some_and(has_deltas) {
            self.snapshot_chunks = Vec::new();
        }
    }

    pub fn header(&self) -> Option<&Header> {
        self.header.as_ref()
    }

    pub fn first_snapshot_chunk(&self) -> Option<&Release> {
        self.snapshot_chunks.first().map(|chunk| &chunk.fields)
    }

    /// Appends the edges and vertices of the current round, and leaves the graph unsorted.
    pub fn append_to(&self, graph: &mut Graph) {
        if graph.by().is_empty() {
            graph
                .edges
                .reserve(self.snapshot_chunks.iter().map(Chunk::edge_count).sum());
        }
        for chunk in &self.snapshot_chunks {
            for (category, edge) in chunk.edges() {
                if !self.has_changed(&edge) {
                    graph.part_for(category).edges.push(edge);
                }
            }
            chunk.append_vertices_and_pairs_to(graph);
        }

        for (labels, &weight) in &self.changes {
            if weight != REMOVED {
                let edge = Edge::new(&labels.source, &labels.target, weight, None);
                graph.edges.push(edge);
            }
        }
    }

    fn has_changed(&self, edge: &Edge) -> bool {
        // Most streams have no deltas, and then no labels need to be copied.
        if self.changes.is_empty() {
            return false;
        }
        self.changes.contains_key(&EdgeLabels {
            source: edge.source.clone(),
            target: edge.target.clone(),
        })
    }
}
