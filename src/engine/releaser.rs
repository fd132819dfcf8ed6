//! Learns the labels, closes the round and releases it. The library, `replay` and the daemon all
//! drive the mechanism through this.

use super::Stream;
use crate::graph::RoundInput;
use crate::mechanism::{Curator, Release, StateAdditions, Tree};

/// The half of an engine that holds the closed rounds.
pub(crate) struct Releaser {
    pub(super) stream: Stream,
    pub(super) curator: Curator,
    pub(super) schedule: SnapshotSchedule,
}

/// Calls for a snapshot once the deltas since the last add up to one. So a new reader goes back at
/// most a snapshot's worth, and snapshots at most double what is published.
#[derive(Clone, Copy, Default)]
pub(crate) struct SnapshotSchedule {
    /// The edges published in deltas since the last snapshot.
    pub(super) delta_edges: u64,
}

impl Releaser {
    pub(super) fn new(stream: Stream, curator: Curator) -> Self {
        Self {
            stream,
            curator,
            schedule: SnapshotSchedule::default(),
        }
    }

    /// Closes the next round. `new_labels` follow those that it knows, in the order of their ids.
    pub fn close_round<'a>(
        &mut self,
        new_labels: impl Iterator<Item = &'a str>,
        input: RoundInput,
    ) -> StateAdditions {
        self.curator.learn(new_labels);
        self.curator.close(input)
    }

    /// Makes the next round's release quicker, and changes none.
    pub fn work_ahead(&mut self) {
        self.curator.work_ahead();
    }

    /// The whole graph as of the last closed round. Some round must have closed.
    pub fn snapshot(&mut self) -> Release<'_> {
        let header = self.stream.header(self.rounds_closed());
        self.curator.snapshot(header)
    }

    /// The same in parts, of which the last is returned. The earlier ones have only edges.
    pub fn snapshot_in_parts<'a>(
        &'a mut self,
        take_part: &mut dyn FnMut(&Release<'a>),
    ) -> Release<'a> {
        let header = self.stream.header(self.rounds_closed());
        self.curator.snapshot_in_parts(header, take_part)
    }

    /// A snapshot that is going to be published, and that later deltas build on.
    pub fn publish_snapshot_in_parts<'a>(
        &'a mut self,
        take_part: &mut dyn FnMut(&Release<'a>),
    ) -> Release<'a> {
        self.schedule.delta_edges = 0;
        self.snapshot_in_parts(take_part)
    }

    /// What the last round changed, unless the mechanism has no deltas or a snapshot is due.
    pub fn publish_delta_or_snapshot_in_parts<'a>(
        &'a mut self,
        take_part: &mut dyn FnMut(&Release<'a>),
    ) -> Release<'a> {
        let snapshot_size = self.curator.snapshot_size();
        if snapshot_size.is_none_or(|size| self.schedule.delta_edges >= size as u64) {
            return self.publish_snapshot_in_parts(take_part);
        }
        let header = self.stream.header(self.rounds_closed());
        let delta = self
            .curator
            .delta(header)
            .expect("a mechanism with a snapshot size has deltas");
        self.schedule.delta_edges += delta.edges().len() as u64;
        delta
    }

    pub fn rounds_closed(&self) -> u64 {
        self.curator.tree().round()
    }

    pub(super) fn labels_known(&self) -> usize {
        self.curator.labels().len()
    }

    pub fn schedule(&self) -> SnapshotSchedule {
        self.schedule
    }

    /// The exact sums, for storing and for private metrics.
    pub fn tree(&self) -> &Tree {
        self.curator.tree()
    }

    /// By contributor bounds, in the rounds that this releaser has closed. It is private.
    pub fn weight_dropped(&self) -> f64 {
        self.curator.weight_dropped()
    }

    pub fn entries_processed(&self) -> u64 {
        self.curator.entries_processed()
    }
}
