//! A static graph, and its one release.

use super::error::OneOffError;
use super::method::Method;
use super::single_round::SingleRound;
use super::walk::VertexPairs;
use super::whole_graph::WholeGraph;
use crate::graph::{
    Accumulator, Contribution, Counter, Event, Grid, Interner, LabelId, RoundInput, Time, Zone,
};
use crate::mechanism::{Coverage, PublicLists, Release};
use crate::privacy::{
    Key, Keying, MeasureFlags, Mechanism, Privacy, SettingError, ensure_setting, find_listed_edge,
};

/// The most pairs that the walk may be told to choose.
const MAX_EDGE_COUNT: u64 = 1 << 31;

/// A static weighted graph, to be released once. Each release spends the whole budget again.
///
/// ```
/// use hushgraph::{Event, Key, Mechanism, Privacy, PrivateGraph};
///
/// let mut privacy = Privacy::new(1.0);
/// privacy.mechanism = Mechanism::Filter;
/// let directed = false;
/// let mut graph = PrivateGraph::new(privacy, directed)?;
/// graph.add(&Event::new("JFK", "LAX").weight(11_262.0))?;
/// graph.add(&Event::new("LGA", "LEX"))?;
///
/// let release = graph.release(Key::generate());
/// assert_eq!(release.edges().len(), 1);
/// # Ok::<(), hushgraph::OneOffError>(())
/// ```
pub struct PrivateGraph {
    privacy: Privacy,
    directed: bool,
    grid: Grid,
    method: OneOff,
    interner: Interner,
    /// Set with marked labels or measures.
    keying: Option<Box<Keying>>,
    /// The events since the last release.
    edges: Accumulator,
    /// The events up to it, which are kept so that more events and another release can follow.
    released: RoundInput,
}

/// How a graph is released.
enum OneOff {
    /// One of the paper's mechanisms, which release edges alone.
    Static(Method),
    Stream(Box<SingleRound>),
}

impl PrivateGraph {
    /// An empty graph for [`Mechanism::Tracking`] or [`Mechanism::Filter`], or for
    /// [`Mechanism::Public`] over `privacy.known_edges`.
    pub fn new(privacy: Privacy, directed: bool) -> Result<Self, OneOffError> {
        let mut graph = Self::empty(privacy, directed)?;
        let mut public = PublicLists::new(
            &graph.privacy,
            &graph.privacy.known_edges,
            directed,
            &mut graph.interner,
        )?;
        public.known_edges.sort_unstable();
        public.known_edges.dedup();
        graph.method = match graph.privacy.mechanism {
            Mechanism::Filter => OneOff::Static(Method::Filter),
            Mechanism::Public => {
                let known_edges = public.known_edges;
                ensure_setting!(
                    !known_edges.is_empty(),
                    "the public mechanism needs known_edges"
                );
                OneOff::Static(Method::Public { known_edges })
            }
            Mechanism::Walk => {
                let message = "the walk needs a public list of vertices";
                return Err(SettingError(message.into()).into());
            }
            _ => OneOff::Stream(SingleRound::new(&graph.privacy, public)?.into()),
        };
        Ok(graph)
    }

    /// An empty graph for [`Mechanism::Walk`] over a public list of vertices.
    ///
    /// `edge_count` is how many pairs to choose. Give it only if it is public: never count the
    /// data. Without it, a tenth of ε goes to a noisy count.
    pub fn for_walk<'a>(
        privacy: Privacy,
        directed: bool,
        vertices: impl IntoIterator<Item = &'a str>,
        edge_count: Option<u64>,
    ) -> Result<Self, OneOffError> {
        let mut graph = Self::empty(privacy, directed)?;
        let mechanism = graph.privacy.mechanism;
        ensure_setting!(
            mechanism == Mechanism::Walk,
            "a list of vertices is for the walk, not {}",
            mechanism.name()
        );

        for vertex in vertices {
            graph.interner.intern(vertex)?;
        }
        let vertices = graph.interner.labels().len() as u32;
        ensure_setting!(
            vertices >= 2,
            "the walk needs at least two vertices in its list"
        );

        let pairs = VertexPairs { vertices, directed };
        let max_count = pairs.count().min(MAX_EDGE_COUNT);
        ensure_setting!(
            edge_count.is_none_or(|count| (1..=max_count).contains(&count)),
            "edge_count must be from 1 to {max_count}, for a list of {vertices} vertices"
        );

        graph.method = OneOff::Static(Method::Walk { pairs, edge_count });
        Ok(graph)
    }

    /// Checks the settings that every mechanism shares. The caller then sets the method.
    fn empty(privacy: Privacy, directed: bool) -> Result<Self, SettingError> {
        privacy.check()?;
        ensure_setting!(
            !privacy.renews_allowances(),
            "allowance_period is for streams: a one-off release has no rounds"
        );
        Ok(Self {
            grid: privacy.grid(),
            keying: Keying::of(&privacy, directed, Zone::UTC),
            privacy,
            directed,
            method: OneOff::Static(Method::Filter),
            interner: Interner::default(),
            edges: Accumulator::default(),
            released: RoundInput::default(),
        })
    }

    /// Adds an event's weight to its edge. It is an error if the mechanism releases only a public
    /// list, and that lacks the edge. Under contributor bounds, every event needs a contributor.
    pub fn add(&mut self, event: &Event<'_>) -> Result<(), OneOffError> {
        self.add_repeated(event, 1).map(drop)
    }

    /// The same as adding the event this many times.
    #[inline]
    pub(crate) fn add_repeated(
        &mut self,
        event: &Event<'_>,
        times: u32,
    ) -> Result<MeasureFlags, OneOffError> {
        let weight = self.privacy.weights().check(event.weight)?;
        self.add_steps(event, self.grid.round(weight).steps, times)
    }

    /// The same for a weight that is on the grid already. Under contributor bounds it must be clamped.
    #[inline]
    pub(crate) fn add_steps(
        &mut self,
        event: &Event<'_>,
        steps: i64,
        times: u32,
    ) -> Result<MeasureFlags, OneOffError> {
        if let Some(keying) = &mut self.keying {
            let keyed = keying.key(event, &mut self.interner)?;
            keyed.add_to(&mut self.edges, steps, Time::UNIX_EPOCH, times);
            return Ok(keyed.flags);
        }

        let source = self.interner.intern(event.source)?;
        let target = self.interner.intern(event.target)?;
        self.check_listed(event, source, target)?;

        let edge = Counter::edge(source, target, self.directed);
        if self.privacy.bounds().is_some() {
            let contribution = Contribution {
                contributor: self.interner.intern(event.required_contributor()?)?,
                time: Time::UNIX_EPOCH,
                edge,
                steps: steps as i32,
            };
            for _ in 0..times {
                self.edges.add_contribution(contribution);
            }
        } else {
            self.edges
                .add_wide(edge, i128::from(steps) * i128::from(times));
        }
        Ok(MeasureFlags::default())
    }

    /// The zone of the categories `hour` and `weekday`.
    pub(crate) fn set_zone(&mut self, zone: Zone) {
        if let Some(keying) = &mut self.keying {
            keying.zone = zone;
        }
    }

    /// Makes adding these events quicker, and changes nothing.
    pub(crate) fn prefetch(&self, events: &[Event<'_>]) {
        self.interner.prefetch(events);
    }

    /// Checks an event, whose labels have these ids, against the mechanism's public list.
    #[inline]
    fn check_listed(
        &self,
        event: &Event<'_>,
        source: LabelId,
        target: LabelId,
    ) -> Result<(), OneOffError> {
        match &self.method {
            OneOff::Static(Method::Filter) | OneOff::Stream(_) => {}
            OneOff::Static(Method::Walk { pairs, .. }) => {
                if source >= pairs.vertices {
                    return Err(OneOffError::UnlistedVertex(event.source.into()));
                }
                if target >= pairs.vertices {
                    return Err(OneOffError::UnlistedVertex(event.target.into()));
                }
                if source == target {
                    return Err(OneOffError::Loop(event.source.into()));
                }
            }
            OneOff::Static(Method::Public { known_edges }) => {
                let edge = Counter::edge(source, target, self.directed);
                if known_edges.binary_search(&edge).is_err() {
                    return Err(OneOffError::UnlistedEdge(
                        event.source.into(),
                        event.target.into(),
                    ));
                }
            }
        }
        Ok(())
    }

    /// The private graph. Each call spends (ε, δ), and needs a key of its own.
    pub fn release(&mut self, key: Key) -> Release<'_> {
        let mut all_events = Accumulator::default();
        all_events.absorb(std::mem::take(&mut self.released));
        all_events.absorb(std::mem::take(&mut self.edges).finish());
        self.released = all_events.finish();

        let graph = WholeGraph {
            privacy: &self.privacy,
            directed: self.directed,
            labels: self.interner.labels(),
            input: &self.released,
        };
        match &mut self.method {
            OneOff::Static(method) => method.release(graph, key),
            OneOff::Stream(round) => round.release(graph, &key),
        }
    }

    /// The exact weight that contributor bounds dropped in the last release, which is private.
    pub(crate) fn weight_dropped(&self) -> f64 {
        let OneOff::Stream(round) = &self.method else {
            return 0.0;
        };
        self.grid.weight(round.steps_dropped as f64)
    }

    /// For the last release, which lists these edges, by category and labels.
    pub(crate) fn coverage<'a>(
        &self,
        listed: impl Iterator<Item = (&'a [String], (&'a str, &'a str))>,
    ) -> Coverage {
        let edges = listed.filter_map(|(category, pair)| {
            find_listed_edge(
                self.keying.as_deref(),
                &self.interner,
                category,
                pair,
                self.directed,
            )
        });
        match &self.method {
            OneOff::Static(_) => {
                let sums = &self.released.sums;
                Coverage::of(
                    self.grid,
                    sums.total(),
                    edges.map(|edge| sums.get(edge)).sum(),
                )
            }
            OneOff::Stream(round) => round.coverage(edges),
        }
    }

    /// The exact weight that got past the caps and bounds in the last release, which is private.
    pub(crate) fn weight_counted(&self) -> f64 {
        match &self.method {
            OneOff::Static(_) => self.grid.weight(self.released.sums.total() as f64),
            OneOff::Stream(round) => round.weight_counted(),
        }
    }
}
