//! The `handover` mechanism: an edge is watched until it passes a threshold, and is then handed over
//! to a counter, once. An event pays for the one or the other.
//!
//! This file says where each event goes. `firing.rs` is a watch's test, and `watches.rs` runs only
//! the tests that `screen.rs` leaves in doubt. `counters.rs` adds the noise of `counter_tree.rs`, for `measures.rs` too. `snapshot.rs` lists
//! a release, with `opening.rs` and `floor.rs`, from noisy values alone.
//!
//! The tree holds what each watch or counter has taken. A watch that fires takes its sum out, so
//! that its counter starts from 0.

mod calibration;
mod counter_tree;
mod counters;
mod family;
mod firing;
mod floor;
mod measures;
mod noise_model;
mod opening;
mod screen;
mod seeds;
mod snapshot;
mod state;
mod sum_bounds;
mod watches;

use std::sync::Arc;

use self::calibration::HandoverCalibration;
use self::counters::Counters;
use self::family::Family;
use self::measures::Measures;
use self::snapshot::{Lister, StrengthSlots};
use crate::graph::{Accumulator, Counter, Sums, strengths_of};
use crate::mechanism::context::Context;
use crate::mechanism::continual::{ContinualMechanism, Definition, Start, store_vertex_share};
use crate::mechanism::discoveries::Discoveries;
use crate::mechanism::levels::IndexedLevel;
use crate::mechanism::listing::PART_EDGES;
use crate::mechanism::release::{Header, Release};
use crate::mechanism::tree::{Era, Tree};

pub(super) const DEFINITION: Definition = Definition {
    features: calibration::FEATURES,
    calibrate: |privacy, shape| Ok(Arc::new(HandoverCalibration::new(privacy, shape)?)),
    default_shares: Some(calibration::default_shares),
    stored_settings: store_vertex_share,
    oldest_format: 3,
    noise_model: &noise_model::HandoverNoise,
};

/// The `handover` mechanism of one shard.
struct Handover {
    edges: Family,
    /// The remainders of strengths. `None` when those are off.
    strengths: Option<Family>,
    /// The remainders of pairs, by level.
    group_pairs: Vec<Family>,
    measures: Measures,
    strength_slots: StrengthSlots,
    has_floor: bool,
    /// What the edges' watches had taken when they fired. It is never stored.
    steps_in_openings: i128,
}

impl Start for HandoverCalibration {
    fn start(&self, known_edges: &[Counter], context: &Context) -> Box<dyn ContinualMechanism> {
        let strengths = self.strengths.map(|calibration| {
            let ends = known_edges
                .iter()
                .filter_map(|edge| edge.ends(context.directed));
            let mut known: Vec<_> = ends.flatten().collect();
            known.append(&mut context.listed_strengths());
            Family::new(Counter::STRENGTHS, calibration, &known)
        });
        let levels = self.group_pairs.iter().zip(&context.levels);
        let group_pairs = levels.map(|(&calibration, level)| {
            Family::new(
                level.counters(),
                calibration,
                &level.known_pairs(known_edges),
            )
        });
        Box::new(Handover {
            edges: Family::new(Counter::EDGES, self.edges, known_edges),
            strengths,
            group_pairs: group_pairs.collect(),
            measures: Measures::new(&self.measures),
            strength_slots: StrengthSlots::default(),
            has_floor: self.has_floor,
            steps_in_openings: 0,
        })
    }
}

impl Handover {
    fn families(&mut self) -> impl Iterator<Item = &mut Family> {
        let remainders = self.strengths.iter_mut().chain(&mut self.group_pairs);
        std::iter::once(&mut self.edges).chain(remainders)
    }

    /// Those of every kind that have noise to work out.
    fn all_counters(&mut self) -> impl Iterator<Item = &mut Counters> {
        let remainders = self.strengths.iter_mut().chain(&mut self.group_pairs);
        let families = std::iter::once(&mut self.edges).chain(remainders);
        families
            .map(|family| &mut family.counters)
            .chain(&mut self.measures.0)
    }

    /// A remainder stays while any of its edges does.
    fn retire(&mut self, era: &Era, context: &Context) {
        self.edges.counters.retire(era, |_| false, context);
        self.strength_slots = StrengthSlots::default();
        self.measures.clear();

        let edges = &self.edges.counters.published.counters;
        if let Some(strengths) = &mut self.strengths {
            let ends = edges.iter().filter_map(|edge| edge.ends(context.directed));
            strengths.retire_all_but(ends.flatten(), era, context);
        }
        for (pairs, level) in watched_pairs(&mut self.group_pairs, context) {
            pairs.retire_all_but(edges.iter().map(|&edge| level.pair_of(edge)), era, context);
        }
    }

    /// Gives a round's sums to the counters of edges and of measures. Returns the watched edges'.
    fn count_edges(&mut self, leaf: &Sums) -> Sums {
        if self.measures.0.is_empty() {
            return self.edges.counters.count(leaf);
        }
        for counters in &mut self.measures.0 {
            counters.count_listed(leaf);
        }
        self.edges.counters.count(&leaf.only(&Counter::EDGES))
    }

    fn list<'a>(
        &mut self,
        header: Header,
        context: &'a Context,
        part_edges: Option<usize>,
        take_part: &mut dyn FnMut(&Release<'a>),
    ) -> Release<'a> {
        let round = header.round;
        for counters in self.all_counters() {
            counters.move_noise_to(round, context);
        }
        for (pairs, _) in watched_pairs(&mut self.group_pairs, context) {
            pairs
                .counters
                .published
                .sort(&context.labels, context.directed);
        }
        self.edges
            .counters
            .published
            .sort(&context.labels, context.directed);
        if let Some(strengths) = &mut self.strengths {
            strengths
                .counters
                .published
                .sort(&context.labels, context.directed);
            self.strength_slots.update(&strengths.counters);
        }

        let lister = Lister {
            edges: self.edges.counters.noisy(round),
            strengths: self
                .strengths
                .as_ref()
                .map(|family| family.counters.noisy(round)),
            group_pairs: self
                .group_pairs
                .iter()
                .map(|family| family.counters.noisy(round))
                .collect(),
            measures: self
                .measures
                .0
                .iter()
                .map(|counters| counters.noisy(round))
                .collect(),
            strength_slots: &self.strength_slots,
            has_floor: self.has_floor,
            context,
        };
        lister.list(header, part_edges, take_part)
    }
}

impl ContinualMechanism for Handover {
    fn close(&mut self, tree: &mut Tree, mut leaf: Sums, context: &Context) -> Discoveries {
        // An era's last round has been released by now, if it ever will be.
        if let Some(era) = tree.take_era() {
            self.retire(&era, context);
        }
        if let Some(change) = tree.slide() {
            let expired_round = tree.shape().round_before(tree.round() + 1);
            for counters in self.all_counters() {
                counters.count_earlier(&change, expired_round);
            }
        }

        // Only the events of watched edges go to the remainders, in the round of a firing too.
        let watched = self.count_edges(&leaf);
        let mut fired = self.edges.fire(tree, &watched, Vec::new(), context);
        self.steps_in_openings += fired.iter().map(|edge| edge.sum).sum::<i128>();
        let fired_edges: Vec<_> = fired.iter().map(|edge| edge.opening.counter).collect();
        let mut levels: Vec<_> = self.group_pairs.iter_mut().zip(&context.levels).collect();
        // A leaf's counters must stay in order.
        levels.sort_by_key(|(_, level)| *level.counters().start());
        for (pairs, level) in levels {
            let remainders = pairs_of(&watched, level);
            leaf.append(&remainders);
            let watched = pairs.counters.count(&remainders);
            let forced = fired_edges
                .iter()
                .map(|&edge| level.pair_of(edge))
                .collect();
            fired.append(&mut pairs.fire(tree, &watched, forced, context));
        }
        if let Some(strengths) = &mut self.strengths {
            let remainders = strengths_of(&watched, context.labels.len(), context.directed);
            leaf.append(&remainders);

            let watched = strengths.counters.count(&remainders);
            let ends = fired_edges
                .iter()
                .filter_map(|edge| edge.ends(context.directed));
            let forced = ends.flatten().collect();
            fired.append(&mut strengths.fire(tree, &watched, forced, context));
        }

        let mut taken_out = Accumulator::default();
        let mut discovered = Discoveries::default();
        for watch in fired {
            taken_out.add_wide(watch.opening.counter, -watch.sum);
            discovered.openings.push(watch.opening);
        }
        // A window keeps the round as it came. Only the nodes lose what the watches took.
        let mut taken_out = Some(taken_out.finish().sums).filter(|sums| !sums.is_empty());
        tree.close(leaf, |_, node| {
            if let Some(taken_out) = taken_out.take() {
                let rest = std::mem::take(node).merge(taken_out);
                *node = rest.iter().filter(|&(_, sum)| sum != 0).collect();
            }
        });
        self.measures.follow(&self.edges.counters, tree);
        discovered
    }

    fn work_ahead(&mut self, tree: &Tree, context: &Context) {
        // Retirement still needs this round's noise.
        if tree.is_at_end_of_era() {
            return;
        }
        for counters in self.all_counters() {
            counters.move_noise_to(tree.round() + 1, context);
        }
    }

    fn snapshot<'a>(&mut self, header: Header, context: &'a Context) -> Release<'a> {
        self.list(header, context, None, &mut |_| {})
    }

    fn snapshot_in_parts<'a>(
        &mut self,
        header: Header,
        context: &'a Context,
        take_part: &mut dyn FnMut(&Release<'a>),
    ) -> Release<'a> {
        self.list(header, context, Some(PART_EDGES), take_part)
    }

    fn steps_taken_from_tree(&self) -> i128 {
        self.steps_in_openings
    }

    fn entries_processed(&self) -> u64 {
        let remainders = self.strengths.iter().chain(&self.group_pairs);
        self.edges.visits() + remainders.map(Family::visits).sum::<u64>()
    }
}

fn pairs_of(edges: &Sums, level: &IndexedLevel) -> Sums {
    let mut pairs = Accumulator::default();
    edges.visit_all(|edge, sum| pairs.add_wide(level.pair_of(edge), sum));
    pairs.finish().sums
}

/// The families of the levels that do not list every pair.
fn watched_pairs<'a>(
    by_level: &'a mut [Family],
    context: &'a Context,
) -> impl Iterator<Item = (&'a mut Family, &'a IndexedLevel)> {
    let levels = by_level.iter_mut().zip(&context.levels);
    levels.filter(|(_, level)| level.listed().is_none())
}

#[cfg(test)]
mod tests;
