//! A shard's [`Log`] on a cluster in memory: transactions, fencing, unknown outcomes and hangs.

use std::cell::RefMut;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rand::RngExt;

use super::cluster::{Cluster, Entry, OpenTransaction, PlantedBug, Sent, SentRecord, Topics};
use crate::daemon::watchdog::Watchdog;
use crate::engine::state::Positions;
use crate::kafka::{
    Fault, GroupProgress, InputBounds, InputRecord, Isolation, Log, OutputTail, StateVisitor,
    Transaction,
};

pub struct MemoryLog {
    watchdog: Arc<Watchdog>,
    cluster: Cluster,
    shard: usize,
    epoch: u64,
    positions: Positions,
    deferred: Transaction,
}

impl MemoryLog {
    pub fn new(cluster: &Cluster, shard: u32, watchdog: Arc<Watchdog>) -> Self {
        Self {
            watchdog,
            cluster: cluster.clone(),
            shard: shard as usize,
            epoch: 0,
            positions: Positions::new(),
            deferred: Transaction::default(),
        }
    }

    /// The planted bug: holds everything back until there are releases to send it with.
    fn defer(&mut self, mut transaction: Transaction) -> Option<Transaction> {
        self.deferred.state.append(&mut transaction.state);
        self.deferred
            .dead_letters
            .append(&mut transaction.dead_letters);
        if !transaction.group.positions.is_empty() {
            self.deferred.group = transaction.group;
        }
        if transaction.releases.is_empty() {
            return None;
        }
        Some(Transaction {
            releases: transaction.releases,
            ..std::mem::take(&mut self.deferred)
        })
    }

    /// Plays the supervisor while a call hangs.
    fn hang_if_due(&self) -> Result<(), Fault> {
        let mut topics = self.cluster.topics();
        let Some(hang) = topics.hang.take_if(|hang| hang.calls_before == 0) else {
            if let Some(hang) = &mut topics.hang {
                hang.calls_before -= 1;
            }
            return Ok(());
        };
        topics.abandoned_calls += 1;
        drop(topics);

        let now = Instant::now();
        assert_eq!(self.watchdog.abandon_if_overdue(now), None);
        let overdue = self
            .watchdog
            .abandon_if_overdue(now + Duration::from_secs(31));
        assert!(overdue.is_some(), "a call is not under the watchdog");
        (hang.meanwhile)(self.shard as u32);
        if hang.lands_late {
            Ok(())
        } else {
            Err(Fault::Unavailable("it never returned".into()))
        }
    }

    fn reach(&self) -> Result<RefMut<'_, Topics>, Fault> {
        self.hang_if_due()?;
        let mut topics = self.cluster.topics();
        if topics.fails() {
            Err(Fault::Unavailable("no answer".into()))
        } else {
            Ok(topics)
        }
    }
}

impl Log for MemoryLog {
    fn fence(&mut self) -> Result<(), Fault> {
        let mut topics = self.reach()?;
        topics.settle(self.shard);
        topics.shards[self.shard].epoch += 1;
        let epoch = topics.shards[self.shard].epoch;
        drop(topics);
        self.epoch = epoch;
        Ok(())
    }

    fn commit(&mut self, mut transaction: Transaction) -> Result<(), Fault> {
        self.hang_if_due()?;
        let creates_shard = transaction
            .state
            .iter()
            .any(|write| write.key == "identity");
        if self.cluster.topics().planted_bug.is_some() && !creates_shard {
            let Some(whole) = self.defer(transaction) else {
                return Ok(());
            };
            transaction = whole;
        }
        let mut topics = self.cluster.topics();
        if topics.is_down || topics.shards[self.shard].epoch != self.epoch {
            return Err(Fault::Interrupted("fenced, or no answer".into()));
        }
        // Commits are where it matters most.
        let fails = (0..5).any(|_| topics.fails());
        let commits = !fails || topics.rng.random();
        if !commits {
            transaction
                .releases
                .truncate(topics.rng.random_range(0..=transaction.releases.len()));
        }
        let own = &mut topics.shards[self.shard];
        let first_output = own.output.len();
        for record in transaction.releases.clone() {
            own.output.push(Sent {
                record: SentRecord {
                    key: record.key,
                    value: record.chunk.into_record(),
                },
                is_committed: false,
            });
        }
        own.state_end += i64::from(!transaction.state.is_empty());
        own.open = Some(OpenTransaction {
            transaction,
            first_output,
            will_commit: commits,
        });
        if fails {
            return Err(Fault::Interrupted("the outcome is unknown".into()));
        }
        topics.settle(self.shard);
        Ok(())
    }

    fn state_end(&mut self, shard: u32) -> Result<i64, Fault> {
        Ok(self.reach()?.shards[shard as usize].state_end)
    }

    fn read_state(&mut self, shard: u32, end: i64, visit: StateVisitor<'_>) -> Result<(), Fault> {
        let interlude = self.reach()?.interlude.take();
        if let Some(interlude) = interlude {
            interlude();
        }
        let topics = self.reach()?;
        for (offset, write) in &topics.shards[shard as usize].state {
            if *offset >= end || visit(write.key.as_bytes(), write.value.as_deref()).is_break() {
                break;
            }
        }
        Ok(())
    }

    fn output_tail(&mut self, shard: u32, isolation: Isolation) -> Result<OutputTail, Fault> {
        let topics = self.reach()?;
        let own = &topics.shards[shard as usize];
        let hides_aborted = topics.planted_bug == Some(PlantedBug::DeferredSealsUnseen);
        let sees_aborted = isolation == Isolation::Uncommitted && !hides_aborted;
        let kept = &own.output[own.output_expired..];
        Ok(
            match kept.iter().rfind(|sent| sent.is_committed || sees_aborted) {
                Some(sent) => OutputTail::Last(sent.record.value.clone()),
                None if own.output.is_empty() || hides_aborted => OutputTail::NeverWritten,
                None => OutputTail::Expired,
            },
        )
    }

    fn cluster_id(&mut self) -> Result<Option<String>, Fault> {
        Ok(Some(self.reach()?.cluster_id.into()))
    }

    fn group_progress(&mut self, partitions: &InputBounds) -> Result<GroupProgress, Fault> {
        let topics = self.reach()?;
        let mut positions = topics.group.clone();
        positions.retain(|partition, _| partitions.contains_key(partition));
        let rounds = positions
            .keys()
            .filter_map(|partition| topics.group_rounds.get(partition));
        Ok(GroupProgress {
            sealed_round: rounds.max().copied(),
            positions,
        })
    }

    fn input_bounds(&mut self) -> Result<Option<InputBounds>, Fault> {
        let topics = self.reach()?;
        if topics.input_is_deleted {
            return Ok(None);
        }
        let own = (0..)
            .zip(&topics.input)
            .skip(self.shard)
            .step_by(topics.shards.len());
        let shown = own.filter(|(number, _)| topics.hidden_partition != Some(*number));
        Ok(Some(
            shown
                .map(|(number, input)| (number, input.start..input.stable_end()))
                .collect(),
        ))
    }

    fn input_true_ends(&mut self, partitions: &InputBounds) -> Result<Positions, Fault> {
        let topics = self.reach()?;
        let end_of = |&number: &i32| (number, topics.input[number as usize].records.len() as i64);
        Ok(partitions.keys().map(end_of).collect())
    }

    fn read_input_from(&mut self, positions: Positions) -> Result<(), Fault> {
        self.hang_if_due()?;
        self.positions.extend(positions);
        Ok(())
    }

    fn poll_input(
        &mut self,
        _: Duration,
        mut visit: impl FnMut(InputRecord<'_>) -> ControlFlow<()>,
    ) -> Result<(), Fault> {
        self.hang_if_due()?;
        let mut topics = self.cluster.topics();
        for (&partition, position) in &mut self.positions {
            let count = if topics.fails() {
                0
            } else {
                topics.rng.random_range(0..6)
            };
            let own = &topics.input[partition as usize];
            if *position < own.start {
                return Err(Fault::Interrupted("the offset is out of range".into()));
            }
            let readable = &own.records[..own.stable_end() as usize];
            for entry in readable.iter().skip(*position as usize).take(count) {
                let offset = *position;
                *position += 1;
                let value = match entry {
                    Entry::Record(value) => Some(&value[..]),
                    Entry::Tombstone => None,
                    Entry::Marker => continue,
                };
                let record = InputRecord {
                    partition,
                    offset,
                    key: Some(b"key"),
                    value,
                    headers: Default::default(),
                    timestamp_millis: None,
                };
                if visit(record).is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn input_positions(&mut self) -> Result<Positions, Fault> {
        self.hang_if_due()?;
        Ok(self.positions.clone())
    }
}
