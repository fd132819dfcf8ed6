//! A cut's standard error: how much its estimate would vary under another noise.

use super::Sides;
use crate::reader::background::BackgroundEdge;
use crate::reader::numbered::{NumberedEdge, NumberedGraph};
use crate::reader::{Estimate, Graph};

/// Each step about halves the error of the slopes.
const SLOPE_STEPS: usize = 5;

/// The variance of a sum of estimates. It is unknown once a term has no standard error.
pub(super) struct Variance(Option<f64>);

impl Variance {
    /// An empty graph does not say whether its mechanism has standard errors.
    pub fn starting_for(graph: &Graph) -> Self {
        let is_empty = graph.edges.is_empty() && graph.vertices.is_empty();
        if is_empty {
            Self(None)
        } else {
            Self(Some(0.0))
        }
    }

    pub fn add(&mut self, term: Estimate, coefficient: f64) {
        self.0 = match (self.0, term.stderr) {
            (Some(sum), Some(stderr)) => Some(sum + (coefficient * stderr).powi(2)),
            _ => None,
        };
    }

    fn add_covariance(&mut self, covariance: f64) {
        self.0 = self.0.map(|sum| sum + covariance);
    }

    pub fn stderr(&self) -> Option<f64> {
        self.0.map(|variance| variance.max(0.0).sqrt())
    }
}

/// What an edge adds to the variance of a sum because its ends' strengths have its noise too. The
/// sum takes the edge `coefficient` times, and those strengths `of_ends` times.
pub(super) fn covariance(
    graph: &Graph,
    edge: &NumberedEdge,
    coefficient: f64,
    of_ends: [f64; 2],
) -> f64 {
    if edge.is_loop() {
        return 0.0;
    }
    let shared = graph.ceilings.shared_variance(edge.listed());
    let [source, target] = of_ends;
    2.0 * shared * (coefficient * (source + target) + source * target)
}

/// It covers the noise on edges and strengths, and the chance in where the stubs went.
pub(super) fn stderr_of_total(
    graph: &NumberedGraph<'_>,
    background: &[BackgroundEdge],
    sides: &Sides,
) -> Option<f64> {
    let slopes = Slopes::fit(graph, background, sides);

    let mut variance = Variance::starting_for(graph.graph);
    for edge in &graph.edges {
        // Noise that raises an edge also lowers the residuals of its ends.
        let effect = slopes.effect(edge.source, edge.target);
        let of_ends = graph
            .slots_of(edge.source, edge.target)
            .map(|slot| slopes.by_slot[slot]);
        variance.add(edge.weight, effect);
        variance.add_covariance(covariance(graph.graph, edge, effect, of_ends));
    }
    for (slot, &slope) in slopes.by_slot.iter().enumerate() {
        if let Some(strength) = graph.strength(slot) {
            variance.add(strength, slope);
        }
    }

    let mut variance_of_stubs = 0.0;
    for edge in background {
        let effect = slopes.effect(edge.source as usize, edge.target as usize);
        variance_of_stubs += (effect * edge.weight).powi(2) / f64::from(edge.stubs);
    }
    Some(variance.stderr()?.hypot(variance_of_stubs.sqrt()))
}

/// How the background across a cut moves with each residual.
///
/// Under proportional fitting, these are the numbers whose sum over an edge's two ends best
/// predicts whether it crosses, by least squares weighted by the edges.
struct Slopes<'a> {
    graph: &'a NumberedGraph<'a>,
    sides: &'a Sides,
    by_slot: Vec<f64>,
}

/// Sums over the background edges at one slot.
#[derive(Clone, Copy, Default)]
struct SlotSums {
    weight: f64,
    weighted_effect: f64,
}

impl<'a> Slopes<'a> {
    fn fit(graph: &'a NumberedGraph<'a>, background: &[BackgroundEdge], sides: &'a Sides) -> Self {
        let mut slopes = Self {
            graph,
            sides,
            by_slot: vec![0.0; graph.slot_count()],
        };
        // A saved background has no residuals to move with.
        if graph.graph.has_strengths() {
            for _ in 0..SLOPE_STEPS {
                slopes.improve(background);
            }
        }
        slopes
    }

    /// One step of Jacobi's method. Both ends of an edge move, so each goes half of the way.
    fn improve(&mut self, background: &[BackgroundEdge]) {
        let mut sums = vec![SlotSums::default(); self.by_slot.len()];
        for edge in background {
            let source = edge.source as usize;
            let target = edge.target as usize;
            let effect = self.effect(source, target);
            for slot in self.graph.slots_of(source, target) {
                sums[slot].weight += edge.weight;
                sums[slot].weighted_effect += edge.weight * effect;
            }
        }

        for (slope, sums) in self.by_slot.iter_mut().zip(sums) {
            if sums.weight > 0.0 {
                *slope += sums.weighted_effect / sums.weight / 2.0;
            }
        }
    }

    /// How the cut moves with the weight between two vertices, if their strengths stay the same.
    #[inline]
    fn effect(&self, source: usize, target: usize) -> f64 {
        let direct = f64::from(self.sides.are_crossed(source, target));
        if source == target {
            return direct;
        }
        let [source_slot, target_slot] = self.graph.slots_of(source, target);
        direct - self.by_slot[source_slot] - self.by_slot[target_slot]
    }
}
