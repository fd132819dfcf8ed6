//! What a graph gained between two rounds.

use super::parts::Listed;
use super::{Edge, Estimate, Graph, Snapshot, Vertex};
use crate::graph::MAX_LEVELS;
use crate::mechanism::{ErrorParts, GainVariance, Mean, Noisy};
use crate::privacy::TreeShape;

/// One more shard, of at most 1,024, raises a standard error by more than this factor.
const MIN_GROWTH_BY_A_SHARD: f64 = 1.0004;

/// The rounds after one release, up to a later one.
///
/// ```
/// # let mut assembler = hushgraph::Assembler::default();
/// assembler.push(br#"{"round": 1, "shards": 1, "chunks": 1, "mechanism": "tracking", "horizon": 8,
///     "edges": [{"source": "Lima", "target": "Oslo", "weight": 400}]}"#)?;
/// assembler.next_round();
/// let earlier = assembler.snapshot().expect("round 1 is whole");
///
/// assembler.push(br#"{"round": 2, "shards": 1, "chunks": 1, "mechanism": "tracking", "horizon": 8,
///     "edges": [{"source": "Lima", "target": "Oslo", "weight": 650},
///               {"source": "Osaka", "target": "Oslo", "weight": 90}]}"#)?;
/// assembler.next_round();
/// let later = assembler.snapshot().expect("round 2 is whole");
///
/// let period: hushgraph::Period = later.since(&earlier).expect("the rounds are in order");
/// assert_eq!(period.gains.edges()[0].weight.value, 250.0);
/// assert_eq!(period.newcomers.edges()[0].source, "Osaka");
/// # Ok::<(), hushgraph::ReadError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Period {
    /// The gains of the edges and strengths that both releases list. Noise can make one negative.
    pub gains: Graph,
    /// What only the later release lists. Each weight is a total over the stream's whole history,
    /// since the part of it that fell in the period cannot be told.
    pub newcomers: Graph,
}

impl Snapshot {
    /// The period since an earlier round of the same stream. `None` if `earlier` is not one, or
    /// if the stream has a window: the difference of two windows is no period's weight.
    pub fn since(&self, earlier: &Self) -> Option<Period> {
        let now = &self.header;
        let then = &earlier.header;
        let group_pairs = self.graph.group_edges.iter().map(Edge::pair);
        // Watched pairs come as they pass the threshold.
        let has_same_groups = now.watches_pairs(0)
            || group_pairs.eq(earlier.graph.group_edges.iter().map(Edge::pair));
        let is_same_stream = now.stream == then.stream
            && now.by == then.by
            && now.levels == then.levels
            && now.chosen_level == then.chosen_level
            && now.measures == then.measures
            && now.guarantee == then.guarantee
            && has_same_groups;
        if !is_same_stream || then.round >= now.round || now.window.is_some() {
            return None;
        }

        let shape = TreeShape::new(now.horizon, None).ok()?;
        let noise_model = now.guarantee.mechanism.noise_model()?;
        let opening_of = |stderr, is_watched: bool| {
            let parts = noise_model.error_parts(now, stderr).filter(|_| is_watched);
            parts.map_or(0.0, |parts| parts.strength_opening)
        };
        let comparison = Comparison {
            earlier: &earlier.graph,
            later: &self.graph,
            gain_variance: noise_model.gain_variance(shape, then.round, now.round),
            error_parts: noise_model.error_parts(now, self.vertex_stderr),
            pair_openings: std::array::from_fn(|level| {
                opening_of(self.level_stderrs[level], now.watches_pairs(level))
            }),
            edges: match &now.chosen_level {
                Some(level) => Opened::Pair(opening_of(self.edge_stderr, level.is_watched)),
                None => Opened::Edge,
            },
            knows_listed_vertices: now.by.is_empty() && !self.graph.has_levels_of_cells(),
            stderr_growth: self
                .edge_stderr
                .zip(earlier.edge_stderr)
                .map(|(now, then)| now / then),
        };

        if now.by.is_empty() {
            return Some(comparison.period());
        }

        let mut period = comparison.empty_period();
        let nothing = Graph::empty(self.graph.directed);
        for (category, later) in self.graph.categories() {
            let earlier = earlier.graph.category(category).unwrap_or(&nothing);
            let own = Comparison {
                earlier,
                later,
                ..comparison
            }
            .period();
            *period.gains.part_for(category) = own.gains;
            *period.newcomers.part_for(category) = own.newcomers;
        }
        period.gains.consolidate();
        period.newcomers.consolidate();
        Some(comparison.with_ceilings(period))
    }
}

/// The graphs of two rounds of one stream.
struct Comparison<'a> {
    earlier: &'a Graph,
    later: &'a Graph,
    gain_variance: Option<GainVariance>,
    /// Of the later release.
    error_parts: Option<ErrorParts>,
    /// By level: the error of a pair's opening, or 0 where pairs are always listed.
    pair_openings: [f64; MAX_LEVELS],
    /// What the graph's edges are.
    edges: Opened,
    /// Whether the strengths of a vertex that is in a group have no watch.
    knows_listed_vertices: bool,
    /// A later total's standard error over the earlier one's, if the same shards list both.
    stderr_growth: Option<f64>,
}

/// What a value is, as far as that decides whether its error has an opening in it.
#[derive(Clone, Copy)]
enum Opened {
    Edge,
    Strength,
    /// With the error of its opening.
    Pair(f64),
    /// The strength of a vertex in the table, with no categories.
    Never,
}

/// What became of one edge or strength. At most one of the two is present.
struct GainOrNewcomer {
    gain: Option<Estimate>,
    newcomer: Option<Estimate>,
}

impl Comparison<'_> {
    fn period(&self) -> Period {
        let mut period = self.empty_period();
        self.add_edges(&mut period);
        self.add_vertices(&mut period);
        for level in 0..MAX_LEVELS {
            self.add_pairs(level, &mut period);
        }
        self.with_ceilings(period)
    }

    fn empty_period(&self) -> Period {
        let empty = Graph {
            categories: self.later.categories.emptied(),
            measures: self.later.measures.clone(),
            levels: self.later.levels.clone(),
            ..Graph::empty(self.later.directed)
        };
        Period {
            gains: empty.clone(),
            newcomers: empty,
        }
    }

    fn with_ceilings(&self, mut period: Period) -> Period {
        let stderr_ratio = self.gain_variance.map(|gain| gain.stderr_ratio);
        period.gains.ceilings = self
            .later
            .ceilings
            .of_period(&period.newcomers.vertices, stderr_ratio);
        period
    }

    fn add_edges(&self, period: &mut Period) {
        let earlier_edges: Vec<_> = self.earlier.published_edges().collect();
        for edge in self.later.published_edges() {
            let position = earlier_edges.binary_search_by(|other| other.pair().cmp(&edge.pair()));
            let earlier = position.ok().map(|position| earlier_edges[position]);
            let gain = self
                .change(earlier.map(Edge::listed), Some(edge.listed()), self.edges)
                .gain;
            match gain.zip(earlier) {
                Some((weight, earlier)) => period
                    .gains
                    .edges
                    .push(self.gain_of_edge(weight, earlier, edge)),
                None => period.newcomers.edges.push(edge.clone()),
            }
        }
    }

    /// A measure's counter has no opening.
    fn gain_of_edge(&self, weight: Estimate, earlier: &Edge, later: &Edge) -> Edge {
        let stderr_ratio = self.gain_variance.map_or(1.0, |gain| gain.stderr_ratio);
        let gain = |(earlier, later): (&Mean, &Mean)| Noisy {
            value: later.centred.value - earlier.centred.value,
            stderr: stderr_ratio * later.centred.stderr,
        };
        let mut edge = Edge {
            weight,
            ..later.clone()
        };
        edge.set_centred(
            &self.later.measures,
            earlier.means().iter().zip(later.means()).map(gain),
        );
        edge
    }

    fn add_vertices(&self, period: &mut Period) {
        for vertex in &self.later.vertices {
            let earlier = self.earlier.vertex(&vertex.id);
            let [earlier_outgoing, earlier_incoming] = earlier.map_or([None; 2], Vertex::listed);
            let [outgoing, incoming] = vertex.listed();
            let is_in_a_group = vertex.is_in_a_group();
            let opened = if is_in_a_group && self.knows_listed_vertices {
                Opened::Never
            } else {
                Opened::Strength
            };
            let outgoing = self.change(earlier_outgoing, outgoing, opened);
            let incoming = self.change(earlier_incoming, incoming, opened);

            if outgoing.gain.is_some() || incoming.gain.is_some() || is_in_a_group {
                period.gains.vertices.push(Vertex {
                    strength: outgoing.gain,
                    in_strength: incoming.gain,
                    ..vertex.clone()
                });
            }
            if outgoing.newcomer.is_some() || incoming.newcomer.is_some() {
                period.newcomers.vertices.push(Vertex {
                    strength: outgoing.newcomer,
                    in_strength: incoming.newcomer,
                    ..vertex.clone()
                });
            }
        }
    }

    /// Every round lists the same pairs of groups, unless they are watched.
    fn add_pairs(&self, level: usize, period: &mut Period) {
        let earlier_pairs = self.earlier.pairs(level);
        let opened = Opened::Pair(self.pair_openings[level]);
        for later in self.later.pairs(level) {
            let position = earlier_pairs.binary_search_by(|other| other.pair().cmp(&later.pair()));
            match position.map(|position| &earlier_pairs[position]) {
                Ok(earlier) if earlier.shards >= later.shards => {
                    period.gains.pairs_mut(level).push(Edge {
                        weight: self.gain(earlier.listed(), later.listed(), opened),
                        ..later.clone()
                    })
                }
                _ => period.newcomers.pairs_mut(level).push(later.clone()),
            }
        }
    }

    fn change(
        &self,
        earlier: Option<Listed>,
        later: Option<Listed>,
        opened: Opened,
    ) -> GainOrNewcomer {
        match earlier.zip(later) {
            Some((earlier, later)) if !self.has_gained_a_shard(earlier, later) => GainOrNewcomer {
                gain: Some(self.gain(earlier, later, opened)),
                newcomer: None,
            },
            _ => GainOrNewcomer {
                gain: None,
                newcomer: later.map(|later| later.estimate),
            },
        }
    }

    /// A shard that first lists a counter brings its whole history too.
    fn has_gained_a_shard(&self, earlier: Listed, later: Listed) -> bool {
        if self.error_parts.is_some() {
            return later.shards > earlier.shards;
        }
        // Each shard adds the same variance, which serves for files that do not give the count.
        let growth = earlier.estimate.stderr.zip(self.stderr_growth);
        let expected = growth.map(|(stderr, growth)| stderr * growth);
        let stderrs = later.estimate.stderr.zip(expected);
        stderrs.is_some_and(|(found, expected)| found > MIN_GROWTH_BY_A_SHARD * expected)
    }

    fn gain(&self, earlier: Listed, later: Listed, opened: Opened) -> Estimate {
        let stderr = later
            .estimate
            .stderr
            .zip(self.gain_variance)
            .map(|(stderr, gain)| {
                let of_openings = self.variance_of_openings(stderr, later.shards, opened);
                let without_openings = |stderr: f64| (stderr.powi(2) - of_openings).max(0.0);
                gain.stderr(
                    without_openings(earlier.estimate.stderr.unwrap_or(0.0)),
                    without_openings(stderr),
                )
            });
        Estimate {
            value: later.estimate.value - earlier.estimate.value,
            stderr,
        }
    }

    /// The part of a later value's variance that the earlier one has too, whatever their rounds.
    fn variance_of_openings(&self, stderr: f64, shards: u16, opened: Opened) -> f64 {
        let shards = f64::from(shards);
        match (self.error_parts, opened) {
            (Some(parts), Opened::Edge) => {
                (stderr.powi(2) - shards * parts.edge_counter.powi(2)).max(0.0)
            }
            (Some(parts), Opened::Strength) => shards * parts.strength_opening.powi(2),
            (_, Opened::Pair(opening)) => shards * opening.powi(2),
            (None, _) | (_, Opened::Never) => 0.0,
        }
    }
}
