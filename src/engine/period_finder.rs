//! Tells which of a file's events share an allowance, before it is known where the stream starts.

use hashbrown::HashMap;

use super::round_finder::RoundFinder;
use super::{Clock, Stream};
use crate::graph::{Time, Zone};
use crate::privacy::{Periods, Privacy};

/// Numbers spans of time, each of which lies in one allowance period wherever the stream starts.
/// Given a start, they are the periods themselves.
pub(crate) struct PeriodFinder {
    rounds: RoundFinder,
    /// With the privacy whose periods these are.
    stream: Stream,
    /// By the numbers of `rounds`: a round's own number and periods, if it had the first event.
    as_first: Vec<(u64, Periods)>,
    numbers: HashMap<[u64; 2], u32>,
    /// A time in each span, by its number.
    times: Vec<Time>,
}

impl PeriodFinder {
    /// For the rounds of `stream`, under another privacy. `None` if they are counted in events.
    pub fn of(stream: &Stream, privacy: &Privacy, zone: Zone) -> Option<Self> {
        stream.clock.schedule()?;
        Some(Self {
            rounds: RoundFinder::of(stream)?,
            stream: Stream {
                privacy: privacy.clone(),
                period_zone: Some(zone),
                ..stream.clone()
            },
            as_first: Vec::new(),
            numbers: HashMap::new(),
            times: Vec::new(),
        })
    }

    /// `None` for a time that is in no round.
    pub fn find(&mut self, time: Time) -> Option<u32> {
        let number = self.rounds.find(time).ok()?;
        if number == self.as_first.len() {
            let schedule = self.rounds.schedule_from(time);
            self.stream.clock = Clock::of(schedule, None);
            self.as_first
                .push((schedule.ended_by(time) + 1, self.stream.periods()));
        }

        let (round, periods) = self.as_first[number];
        let of_round = match periods {
            Periods::ForLife => 0,
            _ if self.stream.starts_at_creation => number as u64,
            _ => periods.of_round(round),
        };
        let span = [of_round, periods.in_round(round, time)];
        Some(*self.numbers.entry(span).or_insert_with(|| {
            self.times.push(time);
            self.times.len() as u32 - 1
        }))
    }

    /// A time in each span, by its number.
    pub fn times(&self) -> &[Time] {
        &self.times
    }
}
