//! The shard loop: read, checkpoint, seal, publish.
//!
//! It is handed the time and a [`Log`], and does one bounded step at a time. After any error it
//! must be dropped, since what has committed is then in doubt, and opened again from the log.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::DaemonSettings;
use super::board::Board;
use super::closer::{Batch, Closer, Done, Job, Worker};
use super::inbox::Inbox;
use super::opening::{Opened, check_input};
use super::refusal::{Halt, Refusal};
use crate::engine::state::{Ledger, Positions, Restored, StateSize, Write};
use crate::engine::{Clock, Intake, Stream};
use crate::format::Encoding;
use crate::graph::Time;
use crate::kafka::{Fault, InputBounds, Log, Transaction};

/// How often the input's partitions and ends are asked for, when no round is due.
const LOOK_EVERY: Duration = Duration::from_secs(1);
const IDLE_WAIT: Duration = Duration::from_millis(50);
const BUSY_WAIT: Duration = Duration::from_millis(1);
/// Input waits once this many rounds counted in events are full and not yet sealed.
const MAX_FULL_ROUNDS: u64 = 1 << 16;

/// Rounds that are past their grace, and close once the input has been read to these ends.
struct Barrier {
    round: u64,
    ends: Positions,
}

pub(super) struct Shard<L> {
    log: L,
    settings: Arc<DaemonSettings>,
    board: Arc<Board>,
    stream: Stream,
    inbox: Inbox,
    intake: Intake,
    ledger: Ledger,
    worker: Worker,
    barrier: Option<Barrier>,
    /// Whether the worker owes a base.
    awaits_base: bool,
    /// Whether the last poll gave records.
    is_flowing: bool,
    /// Whether the last look at the input failed.
    is_cut_off: bool,
    /// `None` from a look until the next step, so that a slow look leaves as long for reading.
    looked_at: Option<Time>,
    checkpointed_at: Time,
    archived_at: Time,
    state_size: StateSize,
}

impl<L: Log> Shard<L> {
    pub fn start(
        mut log: L,
        opened: Opened,
        settings: Arc<DaemonSettings>,
        board: Arc<Board>,
        now: Time,
    ) -> Result<Self, Halt> {
        let Opened { stream, restored, positions, state_size } = opened;
        let Restored { intake, ledger, curator, archiver, cadence, replay, first_writes } =
            restored;
        log.read_input_from(positions)?;
        let batch_bytes = settings.tuning.transaction_bytes;
        let closer = Closer {
            stream: stream.clone(),
            curator,
            archiver,
            cadence,
            batch_bytes,
            jobs: VecDeque::new(),
        };
        let mut shard = Self {
            log,
            inbox: Inbox::new(&settings),
            worker: Worker::start(closer, settings.tuning.overlap),
            settings,
            board,
            stream,
            intake,
            ledger,
            barrier: None,
            awaits_base: false,
            is_flowing: true,
            is_cut_off: false,
            looked_at: Some(Time::UNIX_EPOCH),
            checkpointed_at: now,
            archived_at: Time::UNIX_EPOCH,
            state_size,
        };
        let positions = shard.log.input_positions()?;
        let checkpoint = shard.ledger.checkpoint(&mut shard.intake, positions);
        shard.commit_input([first_writes, checkpoint].concat(), now)?;
        shard.board.started(shard.stream.shard, shard.ledger.sealed(), shard.ledger.published());
        shard.worker.submit(Job::Close(replay.into()));
        Ok(shard)
    }

    /// Whether the stream has an end, and this shard's last round is out.
    pub fn is_finished(&self) -> bool {
        self.is_sealed_to_the_end() && !self.is_publishing()
    }

    pub fn last_round(&self) -> Option<u64> {
        self.stream.clock.last_round()
    }

    pub fn step(&mut self, now: Time) -> Result<(), Halt> {
        self.look_at_input(now)?;
        if let Some(round) = self.ready_to_seal(now)? {
            self.seal(round, now)?;
        } else if self.is_checkpoint_due(now) {
            self.checkpoint(now)?;
        }
        self.ask_for_base(now);
        if let Err(fault) = self.read_input(now) {
            self.log.input_bounds().map_or(Ok(()), |bounds| self.refuse_truncation(&bounds))?;
            return Err(fault.into());
        }
        let wait =
            if self.is_publishing() && !self.is_flowing { BUSY_WAIT } else { Duration::ZERO };
        match self.worker.next(wait) {
            Some(Done::Batch(batch)) => self.publish(*batch, now)?,
            Some(Done::Base(base)) => {
                self.ledger.stage(base);
                self.awaits_base = false;
            }
            // A bounded part at a time, so that a large merge holds nothing up.
            None if self.ledger.is_staging() => {
                let writes = self.ledger.write_staged(self.settings.tuning.transaction_bytes);
                self.commit_state(writes)?;
            }
            None => {}
        }
        Ok(())
    }

    /// Stores what has been read, so that nobody need read it again.
    pub fn checkpoint(&mut self, now: Time) -> Result<(), Fault> {
        let positions = self.log.input_positions()?;
        self.checkpointed_at = now;
        if positions == *self.ledger.positions() {
            return Ok(());
        }
        let writes = self.ledger.checkpoint(&mut self.intake, positions);
        self.commit_input(writes, now)
    }

    fn is_publishing(&self) -> bool {
        self.ledger.published() < self.ledger.sealed()
    }

    fn is_sealed_to_the_end(&self) -> bool {
        self.last_round().is_some_and(|last| self.ledger.sealed() >= last)
    }

    fn is_checkpoint_due(&self, now: Time) -> bool {
        let (tuning, unsaved) = (self.settings.tuning, self.inbox.unsaved.bytes);
        unsaved >= tuning.checkpoint_bytes
            || has_passed(tuning.checkpoint_every, self.checkpointed_at, now)
    }

    /// The rounds whose end and grace have passed. Only the wall clock decides this: a watermark
    /// taken from events would let one event move many others between rounds.
    fn rounds_due(&self, now: Time) -> u64 {
        self.intake.rounds_ended(now.plus_micros(-(self.settings.grace.as_micros() as i128)))
    }

    /// Finds new partitions, measures lag, and sets the barrier for rounds that have fallen due.
    fn look_at_input(&mut self, now: Time) -> Result<(), Halt> {
        let due = self.rounds_due(now);
        let needs_barrier = matches!(self.stream.clock, Clock::Duration { .. })
            && due > self.ledger.sealed()
            && self.barrier.is_none()
            && !self.is_publishing();
        let looked_at = *self.looked_at.get_or_insert(now);
        if self.is_sealed_to_the_end()
            || !(needs_barrier && !self.is_cut_off || has_passed(LOOK_EVERY, looked_at, now))
        {
            return Ok(());
        }
        self.looked_at = None;
        let bounds = match self.log.input_bounds() {
            Err(Fault::Unavailable(cause)) => {
                if !std::mem::replace(&mut self.is_cut_off, true) {
                    tracing::warn!(shard = self.stream.shard, "waiting for the broker: {cause}");
                }
                return Ok(());
            }
            bounds => bounds?,
        };
        self.is_cut_off = false;
        self.refuse_truncation(&bounds)?;
        let positions = self.log.input_positions()?;
        if positions.iter().any(|(partition, &position)| {
            bounds.get(partition).is_none_or(|bounds| position > bounds.end)
        }) {
            return Err(Fault::Interrupted(
                "the input's offsets seem to have gone backwards".into(),
            )
            .into());
        } else if bounds.len() > positions.len() {
            let mut added =
                check_input(&positions, &bounds, &self.stream, self.settings.accept_input_loss)?;
            added.retain(|partition, _| !positions.contains_key(partition));
            self.log.read_input_from(added)?;
        }
        let lag = bounds
            .iter()
            .map(|(partition, bounds)| {
                bounds.end - positions.get(partition).unwrap_or(&bounds.start)
            })
            .sum();
        self.board.looked(self.stream.shard, lag, due.saturating_sub(self.ledger.published()));
        if needs_barrier {
            self.barrier = Some(Barrier {
                round: due,
                ends: bounds
                    .into_iter()
                    .map(|(partition, bounds)| (partition, bounds.end))
                    .collect(),
            });
        }
        Ok(())
    }

    /// Refuses now, since producers may have hidden it again by the time of a restore.
    fn refuse_truncation(&self, bounds: &InputBounds) -> Result<(), Refusal> {
        let is_truncated = |(partition, &position): (&i32, &i64)| {
            bounds.get(partition).is_some_and(|bounds| position > bounds.end)
        };
        if self.ledger.positions().iter().any(is_truncated) {
            check_input(
                self.ledger.positions(),
                bounds,
                &self.stream,
                self.settings.accept_input_loss,
            )?;
        }
        Ok(())
    }

    fn ready_to_seal(&mut self, now: Time) -> Result<Option<u64>, Fault> {
        if let Clock::Events(_) = self.stream.clock {
            return Ok(Some(self.rounds_due(now))
                .filter(|&full| full > self.ledger.sealed() && !self.is_publishing()));
        } else if self.barrier.is_none() {
            return Ok(None);
        }
        let positions = self.log.input_positions()?;
        let is_reached = |barrier: &mut Barrier| {
            barrier.ends.iter().all(|(partition, end)| positions.get(partition) >= Some(end))
        };
        Ok(self.barrier.take_if(is_reached).map(|barrier| barrier.round))
    }

    fn read_input(&mut self, now: Time) -> Result<(), Fault> {
        let is_backed_up = matches!(self.stream.clock, Clock::Events(_))
            && self.rounds_due(now) > self.ledger.sealed() + MAX_FULL_ROUNDS;
        let (wait, before) = (self.idle_wait(now), self.inbox.unsaved.bytes);
        if !is_backed_up && !self.is_sealed_to_the_end() {
            let (inbox, intake, limit) =
                (&mut self.inbox, &mut self.intake, self.settings.tuning.checkpoint_bytes);
            self.log.poll_input(wait, |record| {
                inbox.take(&record, intake, now);
                if inbox.unsaved.bytes < limit {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })?;
        }
        self.is_flowing = self.inbox.unsaved.bytes > before;
        Ok(())
    }

    /// How long there is nothing to do but wait for input.
    fn idle_wait(&self, now: Time) -> Duration {
        if self.is_publishing() || self.ledger.is_staging() {
            return Duration::ZERO;
        } else if self.awaits_base || self.barrier.is_some() {
            return BUSY_WAIT;
        }
        let next_end =
            self.stream.clock.end_of(self.ledger.sealed() + 1).filter(|_| !self.is_cut_off);
        next_end.map_or(IDLE_WAIT, |end| {
            let until_due = end.plus_micros(self.settings.grace.as_micros() as i128).unix_micros()
                - now.unix_micros();
            Duration::from_micros(until_due.max(0) as u64).min(IDLE_WAIT)
        })
    }

    fn seal(&mut self, round: u64, now: Time) -> Result<(), Fault> {
        let positions = self.log.input_positions()?;
        let output = (self.settings.encoding == Encoding::Json, self.settings.deltas);
        let (writes, rounds) = self.ledger.seal(&mut self.intake, positions, round, output, now);
        self.commit_input(writes, now)?;
        self.board.sealed(self.stream.shard, round);
        self.worker.submit(Job::Close(rounds.into()));
        Ok(())
    }

    fn ask_for_base(&mut self, now: Time) {
        if self.ledger.wants_base()
            && !self.awaits_base
            && has_passed(self.settings.tuning.checkpoint_every, self.archived_at, now)
        {
            (self.awaits_base, self.archived_at) = (true, now);
            self.worker.submit(Job::Archive);
        }
    }

    fn publish(&mut self, mut batch: Batch, now: Time) -> Result<(), Fault> {
        let started = Instant::now();
        if !batch.records.is_empty() {
            let mark = self.ledger.mark_published(batch.through, batch.cadence.delta_edges);
            self.commit(Transaction {
                state: vec![mark],
                releases: std::mem::take(&mut batch.records),
                ..Transaction::default()
            })?;
            let since_end = self
                .stream
                .clock
                .end_of(batch.through)
                .map(|end| (now.unix_micros() - end.unix_micros()).max(0) as u64);
            let delay = since_end.map(|micros| {
                (Duration::from_micros(micros) + started.elapsed())
                    .saturating_sub(self.settings.grace)
            });
            self.board.published(self.stream.shard, batch.through, batch.work.slowest_round, delay);
        }
        self.board.show(self.stream.shard, batch);
        Ok(())
    }

    /// Commits a checkpoint or a seal, with the dead letters and positions that go with it.
    fn commit_input(&mut self, state: Vec<Write>, now: Time) -> Result<(), Fault> {
        let unsaved = std::mem::take(&mut self.inbox.unsaved);
        let positions = self.ledger.positions().clone();
        self.commit(Transaction {
            state,
            dead_letters: unsaved.dead_letters,
            positions,
            ..Transaction::default()
        })?;
        self.checkpointed_at = now;
        self.board.counted(unsaved.tally);

        let tuning = self.settings.tuning;
        if let Some((pages, switch)) = self.ledger.condense_journal(tuning.journal_slack_rows) {
            let largest = pages.iter().map(Write::bytes).max().unwrap_or(1);
            for part in pages.chunks(tuning.transaction_bytes.div_ceil(largest)) {
                self.commit_state(part.to_vec())?;
            }
            self.commit_state(switch)?;
        }
        Ok(())
    }

    fn commit_state(&mut self, state: Vec<Write>) -> Result<(), Fault> {
        self.commit(Transaction { state, ..Transaction::default() })
    }

    fn commit(&mut self, transaction: Transaction) -> Result<(), Fault> {
        let written = self.state_size.record(&transaction.state);
        let started = Instant::now();
        self.log.commit(transaction)?;
        self.board.committed(
            self.stream.shard,
            started.elapsed(),
            written,
            self.state_size.bytes(),
        );
        Ok(())
    }
}

/// Also true if the wall clock has been set back by as much.
fn has_passed(period: Duration, since: Time, now: Time) -> bool {
    u128::from(now.unix_micros().abs_diff(since.unix_micros())) >= period.as_micros()
}
