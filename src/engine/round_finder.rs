//! Tells the rounds of a file's events apart, before it is known which of them is the first.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Clock, Placement, Stream};
use crate::graph::{Schedule, Time};
use crate::privacy::Periods;

/// The sums of a round of fewer events would take more memory than those do.
const MIN_SUMMED_EVENTS: u64 = 64;

/// Numbers rounds as they are met, from 0. A stream that was given no start gets one that begins a
/// round of its first event, and the same boundaries follow from any event that might be the first.
pub(crate) struct RoundFinder {
    /// Its start is that of the last round to be worked out, if it was given none.
    stream: Stream,
    /// The times in each round, by its number.
    spans: Vec<Range<Time>>,
    numbers_by_start: BTreeMap<Time, usize>,
    /// The next event is most likely in the same round.
    last_found: usize,
    /// Where rounds are counted in events.
    events_found: u64,
}

/// A round, as the stream would see it if it had the first event.
pub(super) struct RoundAsFirst {
    pub stream_start: Time,
    pub round: u64,
    pub periods: Periods,
}

impl RoundFinder {
    /// `None` if rounds are not worth summing.
    pub fn of(stream: &Stream) -> Option<Self> {
        if matches!(stream.clock, Clock::Events(..MIN_SUMMED_EVENTS)) {
            return None;
        }
        Some(Self {
            stream: stream.clone(),
            spans: Vec::new(),
            numbers_by_start: BTreeMap::new(),
            last_found: 0,
            events_found: 0,
        })
    }

    pub fn counts_events(&self) -> bool {
        self.stream.clock.counts_events()
    }

    /// The number of the round that has this time, or why none has. Where rounds are counted in events,
    /// it must be asked once for each, in the order of time.
    #[inline]
    pub fn find(&mut self, time: Time) -> Result<usize, Placement> {
        if !self.has(self.last_found, time) {
            self.last_found = self.search(time)?;
        }
        Ok(self.last_found)
    }

    /// The start and the number of each round that has been found, in the order of time.
    pub(super) fn found(&self) -> Vec<(Time, usize)> {
        self.numbers_by_start
            .iter()
            .map(|(&start, &number)| (start, number))
            .collect()
    }

    pub(super) fn as_first(&mut self, time: Time) -> RoundAsFirst {
        let schedule = self.schedule_from(time);
        RoundAsFirst {
            stream_start: schedule.start,
            round: schedule.ended_by(time) + 1,
            periods: self.stream.periods(),
        }
    }

    #[inline]
    fn has(&self, number: usize, time: Time) -> bool {
        self.spans
            .get(number)
            .is_some_and(|span| span.contains(&time))
    }

    fn search(&mut self, time: Time) -> Result<usize, Placement> {
        if let Clock::Events(events) = self.stream.clock {
            let number = self.events_found / events;
            self.events_found += 1;
            return Ok(number as usize);
        }
        let latest_begun = self.numbers_by_start.range(..=time).next_back();
        match latest_begun {
            Some((_, &number)) if self.has(number, time) => Ok(number),
            _ => self.add_round_of(time),
        }
    }

    fn add_round_of(&mut self, time: Time) -> Result<usize, Placement> {
        let end = self.stream.clock.end();
        if end.is_some_and(|end| time >= end) {
            return Err(Placement::AfterEnd);
        }
        let schedule = self.schedule_from(time);
        if time < schedule.start && !self.stream.starts_at_creation {
            return Err(Placement::BeforeStart);
        }

        let ended = schedule.ended_by(time);
        let start = schedule.end_of(ended);
        let number = *self
            .numbers_by_start
            .entry(start)
            .or_insert(self.spans.len());
        if number == self.spans.len() {
            let round_end = schedule.end_of(ended + 1);
            self.spans
                .push(start..end.map_or(round_end, |end| end.min(round_end)));
        }
        Ok(number)
    }

    pub(super) fn schedule_from(&mut self, first_event: Time) -> Schedule {
        let schedule = self
            .stream
            .schedule_from(first_event)
            .expect("its rounds go by time");
        self.stream.clock = Clock::of(schedule, self.stream.clock.end());
        schedule
    }
}
