//! A file's events in memory, to be played through the engine.

use std::iter::Peekable;

use anyhow::{Context, Result, ensure};

use super::long_list::{self, LongList};
use crate::engine::{AdmissionCounts, Clock, Engine, Placement, Stream};
use crate::files::read::Visitor;
use crate::graph::{AttributeList, Attributes, Event, Interner, LabelId, Time};

/// Well above a year of one-minute rounds, and far below what one wrong date would ask for.
const MAX_ROUNDS: u64 = 2_000_000;
const NO_EVENTS: &str = "there are no events, so the rounds are unknown; give --start and --end";

/// No label has this id.
const NO_CONTRIBUTOR: LabelId = LabelId::MAX;

/// One event in 32 bytes, since a whole file is held. `Option`s would make it more.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub source: LabelId,
    pub target: LabelId,
    /// [`NO_CONTRIBUTOR`] if it has none.
    pub(super) contributor: LabelId,
    pub weight: f64,
    pub(super) time: Time,
    /// The position of its attributes, and in the lowest bit whether it has a time.
    position_and_flag: u32,
}

impl Row {
    pub fn has_time(&self) -> bool {
        self.position_and_flag & 1 == 1
    }
}

/// A clock, and how many of its rounds cover a file's events.
pub(crate) struct FittedClock {
    pub clock: Clock,
    pub rounds: u64,
}

/// A file's exact events, which are private.
#[derive(Default)]
pub(crate) struct Recording {
    pub interner: Interner,
    pub rows: LongList<Row>,
    attributes: AttributeList,
}

impl Recording {
    pub fn push(&mut self, event: &Event<'_>) -> Result<()> {
        let source = self.interner.intern(event.source)?;
        let target = self.interner.intern(event.target)?;
        let name = event.contributor.filter(|name| !name.is_empty());
        let contributor = name.map(|name| self.interner.intern(name)).transpose()?;
        let position = event
            .attributes
            .map_or(0, |attributes| self.attributes.push(attributes));
        let twice_position =
            u32::try_from(2 * position).context("there are too many events to hold")?;
        self.rows.push(Row {
            source,
            target,
            contributor: contributor.unwrap_or(NO_CONTRIBUTOR),
            weight: event.weight,
            time: event.time.unwrap_or(Time::UNIX_EPOCH),
            position_and_flag: twice_position | u32::from(event.time.is_some()),
        });
        Ok(())
    }

    /// `spare` holds its attributes, and is kept for this recording.
    #[inline]
    pub fn event<'a>(&'a self, row: &Row, spare: &'a mut Attributes) -> Event<'a> {
        let labels = self.interner.labels();
        let contributor = (row.contributor != NO_CONTRIBUTOR).then(|| &labels[row.contributor]);
        Event {
            source: &labels[row.source],
            target: &labels[row.target],
            weight: row.weight,
            time: row.has_time().then_some(row.time),
            contributor,
            attributes: self
                .attributes
                .get(row.position_and_flag as usize / 2, spare),
        }
    }

    fn is_in_time_order(&self) -> bool {
        self.rows.iter().is_sorted_by_key(|row| row.time)
    }

    /// Sorts the events by time, and gives the stream's clock as it covers them. Ties keep the
    /// file's order where rounds are counted in events, and the last of those may be short.
    pub fn fit(&mut self, stream: &Stream) -> Result<FittedClock> {
        if let Clock::Events(events) = stream.clock {
            return Ok(self.fit_events(events));
        }
        let mut schedule = stream.clock.schedule().expect("its rounds go by time");
        if !self.is_in_time_order() {
            self.rows
                .rearrange(|rows| rows.sort_unstable_by_key(|row| row.time));
        }
        if stream.starts_at_creation {
            let first = self.rows.iter().next().context(NO_EVENTS)?;
            schedule.start = stream.start_around(first.time);
        }
        let start = schedule.start;
        let end = stream.clock.end();
        let after_last = self
            .rows
            .iter()
            .next_back()
            .map(|row| row.time.max(start).plus_micros(1));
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

    fn fit_events(&mut self, events: u64) -> FittedClock {
        if !self.is_in_time_order() {
            self.rows.rearrange(|rows| rows.sort_by_key(|row| row.time));
        }
        FittedClock {
            clock: Clock::Events(events),
            rounds: (self.rows.len() as u64).div_ceil(events).max(1),
        }
    }
}

impl Visitor for Recording {
    #[inline]
    fn visit(&mut self, event: &Event<'_>, times: u32) -> Result<()> {
        (0..times).try_for_each(|_| self.push(event))
    }

    fn prefetch(&self, events: &[Event<'_>]) {
        self.interner.prefetch(events);
    }
}

/// Feeds sorted rows to an engine a round at a time, freeing them as it goes.
pub(crate) struct Replay<'a> {
    recording: &'a Recording,
    rows: Peekable<long_list::IntoIter<Row>>,
    rows_left: usize,
    spare: Attributes,
    clock: Clock,
    pub counts: AdmissionCounts,
}

impl<'a> Replay<'a> {
    pub fn new(recording: &'a Recording, rows: LongList<Row>, clock: Clock) -> Self {
        Self {
            recording,
            rows_left: rows.len(),
            spare: Attributes::default(),
            rows: rows.into_items().peekable(),
            clock,
            counts: AdmissionCounts::default(),
        }
    }

    /// Closes the engine's next round, showing `counted` each row that went into it.
    pub fn play_round(&mut self, engine: &mut Engine, mut counted: impl FnMut(&Row)) -> Result<()> {
        let round = engine.rounds_closed() + 1;
        let end = self.clock.end_of(round);
        let is_inside = |row: &Row, engine: &Engine| match end {
            Some(end) => row.time < end,
            None => engine.rounds_ended(row.time) < round,
        };
        while let Some(row) = self.rows.next_if(|row| is_inside(row, engine)) {
            self.rows_left -= 1;
            let admission = engine.push(&self.recording.event(&row, &mut self.spare))?;
            self.counts.count(admission);
            if matches!(admission.placement, Placement::OnTime | Placement::Late) {
                counted(&row);
            }
        }
        engine.close_round();
        Ok(())
    }

    /// Events outside the rounds that have been played.
    pub fn left_out(&self) -> u64 {
        self.counts.skipped() + self.rows_left as u64
    }
}
