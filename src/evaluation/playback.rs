//! Goes through a sorted recording a round at a time.

use std::iter::Peekable;

use anyhow::Result;

use super::recording::{Recording, Row};
use crate::engine::{AdmissionCounts, Clock, Engine};
use crate::graph::Attributes;

pub(crate) struct Playback<'a, I: Iterator> {
    recording: &'a Recording,
    rows: Peekable<I>,
    rows_taken: u64,
    clock: Clock,
    pub counts: AdmissionCounts,
}

impl<'a, I: Iterator<Item = Row>> Playback<'a, I> {
    /// `rows` are the recording's. They may have been taken out of it, to be freed as they are played.
    pub fn new(recording: &'a Recording, rows: I, clock: Clock) -> Self {
        Self {
            recording,
            rows: rows.peekable(),
            rows_taken: 0,
            clock,
            counts: AdmissionCounts::default(),
        }
    }

    /// Gives an engine the rows of its next round, and closes that.
    pub fn play_round(&mut self, engine: &mut Engine) -> Result<()> {
        let recording = self.recording;
        let mut spare = Attributes::default();
        let mut counts = AdmissionCounts::default();
        for row in self.rows_through(engine.rounds_closed() + 1) {
            let event = recording.event(&row, &mut spare);
            counts.count(match recording.summed_steps(&row) {
                Some(steps) => engine.push_sum(&event, steps)?,
                None => engine.push(&event)?,
            });
        }
        self.counts += counts;
        engine.close_round();
        Ok(())
    }

    /// The rows that a stream counts in this round, which must be the next.
    pub(super) fn rows_of(&mut self, round: u64) -> impl Iterator<Item = Row> {
        let clock = self.clock;
        let is_counted =
            move |row: &Row| clock.counts_events() || clock.round_of(row.time).is_some();
        self.rows_through(round).filter(is_counted)
    }

    fn rows_through(&mut self, round: u64) -> impl Iterator<Item = Row> {
        let end = self.clock.end_of(round);
        let most_rows = self.most_rows_through(round);
        std::iter::from_fn(move || {
            let has_room = self.rows_taken < most_rows;
            let row = self
                .rows
                .next_if(|row| has_room && end.is_none_or(|end| row.time < end))?;
            self.rows_taken += 1;
            Some(row)
        })
    }

    /// Only rounds that are counted in events have such a limit.
    fn most_rows_through(&self, round: u64) -> u64 {
        let starts = &self.recording.round_starts;
        match self.clock {
            Clock::Events(events) if starts.is_empty() => round.saturating_mul(events),
            _ => starts
                .get(round as usize)
                .map_or(u64::MAX, |&start| start as u64),
        }
    }
}
