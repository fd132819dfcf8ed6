//! What a mechanism publishes. Only this folder can build a [`Release`], and encoders take
//! nothing else.

use super::guarantee::Guarantee;
use super::mean::{Mean, Noisy};
use crate::geography::Coarsening;
use crate::graph::{Category, Length, Schedule, Time, Zone};
use crate::privacy::{Measure, Privacy};

/// The public facts about a round, which follow from the settings and the clock alone.
///
/// ```
/// use hushgraph::{Clock, Engine, Key, Privacy, Stream};
///
/// let stream = Stream::new("calls", Privacy::new(1.0), Clock::Events(1000));
/// let mut engine = Engine::new(stream, Key::generate())?;
/// engine.close_round();
///
/// let release = engine.release().expect("a round has closed");
/// assert_eq!(release.header().stream, "calls");
/// assert_eq!(release.header().round, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Header {
    /// The stream's name. Empty for a one-off release.
    pub stream: String,
    /// Counts from 1.
    pub round: u64,
    /// When the round began, if rounds go by time.
    pub start: Option<Time>,
    /// When the round ended, if rounds go by time.
    pub end: Option<Time>,
    /// Counts from 0.
    pub shard: u32,
    /// How many shards' releases add up to the graph.
    pub shards: u32,
    /// The stream's horizon in rounds.
    pub horizon: u64,
    /// How many of the last rounds the release covers. `None` is all of them.
    pub window: Option<u64>,
    /// Whether an edge from a to b differs from one from b to a.
    pub directed: bool,
    /// The guarantee.
    pub guarantee: Guarantee,
    /// The names of the fields that make a category. It is empty if the stream has none.
    pub by: Vec<String>,
    /// The measures that each edge has.
    pub measures: Vec<Measure>,
    /// The levels of groups. It is empty if the stream has none, or one table of `groups`.
    pub levels: Vec<LevelHeader>,
    /// Set by a reader that has put the pairs of this level in the edges' place.
    pub(crate) chosen_level: Option<LevelHeader>,
    /// The zone in which its times are shown.
    pub(crate) zone: Option<Zone>,
    /// The stream's rounds, if they follow a calendar.
    pub(crate) calendar: Option<Schedule>,
}

impl Header {
    /// The first of the rounds that the release covers. The last is `round`.
    pub fn first_round(&self) -> u64 {
        self.window
            .map_or(0, |window| self.round.saturating_sub(window))
            + 1
    }

    /// When that round began, if rounds go by time. `start` is of the last round alone.
    pub fn first_round_start(&self) -> Option<Time> {
        if self.first_round() == self.round {
            return self.start;
        }
        Some(self.schedule()?.end_of(self.first_round() - 1))
    }

    /// The name of the stream's time zone, if its rounds or periods follow a calendar.
    pub fn timezone(&self) -> Option<&str> {
        self.zone.map(Zone::name)
    }

    /// The stream's rounds, if they go by time.
    pub(crate) fn schedule(&self) -> Option<Schedule> {
        if self.calendar.is_some() {
            return self.calendar;
        }
        let end = self.end?;
        let micros = u64::try_from(end.unix_micros() - self.start?.unix_micros()).ok()?;
        (micros > 0).then(|| Schedule {
            start: end.plus_micros(-i128::from(self.round) * i128::from(micros)),
            length: Length::Fixed(std::time::Duration::from_micros(micros)),
            zone: self.zone.unwrap_or(Zone::UTC),
        })
    }

    /// Whether the pairs of the level at this position are listed only once they are heavy enough.
    pub(crate) fn watches_pairs(&self, level: usize) -> bool {
        !self.by.is_empty() || self.levels.get(level).is_some_and(|level| level.is_watched)
    }

    /// A one-off release is the only round of a stream that has no name and one shard.
    pub(super) fn of_one_off(privacy: &Privacy, directed: bool) -> Self {
        Self {
            stream: String::new(),
            round: 1,
            start: None,
            end: None,
            shard: 0,
            shards: 1,
            horizon: 1,
            window: None,
            directed,
            guarantee: Guarantee::of(privacy),
            by: privacy.by.clone(),
            measures: privacy.measures.clone(),
            levels: LevelHeader::all_of(privacy),
            chosen_level: None,
            zone: None,
            calendar: None,
        }
    }
}

/// What a release says of a [`Level`](crate::Level) besides its pairs.
///
/// ```
/// use hushgraph::{Key, Level, Mechanism, Privacy, PrivateGraph};
///
/// let mut privacy = Privacy::new(1.0);
/// privacy.mechanism = Mechanism::Handover;
/// privacy.levels = vec![Level::of_cells(9, 7)?];
/// let directed = true;
/// let mut graph = PrivateGraph::new(privacy, directed)?;
///
/// let release = graph.release(Key::generate());
/// let level: &hushgraph::LevelHeader = &release.header().levels[0];
/// assert_eq!(level.name, "7");
/// assert!(level.is_watched);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LevelHeader {
    /// Its name.
    pub name: String,
    /// Whether a pair is listed only once it is heavy enough. If not, every pair always is.
    pub is_watched: bool,
    pub(crate) cells: Option<Coarsening>,
}

impl LevelHeader {
    pub(crate) fn all_of(privacy: &Privacy) -> Vec<Self> {
        let levels = privacy.levels.iter().enumerate();
        levels
            .map(|(position, level)| Self {
                name: level.name().into(),
                is_watched: privacy.watches_pairs(position),
                cells: level.coarsening(),
            })
            .collect()
    }
}

/// Whether a release stands alone.
///
/// ```
/// use hushgraph::{Clock, Engine, Key, Privacy, ReleaseKind, Stream};
///
/// let stream = Stream::new("calls", Privacy::new(1.0), Clock::Events(1000));
/// let mut engine = Engine::new(stream, Key::generate())?;
/// engine.close_round();
///
/// let release = engine.release().expect("a round has closed");
/// assert_eq!(release.kind(), ReleaseKind::Snapshot);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum ReleaseKind {
    /// The whole graph so far, or that of the window.
    Snapshot,
    /// The new weights of the edges that changed in this round, 0 for a removed one.
    Delta,
}

/// An edge with its noisy weight.
///
/// ```
/// # use hushgraph::{Clock, Engine, Event, Key, Privacy, Stream};
/// # let stream = Stream::new("calls", Privacy::new(1.0), Clock::Events(1000));
/// # let mut engine = Engine::new(stream, Key::generate())?;
/// engine.push(&Event::new("grace", "ada").weight(5000.0))?;
/// engine.close_round();
///
/// let release = engine.release().expect("a round has closed");
/// let edge = release.edges()[0];
/// assert_eq!(edge.source, "ada");
/// assert_eq!(edge.target, "grace");
/// assert!((edge.weight - 5000.0).abs() < 100.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReleasedEdge<'a> {
    /// At most `target` in byte order, if the graph is undirected.
    pub source: &'a str,
    /// The other label.
    pub target: &'a str,
    /// Positive, except on a known edge, between groups and in a delta.
    pub weight: f64,
    /// Its standard error, if that is not the release's typical one.
    pub stderr: Option<f64>,
}

impl<'a> ReleasedEdge<'a> {
    /// With no standard error of its own.
    #[inline]
    pub(super) fn new(source: &'a str, target: &'a str, weight: f64) -> Self {
        Self {
            source,
            target,
            weight,
            stderr: None,
        }
    }
}

/// A vertex with its noisy strengths, loops aside. It has at least one, unless the stream has no
/// strengths and the table of groups lists it.
///
/// ```
/// # use hushgraph::{Clock, Engine, Event, Key, Privacy, Stream};
/// # let stream = Stream::new("calls", Privacy::new(1.0), Clock::Events(1000));
/// # let mut engine = Engine::new(stream, Key::generate())?;
/// engine.push(&Event::new("ada", "grace").weight(5000.0))?;
/// engine.push(&Event::new("ada", "alan").weight(5000.0))?;
/// engine.close_round();
///
/// let release = engine.release().expect("a round has closed");
/// let ada = release.vertices()[0];
/// assert_eq!(ada.id, "ada");
/// assert!((ada.strength.unwrap() - 10_000.0).abs() < 500.0);
/// assert_eq!(ada.in_strength, None);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReleasedVertex<'a> {
    /// The label.
    pub id: &'a str,
    /// The weight of its edges, or of its outgoing edges if the graph is directed.
    pub strength: Option<f64>,
    /// The weight of its incoming edges, if the graph is directed.
    pub in_strength: Option<f64>,
    /// The standard error of `strength`, if that is not the release's typical one.
    pub stderr: Option<f64>,
    /// The same for `in_strength`.
    pub in_stderr: Option<f64>,
    /// Its group at the first level, if the stream has groups. The name is empty if the table does not list it.
    pub group: Option<&'a str>,
}

/// One shard's differentially private output for one round. Safe to publish.
///
/// ```
/// use hushgraph::{Clock, Engine, Event, Key, Privacy, Stream};
///
/// let stream = Stream::new("calls", Privacy::new(1.0), Clock::Events(1000));
/// let mut engine = Engine::new(stream, Key::generate())?;
/// engine.push(&Event::new("ada", "grace").weight(5000.0))?;
/// engine.push(&Event::new("ada", "alan"))?;
/// engine.close_round();
///
/// let release = engine.release().expect("a round has closed");
/// // The heavy edge is released, and the single event stays hidden.
/// assert_eq!(release.edges().len(), 1);
/// assert!(release.edge_stderr().unwrap() > 0.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Release<'a> {
    pub(super) header: Header,
    pub(super) kind: ReleaseKind,
    pub(super) edges: Vec<ReleasedEdge<'a>>,
    pub(super) vertices: Vec<ReleasedVertex<'a>>,
    pub(super) edge_stderr: Option<f64>,
    pub(super) vertex_stderr: Option<f64>,
    /// By level. One table of `groups` counts as a level here.
    pub(super) pairs: Vec<ReleasedPairs<'a>>,
    pub(super) floor: Option<f64>,
    // Beside the lists and not in them, so that a stream with no use for these pays nothing.
    pub(super) edge_categories: Vec<Category<'a>>,
    pub(super) vertex_categories: Vec<Category<'a>>,
    /// Each vertex's groups in turn, one for each of the header's levels.
    pub(super) vertex_groups: Vec<&'a str>,
    /// Each edge's noisy counters in turn, in units of half a range's width.
    pub(super) measure_sums: Vec<f64>,
    pub(super) measure_stderr: Option<f64>,
}

/// The pairs of one level.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ReleasedPairs<'a> {
    pub edges: Vec<ReleasedEdge<'a>>,
    /// That of each, or none at all.
    pub(super) categories: Vec<Category<'a>>,
    /// The standard error of each that has none of its own.
    pub stderr: f64,
}

impl<'a> ReleasedPairs<'a> {
    pub fn category(&self, position: usize) -> Category<'a> {
        self.categories.get(position).copied().unwrap_or_default()
    }
}

impl<'a> Release<'a> {
    /// A release with no vertices and no standard errors.
    pub(super) fn of_edges(
        header: Header,
        kind: ReleaseKind,
        edges: Vec<ReleasedEdge<'a>>,
    ) -> Self {
        Self {
            header,
            kind,
            edges,
            vertices: Vec::new(),
            edge_stderr: None,
            vertex_stderr: None,
            pairs: Vec::new(),
            floor: None,
            edge_categories: Vec::new(),
            vertex_categories: Vec::new(),
            vertex_groups: Vec::new(),
            measure_sums: Vec::new(),
            measure_stderr: None,
        }
    }

    /// Which round this is, and under what guarantee.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Whether this is the whole graph or a change to it.
    pub fn kind(&self) -> ReleaseKind {
        self.kind
    }

    /// Sorted by label bytes, each pair once. With categories, that holds for the edges of each,
    /// which come together.
    pub fn edges(&self) -> &[ReleasedEdge<'a>] {
        &self.edges
    }

    /// The category of the edge at this position. It has no values if the stream has none.
    pub fn edge_category(&self, position: usize) -> Category<'a> {
        self.edge_categories
            .get(position)
            .copied()
            .unwrap_or_default()
    }

    /// The same for a vertex. Those of the table of groups are listed once more, in no category.
    pub fn vertex_category(&self, position: usize) -> Category<'a> {
        self.vertex_categories
            .get(position)
            .copied()
            .unwrap_or_default()
    }

    /// The same for one of [`Self::group_edges`].
    pub fn group_edge_category(&self, position: usize) -> Category<'a> {
        self.pairs
            .first()
            .map(|pairs| pairs.category(position))
            .unwrap_or_default()
    }

    /// For the vertex at this position, its group at each of the header's levels.
    pub fn vertex_groups(&self, position: usize) -> &[&'a str] {
        let count = self.header.levels.len();
        self.vertex_groups
            .get(position * count..(position + 1) * count)
            .unwrap_or_default()
    }

    /// For the edge at this position, the mean of each of the header's measures.
    pub fn edge_means(&self, position: usize) -> Vec<Mean> {
        let (Some(edge), Some(stderr)) = (self.edges.get(position), self.measure_stderr) else {
            return Vec::new();
        };
        let weight = Noisy {
            value: edge.weight,
            stderr: edge.stderr.or(self.edge_stderr).unwrap_or(0.0),
        };
        let measures = &self.header.measures;
        let sums = &self.measure_sums[position * measures.len()..];
        let mean = |(measure, sum): (&Measure, &f64)| {
            let radius = measure.radius();
            Mean::of(
                measure,
                weight,
                Noisy {
                    value: radius * sum,
                    stderr: radius * stderr,
                },
            )
        };
        measures.iter().zip(sums).map(mean).collect()
    }

    /// Sorted by label bytes, within each category if there are any.
    pub fn vertices(&self) -> &[ReleasedVertex<'a>] {
        &self.vertices
    }

    /// The standard error of each edge that has none of its own. `None` if the noise is biased.
    pub fn edge_stderr(&self) -> Option<f64> {
        self.edge_stderr
    }

    /// The standard error of each strength that has none of its own.
    pub fn vertex_stderr(&self) -> Option<f64> {
        self.vertex_stderr
    }

    /// The weight between every two groups, and within each, sorted by their names. It is empty if
    /// the stream has no groups. With levels, it is of the first. A [`Snapshot`](crate::Snapshot) has them all.
    pub fn group_edges(&self) -> &[ReleasedEdge<'a>] {
        self.pairs.first().map_or(&[], |pairs| &pairs.edges)
    }

    /// By level.
    pub(crate) fn pairs(&self) -> &[ReleasedPairs<'a>] {
        &self.pairs
    }

    /// The standard error of each of [`Self::group_edges`] that has none of its own.
    pub fn group_stderr(&self) -> Option<f64> {
        Some(self.pairs.first()?.stderr)
    }

    /// In a window under `handover`, edges that are lighter than this are left out, unless they are
    /// known ones. Most of them would be only noise.
    pub fn floor(&self) -> Option<f64> {
        self.floor
    }
}
