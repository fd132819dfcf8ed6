//! The edges and vertices of a released graph.

use crate::mechanism::{Mean, Noisy, ReleasedEdge};
use crate::privacy::Measure;

/// A noisy value.
///
/// ```
/// # let mut assembler = hushgraph::Assembler::default();
/// assembler.push(br#"{"round": 1, "shards": 1, "chunks": 1, "mechanism": "tracking",
///     "edge_stderr": 12,
///     "edges": [{"source": "Lima", "target": "Oslo", "weight": 400}]}"#)?;
/// assembler.next_round();
/// let graph = assembler.snapshot().expect("a round is whole").graph;
///
/// let weight: hushgraph::Estimate = graph.edges()[0].weight;
/// assert_eq!(weight.value, 400.0);
/// assert_eq!(weight.stderr, Some(12.0));
/// # Ok::<(), hushgraph::ReadError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The value.
    pub value: f64,
    /// Its standard error, where the mechanism has one. It leaves out weight that
    /// was never published, capped or dropped.
    pub stderr: Option<f64>,
}

impl Estimate {
    /// `None` for a value that was not published.
    pub(super) fn if_published(value: Option<f64>, stderr: Option<f64>) -> Option<Self> {
        value.map(|value| Self { value, stderr })
    }

    /// It is 0 with no standard error.
    pub(super) fn variance(self) -> f64 {
        self.stderr.unwrap_or(0.0).powi(2)
    }

    pub(crate) fn noisy(self) -> Noisy {
        Noisy {
            value: self.value,
            stderr: self.stderr.unwrap_or(0.0),
        }
    }

    /// The sum of two estimates with independent noise.
    pub(crate) fn plus(self, other: Self) -> Self {
        let stderr = self.stderr.zip(other.stderr).map(|(a, b)| a.hypot(b));
        Self {
            value: self.value + other.value,
            stderr,
        }
    }
}

/// An edge of a released graph.
///
/// ```
/// # let mut assembler = hushgraph::Assembler::default();
/// assembler.push(br#"{"round": 1, "shards": 1, "chunks": 1, "mechanism": "tracking",
///     "edges": [{"source": "Lima", "target": "Oslo", "weight": 400}]}"#)?;
/// assembler.next_round();
/// let graph = assembler.snapshot().expect("a round is whole").graph;
///
/// let edge: &hushgraph::Edge = &graph.edges()[0];
/// assert_eq!(edge.source, "Lima");
/// assert_eq!(edge.target, "Oslo");
/// assert!(!edge.background);
/// # Ok::<(), hushgraph::ReadError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Edge {
    /// At most `target` in byte order, if the graph is undirected.
    pub source: String,
    /// The other label.
    pub target: String,
    /// Its weight.
    pub weight: Estimate,
    /// Invented by [`fill`](super::Graph::fill), and no evidence that the pair is connected.
    pub background: bool,
    /// How many shards list it, as far as is known.
    pub(crate) shards: u16,
    pub(super) means: Option<Box<Means>>,
}

/// Behind one pointer, since most streams have none.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Means(Vec<Mean>);

impl Edge {
    /// One for each of its graph's [measures](super::Graph::measures). A background edge has none.
    pub fn means(&self) -> &[Mean] {
        self.means.as_ref().map_or(&[], |means| &means.0)
    }

    pub(crate) fn set_means(&mut self, means: Vec<Mean>) {
        self.means = (!means.is_empty()).then(|| Means(means).into());
    }

    /// Works out the means for its weight, from each measure's centred sum.
    pub(super) fn set_centred(
        &mut self,
        measures: &[Measure],
        centred: impl Iterator<Item = Noisy>,
    ) {
        let weight = self.weight.noisy();
        self.set_means(
            measures
                .iter()
                .zip(centred)
                .map(|(measure, sum)| Mean::of(measure, weight, sum))
                .collect(),
        );
    }

    /// Adds what another shard, round or category lists of the same pair.
    pub(super) fn add(&mut self, other: &Self, measures: &[Measure]) {
        self.weight = self.weight.plus(other.weight);
        self.shards = self.shards.saturating_add(other.shards);
        if let Some(own) = self.means.take() {
            let add = |(own, other): (&Mean, &Mean)| Noisy {
                value: own.centred.value + other.centred.value,
                stderr: own.centred.stderr.hypot(other.centred.stderr),
            };
            self.set_centred(measures, own.0.iter().zip(other.means()).map(add));
        }
    }

    pub(crate) fn new(
        source: impl Into<String>,
        target: impl Into<String>,
        value: f64,
        stderr: Option<f64>,
    ) -> Self {
        Self {
            source: source.into(),
            target: target.into(),
            weight: Estimate { value, stderr },
            background: false,
            shards: 1,
            means: None,
        }
    }

    pub(crate) fn of_released(edge: &ReleasedEdge<'_>, typical_stderr: Option<f64>) -> Self {
        let stderr = edge.stderr.or(typical_stderr);
        Self::new(edge.source, edge.target, edge.weight, stderr)
    }

    pub(super) fn is_loop(&self) -> bool {
        self.source == self.target
    }

    /// The source and the target, which is the key that edges are sorted by.
    pub(crate) fn pair(&self) -> (&str, &str) {
        (&self.source, &self.target)
    }
}

/// A vertex that is listed in a group, or has a published strength: the weight of all its edges,
/// listed or not, loops aside.
///
/// ```
/// # let mut assembler = hushgraph::Assembler::default();
/// assembler.push(br#"{"round": 1, "shards": 1, "chunks": 1, "mechanism": "tracking",
///     "vertices": [{"id": "Oslo", "strength": 520}]}"#)?;
/// assembler.next_round();
/// let graph = assembler.snapshot().expect("a round is whole").graph;
///
/// let oslo: hushgraph::Vertex = graph.strength("Oslo");
/// assert_eq!(oslo.strength.unwrap().value, 520.0);
/// assert_eq!(oslo.in_strength, None); // The graph is undirected.
/// # Ok::<(), hushgraph::ReadError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Vertex {
    /// The label.
    pub id: String,
    /// The weight of its edges, or of its outgoing edges only if the graph is directed.
    pub strength: Option<Estimate>,
    /// The weight of its incoming edges, if the graph is directed.
    pub in_strength: Option<Estimate>,
    /// Its group at the first level, if the stream has groups. The name is empty if the table does not list it.
    pub group: Option<String>,
    /// Its groups at the other levels.
    pub(crate) later_groups: Box<[String]>,
    /// How many shards list `strength`, as far as is known. It means nothing if none does.
    pub(crate) shards: u16,
    /// The same for `in_strength`.
    pub(crate) in_shards: u16,
}

/// A published value, and how many shards list it.
#[derive(Clone, Copy)]
pub(super) struct Listed {
    pub estimate: Estimate,
    pub shards: u16,
}

impl Listed {
    pub fn plus(self, other: Self) -> Self {
        Self {
            estimate: self.estimate.plus(other.estimate),
            shards: self.shards.saturating_add(other.shards),
        }
    }
}

impl Edge {
    pub(super) fn listed(&self) -> Listed {
        Listed {
            estimate: self.weight,
            shards: self.shards,
        }
    }
}

impl Vertex {
    /// With no strengths yet.
    pub(crate) fn new(id: impl Into<String>, group: Option<impl Into<String>>) -> Self {
        Self {
            id: id.into(),
            strength: None,
            in_strength: None,
            group: group.map(Into::into),
            later_groups: Box::default(),
            shards: 1,
            in_shards: 1,
        }
    }

    /// `strength`, and then `in_strength`.
    pub(super) fn listed(&self) -> [Option<Listed>; 2] {
        let listed = |strength: Option<Estimate>, shards| {
            strength.map(|estimate| Listed { estimate, shards })
        };
        [
            listed(self.strength, self.shards),
            listed(self.in_strength, self.in_shards),
        ]
    }

    /// Adds what another shard lists of the same vertex.
    pub(super) fn add(&mut self, other: &Self) {
        let sum = |own: Option<Listed>, other| own.into_iter().chain(other).reduce(Listed::plus);
        let [own_outgoing, own_incoming] = self.listed();
        let [other_outgoing, other_incoming] = other.listed();
        if let Some(outgoing) = sum(own_outgoing, other_outgoing) {
            self.strength = Some(outgoing.estimate);
            self.shards = outgoing.shards;
        }
        if let Some(incoming) = sum(own_incoming, other_incoming) {
            self.in_strength = Some(incoming.estimate);
            self.in_shards = incoming.shards;
        }
    }

    /// The name of its group at each level.
    pub(crate) fn groups(&self) -> impl Iterator<Item = &str> {
        self.group
            .iter()
            .chain(&self.later_groups)
            .map(String::as_str)
    }

    /// Whether it is in some group besides that of the unlisted vertices.
    pub(super) fn is_in_a_group(&self) -> bool {
        self.groups().any(|name| !name.is_empty())
    }
}

/// `vertices` are sorted by label.
pub(super) fn find_vertex<'a>(vertices: &'a [Vertex], id: &str) -> Option<&'a Vertex> {
    let position = vertices
        .binary_search_by(|vertex| vertex.id.as_str().cmp(id))
        .ok()?;
    Some(&vertices[position])
}
