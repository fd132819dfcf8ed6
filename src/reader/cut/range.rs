//! The least and the most that a cut can be, wherever the unpublished edges are.

use super::noise::covariance;
use super::sides::{Side, Sides, Unnamed};
use crate::reader::numbered::{End, NumberedGraph};
use crate::reader::parts::Listed;
use crate::reader::{Estimate, find_vertex};

/// Each end of a range allows for this many standard errors of noise.
const MARGIN_STDERRS: f64 = 2.0;

fn margin(weight: Estimate) -> f64 {
    MARGIN_STDERRS * weight.stderr.unwrap_or(0.0)
}

/// Without negative weights no cut is negative, though noise can make its estimate so.
pub(super) fn low(weight: Estimate, is_signed: bool) -> f64 {
    let least = weight.value - margin(weight);
    if is_signed {
        least
    } else {
        least.max(weight.value.min(0.0))
    }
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
        Some(published + limit.unpublished_weight()? + MARGIN_STDERRS * limit.stderr(sides))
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

        let mut weight = 0.0;
        for _ in 0..unnamed {
            weight += self.unlisted_weight(None)?;
        }
        for vertex in self.side.vertices() {
            let slot = self.graph.slot(vertex, self.end);
            weight += self.graph.residuals[slot];
            weight += self.unlisted_weight(self.graph.listed_strength(slot))?;
            weight += self.newcomer(vertex).map_or(0.0, |total| total.value);
        }
        Some(weight)
    }

    /// The most that a strength has beyond what is published of it.
    fn unlisted_weight(&self, strength: Option<Listed>) -> Option<f64> {
        match self.graph.graph.ceilings.discovery {
            Some(discovery) => Some(discovery.unlisted_weight(strength)),
            None => strength.map(|_| 0.0),
        }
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

    /// The standard error of the published edges across plus [`Self::unpublished_weight`].
    fn stderr(&self, sides: &Sides) -> f64 {
        let variance_of = |estimate: Estimate| estimate.stderr.unwrap_or(0.0).powi(2);

        let mut variance = 0.0;
        let mut is_counted = vec![false; self.graph.slot_count()];
        for vertex in self.side.vertices() {
            let slot = self.graph.slot(vertex, self.end);
            let strength = self.graph.strength(slot);
            is_counted[slot] = strength.is_some();
            variance += strength.or(self.newcomer(vertex)).map_or(0.0, variance_of);
        }

        // An edge is added if it crosses, and subtracted from each counted strength that it is in.
        for edge in self.graph.edges.iter().filter(|edge| !edge.is_loop()) {
            let slots = self.graph.slots_of(edge.source, edge.target);
            let of_ends = slots.map(|slot| f64::from(is_counted[slot]));
            let crosses = f64::from(sides.are_crossed(edge.source, edge.target));
            let coefficient = crosses - of_ends[0] - of_ends[1];
            variance += coefficient.powi(2) * variance_of(edge.weight);
            variance += covariance(self.graph.graph, edge, coefficient, of_ends);
        }
        variance.max(0.0).sqrt()
    }
}
