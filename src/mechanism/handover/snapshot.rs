//! Lists a release. It is given noisy values only.
//!
//! Slots are in a private order, so whatever is summed over them is an integer: the rounding of a
//! sum of floats would show the order.

use super::counters::{Counters, NoisyCounters, NoisySum};
use super::floor::floor_of;
use super::noise_model::typical_variance;
use super::opening::NoisyValue;
use crate::graph::{Counter, Grid};
use crate::mechanism::context::Context;
use crate::mechanism::levels::IndexedLevel;
use crate::mechanism::release::{Header, Release, ReleaseKind, ReleasedEdge, ReleasedPairs};
use crate::mechanism::rounding::Rounding;

/// The slot of each strength that has one, by the strength's place. It must be thrown away when the
/// slots or the ids change.
#[derive(Default)]
pub(super) struct StrengthSlots {
    by_place: Vec<u32>,
    len: usize,
}

impl StrengthSlots {
    /// It is past every slot.
    const NONE: u32 = u32::MAX;

    /// Adds the strengths that are new since the last call.
    pub fn update(&mut self, strengths: &Counters) {
        for slot in self.len..strengths.len() {
            let place = strengths.published.counters[slot].place_as_strength();
            let places = self.by_place.len().max(place + 1);
            self.by_place.resize(places, Self::NONE);
            self.by_place[place] = slot as u32;
        }
        self.len = strengths.len();
    }

    /// It is past every slot if the strength has none.
    #[inline]
    fn of(&self, strength: Counter) -> usize {
        let slot = self.by_place.get(strength.place_as_strength());
        slot.copied().unwrap_or(Self::NONE) as usize
    }
}

/// One round's noisy values.
pub(super) struct Lister<'a, 'm> {
    pub edges: NoisyCounters<'m>,
    pub strengths: Option<NoisyCounters<'m>>,
    pub group_pairs: Vec<NoisyCounters<'m>>,
    pub measures: Vec<NoisyCounters<'m>>,
    pub strength_slots: &'m StrengthSlots,
    pub has_floor: bool,
    pub context: &'a Context,
}

/// Turns one kind of value into a weight and a standard error.
struct Units {
    grid: Grid,
    rounding: Rounding,
    typical_variance: f64,
}

impl Units {
    fn of(noisy: &NoisyCounters<'_>, round: u64, grid: Grid) -> Self {
        let kind = &noisy.counters.calibration;
        let node_deviation = kind.node_deviation();
        // No value has less noise than one level's share of a node's.
        let least_deviation = node_deviation / f64::from(kind.tree.levels);
        Self {
            grid,
            rounding: Rounding::new(grid, least_deviation),
            typical_variance: typical_variance(
                kind.tree,
                kind.shape,
                round,
                node_deviation,
                kind.test_deviation(),
            ),
        }
    }

    fn typical_stderr(&self) -> f64 {
        self.grid.weight(self.typical_variance.sqrt())
    }

    #[inline]
    fn own_stderr(&self, value: NoisyValue) -> Option<f64> {
        let differs = value.variance != self.typical_variance;
        differs.then(|| self.grid.weight(value.variance.sqrt()))
    }
}

impl<'a> Lister<'a, '_> {
    /// Hands the edges to `take_part` whenever `part_edges` have gathered. Only listed edges count
    /// towards that, so the parts tell no more than the whole. With no such limit, the part that is
    /// returned is the whole.
    pub fn list(
        &self,
        header: Header,
        part_edges: Option<usize>,
        take_part: &mut dyn FnMut(&Release<'a>),
    ) -> Release<'a> {
        let edges = self.edges.counters;
        let units = Units::of(&self.edges, header.round, self.context.grid);
        let floor = self.has_floor.then(|| self.floor_in_quanta(units.rounding));

        let room = Vec::with_capacity(part_edges.unwrap_or(edges.len()));
        let mut part = Release::of_edges(header, ReleaseKind::Snapshot, room);
        part.edge_stderr = Some(units.typical_stderr());
        part.floor = floor.map(|floor| units.rounding.weight_of_quanta(floor));

        let measure_units: Vec<_> = self
            .measures
            .iter()
            .map(|noisy| Units::of(noisy, part.header.round, self.context.grid))
            .collect();
        part.measure_stderr = measure_units.first().map(Units::typical_stderr);

        let least_quanta = floor.unwrap_or(1.0);
        for edge in edges.published.by_label(&self.context.labels) {
            let value = self.edges.value(edge.slot);
            let quanta = units.rounding.nearest_quanta(value.steps);
            // Known counters keep their sign, so that sums over them stay unbiased.
            if quanta < least_quanta && edge.slot >= edges.known_count {
                continue;
            }
            part.edges.push(ReleasedEdge {
                source: edge.source,
                target: edge.target,
                weight: units.rounding.weight_of_quanta(quanta),
                stderr: units.own_stderr(value),
            });
            for (noisy, units) in self.measures.iter().zip(&measure_units) {
                part.measure_sums
                    .push(units.rounding.weight(noisy.counted(edge.slot).steps));
            }
            if part_edges == Some(part.edges.len()) {
                part.separate_categories(self.context);
                take_part(&part);
                part.clear_edges();
            }
        }

        match &self.strengths {
            Some(remainders) => self.list_strengths(remainders, &mut part),
            None => part.list_grouped_vertices(self.context),
        }
        for (remainders, level) in self.group_pairs.iter().zip(&self.context.levels) {
            part.pairs
                .push(self.list_pairs(remainders, level, part.header.round));
        }
        part.separate_categories(self.context);
        part.list_table_of_groups(self.context);
        part
    }

    fn floor_in_quanta(&self, rounding: Rounding) -> f64 {
        let edges = self.edges.counters;
        let in_quanta = |slot| rounding.nearest_quanta(self.edges.value(slot).steps);
        let weights: Vec<_> = (edges.known_count..edges.len()).map(in_quanta).collect();
        floor_of(&weights)
    }

    /// A strength is its remainder, plus its edges' counters without their openings.
    fn list_strengths(&self, remainders: &NoisyCounters<'_>, release: &mut Release<'a>) {
        let strengths = remainders.counters;
        let mut on_edges = vec![NoisySum::default(); strengths.len()];
        for (slot, edge) in self.edges.counters.published.counters.iter().enumerate() {
            let Some(ends) = edge.ends(self.context.directed) else {
                continue;
            };
            let counted = self.edges.counted(slot);
            for end in ends {
                if let Some(sum) = on_edges.get_mut(self.strength_slots.of(end)) {
                    sum.add(counted);
                }
            }
        }

        let units = Units::of(remainders, release.header.round, self.context.grid);
        release.vertex_stderr = Some(units.typical_stderr());
        release.vertices.reserve(strengths.len());
        for labelled in strengths.published.by_label(&self.context.labels) {
            let slot = labelled.slot;
            let value = remainders
                .value(slot)
                .plus(on_edges[slot], self.edges.node_variance);
            let weight = units.rounding.weight(value.steps);
            if weight > 0.0 || slot < strengths.known_count {
                let strength = strengths.published.counters[slot];
                release.list_strength(strength, weight, units.own_stderr(value), self.context);
            }
        }
    }

    /// A pair is made up in the same way. One that is watched is listed as a strength is: once it has
    /// fired, and if it is positive.
    fn list_pairs(
        &self,
        remainders: &NoisyCounters<'_>,
        level: &'a IndexedLevel,
        round: u64,
    ) -> ReleasedPairs<'a> {
        let pairs = &remainders.counters.published;
        let mut on_edges = vec![NoisySum::default(); pairs.len()];
        for (slot, &edge) in self.edges.counters.published.counters.iter().enumerate() {
            if let Some(pair) = pairs.slot(level.pair_of(edge)) {
                on_edges[pair].add(self.edges.counted(slot));
            }
        }

        let units = Units::of(remainders, round, self.context.grid);
        let mut released = ReleasedPairs {
            stderr: units.typical_stderr(),
            ..ReleasedPairs::default()
        };
        let mut list = |slot: usize, source, target| {
            let value = remainders
                .value(slot)
                .plus(on_edges[slot], self.edges.node_variance);
            let weight = units.rounding.weight(value.steps);
            if weight > 0.0 || slot < remainders.counters.known_count {
                released.edges.push(ReleasedEdge {
                    source,
                    target,
                    weight,
                    stderr: units.own_stderr(value),
                });
            }
        };
        if let Some(listed) = level.listed() {
            for (slot, (source, target)) in listed.pair_names().into_iter().enumerate() {
                list(slot, source, target);
            }
        } else {
            for pair in pairs.by_label(&self.context.labels) {
                list(pair.slot, pair.source, pair.target);
            }
        }
        released
    }
}
