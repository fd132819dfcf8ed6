//! The real shard loop, against a log in memory.

mod calendar;
mod checker;
mod cluster;
mod input;
mod memory_log;
mod monitoring;
mod moves;
mod refusals;
mod simulation;
mod stored_format;

use std::sync::Arc;
use std::time::Duration;

use cluster::{Cluster, Entry};
use memory_log::MemoryLog;

use super::opening::open;
use super::refusal::Halt;
use super::shard::Shard;
use super::watchdog::{Watchdog, WatchedLog};
use super::{DaemonSettings, Tuning};
use crate::engine::{Clock, Stream};
use crate::graph::{Event, Time};
use crate::kafka::{KafkaSettings, Log};
use crate::message::{Encoding, RecordSettings};
use crate::monitor::PrivateStatus;
use crate::privacy::Privacy;
use crate::reader::{Assembler, Snapshot};
use crate::testing::key;

/// Round 1 starts at second 0.
fn second(seconds: f64) -> Time {
    Time::from_unix_micros(1_800_000_000_000_000 + (seconds * 1e6) as i64).unwrap()
}

fn seconds_clock() -> Clock {
    Clock::Duration {
        every: Duration::from_secs(1),
        start: second(0.0),
        end: None,
    }
}

fn settings(privacy: Privacy, clock: Clock) -> DaemonSettings {
    DaemonSettings {
        automatic: None,
        ledger: None,
        records: RecordSettings {
            by_contributor: privacy.contributor_bounds.is_some(),
            ..RecordSettings::default()
        },
        registry: None,
        stream: Stream {
            horizon: 4,
            ..Stream::new("test", privacy, clock)
        },
        kafka: KafkaSettings::new("memory", "test"),
        grace: Duration::from_millis(500),
        max_ahead: Duration::from_secs(3600),
        backfill: false,
        accept_input_loss: false,
        accept_compacted_input: false,
        accept_move: false,
        encoding: Encoding::Json,
        deltas: false,
        listen: None,
        public_listen: None,
        tuning: Tuning {
            closes_on_own_thread: false,
            ..Tuning::default()
        },
    }
}

type Instance = Shard<WatchedLog<MemoryLog>>;

/// What a new instance does with a shard. Each draws a different key, as real ones would.
fn boot(
    cluster: &Cluster,
    settings: &DaemonSettings,
    shard: u32,
    now: Time,
) -> Result<Instance, Halt> {
    boot_with_status(
        cluster,
        settings,
        shard,
        now,
        Arc::new(PrivateStatus::new(&settings.stream)),
    )
}

fn boot_with_status(
    cluster: &Cluster,
    settings: &DaemonSettings,
    shard: u32,
    now: Time,
    private_status: Arc<PrivateStatus>,
) -> Result<Instance, Halt> {
    let watchdog = Arc::new(Watchdog::new(settings.kafka.deadline()));
    let mut log = WatchedLog {
        log: MemoryLog::new(cluster, shard, watchdog.clone()),
        watchdog,
    };
    log.fence()?;
    let opened = open(
        &mut log,
        settings,
        shard,
        now,
        key(cluster.random(u64::MAX)),
    )?;
    Shard::start(log, opened, Arc::new(settings.clone()), private_status, now)
}

/// Starts shard 0 with no faults, and lets it do all that there is to do at `now`.
fn run_until(cluster: &Cluster, settings: &DaemonSettings, now: f64) -> Result<Instance, Halt> {
    let mut shard = boot(cluster, settings, 0, second(now))?;
    settle(&mut shard, now)?;
    shard.checkpoint(second(now))?;
    Ok(shard)
}

/// Lets an instance do all that there is to do at `now`.
fn settle(instance: &mut Instance, now: f64) -> Result<(), Halt> {
    for _ in 0..200 {
        instance.step(second(now))?;
    }
    Ok(())
}

fn send(cluster: &Cluster, event: Event<'_>) {
    cluster.produce(0, Entry::Record(event.encode(Encoding::Protobuf)));
}

/// What a `read_committed` reader makes of the output.
fn whole_rounds(cluster: &Cluster) -> Vec<Snapshot> {
    let mut assembler = Assembler::default();
    for shard in &cluster.topics().shards {
        for record in shard.committed_output() {
            assembler.push(&record.value).unwrap();
        }
    }
    let mut rounds = Vec::new();
    while assembler.next_round().is_some() {
        rounds.push(assembler.snapshot().unwrap());
    }
    rounds
}
