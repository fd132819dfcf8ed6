//! What the operator may know. Each occurrence is logged and counted here, together.
//!
//! Counts and offsets are private, but allowed here. Labels, weights and keys are not.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use tracing::{info, warn};

use super::latencies::Latencies;
use super::public_status::PublicStatus;
use super::readiness::Readiness;
use super::record_log::{RateLimit, RecordLog};
use super::{CloseWork, Commit, Lag, RecordCounts};
use crate::engine::Stream;
use crate::privacy::Mechanism;

/// With no answer from a broker for this long, the instance is not ready.
const BROKER_PATIENCE: Duration = Duration::from_secs(8);

#[derive(Clone, Copy, Default, Eq, PartialEq)]
pub(crate) enum Phase {
    #[default]
    Restoring,
    Running,
    Finished,
}

#[derive(Default)]
pub(crate) struct ShardStatus {
    pub phase: Phase,
    pub sealed: u64,
    pub published: u64,
    pub rounds_behind: u64,
    pub lag: Lag,
    pub state_bytes: usize,
    pub work: CloseWork,
    /// Or when the shard started, if it has published nothing since.
    pub published_at: Option<Instant>,
    /// When a broker last answered it.
    heard_at: Option<Instant>,
    published_limit: RateLimit,
    pub waits_for_registry: bool,
    registry_limit: RateLimit,
}

#[derive(Default)]
pub(crate) struct InstanceStatus {
    pub shards: BTreeMap<u32, ShardStatus>,
    pub counts: RecordCounts,
    pub rounds_sealed: u64,
    pub rounds_published: u64,
    pub recoveries: u64,
    pub entries_processed: u64,
    pub weight_dropped: f64,
    pub state_bytes_written: u64,
    pub close_latency: Latencies,
    pub commit_latency: Latencies,
    pub release_latency: Latencies,
    has_joined: bool,
    heard_at: Option<Instant>,
    record_log: RecordLog,
    missing_fields_limit: RateLimit,
}

impl InstanceStatus {
    pub fn readiness(&self) -> Readiness {
        let is_any = |phase| self.shards.values().any(|shard| shard.phase == phase);
        let is_restoring = is_any(Phase::Restoring);
        let is_running = is_any(Phase::Running);
        if is_any(Phase::Finished) && !is_restoring && !is_running {
            Readiness::Finished
        } else if self.heard_at.is_none() {
            Readiness::Starting
        } else if self.is_cut_off() {
            Readiness::WaitingForBroker
        } else if is_restoring {
            Readiness::Restoring
        } else if self.shards.values().any(|shard| shard.waits_for_registry) {
            Readiness::WaitingForRegistry
        } else if is_running {
            Readiness::Running
        } else if self.has_joined {
            Readiness::Standby
        } else {
            Readiness::JoiningGroup
        }
    }

    /// Whether the instance, or a running shard of it, has had no answer lately.
    fn is_cut_off(&self) -> bool {
        let is_stale =
            |heard_at: Option<Instant>| heard_at.is_none_or(|at| at.elapsed() >= BROKER_PATIENCE);
        let mut running = self
            .shards
            .values()
            .filter(|shard| shard.phase == Phase::Running);
        is_stale(self.heard_at) || running.any(|shard| is_stale(shard.heard_at))
    }

    fn shard(&mut self, shard: u32) -> &mut ShardStatus {
        self.shards.entry(shard).or_default()
    }
}

/// The status of one instance, shared by its threads. It holds exact counts, and so is private.
pub(crate) struct PrivateStatus {
    pub public: Arc<PublicStatus>,
    status: Mutex<InstanceStatus>,
}

impl PrivateStatus {
    pub fn new(stream: &Stream) -> Self {
        Self {
            public: PublicStatus::new(stream).into(),
            status: Mutex::default(),
        }
    }

    pub fn lock(&self) -> MutexGuard<'_, InstanceStatus> {
        self.status.lock().expect("nothing panics while reporting")
    }

    pub fn heard_from_broker(&self) {
        self.lock().heard_at = Some(Instant::now());
    }

    pub fn set_joined(&self, has_joined: bool) {
        self.lock().has_joined = has_joined;
    }

    pub fn assigned(&self, shard: u32) {
        info!(shard, "restoring");
        self.lock().shard(shard).phase = Phase::Restoring;
    }

    pub fn started(&self, mechanism: Mechanism, shard: u32, sealed: u64, published: u64) {
        info!(
            shard,
            sealed,
            published,
            mechanism = mechanism.name(),
            "running"
        );
        self.public.note_mechanism(mechanism);
        let mut status = self.lock();
        let shard = status.shard(shard);
        shard.phase = Phase::Running;
        shard.waits_for_registry = false;
        shard.sealed = sealed;
        shard.published = published;
        shard.published_at.get_or_insert_with(Instant::now);
    }

    pub fn interrupted(&self, shard: u32, cause: &str) {
        warn!(
            shard,
            "interrupted, and will restore once the lease is confirmed: {cause}"
        );
        let mut status = self.lock();
        status.recoveries += 1;
        status.shard(shard).phase = Phase::Restoring;
    }

    pub fn finished(&self, shard: u32) {
        info!(shard, "the last round is published");
        let mut status = self.lock();
        let shard = status.shard(shard);
        shard.phase = Phase::Finished;
        shard.lag = Lag::default();
        shard.rounds_behind = 0;
    }

    pub fn revoked(&self, shard: u32) {
        info!(shard, "no longer held by this instance");
        self.lock().shards.remove(&shard);
        self.public.releases_by_shard().remove(&shard);
    }

    pub fn checked_input(&self, shard: u32, rounds_behind: u64) {
        let mut status = self.lock();
        let shard = status.shard(shard);
        shard.rounds_behind = rounds_behind;
        shard.heard_at = Some(Instant::now());
    }

    pub fn measured_lag(&self, shard: u32, lag: Lag) {
        self.lock().shard(shard).lag = lag;
    }

    pub fn registry_failed(&self, shard: u32, cause: &str) {
        let mut status = self.lock();
        let own = status.shard(shard);
        own.waits_for_registry = true;
        if own.registry_limit.allows() {
            warn!(shard, "waiting for the schema registry at {cause}");
        }
    }

    pub fn registry_answered(&self, shard: u32) {
        if std::mem::take(&mut self.lock().shard(shard).waits_for_registry) {
            info!(shard, "the schema registry answers again");
        }
    }

    pub fn fields_missing(&self, warning: &str) {
        if self.lock().missing_fields_limit.allows() {
            warn!("{warning}");
        }
    }

    pub fn committed(&self, shard: u32, commit: Commit) {
        let mut status = self.lock();
        status.commit_latency.record(commit.took);
        status.state_bytes_written += commit.bytes_written as u64;
        let shard = status.shard(shard);
        shard.state_bytes = commit.state_bytes;
        shard.heard_at = Some(Instant::now());
    }

    /// For records whose checkpoint has committed, so that one read twice is counted once.
    pub fn counted(&self, counts: RecordCounts) {
        let mut status = self.lock();
        status.counts += counts;
        status.record_log.add(counts);
    }

    pub fn sealed(&self, shard: u32, round: u64) {
        let mut status = self.lock();
        let own = status.shard(shard);
        let rounds = round - own.sealed;
        own.sealed = round;
        status.rounds_sealed += rounds;
    }

    /// `delays` are since each round fell due.
    pub fn published(
        &self,
        shard: u32,
        round: u64,
        slowest_close: Duration,
        delays: impl Iterator<Item = Duration>,
    ) {
        let mut status = self.lock();
        status.close_latency.record(slowest_close);
        for delay in delays {
            status.release_latency.record(delay);
        }
        let own = status.shard(shard);
        let rounds = round - own.published;
        own.published = round;
        own.published_at = Some(Instant::now());
        own.rounds_behind = own.rounds_behind.saturating_sub(rounds);
        if own.published_limit.allows() {
            info!(shard, round, "published");
        }
        status.rounds_published += rounds;
    }

    pub fn worked(&self, shard: u32, work: CloseWork) {
        let mut status = self.lock();
        status.weight_dropped += work.weight_dropped;
        status.entries_processed += work.entries_processed;
        status.shard(shard).work = work;
    }
}
