//! All that a shard needs of Kafka, so that a log in memory can stand in for it.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};
use std::time::Duration;

use crate::engine::state::{Positions, Write};
use crate::graph::Rejection;
use crate::message::{EncodedChunk, Headers};

/// A fault of the world, by what can be done about it.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Fault {
    /// Nothing has changed. Try again.
    #[error("{0}")]
    Unavailable(String),
    /// What has committed is in doubt, or another instance has taken over. Fence again and restore.
    #[error("{0}")]
    Interrupted(String),
    /// Only the operator can mend it.
    #[error("{0}")]
    Fatal(String),
}

impl Fault {
    /// The same fault, where merely trying again is not safe.
    pub fn in_doubt(self) -> Self {
        match self {
            Self::Unavailable(cause) => Self::Interrupted(cause),
            other => other,
        }
    }
}

/// The offsets that can be read in each of a shard's input partitions.
pub(crate) type InputBounds = BTreeMap<i32, Range<i64>>;

pub(crate) type StateVisitor<'a> = &'a mut dyn FnMut(&[u8], Option<&[u8]>) -> ControlFlow<()>;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Isolation {
    /// Partitions end at their last stable offset.
    Committed,
    /// Aborted records and open transactions show too.
    Uncommitted,
}

pub(crate) struct InputRecord<'a> {
    pub partition: i32,
    pub offset: i64,
    pub key: Option<&'a [u8]>,
    /// `None` for a tombstone.
    pub value: Option<&'a [u8]>,
    pub headers: Headers<'a>,
    pub timestamp_millis: Option<i64>,
}

#[derive(Clone, PartialEq)]
pub(crate) struct OutputRecord {
    pub key: String,
    pub chunk: EncodedChunk,
}

#[derive(Clone)]
pub(crate) struct DeadLetter {
    pub rejection: Rejection,
    pub partition: i32,
    pub offset: i64,
    pub key: Option<Vec<u8>>,
    pub value: Vec<u8>,
    /// Of the value before it was cut short.
    pub original_bytes: usize,
}

/// The end of a shard's output partition.
pub(crate) enum OutputTail {
    /// It holds nothing but transaction markers, and records that the isolation level hides.
    NeverWritten,
    /// It may have held records that retention has deleted.
    Expired,
    Last(Vec<u8>),
}

/// Committed whole or not at all.
#[derive(Clone, Default)]
pub(crate) struct Transaction {
    pub state: Vec<Write>,
    pub releases: Vec<OutputRecord>,
    pub dead_letters: Vec<DeadLetter>,
    pub group: GroupProgress,
}

/// What the consumer group keeps of a shard: for lag tools, and to show whether a state is current.
#[derive(Clone, Default)]
pub(crate) struct GroupProgress {
    pub positions: Positions,
    /// Kept in the offsets' metadata. Offsets that others have committed have none.
    pub sealed_round: Option<u64>,
}

impl Transaction {
    pub fn bytes(&self) -> usize {
        let state: usize = self.state.iter().map(Write::bytes).sum();
        let releases: usize = self
            .releases
            .iter()
            .map(|record| record.chunk.record_bytes())
            .sum();
        let dead_letters: usize = self
            .dead_letters
            .iter()
            .map(|letter| letter.value.len())
            .sum();
        state + releases + dead_letters
    }
}

/// One shard's view of its topics.
pub(crate) trait Log {
    /// Settles any open transaction of this shard, and shuts out whoever held it before.
    fn fence(&mut self) -> Result<(), Fault>;

    fn commit(&mut self, transaction: Transaction) -> Result<(), Fault>;

    /// The true end of a shard's state partition, past any open transaction.
    fn state_end(&mut self, shard: u32) -> Result<i64, Fault>;

    /// Visits the key and value of each committed record before `end`.
    fn read_state(&mut self, shard: u32, end: i64, visit: StateVisitor<'_>) -> Result<(), Fault>;

    fn output_tail(&mut self, shard: u32, isolation: Isolation) -> Result<OutputTail, Fault>;

    /// `None` if the brokers give none.
    fn cluster_id(&mut self) -> Result<Option<String>, Fault>;

    /// What the consumer group has committed, in those of these partitions that have an offset.
    fn group_progress(&mut self, partitions: &InputBounds) -> Result<GroupProgress, Fault>;

    /// As of a moment during the call, or `None` if the input topic does not exist. A producer's
    /// open transaction holds the end back.
    fn input_bounds(&mut self) -> Result<Option<InputBounds>, Fault>;

    /// Where these partitions end, past any open transaction.
    fn input_true_ends(&mut self, partitions: &InputBounds) -> Result<Positions, Fault>;

    /// Starts reading these partitions, besides those being read already.
    fn read_input_from(&mut self, positions: Positions) -> Result<(), Fault>;

    /// Visits a bounded number of input records, waiting at most `wait` for the first.
    fn poll_input(
        &mut self,
        wait: Duration,
        visit: impl FnMut(InputRecord<'_>) -> ControlFlow<()>,
    ) -> Result<(), Fault>;

    /// Past every record visited, and past the markers and gaps that follow them.
    fn input_positions(&mut self) -> Result<Positions, Fault>;
}
