//! Lengths of time, and the periods that they cut a stream into. All of it is public.

use std::fmt;
use std::time::Duration;

use jiff::civil::{Date, DateTime, date};
use jiff::tz::Offset;
use jiff::{Span, SpanRelativeTo};
use serde::{Deserialize, Serialize};

use super::time::Time;
use super::zone::Zone;

const DAY_MICROS: i64 = 86_400_000_000;
/// A 4,800th of the Gregorian calendar's 400 years.
const MONTH_MICROS: i64 = 2_629_746_000_000;
const A_MONDAY: Date = date(1969, 12, 29);
const EPOCH: Date = date(1970, 1, 1);

/// A fixed length, or a number of local days, weeks, months or years.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(into = "String", try_from = "String")]
pub(crate) enum Length {
    Fixed(Duration),
    Days(u32),
    Weeks(u32),
    Months(u32),
    Years(u32),
}

impl Length {
    /// Like `90s`, `24h`, `1d` or `3mo`. Days with hours, like `1d 12h`, are fixed.
    pub fn read(text: &str) -> Option<Self> {
        if text == "0" {
            return Some(Self::Fixed(Duration::ZERO));
        }
        let span: Span = text.parse().ok()?;
        let count = |count: i32| u32::try_from(count).ok();
        let years = count(span.get_years().into())?;
        let months = count(span.get_months())?;
        let weeks = count(span.get_weeks())?;
        let days = count(span.get_days())?;
        let has_time = !span.years(0).months(0).weeks(0).days(0).is_zero();

        Some(match (years, months, weeks, days) {
            (1.., 0, 0, 0) if !has_time => Self::Years(years),
            (_, 1.., 0, 0) if !has_time => Self::Months(12 * years + months),
            (0, 0, 1.., 0) if !has_time => Self::Weeks(weeks),
            (0, 0, _, 1..) if !has_time => Self::Days(7 * weeks + days),
            _ => {
                let signed = span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?;
                Self::Fixed(signed.try_into().ok()?)
            }
        })
    }

    pub fn days(self) -> Option<u64> {
        match self {
            Self::Days(days) => Some(days.into()),
            Self::Weeks(weeks) => Some(7 * u64::from(weeks)),
            _ => None,
        }
    }

    pub fn months(self) -> Option<u64> {
        match self {
            Self::Months(months) => Some(months.into()),
            Self::Years(years) => Some(12 * u64::from(years)),
            _ => None,
        }
    }

    pub fn is_fixed(self) -> bool {
        matches!(self, Self::Fixed(_))
    }

    /// With days of 24 hours, and months of the mean length.
    pub fn typical(self) -> Duration {
        if let Self::Fixed(duration) = self {
            return duration;
        }
        let of_days = self.days().unwrap_or(0) * DAY_MICROS as u64;
        let of_months = self.months().unwrap_or(0) * MONTH_MICROS as u64;
        Duration::from_micros(of_days + of_months)
    }

    /// How many of `part` make it up, if that is always the same whole number, clock changes aside.
    pub fn in_parts_of(self, part: Self) -> Option<u64> {
        if self.months().is_some() != part.months().is_some() {
            return None;
        }
        let whole = self.typical().as_nanos();
        let part = part.typical().as_nanos();
        let is_whole = whole > 0 && whole.is_multiple_of(part);
        is_whole.then(|| u64::try_from(whole / part).unwrap_or(u64::MAX))
    }

    /// Whether a whole number of `part` makes it up, even if not always the same.
    pub fn is_made_of(self, part: Self) -> bool {
        let divides_a_day = Self::Days(1).in_parts_of(part).is_some();
        self.in_parts_of(part).is_some() || (self.months().is_some() && divides_a_day)
    }
}

/// In a form that [`Length::read`] reads. It is part of the stored format.
impl fmt::Display for Length {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(duration) => write!(f, "{}s", duration.as_micros() as f64 / 1e6),
            Self::Days(count) => write!(f, "{count}d"),
            Self::Weeks(count) => write!(f, "{count}w"),
            Self::Months(count) => write!(f, "{count}mo"),
            Self::Years(count) => write!(f, "{count}y"),
        }
    }
}

impl From<Length> for String {
    fn from(length: Length) -> Self {
        length.to_string()
    }
}

impl TryFrom<String> for Length {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::read(&text).ok_or_else(|| format!("{text:?} is not a length of time"))
    }
}

/// Periods of one length, one after another. They count from 1.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Schedule {
    pub start: Time,
    /// At least a microsecond.
    pub length: Length,
    pub zone: Zone,
}

impl Schedule {
    /// The one whose first period holds `time`. Weeks begin on Monday, and quarters in January.
    ///
    /// Any two times give the same boundaries. So if the clocks skipped the whole first day of that period,
    /// the schedule begins with the period before.
    pub fn around(time: Time, length: Length, zone: Zone) -> Self {
        let start = match Self::first_day_around(time, length, zone) {
            None => time.floor(length.typical().as_micros() as i64),
            Some(first_day) => {
                let start_of = |day: Date| zone.first_showing(wall_micros(day.into()));
                let start = start_of(first_day);
                let is_skipped = zone.local(start).civil().date() > first_day;
                if is_skipped {
                    Self::first_day_around(start.plus_micros(-1), length, zone)
                        .map_or(start, start_of)
                } else {
                    start
                }
            }
        };
        Self {
            start,
            length,
            zone,
        }
    }

    /// `None` for a fixed length.
    fn first_day_around(time: Time, length: Length, zone: Zone) -> Option<Date> {
        let today = zone.local(time).civil().date();
        Some(match (length.days(), length.months()) {
            (Some(days), _) => {
                let origin = if matches!(length, Length::Weeks(_)) {
                    A_MONDAY
                } else {
                    EPOCH
                };
                let since_origin = i64::from((today - origin).get_days());
                today.saturating_sub(Span::new().days(since_origin.rem_euclid(days as i64)))
            }
            (_, Some(months)) => {
                let since_year_0 = 12 * i64::from(today.year()) + i64::from(today.month()) - 1;
                today
                    .first_of_month()
                    .saturating_sub(Span::new().months(since_year_0 % months as i64))
            }
            (None, None) => return None,
        })
    }

    /// Period 0 ends at the start.
    pub fn end_of(self, period: u64) -> Time {
        if period == 0 {
            return self.start;
        }
        self.moved_by(period.into())
    }

    /// The time that is one length before the start.
    pub fn one_before(self) -> Time {
        self.moved_by(-1)
    }

    /// How many periods have ended by then.
    pub fn ended_by(self, time: Time) -> u64 {
        let micros = (time.unix_micros() - self.start.unix_micros()).max(0) as u64;
        let mut ended = (u128::from(micros) / self.length.typical().as_micros()) as u64;
        if self.length.is_fixed() {
            return ended;
        }

        // The typical length is off by a period or two at most.
        while ended > 0 && self.end_of(ended) > time {
            ended -= 1;
        }
        while self.end_of(ended + 1) <= time && self.end_of(ended + 1) < Time::MAX {
            ended += 1;
        }
        ended
    }

    /// How many periods have begun before then.
    pub fn begun_before(self, time: Time) -> u64 {
        if time <= self.start {
            return 0;
        }
        self.ended_by(time.plus_micros(-1)) + 1
    }

    /// Always counted from the start, so that a short month does not shorten the later ones.
    fn moved_by(self, periods: i128) -> Time {
        if let Length::Fixed(length) = self.length {
            return self.start.plus_micros(length.as_micros() as i128 * periods);
        }
        let times =
            |count: Option<u64>| i64::try_from(i128::from(count.unwrap_or(0)) * periods).ok();
        let moved = || {
            let span = Span::new().try_days(times(self.length.days())?).ok()?;
            let span = span.try_months(times(self.length.months())?).ok()?;
            self.civil_start()
                .checked_add(span)
                .ok()
                .filter(|civil| civil.date() < date(9999, 12, 30))
        };
        match moved() {
            Some(civil) => self.zone.first_showing(wall_micros(civil)),
            None if periods < 0 => Time::MIN,
            None => Time::MAX,
        }
    }

    /// A start that stands for a midnight which the clocks skipped counts as that midnight.
    pub fn civil_start(self) -> DateTime {
        let civil = self.zone.local(self.start).civil();
        let midnight = civil.start_of_day();
        if self.zone.first_showing(wall_micros(midnight)) == self.start {
            midnight
        } else {
            civil
        }
    }
}

fn wall_micros(civil: DateTime) -> i64 {
    let as_if_utc = Offset::UTC.to_timestamp(civil);
    as_if_utc.map_or(Time::MIN.unix_micros(), |time| time.as_microsecond())
}

#[cfg(test)]
mod tests;
