//! The rounds that cover a file's events.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, ensure};

use crate::engine::{Clock, Stream};
use crate::graph::Time;

/// Well above a year of one-minute rounds, and far below what one wrong date would ask for.
const MAX_ROUNDS: u64 = 2_000_000;
const NO_EVENTS: &str = "there are no events, so the rounds are unknown; give --start and --end";

/// How far a file's events go.
pub(crate) struct Extent {
    pub events: u64,
    /// From the earliest to the latest. `None` if there are no events.
    pub times: Option<RangeInclusive<Time>>,
}

/// A clock, and how many of its rounds cover a file's events.
pub(crate) struct FittedClock {
    pub clock: Clock,
    pub rounds: u64,
}

impl Extent {
    /// The stream's clock as it covers the events. Of rounds that are counted in events, the last may
    /// be short.
    pub fn fit(&self, stream: &Stream) -> Result<FittedClock> {
        if let Clock::Events(events) = stream.clock {
            return Ok(FittedClock {
                clock: stream.clock,
                rounds: self.events.div_ceil(events).max(1),
            });
        }

        let schedule = match &self.times {
            Some(times) => stream.schedule_from(*times.start()),
            None => stream
                .clock
                .schedule()
                .filter(|_| !stream.starts_at_creation),
        };
        let schedule = schedule.context(NO_EVENTS)?;

        let start = schedule.start;
        let end = stream.clock.end();
        let after_last = self
            .times
            .as_ref()
            .map(|times| start.max(*times.end()).plus_micros(1));
        let until = end.or(after_last).context(NO_EVENTS)?;
        let rounds = schedule.begun_before(until);
        ensure!(
            rounds <= MAX_ROUNDS,
            "from {start} to {} there are {rounds} rounds, and the limit is {MAX_ROUNDS}; if a \
             time in the file is wrong, mend it or bound the span with --start and --end, or \
             else choose a longer --every",
            end.unwrap_or(until.plus_micros(-1))
        );

        let clock = Clock::of(schedule, end);
        Ok(FittedClock { clock, rounds })
    }
}
