//! The least and the most that a cut can be, wherever the unpublished edges are.

use super::noise::covariance;
use super::sides::{Side, Sides, Unnamed};
use crate::reader::numbered::{End, NumberedGraph};
use crate::reader::{Estimate, find_vertex};

/// Each end of a range allows for this many standard errors of noise.
const MARGIN_STDERRS: f64 = 2.0;

fn margin(weight: Estimate) -> f64 {
    MARGIN_STDERRS * weight.stderr.unwrap_or(0.0)
}

/// Without negative weights no cut is negative, though noise can make its estimate so.
pub(super) fn low(weight: Estimate, lean: f64, is_signed: bool) -> f64 {
    let least = weight.value - lean - margin(weight);
    if is_signed {
        least
    } else {
        least.max(weight.value.min(0.0))
    }
}

/// The lean of the published edges across.
pub(super) fn lean_across(graph: &NumberedGraph<'_>, sides: &Sides) -> f64 {
    let across = graph
        .edges
        .iter()
        .filter(|edge| sides.are_crossed(edge.source, edge.target));
    across
        .map(|edge| graph.graph.ceilings.lean(edge.listed()))
        .sum()
}

/// The high end for a cut of which nothing is inferred.
pub(super) fn high_of_measured(weight: Estimate, is_signed: bool) -> f64 {
    let most = weight.value + margin(weight);
    if is_signed { most } else { most.max(0.0) }
}

/// An unpublished edge that crosses has an end on each side, so either side limits their weight.
pub(super) fn high(graph: &NumberedGraph<'_>, sides: &Sides, published: f64) -> Option<f64> {
    if !graph.graph.has_strengths() {
        return None;
    }
    let limit_of = |side, end| {
        let limit = SideLimit { graph, side, end };
        Some(published + limit.unpublished_weight()? + limit.margin(sides))
    };
    let limits = [
        limit_of(&sides.first, End::Source),
        limit_of(&sides.second, End::Target),
    ];
    limits.into_iter().flatten().reduce(f64::min)
}

/// The limit that the strengths of one side put on a cut.
struct SideLimit<'a> {
    graph: &'a NumberedGraph<'a>,
    side: &'a Side,
    /// The end that a crossing edge has on this side.
    end: End,
}

impl SideLimit<'_> {
    /// The most weight that the side has on unpublished edges. `None` if nothing limits it.
    fn unpublished_weight(&self) -> Option<f64> {
        // Any number of vertices may be too light to be named, and they can add up to any weight.
        let Unnamed::Listed(unnamed) = self.side.unnamed else {
            return None;
        };

        let ceilings = &self.graph.graph.ceilings;
        let mut weight = 0.0;
        if unnamed > 0 {
            weight += unnamed as f64 * ceilings.unlisted_weight(None)?;
        }
        for vertex in self.side.vertices() {
            let slot = self.graph.slot(vertex, self.end);
            weight += self.graph.residuals[slot];
            weight += ceilings.unlisted_weight(self.graph.listed_strength(slot))?;
            weight += self.newcomer(vertex).map_or(0.0, |total| total.value);
        }
        Some(weight)
    }

    /// The vertex's whole strength, if that was first published in the period.
    fn newcomer(&self, vertex: usize) -> Option<Estimate> {
        let graph = self.graph.graph;
        let newcomer = find_vertex(graph.ceilings.newcomers(), self.graph.labels[vertex])?;
        if graph.directed && self.end == End::Target {
            newcomer.in_strength
        } else {
            newcomer.strength
        }
    }

    /// For the noise and the lean of the published edges across plus [`Self::unpublished_weight`].
    fn margin(&self, sides: &Sides) -> f64 {
        let mut lean = 0.0;
        let mut variance = 0.0;
        let mut is_counted = vec![false; self.graph.slot_count()];
        for vertex in self.side.vertices() {
            let slot = self.graph.slot(vertex, self.end);
            let strength = self.graph.strength(slot);
            is_counted[slot] = strength.is_some();
            variance += strength
                .or(self.newcomer(vertex))
                .map_or(0.0, Estimate::variance);
        }

        // An edge is added if it crosses, and subtracted from each counted strength that it is in.
        for edge in self.graph.edges.iter().filter(|edge| !edge.is_loop()) {
            let slots = self.graph.slots_of(edge.source, edge.target);
            let of_ends = slots.map(|slot| f64::from(is_counted[slot]));
            let crosses = f64::from(sides.are_crossed(edge.source, edge.target));
            let coefficient = crosses - of_ends[0] - of_ends[1];
            variance += coefficient.powi(2) * edge.weight.variance();
            variance += covariance(self.graph.graph, edge, coefficient, of_ends);
            if coefficient < 0.0 {
                lean -= coefficient * self.graph.graph.ceilings.lean(edge.listed());
            }
        }
        lean + MARGIN_STDERRS * variance.max(0.0).sqrt()
    }
}
