//! Checks events and sums them into their open rounds.

use std::collections::BTreeMap;
use std::ops::Range;

use super::routing::ShardPlace;
use super::{Admission, Clock, Placement, Stream};
use crate::graph::{
    Accumulator, Contribution, Counter, Event, Grid, GridWeight, IdMap, Interner, Labels,
    Rejection, Renumbering, RoundInput, Time, UsedLabels, Weights, Zone, normalize,
};
use crate::privacy::{Keying, MeasureFlags, Periods, find_listed_edge};

/// The half of an engine that holds the open rounds.
pub(crate) struct Intake {
    clock: Clock,
    last_round: Option<u64>,
    /// Whether events from before the start join round 1.
    keeps_early_events: bool,
    directed: bool,
    by_contributor: bool,
    /// Set if contributors are divided among several shards.
    own_shard: Option<ShardPlace>,
    periods: Periods,
    weights: Weights,
    grid: Grid,
    /// Set with marked labels or measures.
    keying: Option<Box<Keying>>,
    interner: Interner,
    /// What the open rounds have gained since [`Self::drain`], apart from `current`.
    gains: BTreeMap<u64, Accumulator>,
    /// Kept out of the map, since the next event most likely goes to the same round as the last.
    current: Option<CurrentRound>,
    pub(super) closed: u64,
    pub(super) accepted: u64,
    /// The stream's end, once an event has been skipped for being past it.
    pub(super) skipped_from: Option<Time>,
}

struct CurrentRound {
    round: u64,
    /// The times that are on time for it, if rounds go by time.
    times: Option<Range<Time>>,
    gain: Accumulator,
}

enum Destination {
    Round { round: u64, placement: Placement },
    Nowhere(Placement),
}

impl Intake {
    pub(super) fn new(stream: &Stream, interner: Interner) -> Self {
        Self {
            clock: stream.clock,
            last_round: stream.clock.last_round(),
            keeps_early_events: stream.starts_at_creation && !stream.privacy.renews_allowances(),
            directed: stream.directed,
            by_contributor: stream.privacy.bounds().is_some(),
            own_shard: stream.shards_by_contributor().then(|| stream.place()),
            periods: stream.periods(),
            weights: stream.privacy.weights(),
            grid: stream.privacy.grid(),
            keying: Keying::of(
                &stream.privacy,
                stream.directed,
                stream.zone().unwrap_or(Zone::UTC),
            ),
            interner,
            gains: BTreeMap::new(),
            current: None,
            closed: 0,
            accepted: 0,
            skipped_from: None,
        }
    }

    pub(super) fn find_edge(&self, category: &[String], pair: (&str, &str)) -> Option<Counter> {
        find_listed_edge(
            self.keying.as_deref(),
            &self.interner,
            category,
            pair,
            self.directed,
        )
    }

    pub fn labels(&self) -> &Labels {
        self.interner.labels()
    }

    #[inline]
    pub fn push(&mut self, event: &Event<'_>) -> Result<Admission, Rejection> {
        let weight = self.grid.round(self.weights.check(event.weight)?);
        self.push_weighed(event, weight)
    }

    /// The event's own weight is not read.
    #[inline(always)]
    pub(super) fn push_weighed(
        &mut self,
        event: &Event<'_>,
        weight: GridWeight,
    ) -> Result<Admission, Rejection> {
        if let Some(own_shard) = self.own_shard {
            own_shard.check_contributor(event.required_contributor()?)?;
        }
        let (round, placement) = match self.destination(event.time) {
            Destination::Round { round, placement } => (round, placement),
            Destination::Nowhere(placement) => return self.skip(event, placement),
        };

        if self.keying.is_some() {
            return self.push_keyed(event, weight, round, placement);
        }

        self.interner.prefetch_ends(event);
        let source = self.interner.intern(event.source)?;
        let target = self.interner.intern(event.target)?;
        let edge = Counter::edge(source, target, self.directed);
        if self.by_contributor {
            let contribution = Contribution {
                contributor: self.interner.intern(event.required_contributor()?)?,
                time: event.time.unwrap_or(Time::UNIX_EPOCH),
                edge,
                steps: weight.steps as i32,
            };
            self.gain_of(round).add_contribution(contribution);
        } else {
            self.gain_of(round).add(edge, weight.steps);
        }
        self.accepted += 1;
        Ok(Admission::of(weight, placement))
    }

    #[inline(never)]
    fn push_keyed(
        &mut self,
        event: &Event<'_>,
        weight: GridWeight,
        round: u64,
        placement: Placement,
    ) -> Result<Admission, Rejection> {
        let keying = self
            .keying
            .as_mut()
            .expect("the stream has marked labels or measures");
        let keyed = keying.key(event, &mut self.interner)?;
        let time = event.time.unwrap_or(Time::UNIX_EPOCH);
        keyed.add_to(self.gain_of(round), weight.steps, time, 1);
        self.accepted += 1;
        Ok(Admission {
            measures: keyed.flags,
            ..Admission::of(weight, placement)
        })
    }

    pub fn rounds_ended(&self, now: Time) -> u64 {
        let Some(schedule) = self.clock.schedule() else {
            return self.rounds_filled();
        };
        let ended = schedule.ended_by(now);
        self.last_round.map_or(ended, |last| ended.min(last))
    }

    /// For rounds that are counted in events.
    fn rounds_filled(&self) -> u64 {
        match self.clock {
            Clock::Events(events) => self.accepted / events,
            _ => 0,
        }
    }

    pub(super) fn close_next(&mut self) -> RoundInput {
        self.closed += 1;
        let gain = match self.current.take_if(|current| current.round == self.closed) {
            Some(current) => Some(current.gain),
            None => self.gains.remove(&self.closed),
        };
        gain.map(Accumulator::finish).unwrap_or_default()
    }

    /// Whether the open rounds hold at most this many entries.
    pub(super) fn holds_at_most(&mut self, entries: usize) -> bool {
        self.put_current_back();
        let held = || self.gains.values().map(Accumulator::entries).sum::<usize>();
        self.gains.len() <= entries && held() <= entries
    }

    pub(super) fn used_labels(&mut self) -> UsedLabels {
        let mut used = UsedLabels::none_of(self.labels().len());
        self.map_ids(&mut used.marker());
        used
    }

    pub(super) fn renumber(&mut self, renumbering: &Renumbering) {
        self.map_ids(&mut renumbering.mapper());
        self.interner.renumber(renumbering);
    }

    fn map_ids(&mut self, map: &mut IdMap<'_>) {
        self.put_current_back();
        for gain in self.gains.values_mut() {
            gain.map_ids(map);
        }
    }

    /// Takes what the open rounds have gained, by round.
    pub(super) fn drain(&mut self) -> BTreeMap<u64, Accumulator> {
        self.put_current_back();
        std::mem::take(&mut self.gains)
    }

    /// Undoes [`Self::drain`]. Nothing may have been pushed since.
    pub(super) fn refill(&mut self, gains: BTreeMap<u64, Accumulator>) {
        assert!(
            self.gains.is_empty() && self.current.is_none(),
            "it has been drained"
        );
        self.gains = gains;
    }

    /// A bad event is rejected wherever it falls, so that it is not lost without a trace.
    #[cold]
    fn skip(&mut self, event: &Event<'_>, placement: Placement) -> Result<Admission, Rejection> {
        normalize(event.source)?;
        normalize(event.target)?;
        if self.by_contributor {
            normalize(event.required_contributor()?)?;
        }
        if let Some(keying) = &mut self.keying {
            keying.start_category(event)?;
        }
        if placement == Placement::AfterEnd {
            self.skipped_from = self.clock.end();
        }
        Ok(Admission {
            placement,
            capped: false,
            heavy: false,
            measures: MeasureFlags::default(),
        })
    }

    #[inline]
    fn gain_of(&mut self, round: u64) -> &mut Accumulator {
        if self
            .current
            .as_ref()
            .is_none_or(|current| current.round != round)
        {
            self.make_current(round);
        }
        &mut self
            .current
            .as_mut()
            .expect("the round was made current")
            .gain
    }

    #[inline(never)]
    fn make_current(&mut self, round: u64) {
        self.put_current_back();
        let gain = self.gains.remove(&round).unwrap_or_default();
        self.current = Some(CurrentRound {
            round,
            times: self.times_of(round),
            gain,
        });
    }

    fn put_current_back(&mut self) {
        if let Some(current) = self.current.take() {
            self.gains.insert(current.round, current.gain);
        }
    }

    fn times_of(&self, round: u64) -> Option<Range<Time>> {
        let end = self.clock.end();
        let round_start = self.clock.end_of(round - 1)?;
        let round_end = self.clock.end_of(round)?;
        Some(round_start..end.map_or(round_end, |end| end.min(round_end)))
    }

    #[inline]
    fn destination(&self, time: Option<Time>) -> Destination {
        if let Some(CurrentRound {
            round,
            times: Some(times),
            ..
        }) = &self.current
            && time.is_some_and(|time| times.contains(&time))
        {
            return Destination::Round {
                round: *round,
                placement: Placement::OnTime,
            };
        }
        self.work_out_destination(time)
    }

    fn work_out_destination(&self, time: Option<Time>) -> Destination {
        let earliest_open = self.closed + 1;
        let own_round = match (self.clock.schedule(), time) {
            (None, _) => self.rounds_filled() + 1,
            (Some(_), None) => earliest_open,
            (Some(schedule), Some(time)) => {
                if time < schedule.start && !self.keeps_early_events {
                    return Destination::Nowhere(Placement::BeforeStart);
                }
                if self.clock.end().is_some_and(|end| time >= end) {
                    return Destination::Nowhere(Placement::AfterEnd);
                }
                schedule.ended_by(time) + 1
            }
        };
        if self.last_round.is_some_and(|last| earliest_open > last) {
            Destination::Nowhere(Placement::AfterEnd)
        } else if self.periods.of_round(own_round) < self.periods.of_round(earliest_open) {
            Destination::Nowhere(Placement::PeriodClosed)
        } else if own_round < earliest_open {
            Destination::Round {
                round: earliest_open,
                placement: Placement::Late,
            }
        } else {
            Destination::Round {
                round: own_round,
                placement: Placement::OnTime,
            }
        }
    }
}
