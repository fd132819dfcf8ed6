//! Runs the mechanism on sealed rounds. It is only ever given rounds whose seal has committed.
//!
//! It takes a snapshot in parts, so that it is encoded with no list of all the edges. Once a
//! round is out, it works out most of the next round's noise. Neither changes a byte of a release.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::engine::state::proto::Seal;
use crate::engine::state::{BaseBuilder, Forgotten, NewBase, OpenLabels, SealedRounds};
use crate::engine::{Releaser, SnapshotSchedule};
use crate::kafka::OutputRecord;
use crate::mechanism::{Header, ReleaseKind};
use crate::message::{EncodedChunk, Encoding, ReleaseEncoder};
use crate::monitor::{CloseWork, LatestRound, RECENT_ROUNDS, RoundSummary, RoundTally};

pub(super) enum CloserTask {
    Close(Box<SealedRounds>),
    /// Build a new base of all that has been closed.
    BuildBase,
    /// Forget the labels that nothing uses, and build a base with the new ids.
    Forget(OpenLabels),
    /// Build a snapshot of the last closed round, only for the status page and the metrics.
    Summarize,
    /// Use the wait for the next round to work out its noise. This has no result.
    WorkAhead,
}

/// The result of a job, or of part of one. Results must be dealt with in the order given.
pub(super) enum Done {
    Closed(Box<ClosedRounds>),
    Base(NewBase),
    Forgotten(Forgotten),
    Summary {
        latest: Box<LatestRound>,
        took: Duration,
    },
}

/// The releases of the rounds up to `through`. It has no records if they were out already.
#[derive(Default)]
pub(super) struct ClosedRounds {
    pub through: u64,
    pub records: Vec<OutputRecord>,
    bytes: usize,
    pub schedule: SnapshotSchedule,
    /// Of the recent snapshots before the batch's last round.
    pub summaries: Vec<RoundSummary>,
    /// Of the batch's last round, if that is a snapshot.
    pub latest: Option<LatestRound>,
    pub work: CloseWork,
}

pub(super) struct Closer {
    releaser: Releaser,
    base_builder: BaseBuilder,
    /// A batch ends with the round that takes it to this size.
    batch_bytes: usize,
    last_round_bytes: usize,
    jobs: VecDeque<CloserTask>,
}

impl Closer {
    pub fn new(releaser: Releaser, base_builder: BaseBuilder, batch_bytes: usize) -> Self {
        Self {
            releaser,
            base_builder,
            batch_bytes,
            last_round_bytes: 0,
            jobs: VecDeque::new(),
        }
    }

    pub fn submit(&mut self, job: CloserTask) {
        self.jobs.push_back(job);
    }

    /// Works until it has one result. `None` if it has no job.
    pub fn next(&mut self) -> Option<Done> {
        Some(match self.jobs.pop_front()? {
            CloserTask::Close(mut sealed) => {
                let batch = self.next_batch(&mut sealed);
                if batch.through < sealed.seal.round {
                    self.jobs.push_front(CloserTask::Close(sealed));
                }
                Done::Closed(batch.into())
            }
            CloserTask::BuildBase => Done::Base(self.base_builder.build(self.releaser.tree())),
            CloserTask::Forget(open) => {
                Done::Forgotten(self.base_builder.forget(&mut self.releaser, open))
            }
            CloserTask::Summarize => self.summarize(),
            CloserTask::WorkAhead => {
                self.releaser.work_ahead();
                return self.next();
            }
        })
    }

    fn next_batch(&mut self, sealed: &mut SealedRounds) -> ClosedRounds {
        let mut batch = ClosedRounds::default();
        let processed_before = self.releaser.entries_processed();
        while self.releaser.rounds_closed() < sealed.seal.round && batch.bytes < self.batch_bytes {
            let started = Instant::now();
            let dropped_before = self.releaser.weight_dropped();
            self.close_round(sealed);
            if self.releaser.rounds_closed() > sealed.published {
                batch.work.weight_dropped += self.releaser.weight_dropped() - dropped_before;
                self.release_into(&mut batch, &sealed.seal);
            }
            batch.work.slowest_round = batch.work.slowest_round.max(started.elapsed());
        }

        batch.through = self.releaser.rounds_closed();
        batch.schedule = self.releaser.schedule();
        batch.work.entries_processed = self.releaser.entries_processed() - processed_before;
        for (_, node) in self.releaser.tree().nodes() {
            batch.work.tree_entries += node.len();
            batch.work.tree_bytes += node.memory_bytes();
        }
        batch
    }

    fn close_round(&mut self, sealed: &mut SealedRounds) {
        let round = self.releaser.rounds_closed() + 1;
        let new_labels = std::mem::take(&mut sealed.labels);
        let input = sealed.inputs.remove(&round).unwrap_or_default().finish();
        let additions = self.releaser.close_round(new_labels.since(0), input);
        self.base_builder.note(additions);
    }

    /// Releases the round that has just closed, as its seal says.
    fn release_into(&mut self, batch: &mut ClosedRounds, seal: &Seal) {
        let round = self.releaser.rounds_closed();
        let encoding = if seal.json {
            Encoding::Json
        } else {
            Encoding::Protobuf
        };

        // A list of all the edges would take more memory than their protobuf does.
        let mut encoder = ReleaseEncoder::new(encoding);
        // The status page shows the last rounds, and on the way there those that end a batch.
        let is_recent = round + RECENT_ROUNDS as u64 > seal.round;
        let may_end_batch = batch.bytes + 2 * self.last_round_bytes >= self.batch_bytes;
        let mut tally = (is_recent || may_end_batch).then(RoundTally::default);
        let mut take_part = |part: &_| {
            encoder.add(part);
            if let Some(tally) = &mut tally {
                tally.add(part);
            }
        };
        let last_part = if seal.deltas && round != seal.snapshot_round {
            self.releaser
                .publish_delta_or_snapshot_in_parts(&mut take_part)
        } else {
            self.releaser.publish_snapshot_in_parts(&mut take_part)
        };
        let bytes_before = batch.bytes;
        batch.add_records(last_part.header(), encoder.finish(&last_part));
        self.last_round_bytes = batch.bytes - bytes_before;

        if let Some(tally) = tally
            && last_part.kind() == ReleaseKind::Snapshot
        {
            let latest = tally.finish(&last_part);
            let ends_batch = round == seal.round || batch.bytes >= self.batch_bytes;
            if ends_batch {
                batch.latest = Some(latest);
            } else if is_recent {
                batch.summaries.push(latest.summary);
            }
        }
    }

    fn summarize(&mut self) -> Done {
        let started = Instant::now();
        let mut tally = RoundTally::default();
        let last_part = self.releaser.snapshot_in_parts(&mut |part| tally.add(part));
        Done::Summary {
            latest: tally.finish(&last_part).into(),
            took: started.elapsed(),
        }
    }
}

impl ClosedRounds {
    fn add_records(&mut self, header: &Header, chunks: Vec<EncodedChunk>) {
        for (index, chunk) in chunks.into_iter().enumerate() {
            let key = format!(
                "{}/{}/{}/{index}",
                header.stream, header.shard, header.round
            );
            self.bytes += chunk.record_bytes();
            self.records.push(OutputRecord { key, chunk });
        }
    }
}
