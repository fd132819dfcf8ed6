//! The part of the shard loop that stores what has been read: checkpoints and seals.

use std::time::Instant;

use super::Shard;
use super::timing::has_passed;
use crate::daemon::closer::CloserTask;
use crate::engine::state::{FormatVersion, OutputSettings, Rewrite, Write};
use crate::graph::Time;
use crate::kafka::{Fault, GroupProgress, Log, Transaction};
use crate::message::Encoding;
use crate::monitor::Commit;

impl<L: Log> Shard<L> {
    /// Stores what has been read, so that nobody need read it again.
    pub fn checkpoint(&mut self, now: Time) -> Result<(), Fault> {
        let positions = self.input_positions()?;
        self.checkpointed_at = now;
        if positions == *self.writer.positions() {
            return Ok(());
        }
        let writes = self.writer.checkpoint(&mut self.intake, positions);
        self.commit_input(writes, now)
    }

    /// With nothing to store, it commits the same offsets again. So a producer that has stopped
    /// working is found and replaced before a round falls due.
    pub(super) fn checkpoint_or_probe(&mut self, now: Time) -> Result<(), Fault> {
        let is_idle = self.input_positions()? == *self.writer.positions();
        let can_probe = self.input_check.failing_since.is_none()
            && !self.writer.positions().is_empty()
            && !self.is_sealed_to_the_end();
        if is_idle && can_probe {
            self.commit(Transaction {
                group: self.group_progress(),
                ..Transaction::default()
            })?;
        }
        self.checkpoint(now)
    }

    pub(super) fn is_checkpoint_due(&self, now: Time) -> bool {
        let has_read_enough = self.records.unsaved.bytes >= self.settings.tuning.checkpoint_bytes;
        has_read_enough || self.is_checkpoint_time(now)
    }

    pub(super) fn is_checkpoint_time(&self, now: Time) -> bool {
        has_passed(
            self.settings.tuning.checkpoint_every,
            self.checkpointed_at,
            now,
        )
    }

    /// Closes the rounds up to `round` for good. Only then does the closer get them.
    pub(super) fn seal(&mut self, round: u64, now: Time) -> Result<(), Fault> {
        let positions = self.input_positions()?;
        let output = OutputSettings {
            json: self.settings.encoding == Encoding::Json,
            deltas: self.settings.deltas,
        };
        let writes = self
            .writer
            .seal(&mut self.intake, positions, round, output, now);
        let sealed = self.writer.hand_over(&self.intake);
        self.commit_input(writes, now)?;

        self.private_status.sealed(self.stream.shard, round);
        self.worker.submit(CloserTask::Close(sealed.into()));
        Ok(())
    }

    /// Commits a checkpoint or a seal, with the dead letters and positions that go with it.
    pub(super) fn commit_input(&mut self, state: Vec<Write>, now: Time) -> Result<(), Fault> {
        let unsaved = std::mem::take(&mut self.records.unsaved);
        self.commit(Transaction {
            state,
            dead_letters: unsaved.dead_letters,
            group: self.group_progress(),
            ..Transaction::default()
        })?;
        self.checkpointed_at = now;

        self.private_status.counted(unsaved.counts);
        if let Some(warning) = self.records.fields_warning() {
            self.private_status.fields_missing(&warning);
        }
        self.condense_journal()
    }

    fn condense_journal(&mut self) -> Result<(), Fault> {
        let tuning = self.settings.tuning;
        match self.writer.condense_journal(tuning.journal_slack_rows) {
            Some(rewrite) => self.commit_rewrite(rewrite),
            None => Ok(()),
        }
    }

    pub(super) fn commit_rewrite(&mut self, rewrite: Rewrite) -> Result<(), Fault> {
        let largest_page = rewrite.pages.iter().map(Write::bytes).max().unwrap_or(1);
        let pages_at_a_time = self
            .settings
            .tuning
            .transaction_bytes
            .div_ceil(largest_page);
        for pages in rewrite.pages.chunks(pages_at_a_time) {
            self.commit_state(pages.to_vec())?;
        }
        self.commit_state(rewrite.switch)
    }

    pub(super) fn commit_state(&mut self, state: Vec<Write>) -> Result<(), Fault> {
        self.commit(Transaction {
            state,
            ..Transaction::default()
        })
    }

    pub(super) fn commit(&mut self, mut transaction: Transaction) -> Result<(), Fault> {
        FormatVersion::of(&self.stream).stamp(&mut transaction.state);
        let bytes_written = self.state_size.record(&transaction.state);
        let started = Instant::now();
        self.log.commit(transaction)?;
        let commit = Commit {
            took: started.elapsed(),
            bytes_written,
            state_bytes: self.state_size.bytes(),
        };
        self.private_status.committed(self.stream.shard, commit);
        Ok(())
    }

    fn group_progress(&self) -> GroupProgress {
        GroupProgress {
            positions: self.writer.positions().clone(),
            sealed_round: Some(self.writer.sealed()),
        }
    }
}
