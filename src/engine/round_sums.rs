//! Sums all the events of a file into their rounds, in any order, before any round closes.
//!
//! Memory follows the distinct edges of each round. Under contributor bounds, it follows the events
//! that could still be kept.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::round_finder::RoundFinder;
use super::{Admission, AdmissionCounts, Engine, Placement, Stream};
use crate::graph::{Accumulator, Event, Grid, Interner, Rejection, Time, Weights, Zone};
use crate::privacy::{Allowance, Key, Keying, Periods, SettingError, Sieve};

/// At least this many events are added between two passes that shrink what is held.
const EVENTS_A_PASS: usize = 1 << 20;

/// The exact input of every round of a stream, which is private.
pub(crate) struct RoundSums {
    finder: RoundFinder,
    /// By the finder's numbers.
    rounds: Vec<Accumulator>,
    keying: Keying,
    interner: Interner,
    weights: Weights,
    grid: Grid,
    allowance: Option<Allowance>,
    events_a_pass: usize,
    events_until_pass: usize,
    /// From the earliest event to the latest, in a round or not.
    times: Option<RangeInclusive<Time>>,
    counts: AdmissionCounts,
    steps_sifted_out: i128,
}

impl RoundSums {
    /// `None` if rounds are not worth summing. The settings have been checked.
    pub fn new(stream: &Stream) -> Option<Self> {
        let privacy = &stream.privacy;
        Some(Self {
            finder: RoundFinder::of(stream)?,
            rounds: Vec::new(),
            keying: Keying::new(privacy, stream.directed, stream.zone().unwrap_or(Zone::UTC)),
            interner: Interner::default(),
            weights: privacy.weights(),
            grid: privacy.grid(),
            allowance: privacy.allowance(),
            events_a_pass: EVENTS_A_PASS,
            events_until_pass: EVENTS_A_PASS,
            times: None,
            counts: AdmissionCounts::default(),
            steps_sifted_out: 0,
        })
    }

    /// Adds an event this many times. It must have a time, unless rounds are counted in events. Those
    /// take each event alone, and in the order of time.
    #[inline]
    pub fn add(&mut self, event: &Event<'_>, times: u32) -> Result<(), Rejection> {
        let weight = self.grid.round(self.weights.check(event.weight)?);
        let time = event.time.unwrap_or(Time::UNIX_EPOCH);
        let known = self.times.get_or_insert(time..=time);
        *known = time.min(*known.start())..=time.max(*known.end());

        let number = match self.finder.find(time) {
            Ok(number) => number,
            Err(placement) => {
                self.counts
                    .count_repeated(Admission::of(weight, placement), times.into());
                return Ok(());
            }
        };
        if number == self.rounds.len() {
            self.rounds.push(Accumulator::default());
        }

        let keyed = self.keying.key(event, &mut self.interner)?;
        keyed.add_to(&mut self.rounds[number], weight.steps, time, times);
        let admission = Admission {
            measures: keyed.flags,
            ..Admission::of(weight, Placement::OnTime)
        };
        self.counts.count_repeated(admission, times.into());

        // Under bounds, each of the times is held apart.
        let held = self.allowance.map_or(1, |_| times as usize);
        self.events_until_pass = self.events_until_pass.saturating_sub(held);
        if self.events_until_pass == 0 {
            self.shrink();
        }
        Ok(())
    }

    /// Makes adding these events quicker, and changes nothing.
    pub fn prefetch(&self, events: &[Event<'_>]) {
        self.interner.prefetch(events);
    }

    /// From the earliest event to the latest.
    pub fn times(&self) -> Option<RangeInclusive<Time>> {
        self.times.clone()
    }

    pub fn counts(&self) -> AdmissionCounts {
        self.counts
    }

    /// What contributor bounds would have dropped, and the engine never sees.
    pub fn weight_sifted_out(&self) -> f64 {
        self.grid.weight(self.steps_sifted_out as f64)
    }

    /// An engine whose open rounds have all the events. `stream` is the one that was given before,
    /// now with its start, its horizon and its mechanism.
    pub fn into_engine(self, stream: Stream, key: Key) -> Result<Engine, SettingError> {
        let mut round_of: Vec<_> = (1..=self.rounds.len() as u64).collect();
        if let Some(schedule) = stream.clock.schedule() {
            for (start, number) in self.finder.found() {
                round_of[number] = schedule.ended_by(start) + 1;
            }
        }
        let mut gains: BTreeMap<u64, Accumulator> = BTreeMap::new();
        for (round, sums) in round_of.into_iter().zip(self.rounds) {
            gains.entry(round).or_default().absorb(sums.finish());
        }

        let mut engine = Engine::with_labels(stream, &key, self.interner)?;
        engine.intake.refill(gains);
        Ok(engine)
    }

    /// The next pass waits for as many events as this one had work, so each event pays a constant.
    #[cold]
    fn shrink(&mut self) {
        let mut work = self.rounds.len();
        match self.allowance {
            Some(allowance) => {
                self.sift(allowance);
                work += self.rounds.iter().map(Accumulator::entries).sum::<usize>();
            }
            None => self.rounds.iter_mut().for_each(Accumulator::compact),
        }
        self.events_until_pass = work.max(self.events_a_pass);
    }

    /// Until the start is known, two rounds share an allowance only if they do under any start.
    fn sift(&mut self, allowance: Allowance) {
        let spelling = self.keying.spelling(&self.interner);
        let mut sieve = Sieve::new(allowance);
        let mut last_period = None;
        for (start, number) in self.finder.found() {
            let own = self.finder.as_first(start);
            let period = match own.periods {
                Periods::ForLife => None,
                periods => Some((own.stream_start, periods.of_round(own.round))),
            };
            if std::mem::replace(&mut last_period, period) != period {
                sieve = Sieve::new(allowance);
            }

            let events = self.rounds[number].contributions_mut();
            let period_of = |time| own.periods.in_round(own.round, time);
            self.steps_sifted_out += sieve.sift(events, spelling, period_of);
        }
    }
}

#[cfg(test)]
impl RoundSums {
    pub(super) fn shrinking_every(self, events: usize) -> Self {
        Self {
            events_a_pass: events,
            events_until_pass: events,
            ..self
        }
    }

    pub(super) fn entries(&self) -> usize {
        self.rounds.iter().map(Accumulator::entries).sum()
    }
}
