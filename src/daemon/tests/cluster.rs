//! Kafka's topics in memory, with the faults that a test may give them.

use std::cell::{RefCell, RefMut};
use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;

use rand::RngExt;
use rand::rngs::StdRng;

use crate::engine::state::{Positions, Write};
use crate::kafka::{DeadLetter, Transaction};

/// What lies at one offset of the input.
#[derive(Clone)]
pub enum Entry {
    Record(Vec<u8>),
    Tombstone,
    Marker,
}

/// A record that was sent to the output.
#[derive(Clone)]
pub struct Sent {
    pub record: SentRecord,
    pub is_committed: bool,
}

#[derive(Clone, PartialEq)]
pub struct SentRecord {
    pub key: String,
    pub value: Vec<u8>,
}

#[derive(Clone)]
pub struct OpenTransaction {
    pub transaction: Transaction,
    /// Where its releases start in the output.
    pub first_output: usize,
    pub will_commit: bool,
}

/// For showing that the checks can fail.
#[derive(Clone, Copy, PartialEq)]
pub enum PlantedBug {
    /// The log says that a seal has committed, but only commits it with its releases.
    DeferredSeals,
    /// The same, and a restore cannot see the aborted output that this leaves.
    DeferredSealsUnseen,
}

#[derive(Clone, Default)]
pub struct InputPartition {
    pub start: i64,
    pub records: Vec<Entry>,
    /// The first offset of a producer's open transaction.
    pub open_from: Option<i64>,
}

impl InputPartition {
    pub fn stable_end(&self) -> i64 {
        self.open_from.unwrap_or(self.records.len() as i64)
    }
}

#[derive(Clone, Default)]
pub struct ShardTopics {
    pub epoch: u64,
    /// Committed records that compaction has left, with their offsets.
    pub state: Vec<(i64, Write)>,
    pub state_end: i64,
    /// Every record that was ever sent.
    pub output: Vec<Sent>,
    /// How many of those retention has deleted.
    pub output_expired: usize,
    /// Every state record that ever committed.
    pub history: Vec<Write>,
    pub open: Option<OpenTransaction>,
}

impl ShardTopics {
    pub fn committed_output(&self) -> impl Iterator<Item = &SentRecord> {
        self.output
            .iter()
            .filter(|sent| sent.is_committed)
            .map(|sent| &sent.record)
    }

    pub fn append_state(&mut self, write: Write) {
        self.state.push((self.state_end, write.clone()));
        self.history.push(write);
        self.state_end += 1;
    }

    /// Keeps each key's last record, and then drops tombstones.
    pub fn compact(&mut self) {
        let mut seen = HashSet::new();
        self.state.reverse();
        self.state
            .retain(|(_, write)| seen.insert(write.key.clone()) && write.value.is_some());
        self.state.reverse();
    }
}

/// A call, of any kind, that does not return in any time that a supervisor would wait.
pub struct Hang {
    /// How many calls go through before it.
    pub calls_before: u64,
    /// What happens once the watchdog has given up on that shard.
    pub meanwhile: Box<dyn FnOnce(u32)>,
    /// Whether the call then reaches the broker after all.
    pub lands_late: bool,
}

pub struct Topics {
    pub input: Vec<InputPartition>,
    pub shards: Vec<ShardTopics>,
    pub input_is_deleted: bool,
    /// A partition that stale metadata leaves out.
    pub hidden_partition: Option<i32>,
    pub cluster_id: &'static str,
    pub group: Positions,
    /// The round in each committed offset's metadata.
    pub group_rounds: BTreeMap<i32, u64>,
    pub dead_letters: Vec<DeadLetter>,
    /// The chance that any one call fails.
    pub fault_rate: f64,
    pub is_down: bool,
    /// Runs once, in the middle of the next restore.
    pub interlude: Option<Box<dyn FnOnce()>>,
    pub hang: Option<Hang>,
    /// How many calls the watchdog has given up on.
    pub abandoned_calls: usize,
    pub planted_bug: Option<PlantedBug>,
    pub rng: StdRng,
}

impl Topics {
    /// Ends a shard's open transaction, as the coordinator does in the end.
    pub fn settle(&mut self, shard: usize) {
        let own = &mut self.shards[shard];
        let Some(open) = own.open.take().filter(|open| open.will_commit) else {
            return;
        };
        let Transaction {
            state,
            releases,
            dead_letters,
            group,
        } = open.transaction;
        for sent in &mut own.output[open.first_output..][..releases.len()] {
            sent.is_committed = true;
        }
        for write in state {
            own.append_state(write);
        }
        self.dead_letters.extend(dead_letters);
        for (partition, position) in group.positions {
            self.group.insert(partition, position);
            self.group_rounds
                .insert(partition, group.sealed_round.unwrap());
        }
    }

    pub fn fails(&mut self) -> bool {
        self.is_down || self.rng.random_bool(self.fault_rate)
    }
}

#[derive(Clone)]
pub struct Cluster(Rc<RefCell<Topics>>);

impl Cluster {
    pub fn new(seed: u64, shards: u32, partitions: usize) -> Self {
        Self(Rc::new(RefCell::new(Topics {
            input: vec![InputPartition::default(); partitions],
            shards: vec![ShardTopics::default(); shards as usize],
            input_is_deleted: false,
            hidden_partition: None,
            cluster_id: "first",
            group: Positions::new(),
            group_rounds: BTreeMap::new(),
            dead_letters: Vec::new(),
            fault_rate: 0.0,
            is_down: false,
            interlude: None,
            hang: None,
            abandoned_calls: 0,
            planted_bug: None,
            rng: crate::testing::rng(seed),
        })))
    }

    pub fn topics(&self) -> RefMut<'_, Topics> {
        self.0.borrow_mut()
    }

    pub fn random(&self, bound: u64) -> u64 {
        self.topics().rng.random_range(0..bound)
    }

    pub fn produce(&self, partition: usize, entry: Entry) {
        self.topics().input[partition].records.push(entry);
    }

    /// The offset that an input partition's next entry will have.
    pub fn end_of(&self, partition: usize) -> i64 {
        self.topics().input[partition].records.len() as i64
    }
}
