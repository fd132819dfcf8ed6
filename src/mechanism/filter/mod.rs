//! The continual mechanism of Liu, Upadhyay and Zou, *Almost linear time differentially private
//! release of synthetic graphs*: filter one node a round, and add up the nodes that cover the past.

mod calibration;
mod noise_model;
mod state;

use std::sync::Arc;

pub(crate) use calibration::FilterCalibration;

use crate::graph::{Counter, Sums};
use crate::mechanism::context::Context;
use crate::mechanism::continual::{ContinualMechanism, Definition, Start};
use crate::mechanism::discoveries::Discoveries;
use crate::mechanism::published::PublishedCounters;
use crate::mechanism::release::{Header, Release, ReleaseKind, ReleasedEdge};
use crate::mechanism::rounding::Rounding;
use crate::mechanism::tree::{NodeId, Tree};

pub(super) const DEFINITION: Definition = Definition {
    features: calibration::FEATURES,
    calibrate: |privacy, shape| Ok(Arc::new(FilterCalibration::new(privacy, shape.height))),
    default_shares: None,
    stored_settings: calibration::stored_settings,
    oldest_format: 1,
    noise_model: &noise_model::FilterNoise,
};

/// How many edges' seeds are computed at once.
const SEED_BATCH: usize = 1024;

/// The `filter` mechanism of one shard.
///
/// An epoch's root is filtered in place, so the tree's nodes from level H up hold noisy sums: the
/// exact ones are never needed again.
struct Filter {
    calibration: FilterCalibration,
    /// The filtered copies of the tree's nodes below level H, oldest first.
    filtered: Vec<FilteredNode>,
    /// The sum of all filtered nodes. An edge that has dropped out stays, with a total of 0.
    published: PublishedCounters,
    /// How many of the published totals are not 0.
    edge_count: usize,
    /// The last round's changes to the published totals, in the order that they were made.
    changes: Vec<Change>,
    entries_filtered: u64,
}

/// The noisy sums that passed the threshold in one node.
struct FilteredNode {
    level: u32,
    sums: Sums,
}

/// One change to a published total.
#[derive(Clone, Copy)]
struct Change {
    slot: usize,
    total_before: i128,
}

impl Start for FilterCalibration {
    fn start(&self, _known_edges: &[Counter], _context: &Context) -> Box<dyn ContinualMechanism> {
        Box::new(Filter {
            calibration: *self,
            filtered: Vec::new(),
            published: PublishedCounters::default(),
            edge_count: 0,
            changes: Vec::new(),
            entries_filtered: 0,
        })
    }
}

impl Filter {
    /// The paper's Algorithm 2 on one node: each edge gets Laplace noise, and is kept if it is then
    /// above the threshold τ.
    fn filter(&mut self, id: NodeId, node: &Sums, context: &Context) -> Sums {
        self.entries_filtered += node.len() as u64;
        let laplace = self.calibration.laplace;
        let threshold = i128::from(self.calibration.threshold);

        let mut filtered = Sums::default();
        let mut entries = node.iter().peekable();
        while entries.peek().is_some() {
            let batch = entries.by_ref().take(SEED_BATCH);
            let (edges, sums): (Vec<_>, Vec<_>) = batch.unzip();
            let seeds = context.noise.seeds(&edges);

            for (i, &seed) in seeds.iter().enumerate() {
                let noise = context.noise.laplace(laplace, seed, id.level, id.index);
                let noisy = sums[i] + noise;
                if noisy > threshold {
                    filtered.push(edges[i], noisy);
                }
            }
        }
        filtered
    }

    fn add_to_totals(&mut self, filtered: &Sums) {
        self.change_totals(filtered, i128::strict_add);
    }

    fn subtract_from_totals(&mut self, filtered: &Sums) {
        self.change_totals(filtered, i128::strict_sub);
    }

    fn change_totals(&mut self, filtered: &Sums, operation: fn(i128, i128) -> i128) {
        for (edge, noisy) in filtered.iter() {
            let slot = self.published.publish(edge);
            let total_before = self.published.totals.get(slot);
            let total_after = operation(total_before, noisy);
            self.published.totals.set(slot, total_after);

            self.edge_count += usize::from(total_after > 0);
            self.edge_count -= usize::from(total_before > 0);
            self.changes.push(Change { slot, total_before });
        }
    }

    /// The last round's first change to each slot, which has its total from before that round.
    fn first_changes(&self) -> Vec<Change> {
        let mut changes = self.changes.clone();
        // The sort is stable, so each slot's first change is the one that is kept.
        changes.sort_by_key(|change| change.slot);
        changes.dedup_by_key(|change| change.slot);
        changes
    }

    /// A total that is not 0 is above the threshold, so it never rounds to 0.
    fn rounding(&self, context: &Context) -> Rounding {
        Rounding::new(context.grid, self.calibration.laplace.deviation())
    }
}

impl ContinualMechanism for Filter {
    fn close(&mut self, tree: &mut Tree, leaf: Sums, context: &Context) -> Discoveries {
        // The node to filter is the one at the round's lowest set bit, but at most at level H.
        let height = self.calibration.height;
        let round = tree.round() + 1;
        let level = round.trailing_zeros().min(height);
        self.changes.clear();

        // The new node covers these rounds again. The paper's pseudocode would count them twice.
        while let Some(replaced) = self.filtered.pop_if(|node| node.level < level) {
            self.subtract_from_totals(&replaced.sums);
        }

        tree.close(leaf, |id, node| {
            if id.level != level {
                return;
            }
            let sums = self.filter(id, node, context);
            self.add_to_totals(&sums);
            if level == height {
                *node = sums;
            } else {
                self.filtered.push(FilteredNode { level, sums });
            }
        });

        // The filter has no discovery: all that it publishes follows from the tree.
        Discoveries::default()
    }

    fn snapshot<'a>(&mut self, header: Header, context: &'a Context) -> Release<'a> {
        let rounding = self.rounding(context);
        self.published.sort(&context.labels, context.directed);

        let mut edges = Vec::with_capacity(self.edge_count);
        for edge in self.published.by_label(&context.labels) {
            let total = self.published.totals.get(edge.slot);
            if total > 0 {
                edges.push(ReleasedEdge::new(
                    edge.source,
                    edge.target,
                    rounding.weight(total),
                ));
            }
        }
        Release::of_edges(header, ReleaseKind::Snapshot, edges)
    }

    fn delta<'a>(&self, header: Header, context: &'a Context) -> Option<Release<'a>> {
        let rounding = self.rounding(context);

        let mut edges = Vec::new();
        for Change { slot, total_before } in self.first_changes() {
            let weight_before = rounding.weight(total_before);
            let weight = rounding.weight(self.published.totals.get(slot));
            if weight != weight_before {
                let edge = self.published.counters[slot];
                let (source, target) = edge.names(&context.labels, context.directed);
                edges.push(ReleasedEdge::new(source, target, weight));
            }
        }

        edges.sort_unstable_by_key(|edge| (edge.source, edge.target));
        Some(Release::of_edges(header, ReleaseKind::Delta, edges))
    }

    fn snapshot_size(&self) -> Option<usize> {
        Some(self.edge_count)
    }

    fn entries_processed(&self) -> u64 {
        self.entries_filtered
    }
}
