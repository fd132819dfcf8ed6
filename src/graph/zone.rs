//! A time zone as a plain list of offsets, so that a stream can store the rules that it began with.

use std::fmt;
use std::sync::Mutex;

use jiff::Timestamp;
use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::Offset;

use super::time::Time;

const MICROS_PER_SECOND: i64 = 1_000_000;
/// No offset is as large.
const TWO_DAYS_MICROS: i64 = 2 * 86_400 * MICROS_PER_SECOND;
/// The start of the year 2400. From then on a zone keeps its last offset.
const END_OF_RULES: i64 = 13_569_465_600 * MICROS_PER_SECOND;

/// Every zone that has been made. Each is kept for good, so that a [`Zone`] can be copied.
static ZONES: Mutex<Vec<Zone>> = Mutex::new(Vec::new());

/// Two zones are equal if their names are.
#[derive(Clone, Copy)]
pub(crate) struct Zone {
    name: &'static str,
    /// In order, and never empty. The first also holds for all earlier times.
    changes: &'static [OffsetChange],
}

#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) struct OffsetChange {
    pub from: Time,
    pub offset_seconds: i32,
}

impl OffsetChange {
    fn offset_micros(self) -> i64 {
        i64::from(self.offset_seconds) * MICROS_PER_SECOND
    }
}

impl Zone {
    pub const UTC: Self = Self {
        name: "UTC",
        changes: &[OffsetChange {
            from: Time::MIN,
            offset_seconds: 0,
        }],
    };

    /// By this machine's rules. `name` is an IANA name or an offset.
    pub fn named(name: &str) -> Option<Self> {
        static BY_NAME: Mutex<Vec<(String, Zone)>> = Mutex::new(Vec::new());
        let mut by_name = BY_NAME.lock().expect("nothing panics under the lock");
        if let Some(&(_, zone)) = by_name.iter().find(|(known, _)| known == name) {
            return Some(zone);
        }

        let rules = DateTimeParser::new().parse_time_zone(name).ok()?;
        let beginning = Timestamp::from_microsecond(Time::MIN.unix_micros()).ok()?;
        let later = rules
            .following(beginning)
            .map(|change| (change.timestamp(), change.offset()));
        let mut changes = Vec::new();
        for (from, offset) in std::iter::once((beginning, rules.to_offset(beginning))).chain(later)
        {
            if from.as_microsecond() >= END_OF_RULES {
                break;
            }
            changes.push(OffsetChange {
                from: Time::from_unix_micros(from.as_microsecond())?,
                offset_seconds: offset.seconds(),
            });
        }
        let zone = Self::with_rules(rules.iana_name().unwrap_or(name), changes)?;
        by_name.push((name.into(), zone));
        Some(zone)
    }

    /// `None` unless the changes are in order, and are of real offsets.
    pub fn with_rules(name: &str, changes: Vec<OffsetChange>) -> Option<Self> {
        let is_real = |change: &OffsetChange| Offset::from_seconds(change.offset_seconds).is_ok();
        let are_in_order = changes.is_sorted_by(|a, b| a.from < b.from);
        if changes.is_empty() || !are_in_order || !changes.iter().all(is_real) {
            return None;
        }

        let mut zones = ZONES.lock().expect("nothing panics under the lock");
        if let Some(&zone) = zones
            .iter()
            .find(|zone| zone.name == name && zone.changes == changes)
        {
            return Some(zone);
        }
        let zone = Self {
            name: name.to_owned().leak(),
            changes: changes.leak(),
        };
        zones.push(zone);
        Some(zone)
    }

    pub fn name(self) -> &'static str {
        self.name
    }

    pub fn changes(self) -> &'static [OffsetChange] {
        self.changes
    }

    pub fn local(self, time: Time) -> LocalTime {
        LocalTime {
            time,
            offset_seconds: self.changes[self.change_at(time.unix_micros())].offset_seconds,
        }
    }

    /// The first instant at which the clocks show this or later, in microseconds since they showed
    /// 1970. So a time that they skip is the end of the gap, and one that they repeat is its first.
    pub(super) fn first_showing(self, wall_micros: i64) -> Time {
        let mut position = self.change_at(wall_micros - TWO_DAYS_MICROS);
        loop {
            let change = self.changes[position];
            let micros = (wall_micros - change.offset_micros()).max(change.from.unix_micros());
            position += 1;
            if self
                .changes
                .get(position)
                .is_none_or(|next| micros < next.from.unix_micros())
            {
                return Time::UNIX_EPOCH.plus_micros(micros.into());
            }
        }
    }

    fn change_at(self, unix_micros: i64) -> usize {
        let begun = self
            .changes
            .partition_point(|change| change.from.unix_micros() <= unix_micros);
        begun.saturating_sub(1)
    }
}

impl PartialEq for Zone {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Zone {}

impl fmt::Debug for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// An instant, with the offset that the clocks had then.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct LocalTime {
    pub time: Time,
    pub offset_seconds: i32,
}

impl LocalTime {
    /// Reads what it is displayed as.
    pub fn read(text: &str) -> Option<Self> {
        let pieces = jiff::fmt::temporal::Pieces::parse(text).ok()?;
        let timestamp: Timestamp = text.parse().ok()?;
        Some(Self {
            time: Time::from_unix_micros(timestamp.as_microsecond())?,
            offset_seconds: pieces.to_numeric_offset()?.seconds(),
        })
    }

    pub fn offset(self) -> Offset {
        Offset::from_seconds(self.offset_seconds).unwrap_or(Offset::UTC)
    }

    /// What the clocks showed.
    pub fn civil(self) -> jiff::civil::DateTime {
        self.offset().to_datetime(self.timestamp())
    }

    fn timestamp(self) -> Timestamp {
        Timestamp::from_microsecond(self.time.unix_micros()).expect("every zone can write a Time")
    }
}

/// RFC 3339, with the offset.
impl fmt::Display for LocalTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // That form has no seconds in an offset, as some zones had before 1972.
        let whole_minutes = Self {
            offset_seconds: self.offset_seconds / 60 * 60,
            ..*self
        };
        self.timestamp()
            .display_with_offset(whole_minutes.offset())
            .fmt(f)
    }
}
