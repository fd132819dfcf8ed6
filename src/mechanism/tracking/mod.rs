//! The `tracking` mechanism: a counter that has once passed the test of discovery is published,
//! and from then on its running total, or its sum over the window, is released under Haar noise.
//!
//! This file says which counters are tested and which are listed. `counter_set.rs` makes the tests
//! and adds the noise, and `group_pairs.rs` has the counters of groups. The noise on a node is in
//! `haar.rs`, on a total in `prefix.rs`, and on a window in `release_noise.rs`.

mod calibration;
mod counter_set;
mod group_pairs;
mod haar;
mod noise_model;
mod prefix;
mod release_noise;
mod state;

use std::sync::Arc;

#[cfg(test)]
pub(crate) use calibration::CounterCalibration;
pub(crate) use calibration::TrackingCalibration;
#[cfg(test)]
pub(crate) use haar::{Haar, period_deviation, release_deviation};

use self::counter_set::CounterSet;
use self::group_pairs::GroupPairs;
use crate::graph::{Counter, CounterKind, STEPS_PER_SENSITIVITY, Sums, strengths_of};
use crate::mechanism::context::Context;
use crate::mechanism::continual::{ContinualMechanism, Definition, Start, store_vertex_share};
use crate::mechanism::discoveries::Discoveries;
use crate::mechanism::listing::PART_EDGES;
use crate::mechanism::release::{Header, Release, ReleaseKind, ReleasedEdge};
use crate::mechanism::tree::{NodeId, Tree};

pub(super) const DEFINITION: Definition = Definition {
    features: calibration::FEATURES,
    calibrate: |privacy, shape| Ok(Arc::new(TrackingCalibration::new(privacy, shape)?)),
    default_shares: None,
    stored_settings: store_vertex_share,
    oldest_format: 1,
    noise_model: &noise_model::TrackingNoise,
};

/// The `tracking` mechanism of one shard.
struct Tracking {
    edges: CounterSet,
    /// `None` when vertex counters are off.
    strengths: Option<CounterSet>,
    /// `None` without groups.
    group_pairs: Option<GroupPairs>,
    entries_considered: u64,
}

impl Start for TrackingCalibration {
    fn start(&self, known_edges: &[Counter], context: &Context) -> Box<dyn ContinualMechanism> {
        let known_strengths = context.listed_strengths();
        let calibration = self.clone();
        Box::new(Tracking {
            edges: CounterSet::new(calibration.edges, known_edges),
            strengths: calibration
                .strengths
                .map(|calibration| CounterSet::new(calibration, &known_strengths)),
            group_pairs: calibration
                .group_pairs
                .map(|calibration| GroupPairs::new(calibration, context)),
            entries_considered: 0,
        })
    }
}

impl Tracking {
    fn add_to_totals(&mut self, change: &Sums, context: &Context) {
        change.visit_all(|counter, sum| {
            if let Some(set) = self.counter_set_of(counter) {
                set.add_if_published(counter, sum);
            }
        });
        if let Some(group_pairs) = &mut self.group_pairs {
            group_pairs.add(change, context);
        }
    }

    /// Discovery: tests each unpublished counter whose exact sum in a completed node is above Δ.
    fn discover(&mut self, id: NodeId, node: &Sums, context: &Context) {
        if node.is_empty() || !self.edges.tests_level(id.level) {
            return;
        }
        self.entries_considered += node.len() as u64;

        node.visit_above(STEPS_PER_SENSITIVITY.into(), |entries| {
            for &(counter, sum) in entries {
                if let Some(set) = self.counter_set_of(counter) {
                    set.add_candidate(counter, sum, id, context);
                }
            }
        });
        for set in self.counter_sets() {
            set.test_candidates(id, context);
        }
    }

    /// Lists the snapshot, and hands its edges to `take_part` whenever `part_edges` have gathered.
    /// Only listed edges count towards that, so the parts tell no more than the whole. With no such
    /// limit, the part that is returned is the whole.
    fn list_snapshot<'a>(
        &mut self,
        header: Header,
        context: &'a Context,
        part_edges: Option<usize>,
        mut take_part: impl FnMut(&Release<'a>),
    ) -> Release<'a> {
        let round = header.round;
        for set in self.counter_sets() {
            set.prepare_release(round, context);
        }

        let edges = Vec::with_capacity(part_edges.unwrap_or(self.edges.published_count()));
        let mut part = Release::of_edges(header, ReleaseKind::Snapshot, edges);
        part.edge_stderr = Some(self.edges.stderr(context));
        self.edges.visit_listed(round, context, |edge| {
            part.edges
                .push(ReleasedEdge::new(edge.source, edge.target, edge.weight));
            if part_edges == Some(part.edges.len()) {
                take_part(&part);
                part.edges.clear();
            }
        });

        self.list_vertices_and_groups(&mut part, context);
        part
    }

    fn list_vertices_and_groups<'a>(&mut self, release: &mut Release<'a>, context: &'a Context) {
        let round = release.header.round;
        if let Some(strengths) = &self.strengths {
            release.vertices.reserve(strengths.published_count());
            strengths.visit_listed(round, context, |strength| {
                release.list_strength(strength.counter, strength.weight, None, context);
            });
            release.vertex_stderr = Some(strengths.stderr(context));
        } else {
            release.list_grouped_vertices(context);
        }
        if let Some(group_pairs) = &mut self.group_pairs {
            release.pairs.push(group_pairs.release(round, context));
        }
    }

    #[inline]
    fn counter_set_of(&mut self, counter: Counter) -> Option<&mut CounterSet> {
        match counter.kind() {
            CounterKind::Edge => Some(&mut self.edges),
            CounterKind::OutStrength | CounterKind::InStrength => self.strengths.as_mut(),
            _ => None,
        }
    }

    /// The edges, and then the strengths if they are on.
    fn counter_sets(&mut self) -> impl Iterator<Item = &mut CounterSet> {
        std::iter::once(&mut self.edges).chain(&mut self.strengths)
    }
}

impl ContinualMechanism for Tracking {
    fn close(&mut self, tree: &mut Tree, mut leaf: Sums, context: &Context) -> Discoveries {
        // An era's last round has been released by now, if it ever will be.
        if let Some(era) = tree.take_era() {
            for set in self.counter_sets() {
                set.retire(&era, tree.round(), context);
            }
        }
        if let Some(change) = tree.slide() {
            self.add_to_totals(&change, context);
        }

        if self.strengths.is_some() {
            let strengths = strengths_of(&leaf, context.labels.len(), context.directed);
            leaf.append(&strengths);
        }
        self.add_to_totals(&leaf, context);
        tree.close(leaf, |id, node| self.discover(id, node, context));

        let mut discovered = Discoveries::default();
        for set in self.counter_sets() {
            let newly_published = set.read_new_totals(tree);
            discovered.counters.extend_from_slice(newly_published);
        }
        discovered
    }

    fn work_ahead(&mut self, tree: &Tree, context: &Context) {
        // Retirement still needs this round's noise, and then drops it.
        if tree.is_at_end_of_era() {
            return;
        }
        for set in self.counter_sets() {
            set.move_noise_to(tree.round() + 1, context);
        }
    }

    fn snapshot<'a>(&mut self, header: Header, context: &'a Context) -> Release<'a> {
        self.list_snapshot(header, context, None, |_| {})
    }

    fn snapshot_in_parts<'a>(
        &mut self,
        header: Header,
        context: &'a Context,
        take_part: &mut dyn FnMut(&Release<'a>),
    ) -> Release<'a> {
        self.list_snapshot(header, context, Some(PART_EDGES), take_part)
    }

    fn entries_processed(&self) -> u64 {
        self.entries_considered
    }
}
