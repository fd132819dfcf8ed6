//! Gives each vertex its stubs, and each stub a partner.

use rand::{Rng, RngExt};

use super::BackgroundEdge;
use super::neighbours::Neighbours;
use super::walk::{Lottery, walk};
use crate::reader::numbered::{End, NumberedGraph};

/// How many stubs a vertex with a residual gets, on average.
const STUBS_PER_VERTEX: f64 = 16.0;
/// A graph that would have more stubs than this gives each vertex fewer, down to the next figure.
const USUAL_MAX_STUBS: f64 = 8e5;
const MIN_STUBS_PER_VERTEX: f64 = 2.0;
/// The share of stubs that go straight to a random partner.
const RANDOM_SHARE: f64 = 0.02;
/// With groups, each pair of them needs some edges to carry its weight, even if no walk joins them.
const RANDOM_SHARE_WITH_GROUPS: f64 = 0.25;
/// A vertex gives up on walks, and later on draws, once it has made this many for each partner that
/// they found, and this many more.
const MAX_TRIES: usize = 64;

/// The pairs that the stubs choose, sorted. Each stub has an even share of its vertex's residual.
pub(super) fn pair(graph: &NumberedGraph<'_>, rng: &mut impl Rng) -> Vec<BackgroundEdge> {
    let neighbours = Neighbours::of(graph);
    let mut edges = Vec::new();
    // A directed graph has stubs at both ends, so that every incoming residual gets edges too.
    for &own_end in graph.distinct_ends() {
        PartnerSearch::new(graph, &neighbours, own_end).pair_all(&mut edges, rng);
    }

    edges.sort_unstable_by_key(|edge| u64::from(edge.source) << 32 | u64::from(edge.target));
    // A pair has at most two entries, one from each vertex, so their order cannot change the sum.
    edges.dedup_by(|next, kept| {
        let is_repeat = next.source == kept.source && next.target == kept.target;
        if is_repeat {
            kept.weight += next.weight;
            kept.stubs += next.stubs;
        }
        is_repeat
    });
    edges
}

/// Finds partners for the stubs that are at one end of their edges.
struct PartnerSearch<'a> {
    graph: &'a NumberedGraph<'a>,
    neighbours: &'a Neighbours,
    own_end: End,
    lottery: Lottery,
    /// For each vertex, whether it may be a partner of the one whose stubs are being paired.
    is_allowed: Vec<bool>,
}

impl<'a> PartnerSearch<'a> {
    fn new(graph: &'a NumberedGraph<'a>, neighbours: &'a Neighbours, own_end: End) -> Self {
        let residuals = graph.residuals_at(own_end.opposite());
        Self {
            graph,
            neighbours,
            own_end,
            lottery: Lottery::new(residuals),
            is_allowed: residuals.iter().map(|&residual| residual > 0.0).collect(),
        }
    }

    fn pair_all(&mut self, edges: &mut Vec<BackgroundEdge>, rng: &mut impl Rng) {
        let residuals = self.graph.residuals_at(self.own_end);
        let all_stubs = self.wanted_stubs();
        let all_residuals: f64 = residuals.iter().sum();

        for (vertex, &residual) in residuals.iter().enumerate() {
            if residual <= 0.0 {
                continue;
            }
            let stubs = (residual / all_residuals * all_stubs).ceil() as usize;
            let mut partners = self.partners_of(vertex, stubs, rng);
            partners.sort_unstable();
            for same in partners.chunk_by(|a, b| a == b) {
                let weight = residual * same.len() as f64 / stubs as f64;
                edges.push(self.edge(vertex, same, weight));
            }
        }
    }

    fn wanted_stubs(&self) -> f64 {
        let residuals = self.graph.residuals_at(self.own_end);
        let vertices = residuals.iter().filter(|&&residual| residual > 0.0).count();
        let each =
            (USUAL_MAX_STUBS / vertices as f64).clamp(MIN_STUBS_PER_VERTEX, STUBS_PER_VERTEX);
        each * vertices as f64 / self.graph.distinct_ends().len() as f64
    }

    /// An *allowed* partner is another vertex that has a residual, and no published edge with this.
    fn partners_of(&mut self, vertex: usize, stubs: usize, rng: &mut impl Rng) -> Vec<usize> {
        for other in self.ruled_out(vertex) {
            self.is_allowed[other] = false;
        }
        let partners = self.search(vertex, stubs, rng);

        let residuals = self.graph.residuals_at(self.own_end.opposite());
        for other in self.ruled_out(vertex) {
            self.is_allowed[other] = residuals[other] > 0.0;
        }
        partners
    }

    fn ruled_out(&self, vertex: usize) -> impl Iterator<Item = usize> + use<'a> {
        let links = if self.graph.graph.directed {
            self.neighbours.at_end(vertex, self.own_end)
        } else {
            self.neighbours.at(vertex)
        };
        links
            .iter()
            .map(|link| link.neighbour as usize)
            .chain([vertex])
    }

    /// The stubs that walks leave without a partner draw one too.
    fn search(&self, vertex: usize, stubs: usize, rng: &mut impl Rng) -> Vec<usize> {
        let random_share = match self.graph.measured_groups() {
            Some(_) => RANDOM_SHARE_WITH_GROUPS,
            None => RANDOM_SHARE,
        };
        let walking = (0..stubs)
            .filter(|_| !rng.random_bool(random_share))
            .count();

        let mut partners = self.keep_trying(walking, |count| {
            walk(self.neighbours, vertex, count, &self.lottery, rng)
        });
        let mut drawn = self.keep_trying(stubs - partners.len(), |count| {
            (0..count).filter_map(|_| self.lottery.draw(rng)).collect()
        });
        partners.append(&mut drawn);
        partners
    }

    /// Asks for candidates until `wanted` of them are allowed, or too few ever are.
    fn keep_trying(
        &self,
        wanted: usize,
        mut candidates: impl FnMut(usize) -> Vec<usize>,
    ) -> Vec<usize> {
        let mut found = Vec::with_capacity(wanted);
        let mut tries = 0;
        while found.len() < wanted && tries < MAX_TRIES * (found.len() + 1) {
            let missing = wanted - found.len();
            let allowed = candidates(missing)
                .into_iter()
                .filter(|&vertex| self.is_allowed[vertex]);
            found.extend(allowed);
            tries += missing;
        }
        found
    }

    /// `partners` has the same vertex once for each stub that chose it.
    fn edge(&self, vertex: usize, partners: &[usize], weight: f64) -> BackgroundEdge {
        let partner = partners[0];
        let is_source = if self.graph.graph.directed {
            self.own_end == End::Source
        } else {
            vertex < partner
        };
        BackgroundEdge {
            source: if is_source { vertex } else { partner } as u32,
            target: if is_source { partner } else { vertex } as u32,
            weight,
            stubs: partners.len() as u32,
        }
    }
}
