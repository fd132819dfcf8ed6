//! What divides events into rounds.

use std::time::Duration;

use crate::graph::{Length, Schedule, Time, Zone};
use crate::privacy::{SettingError, ensure_setting};

/// From 10 ms to about a thousand years.
const ROUND_MICROS: std::ops::Range<u128> = 10_000..1 << 55;

/// What divides events into rounds. It is public.
///
/// ```
/// use std::time::Duration;
/// use hushgraph::{Clock, Engine, Key, Privacy, Stream, Time};
///
/// let every = Duration::from_secs(60);
/// let clock = Clock::Duration { every, start: Time::UNIX_EPOCH, end: None };
/// let engine = Engine::new(Stream::new("calls", Privacy::new(1.0), clock), Key::generate())?;
///
/// let after_150_seconds = Time::from_unix_micros(150_000_000).expect("in range");
/// assert_eq!(engine.rounds_ended(after_150_seconds), 2);
/// # Ok::<(), hushgraph::SettingError>(())
/// ```
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Clock {
    /// Round r covers `[start + (r − 1)·every, start + r·every)`.
    Duration {
        /// From 10 ms up, in whole microseconds.
        every: Duration,
        /// Earlier events are skipped.
        start: Time,
        /// Events from this time on are skipped.
        end: Option<Time>,
    },
    /// A round ends on every Nth event. That an event arrived is then public, and only its weight
    /// is protected.
    Events(u64),
    /// Rounds are local days, weeks, months or years, through clock changes.
    Calendar {
        /// Their length and their zone.
        every: Calendar,
        /// Earlier events are skipped. Each round ends on its day and at its local time.
        start: Time,
        /// Events from this time on are skipped.
        end: Option<Time>,
    },
}

/// A number of days, weeks, months or years in a time zone.
///
/// ```
/// use hushgraph::{Calendar, Clock, Engine, Key, Privacy, Stream, Time};
///
/// let every = Calendar::new("1mo", "UTC")?;
/// let clock = Clock::Calendar { every, start: Time::UNIX_EPOCH, end: None };
/// let mut engine = Engine::new(Stream::new("trips", Privacy::new(1.0), clock), Key::generate())?;
/// engine.close_round();
///
/// let end = engine.release().and_then(|release| release.header().end);
/// assert_eq!(end.expect("it has ended").to_string(), "1970-02-01T00:00:00Z");
/// # Ok::<(), hushgraph::SettingError>(())
/// ```
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Calendar {
    pub(super) length: Length,
    pub(super) zone: Zone,
}

impl Calendar {
    /// `every` is like `1d`, `2w`, `3mo` or `1y`. `timezone` is like `Europe/Paris` or `+02:00`.
    pub fn new(every: &str, timezone: &str) -> Result<Self, SettingError> {
        let length = Length::read(every).filter(|length| !length.is_fixed());
        let length = length.ok_or_else(|| {
            SettingError(format!(
                "every must be like 1d, 1w, 1mo or 1y, not {every:?}"
            ))
        })?;
        Ok(Self {
            length,
            zone: zone_named(timezone)?,
        })
    }
}

pub(crate) fn zone_named(name: &str) -> Result<Zone, SettingError> {
    Zone::named(name).ok_or_else(|| {
        SettingError(format!(
            "timezone must be a name like Europe/Paris or an offset like +02:00, not {name:?}"
        ))
    })
}

impl Clock {
    pub(crate) fn of(schedule: Schedule, end: Option<Time>) -> Self {
        let Schedule {
            start,
            length,
            zone,
        } = schedule;
        match length {
            Length::Fixed(every) => Self::Duration { every, start, end },
            _ => Self::Calendar {
                every: Calendar { length, zone },
                start,
                end,
            },
        }
    }

    /// `None` for rounds that are counted in events.
    pub(crate) fn schedule(self) -> Option<Schedule> {
        let (start, length, zone) = match self {
            Self::Duration { every, start, .. } => (start, Length::Fixed(every), Zone::UTC),
            Self::Calendar { every, start, .. } => (start, every.length, every.zone),
            Self::Events(_) => return None,
        };
        Some(Schedule {
            start,
            length,
            zone,
        })
    }

    /// From when events are skipped, for a stream that ends.
    pub(crate) fn end(self) -> Option<Time> {
        match self {
            Self::Duration { end, .. } | Self::Calendar { end, .. } => end,
            Self::Events(_) => None,
        }
    }

    /// When a round ends; round 0 ends at the start.
    pub(crate) fn end_of(self, round: u64) -> Option<Time> {
        Some(self.schedule()?.end_of(round))
    }

    /// The round that a time lies in, if rounds go by time and one of them has it.
    pub(crate) fn round_of(self, time: Time) -> Option<u64> {
        let schedule = self.schedule()?;
        let is_inside = schedule.start <= time && self.end().is_none_or(|end| time < end);
        is_inside.then(|| schedule.ended_by(time) + 1)
    }

    /// The last round, for a stream that ends.
    pub(crate) fn last_round(self) -> Option<u64> {
        Some(self.schedule()?.begun_before(self.end()?))
    }

    /// Whether the stream has no round after this one.
    pub(crate) fn is_over_after(self, round: u64) -> bool {
        self.last_round().is_some_and(|last| round >= last)
    }

    pub(crate) fn counts_events(self) -> bool {
        matches!(self, Self::Events(_))
    }

    pub(super) fn check(self) -> Result<(), SettingError> {
        let Some(Schedule { start, length, .. }) = self.schedule() else {
            ensure_setting!(self != Self::Events(0), "every must be at least 1 event");
            return Ok(());
        };
        check_length("every", length)?;
        ensure_setting!(
            self.end().is_none_or(|end| end > start),
            "end must be after the start, {start}"
        );
        Ok(())
    }
}

pub(crate) fn check_length(setting: &str, length: Length) -> Result<(), SettingError> {
    let typical = length.typical();
    ensure_setting!(
        ROUND_MICROS.contains(&typical.as_micros()) && typical.subsec_nanos().is_multiple_of(1000),
        "{setting} must be from 10ms to a thousand years, in whole microseconds"
    );
    Ok(())
}
