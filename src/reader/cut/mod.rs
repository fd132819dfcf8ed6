//! The weight between two sets of vertices.
//!
//! Start at [`Cuts::answer`]. `sides.rs` says which vertices are on which side, `range.rs` bounds
//! the answer, and `noise.rs` gives its standard error. `by_groups.rs` answers for whole groups, at any level.

mod by_groups;
mod coarse_cells;
mod noise;
mod range;
mod sides;

use std::sync::{Arc, OnceLock};

use self::by_groups::PairsAcross;

use self::noise::Variance;
pub(crate) use self::sides::Sides;
use super::background::{self, BackgroundEdge};
use super::numbered::NumberedGraph;
use super::{Estimate, Graph};

/// The weight between two sets of vertices: an estimate, and a range that the truth is in.
///
/// ```
/// # let mut assembler = hushgraph::Assembler::default();
/// assembler.push(br#"{"round": 1, "shards": 1, "chunks": 1, "mechanism": "tracking",
///     "edges": [{"source": "Lima", "target": "Oslo", "weight": 400}],
///     "vertices": [{"id": "Lagos", "strength": 30}, {"id": "Lima", "strength": 430},
///                  {"id": "Oslo", "strength": 400}]}"#)?;
/// assembler.next_round();
/// let graph = assembler.snapshot().expect("a round is whole").graph;
///
/// // Lima has a weight of 30 that is on no published edge, and only Lagos can account for it.
/// let cut: hushgraph::Cut = graph.cut_around(["Lima"]);
/// assert_eq!(cut.published.value, 400.0);
/// assert_eq!(cut.background.round(), 30.0);
/// assert_eq!(cut.total.value.round(), 430.0);
/// assert_eq!(cut.low, 400.0);
/// assert_eq!(cut.high, Some(430.0));
/// # Ok::<(), hushgraph::ReadError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cut {
    /// The published edges across, plus `background`. Its standard error leaves out how far the
    /// background is from the real unpublished edges, which is often far more: see `low` and
    /// `high`.
    pub total: Estimate,
    /// The published edges across.
    pub published: Estimate,
    /// The part that is inferred: the weight across of the edges that [`Graph::fill`] invents.
    pub background: f64,
    /// What the cut is if no unpublished edge crosses it, less two standard errors, and less what
    /// the published edges may have gained by being picked for their noise.
    pub low: f64,
    /// What the cut is if all the unpublished weight crosses it that can, plus two standard errors.
    /// `None` if the release does not limit that weight, as when it has no strengths.
    pub high: Option<f64>,
    /// False if negative weights could put the truth outside the range by any amount.
    pub is_bounded: bool,
    /// Both sides are unions of groups, so `total` is the sum of their [`Graph::group_edges`], and
    /// the range is two standard errors each way, or down to 0. `background` is then what
    /// `published` lacks. Where pairs are watched, `high` also allows for those that are not listed.
    pub from_groups: bool,
}

impl Graph {
    /// The weight between two disjoint sets of vertices; in a directed graph, from the first to the
    /// second.
    ///
    /// The two tests see only the labels that the release names. If they take all of those between
    /// them, the second set also has every other vertex. For a set with a vertex that may be too
    /// light to be named, [`Self::cut_around`] and [`Self::cut_between`] give a safer `high`.
    pub fn cut(&self, in_first: impl Fn(&str) -> bool, in_second: impl Fn(&str) -> bool) -> Cut {
        let cuts = Cuts::of(self);
        cuts.answer(&Sides::by_tests(&cuts.graph, in_first, in_second))
    }

    /// The weight between these vertices and all others; in a directed graph, leaving them. Where the levels are of cells, a coarser cell stands for all that it holds.
    pub fn cut_around<'a>(&self, labels: impl IntoIterator<Item = &'a str>) -> Cut {
        let cuts = Cuts::of(self);
        cuts.answer(&cuts.around(labels))
    }

    /// The weight between two disjoint lists of vertices; in a directed graph, from the first to
    /// the second.
    pub fn cut_between<'a>(
        &self,
        first: impl IntoIterator<Item = &'a str>,
        second: impl IntoIterator<Item = &'a str>,
    ) -> Cut {
        let cuts = Cuts::of(self);
        cuts.answer(&cuts.between(first, second))
    }
}

/// Answers any number of cuts of one graph, from one background.
pub(crate) struct Cuts<'a> {
    graph: NumberedGraph<'a>,
    background: KeptBackground,
}

/// One graph's background, once a cut has needed it. That is most of a cut's work. Copies share it.
#[derive(Clone, Default)]
pub(crate) struct KeptBackground(Arc<OnceLock<Vec<BackgroundEdge>>>);

impl<'a> Cuts<'a> {
    pub fn of(graph: &'a Graph) -> Self {
        Self::keeping(graph, KeptBackground::default())
    }

    /// `background` must only ever be given this graph.
    pub fn keeping(graph: &'a Graph, background: KeptBackground) -> Self {
        Self {
            graph: NumberedGraph::of(graph),
            background,
        }
    }

    pub fn between<'b>(
        &self,
        first: impl IntoIterator<Item = &'b str>,
        second: impl IntoIterator<Item = &'b str>,
    ) -> Sides {
        Sides::between(&self.graph, first, second)
    }

    pub fn around<'b>(&self, labels: impl IntoIterator<Item = &'b str>) -> Sides {
        Sides::around(&self.graph, labels)
    }

    pub fn answer(&self, sides: &Sides) -> Cut {
        let mut cut = self.answer_without_stderr(sides);
        if !cut.from_groups {
            cut.total.stderr = noise::stderr_of_total(&self.graph, self.background(), sides);
        }
        cut
    }

    /// The total's standard error takes most of the time, once the background is known.
    pub fn answer_without_stderr(&self, sides: &Sides) -> Cut {
        let is_signed = self.graph.graph.ceilings.is_signed;
        let published = self.published_across(sides);
        if let Some(cut) = self.answer_by_groups(sides, published) {
            return cut;
        }

        let background = self.background_across(sides);
        let total = published.value + background;

        // Fitting can overshoot a residual a little, and the range must hold the estimate.
        let high = range::high(&self.graph, sides, published.value).map(|high| high.max(total));
        Cut {
            total: Estimate {
                value: total,
                stderr: None,
            },
            published,
            background,
            low: range::low(published, range::lean_across(&self.graph, sides), is_signed),
            is_bounded: !is_signed,
            high,
            from_groups: false,
        }
    }

    /// The answer of the level with the narrowest range. `None` if no level's pairs answer it, or so many
    /// are missing that the edges do better.
    fn answer_by_groups(&self, sides: &Sides, published: Estimate) -> Option<Cut> {
        let by_level = self
            .graph
            .levels
            .iter()
            .filter_map(|groups| by_groups::weight(&self.graph, groups, sides));
        let width = |cut: &Cut| cut.high.map_or(f64::INFINITY, |high| high - cut.low);
        by_level
            .filter_map(|pairs| self.answer_by_pairs(pairs, sides, published))
            .min_by(|a, b| width(a).total_cmp(&width(b)).then(b.low.total_cmp(&a.low)))
    }

    fn answer_by_pairs(
        &self,
        pairs: PairsAcross,
        sides: &Sides,
        published: Estimate,
    ) -> Option<Cut> {
        let is_signed = self.graph.graph.ceilings.is_signed;
        let PairsAcross { listed, unlisted } = pairs;
        let high_of_listed = range::high_of_measured(listed, is_signed);
        let mut cut = Cut {
            total: listed,
            published,
            background: listed.value - published.value,
            low: range::low(listed, 0.0, is_signed),
            high: Some(high_of_listed),
            is_bounded: true,
            from_groups: true,
        };
        if unlisted == Some(0.0) {
            return Some(cut);
        }

        // The strengths limit the missing pairs too.
        let by_strengths = range::high(&self.graph, sides, published.value);
        let by_ceilings = unlisted.map(|unlisted| high_of_listed + unlisted);
        cut.high = by_strengths
            .into_iter()
            .chain(by_ceilings)
            .reduce(f64::min)
            .map(|high| high.max(listed.value));
        cut.is_bounded = !is_signed;

        let low_of_edges = range::low(published, range::lean_across(&self.graph, sides), is_signed);
        let has_lower_high =
            by_ceilings.is_some_and(|own| by_strengths.is_none_or(|other| own <= other));
        (has_lower_high || cut.low > low_of_edges).then_some(cut)
    }

    fn published_across(&self, sides: &Sides) -> Estimate {
        let mut weight = 0.0;
        let mut variance = Variance::starting_for(self.graph.graph);
        for edge in &self.graph.edges {
            let share = f64::from(sides.are_crossed(edge.source, edge.target));
            weight += share * edge.weight.value;
            variance.add(edge.weight, share);
        }
        Estimate {
            value: weight,
            stderr: variance.stderr(),
        }
    }

    fn background_across(&self, sides: &Sides) -> f64 {
        let mut weight = 0.0;
        for edge in self.background() {
            if sides.are_crossed(edge.source as usize, edge.target as usize) {
                weight += edge.weight;
            }
        }
        weight
    }

    fn background(&self) -> &[BackgroundEdge] {
        self.background.0.get_or_init(|| {
            if self.graph.graph.has_strengths() {
                background::invent(&self.graph)
            } else {
                background::as_saved(&self.graph)
            }
        })
    }
}
