//! What anyone may know: the settings and the published releases.
//!
//! The public listener is given a [`PublicStatus`] and nothing else. It is filled only from a
//! [`Release`], so nothing private can reach it by mistake.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Mutex, MutexGuard, OnceLock};

use crate::engine::Stream;
use crate::mechanism::{Guarantee, Header, Release, ReleasedEdge};
use crate::privacy::{Level, Measure, Mechanism};
use crate::reader::{Edge, Heaviest};

pub(crate) const RECENT_ROUNDS: usize = 10;
const SHOWN_EDGES: usize = 120;

/// The totals of one snapshot.
#[derive(Clone)]
pub(crate) struct RoundSummary {
    pub header: Header,
    pub edges: usize,
    pub weight: f64,
    pub edge_stderr: Option<f64>,
    pub vertex_stderr: Option<f64>,
}

/// A snapshot's totals and its heaviest edges.
pub(crate) struct LatestRound {
    pub summary: RoundSummary,
    heaviest: Vec<Edge>,
}

/// Adds up a snapshot that comes in parts.
pub(crate) struct RoundTally<'a> {
    edges: usize,
    weight: f64,
    heaviest: Heaviest<ReleasedEdge<'a>>,
    /// With categories: each edge's sum over them so far, and the variance of that.
    sums: BTreeMap<(&'a str, &'a str), (ReleasedEdge<'a>, f64)>,
}

impl Default for RoundTally<'_> {
    fn default() -> Self {
        Self {
            edges: 0,
            weight: 0.0,
            heaviest: Heaviest::new(SHOWN_EDGES),
            sums: BTreeMap::new(),
        }
    }
}

impl<'a> RoundTally<'a> {
    pub fn add(&mut self, part: &Release<'a>) {
        self.edges += part.edges().len();
        if !part.header().by.is_empty() {
            return self.add_up_categories(part);
        }
        for &edge in part.edges() {
            self.weight += edge.weight;
            self.heaviest.offer(edge, edge.weight);
        }
    }

    /// The page draws whole edges.
    fn add_up_categories(&mut self, part: &Release<'a>) {
        for &edge in part.edges() {
            self.weight += edge.weight;
            let nothing = (
                ReleasedEdge {
                    weight: 0.0,
                    ..edge
                },
                0.0,
            );
            let (sum, variance) = self
                .sums
                .entry((edge.source, edge.target))
                .or_insert(nothing);
            sum.weight += edge.weight;
            *variance += edge.stderr.or(part.edge_stderr()).unwrap_or(0.0).powi(2);
        }
    }

    pub fn finish(mut self, last_part: &Release<'a>) -> LatestRound {
        self.add(last_part);
        for (edge, variance) in self.sums.into_values() {
            self.heaviest.offer(
                ReleasedEdge {
                    stderr: Some(variance.sqrt()),
                    ..edge
                },
                edge.weight,
            );
        }

        let edge_stderr = last_part.edge_stderr();
        let heaviest = self.heaviest.finish();
        LatestRound {
            summary: RoundSummary {
                header: last_part.header().clone(),
                edges: self.edges,
                weight: self.weight,
                edge_stderr,
                vertex_stderr: last_part.vertex_stderr(),
            },
            heaviest: heaviest
                .map(|edge| Edge::of_released(&edge, edge_stderr))
                .collect(),
        }
    }
}

/// One shard's releases.
#[derive(Clone, Default)]
pub(crate) struct ShardReleases {
    /// Under `deltas`, it may be later than the newest in `recent`.
    pub last_round: u64,
    /// Newest first, and never empty.
    pub recent: VecDeque<RoundSummary>,
    pub heaviest: Vec<Edge>,
}

/// A stream's settings, and its latest releases from this instance.
pub(crate) struct PublicStatus {
    pub stream: String,
    /// Its mechanism is only what a new stream would have.
    pub guarantee: Guarantee,
    mechanism: OnceLock<Mechanism>,
    pub counts_events: bool,
    pub directed: bool,
    pub shards: u32,
    /// The first level.
    pub groups: Option<Level>,
    pub measures: Vec<Measure>,
    releases_by_shard: Mutex<BTreeMap<u32, ShardReleases>>,
}

impl PublicStatus {
    pub fn new(stream: &Stream) -> Self {
        Self {
            stream: stream.name.clone(),
            guarantee: Guarantee::of(&stream.privacy),
            mechanism: OnceLock::new(),
            counts_events: stream.clock.counts_events(),
            directed: stream.directed,
            shards: stream.shards,
            groups: stream
                .privacy
                .all_levels()
                .expect("the settings were checked")
                .into_iter()
                .next(),
            measures: stream.privacy.measures.clone(),
            releases_by_shard: Mutex::default(),
        }
    }

    /// Once the settings have named the stream's mechanism, or a shard has read it from the state.
    pub fn note_mechanism(&self, mechanism: Mechanism) {
        self.mechanism.get_or_init(|| mechanism);
    }

    pub fn mechanism_name(&self) -> &'static str {
        self.mechanism
            .get()
            .map_or("auto", |mechanism| mechanism.name())
    }

    /// By shard, for those that this instance runs.
    pub fn releases_by_shard(&self) -> MutexGuard<'_, BTreeMap<u32, ShardReleases>> {
        self.releases_by_shard
            .lock()
            .expect("nothing panics while it holds the lock")
    }

    /// For a round that was published with no snapshot.
    pub fn note_round(&self, shard: u32, round: u64) {
        if let Some(releases) = self.releases_by_shard().get_mut(&shard) {
            releases.last_round = round;
        }
    }

    /// Only once the rounds have been published.
    pub fn show(&self, earlier: Vec<RoundSummary>, latest: LatestRound) {
        let mut releases_by_shard = self.releases_by_shard();
        let releases = releases_by_shard
            .entry(latest.summary.header.shard)
            .or_default();
        releases.last_round = latest.summary.header.round;
        for summary in earlier.into_iter().chain([latest.summary]) {
            releases
                .recent
                .retain(|known| known.header.round < summary.header.round);
            releases.recent.push_front(summary);
        }
        releases.recent.truncate(RECENT_ROUNDS);
        releases.heaviest = latest.heaviest;
    }
}
