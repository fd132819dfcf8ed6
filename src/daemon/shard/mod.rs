//! The shard loop: read, checkpoint, seal, publish.
//!
//! It is handed the time and a [`Log`], and does one bounded step at a time. After any error it
//! must be dropped, since what has committed is then in doubt, and opened again from the log.
//!
//! Start at [`Shard::step`]. `input_check.rs` decides when rounds may be sealed, `commits.rs`
//! stores what has been read, and `publishing.rs` sends what the closer has made.

mod check_history;
mod commits;
mod input_check;
mod publishing;
mod summary;
mod timing;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use check_history::InputCheck;
use summary::SummarySchedule;

use super::DaemonSettings;
use super::closer::{Closer, CloserTask};
use super::input_ends::Barrier;
use super::opening::Opened;
use super::records::{RecordHandler, RegistryNews};
use super::refusal::Halt;
use super::worker::Worker;
use crate::daemon::spending;
use crate::engine::state::{Positions, Restored, StateSize, StateWriter, Write};
use crate::engine::{Intake, Stream};
use crate::graph::Time;
use crate::kafka::{Fault, Log};
use crate::monitor::PrivateStatus;

const IDLE_WAIT: Duration = Duration::from_millis(50);
const BUSY_WAIT: Duration = Duration::from_millis(1);
/// Input waits once this many rounds counted in events are full and not yet sealed.
const MAX_FULL_ROUNDS: u64 = 1 << 16;

pub(super) struct Shard<L> {
    log: L,
    settings: Arc<DaemonSettings>,
    private_status: Arc<PrivateStatus>,
    stream: Stream,
    records: RecordHandler,
    intake: Intake,
    writer: StateWriter,
    worker: Worker,
    barrier: Barrier,
    input_check: InputCheck,
    summaries: SummarySchedule,
    /// Whether the closer has been asked for a base that it has not yet given.
    awaits_base: bool,
    base_asked_at: Option<Time>,
    /// The closer is giving labels new ids. Until it has, no input is read and no round is sealed.
    is_forgetting: bool,
    last_poll_had_records: bool,
    checkpointed_at: Time,
    state_size: StateSize,
}

impl<L: Log> Shard<L> {
    pub fn start(
        mut log: L,
        opened: Opened,
        settings: Arc<DaemonSettings>,
        private_status: Arc<PrivateStatus>,
        now: Time,
    ) -> Result<Self, Halt> {
        let Opened {
            stream,
            restored,
            positions,
            state_size,
            input_rules,
            ledger_entry,
        } = opened;
        let Restored {
            intake,
            writer,
            releaser,
            base_builder,
            replay,
            first_writes,
        } = restored;
        log.read_input_from(positions)?;
        let closer = Closer::new(releaser, base_builder, settings.tuning.transaction_bytes);
        let worker = if settings.tuning.closes_on_own_thread {
            Worker::on_thread(closer, stream.shard)
        } else {
            Worker::InStep(closer.into())
        };
        let past_rounds = intake.rounds_ended(now);
        let mut shard = Self {
            log,
            records: RecordHandler::new(&settings, input_rules),
            worker,
            settings,
            private_status,
            stream,
            intake,
            writer,
            barrier: Barrier::None,
            input_check: InputCheck::new(past_rounds),
            summaries: SummarySchedule::default(),
            awaits_base: false,
            last_poll_had_records: true,
            checkpointed_at: now,
            base_asked_at: None,
            is_forgetting: false,
            state_size,
        };
        shard.commit_first(first_writes, now)?;
        spending::record(&shard.settings, &ledger_entry)?;
        shard.worker.submit(CloserTask::Close(replay.into()));
        Ok(shard)
    }

    /// Stores what opening the shard has settled. Only then does it count as started.
    fn commit_first(&mut self, mut writes: Vec<Write>, now: Time) -> Result<(), Fault> {
        let positions = self.input_positions()?;
        writes.extend(self.writer.checkpoint(&mut self.intake, positions));
        self.commit_input(writes, now)?;
        self.private_status.started(
            self.stream.privacy.mechanism,
            self.stream.shard,
            self.writer.sealed(),
            self.writer.published(),
        );
        Ok(())
    }

    pub fn step(&mut self, now: Time) -> Result<(), Halt> {
        let started = Instant::now();
        self.forget_if_due(now);
        if self.is_forgetting {
            return Ok(self.take_from_closer(now, started)?);
        }

        self.check_input_if_due(now)?;
        if let Some(round) = self.round_to_seal(now)? {
            self.seal(round, now)?;
        } else if self.is_checkpoint_due(now) {
            self.checkpoint_or_probe(now)?;
        }
        self.give_closer_jobs(now);
        if let Err(fault) = self.read_input(now) {
            return Err(self.explain_failed_read(fault));
        }
        Ok(self.take_from_closer(now, started)?)
    }

    /// Whether the stream has an end, and this shard's last round is out, with all forgotten that
    /// should be.
    pub fn is_finished(&self) -> bool {
        self.is_sealed_to_the_end() && !self.is_publishing() && !self.owes_forgetting()
    }

    pub fn last_round(&self) -> Option<u64> {
        self.stream.clock.last_round()
    }

    fn is_publishing(&self) -> bool {
        self.writer.published() < self.writer.sealed()
    }

    fn is_sealed_to_the_end(&self) -> bool {
        self.stream.clock.is_over_after(self.writer.sealed())
    }

    /// The rounds whose end and grace have passed. Only the wall clock decides this: a watermark
    /// taken from events would let one event move many others between rounds.
    fn rounds_due(&self, now: Time) -> u64 {
        let grace_micros = self.settings.grace.as_micros() as i128;
        self.intake.rounds_ended(now.plus_micros(-grace_micros))
    }

    /// When a round's end and grace have passed. Rounds counted in events have no such time.
    fn due_time(&self, round: u64) -> Option<Time> {
        let end = self.stream.clock.end_of(round)?;
        Some(end.plus_micros(self.settings.grace.as_micros() as i128))
    }

    /// The last round that may be sealed now, if it has not been.
    fn round_to_seal(&mut self, now: Time) -> Result<Option<u64>, Fault> {
        if self.stream.clock.counts_events() {
            let full = self.rounds_due(now);
            let can_seal = full > self.writer.sealed() && !self.is_publishing();
            return Ok(can_seal.then_some(full));
        }
        if !self.barrier.is_reading() {
            return Ok(None);
        }
        let positions = self.input_positions()?;
        Ok(self.barrier.pass(&positions))
    }

    /// How far the input has been read. A record that waits for its schema has not been.
    fn input_positions(&mut self) -> Result<Positions, Fault> {
        let mut positions = self.log.input_positions()?;
        if let Some(held) = self.records.held() {
            positions.insert(held.partition, held.offset);
        }
        Ok(positions)
    }

    fn read_input(&mut self, now: Time) -> Result<(), Fault> {
        let is_backed_up = self.stream.clock.counts_events()
            && self.rounds_due(now) > self.writer.sealed() + MAX_FULL_ROUNDS;
        if is_backed_up || self.is_sealed_to_the_end() {
            self.last_poll_had_records = false;
            return Ok(());
        }

        if self.records.held().is_some() {
            self.wait_for_schema(now);
            return Ok(());
        }

        let bytes_before = self.records.unsaved.bytes;
        let wait = self.idle_wait(now);
        self.log.poll_input(wait, |record| {
            self.records.take(&record, &mut self.intake, now);
            let has_room = self.records.unsaved.bytes < self.settings.tuning.checkpoint_bytes;
            if has_room && self.records.held().is_none() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        self.last_poll_had_records = self.records.unsaved.bytes > bytes_before;
        Ok(())
    }

    fn wait_for_schema(&mut self, now: Time) {
        let shard = self.stream.shard;
        // No input is read meanwhile, so the closer is the only other thing to wait for.
        let wait = if self.is_publishing() {
            BUSY_WAIT
        } else {
            IDLE_WAIT
        };
        match self.records.take_held(wait, &mut self.intake, now) {
            RegistryNews::None => {}
            RegistryNews::Failed(cause) => self.private_status.registry_failed(shard, &cause),
            RegistryNews::Answered => self.private_status.registry_answered(shard),
        }
    }

    /// Lost input is the likeliest cause, and the better explanation.
    fn explain_failed_read(&mut self, fault: Fault) -> Halt {
        match self.bounds_unless_lost() {
            Err(refusal @ Halt::Refusal(_)) => refusal,
            _ => fault.into(),
        }
    }

    /// How long there is nothing to do but wait for input.
    fn idle_wait(&self, now: Time) -> Duration {
        if self.is_publishing() || self.writer.is_staging() {
            return Duration::ZERO;
        }
        if self.awaits_base || self.barrier.is_reading() {
            return BUSY_WAIT;
        }
        let is_held_up = self.input_check.failing_since.is_some()
            || matches!(self.barrier, Barrier::OpenTransactions { .. });
        match self.due_time(self.writer.sealed() + 1) {
            Some(due) if !is_held_up => time_between(now, due).min(IDLE_WAIT),
            _ => IDLE_WAIT,
        }
    }
}

/// It is zero if `to` is the earlier.
fn time_between(from: Time, to: Time) -> Duration {
    Duration::from_micros((to.unix_micros() - from.unix_micros()).max(0) as u64)
}
