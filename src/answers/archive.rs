//! Where the rounds of a stream are kept: a topic, a file or memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Result;

use crate::graph::Schedule;
use crate::mechanism::Header;
use crate::reader::{CategoryChoice, Graph, KeptBackground, Snapshot};

/// The rounds of one stream, which are read as they are asked for.
pub(crate) trait Archive {
    /// Fails with [`NoAnswer::NotThere`] if there is no round.
    fn span(&mut self) -> Result<Span>;

    /// Reading rounds in rising order is the cheapest.
    fn round(&mut self, number: u64) -> Result<Arc<Round>>;

    /// The last round that it holds, of those up to this one in its span.
    fn held_by(&self, number: u64) -> Option<u64> {
        Some(number)
    }
}

/// Why a question that is well formed has no answer.
#[derive(Debug, thiserror::Error)]
pub(crate) enum NoAnswer {
    /// The round is not in the archive.
    #[error("{0}")]
    NotThere(String),
    /// The release does not hold what the question needs.
    #[error("{0}")]
    Unanswerable(String),
}

/// One whole round.
#[derive(Clone)]
pub(crate) struct Round {
    content: Content,
    background: KeptBackground,
}

#[derive(Clone)]
enum Content {
    Snapshot(Box<Snapshot>),
    /// From a format that keeps no header.
    Graph(Box<Graph>),
}

impl Round {
    fn of(content: Content) -> Self {
        Self {
            content,
            background: KeptBackground::default(),
        }
    }

    pub fn graph(&self) -> &Graph {
        match &self.content {
            Content::Snapshot(snapshot) => &snapshot.graph,
            Content::Graph(graph) => graph,
        }
    }

    pub fn graph_mut(&mut self) -> &mut Graph {
        self.background = KeptBackground::default();
        match &mut self.content {
            Content::Snapshot(snapshot) => &mut snapshot.graph,
            Content::Graph(graph) => graph,
        }
    }

    /// That of [`Self::graph`].
    pub fn background(&self) -> KeptBackground {
        self.background.clone()
    }

    /// The same with the pairs of the level at this position in the edges' place.
    pub fn of_pairs(&self, level: usize) -> Self {
        match &self.content {
            Content::Snapshot(snapshot) => snapshot.of_pairs(level).into(),
            Content::Graph(graph) => graph.of_pairs(level).into(),
        }
    }

    /// The same with the chosen categories alone.
    pub fn of_categories(&self, choice: &CategoryChoice) -> Self {
        match &self.content {
            Content::Snapshot(snapshot) => snapshot.of_categories(choice).into(),
            Content::Graph(graph) => graph.of_categories(choice).into(),
        }
    }

    pub fn snapshot(&self) -> Option<&Snapshot> {
        match &self.content {
            Content::Snapshot(snapshot) => Some(snapshot),
            Content::Graph(_) => None,
        }
    }

    pub fn into_snapshot(self) -> Option<Snapshot> {
        match self.content {
            Content::Snapshot(snapshot) => Some(*snapshot),
            Content::Graph(_) => None,
        }
    }

    pub fn header(&self) -> Option<&Header> {
        self.snapshot().map(|snapshot| &snapshot.header)
    }
}

impl From<Snapshot> for Round {
    fn from(snapshot: Snapshot) -> Self {
        Self::of(Content::Snapshot(snapshot.into()))
    }
}

impl From<Graph> for Round {
    fn from(graph: Graph) -> Self {
        Self::of(Content::Graph(graph.into()))
    }
}

/// Which rounds an archive holds. A file may lack some of those in between.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub first: u64,
    pub latest: u64,
    /// `None` if the rounds have no times.
    pub calendar: Option<Schedule>,
}

/// Rounds that are all in memory, by number.
pub(crate) struct InMemory(pub BTreeMap<u64, Arc<Round>>);

impl Archive for InMemory {
    fn span(&mut self) -> Result<Span> {
        let ends = self.0.first_key_value().zip(self.0.last_key_value());
        let Some(((&first, _), (&latest, last))) = ends else {
            return Err(NoAnswer::NotThere("there is no release".into()).into());
        };
        Ok(Span {
            first,
            latest,
            calendar: last.header().and_then(Header::schedule),
        })
    }

    fn round(&mut self, number: u64) -> Result<Arc<Round>> {
        let missing = || NoAnswer::NotThere(format!("there is no round {number}"));
        Ok(self.0.get(&number).ok_or_else(missing)?.clone())
    }

    fn held_by(&self, number: u64) -> Option<u64> {
        self.0.range(..=number).next_back().map(|(&held, _)| held)
    }
}
