//! Instants, in the one range that every message and file can carry.

use std::fmt;
use std::time::SystemTime;

/// An instant in the years 1 to 9999, to the microsecond.
///
/// ```
/// use hushgraph::Time;
///
/// let time = Time::from_unix_micros(1_356_998_400_000_000).expect("the year 2013 is in range");
/// assert_eq!(time.to_string(), "2013-01-01T00:00:00Z");
/// assert_eq!(Time::from_unix_micros(i64::MAX), None);
/// ```
#[derive(Clone, Copy, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub struct Time(i64);

impl Time {
    /// 1970-01-01T00:00:00Z.
    pub const UNIX_EPOCH: Self = Self(0);
    /// The start of the year 1.
    pub(crate) const MIN: Self = Self(-62_135_596_800_000_000);
    /// Two days short of the year 10000, so that every time zone can write it.
    pub(super) const MAX: Self = Self(253_402_128_000_000_000);

    /// The instant this many microseconds after the Unix epoch, if it is in range.
    pub fn from_unix_micros(micros: i64) -> Option<Self> {
        let range = Self::MIN.0..=Self::MAX.0;
        if range.contains(&micros) {
            Some(Self(micros))
        } else {
            None
        }
    }

    /// Microseconds since the Unix epoch.
    pub fn unix_micros(self) -> i64 {
        self.0
    }

    /// The wall clock.
    pub fn now() -> Self {
        let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self::UNIX_EPOCH.plus_micros(since_epoch.as_micros() as i128)
    }

    /// This instant moved by `micros`, but no further than the ends of the range.
    pub(crate) fn plus_micros(self, micros: i128) -> Self {
        let moved = i128::from(self.0) + micros;
        let clamped = moved.clamp(Self::MIN.0.into(), Self::MAX.0.into());
        Self(clamped as i64)
    }

    /// The last multiple of `period_micros` since the Unix epoch.
    pub(crate) fn floor(self, period_micros: i64) -> Self {
        let excess = self.0.rem_euclid(period_micros);
        self.plus_micros(-i128::from(excess))
    }
}

/// RFC 3339, in UTC.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let timestamp = jiff::Timestamp::from_microsecond(self.0).map_err(|_| fmt::Error)?;
        timestamp.fmt(f)
    }
}
