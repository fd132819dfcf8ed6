//! What became of an event, and counts of that.

use crate::graph::{GridWeight, MAX_MEASURES, STEPS_PER_SENSITIVITY};
use crate::privacy::MeasureFlags;

/// Where a valid event went.
///
/// ```
/// use std::time::Duration;
/// use hushgraph::{Clock, Engine, Event, Key, Placement, Privacy, Stream, Time};
///
/// let every = Duration::from_secs(60);
/// let clock = Clock::Duration { every, start: Time::UNIX_EPOCH, end: None };
/// let mut engine = Engine::new(Stream::new("calls", Privacy::new(1.0), clock), Key::generate())?;
/// let of_round_one = Event::new("ada", "grace").at(Time::UNIX_EPOCH);
///
/// assert_eq!(engine.push(&of_round_one)?.placement, Placement::OnTime);
/// engine.close_round();
/// assert_eq!(engine.push(&of_round_one)?.placement, Placement::Late);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Placement {
    /// Into its own round.
    OnTime,
    /// Into the earliest open round, because its own had closed.
    Late,
    /// Nowhere: it is from before the stream's start.
    BeforeStart,
    /// Nowhere: it is from after the stream's end.
    AfterEnd,
    /// Nowhere: its allowance period had closed, and in another it would displace other events.
    PeriodClosed,
}

/// What became of a valid event. It is as private as the event.
///
/// ```
/// use hushgraph::{Clock, Engine, Event, Key, Privacy, Stream};
///
/// let stream = Stream::new("payments", Privacy::new(1.0), Clock::Events(100));
/// let mut engine = Engine::new(stream, Key::generate())?;
///
/// // The sensitivity is 1, so this event is not hidden.
/// let admission = engine.push(&Event::new("ada", "grace").weight(480.0))?;
/// assert!(admission.heavy);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Admission {
    /// Where it went.
    pub placement: Placement,
    /// Its weight was cut down: to the sensitivity under `clamp`, or else to 2³² times that.
    pub capped: bool,
    /// It was counted as heavier than the sensitivity, so it is not hidden, and may be published
    /// outright.
    pub heavy: bool,
    pub(crate) measures: MeasureFlags,
}

impl Admission {
    /// For an event that was counted in a round.
    #[inline]
    pub(crate) fn of(weight: GridWeight, placement: Placement) -> Self {
        Self {
            placement,
            capped: weight.was_capped,
            heavy: weight.steps.unsigned_abs() > STEPS_PER_SENSITIVITY,
            measures: MeasureFlags::default(),
        }
    }
}

/// How many valid events went where. These are exact counts, and so private.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct AdmissionCounts {
    pub accepted: u64,
    pub late: u64,
    pub capped: u64,
    pub heavy: u64,
    pub before_start: u64,
    pub after_end: u64,
    pub period_closed: u64,
    /// Of the accepted events, by measure.
    pub measures_clamped: [u64; MAX_MEASURES],
    pub measures_missing: [u64; MAX_MEASURES],
}

impl AdmissionCounts {
    #[inline]
    pub fn count(&mut self, admission: Admission) {
        self.count_repeated(admission, 1);
    }

    #[inline(always)]
    pub fn count_repeated(&mut self, admission: Admission, times: u64) {
        match admission.placement {
            Placement::BeforeStart => self.before_start += times,
            Placement::AfterEnd => self.after_end += times,
            Placement::PeriodClosed => self.period_closed += times,
            Placement::OnTime | Placement::Late => {
                self.accepted += times;
                self.late += times * u64::from(admission.placement == Placement::Late);
                self.capped += times * u64::from(admission.capped);
                self.heavy += times * u64::from(admission.heavy);
                if admission.measures != MeasureFlags::default() {
                    self.count_measures(admission.measures, times);
                }
            }
        }
    }

    #[cold]
    fn count_measures(&mut self, flags: MeasureFlags, times: u64) {
        for position in 0..MAX_MEASURES {
            self.measures_clamped[position] += times * u64::from((flags.clamped >> position) & 1);
            self.measures_missing[position] += times * u64::from((flags.missing >> position) & 1);
        }
    }

    /// The events that belong to no round.
    pub fn skipped(&self) -> u64 {
        self.before_start + self.after_end + self.period_closed
    }
}

impl std::ops::AddAssign for AdmissionCounts {
    fn add_assign(&mut self, other: Self) {
        self.accepted += other.accepted;
        self.late += other.late;
        self.capped += other.capped;
        self.heavy += other.heavy;
        self.before_start += other.before_start;
        self.after_end += other.after_end;
        self.period_closed += other.period_closed;
        for position in 0..MAX_MEASURES {
            self.measures_clamped[position] += other.measures_clamped[position];
            self.measures_missing[position] += other.measures_missing[position];
        }
    }
}
