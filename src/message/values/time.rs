//! Times from text.

use jiff::civil;
use jiff::fmt::strtime;
use jiff::fmt::temporal::{DateTimeParser, Pieces};
use jiff::tz::{Offset, TimeZone};

use super::Problem;
use crate::graph::{LocalTime, Schedule, Time};
use crate::privacy::{SettingError, ensure_setting};

// A Unix time is in the coarsest unit that keeps it short of the year 5138.
const FIRST_MILLISECONDS: u64 = 100_000_000_000;
const FIRST_MICROSECONDS: u64 = 1000 * FIRST_MILLISECONDS;
const FIRST_NANOSECONDS: u64 = 1000 * FIRST_MICROSECONDS;
const NANOS_PER_MICRO: i64 = 1000;
const MICROS_PER_DAY: i64 = 86_400_000_000;
/// As days, these reach the year 2243. As seconds, they hardly leave the first day of 1970.
const DAY_NUMBERS: std::ops::Range<i64> = 1..100_000;
const YEAR_DIGITS: usize = 4;

const OUT_OF_RANGE: Problem = "is outside the years 1 to 9999; a number must be Unix seconds, \
    milliseconds, microseconds or nanoseconds";
const PLACEHOLDER: Problem = "is out of range, and probably stands for \"none\"; take such rows \
    out, or choose another column";
const SHORT_YEAR: Problem = "has a year of under four digits; for a year like 24, put %y in place \
    of %Y in the time format";
const FORMAT_MISMATCH: Problem = "does not match the time format";
const NOT_STANDARD: Problem = "is not RFC 3339, a year-first date, or a Unix time; \
    for another form give --time-format, like \"%d/%m/%Y %H:%M\"";

/// Reads times in the standard forms, and in one more if it is given.
#[derive(Clone, Debug)]
pub(crate) struct TimeReader {
    zone: TimeZone,
    /// Whether the user named that zone.
    is_zone_given: bool,
    format: Option<String>,
    /// Whether `%Y` takes 24 for the year 24.
    pub takes_short_years: bool,
    /// Whether a small whole number counts days, as it does in a change event, and not seconds.
    pub takes_day_numbers: bool,
}

impl Default for TimeReader {
    fn default() -> Self {
        Self {
            zone: TimeZone::UTC,
            is_zone_given: false,
            format: None,
            takes_short_years: false,
            takes_day_numbers: false,
        }
    }
}

impl TimeReader {
    /// `zone` is for times that name none: an IANA name or an offset. `format` is `strptime`'s.
    pub fn new(zone: Option<&str>, format: Option<&str>) -> Result<Self, SettingError> {
        let is_zone_given = zone.is_some();
        let zone = match zone {
            Some(name) => parse_zone(name)?,
            None => TimeZone::UTC,
        };
        ensure_setting!(
            format.is_none_or(|format| format.contains('%')),
            "time_format must be in strptime's form, like \"%d/%m/%Y %H:%M\""
        );
        Ok(Self {
            zone,
            is_zone_given,
            format: format.map(String::from),
            takes_short_years: false,
            takes_day_numbers: false,
        })
    }

    /// For a question about these rounds, which is in their zone unless the user named another.
    pub fn for_rounds(&self, rounds: Option<Schedule>) -> Self {
        self.or_in(rounds.and_then(|rounds| parse_zone(rounds.zone.name()).ok()))
    }

    /// For a question about this time, which is at its offset unless the user named a zone.
    pub fn for_time(&self, time: LocalTime) -> Self {
        self.or_in(Some(TimeZone::fixed(time.offset())))
    }

    fn or_in(&self, zone: Option<TimeZone>) -> Self {
        let mut reader = self.clone();
        if let Some(zone) = zone.filter(|_| !self.is_zone_given) {
            reader.zone = zone;
        }
        reader
    }

    pub fn has_format(&self) -> bool {
        self.format.is_some()
    }

    /// Whether times that name no zone are in another than UTC.
    pub fn has_zone(&self) -> bool {
        self.zone != TimeZone::UTC
    }

    /// The same as [`Self::read`] of the number's digits.
    #[inline]
    pub fn read_integer(&self, number: i64) -> Result<Time, Problem> {
        if self.has_format() {
            return self.read(&number.to_string());
        }
        Time::from_unix_micros(self.read_whole(number)?).ok_or(OUT_OF_RANGE)
    }

    /// Reads a time with no zone that is stored as if it were in UTC.
    pub fn read_local(&self, micros: i64) -> Option<Time> {
        let as_if_utc = jiff::Timestamp::from_microsecond(micros).ok()?;
        let local = TimeZone::UTC.to_datetime(as_if_utc);
        Time::from_unix_micros(self.in_zone(local)?)
    }

    #[inline]
    pub fn read(&self, text: &str) -> Result<Time, Problem> {
        let micros = match &self.format {
            Some(format) => self.read_formatted(text, format),
            None => self.read_standard(text),
        };
        micros
            .and_then(|micros| Time::from_unix_micros(micros).ok_or(OUT_OF_RANGE))
            .map_err(|problem| blame_placeholder(problem, text))
    }

    // The methods below return microseconds since the Unix epoch.

    /// Tries the format, and then the standard forms if they cannot be confused with it.
    fn read_formatted(&self, text: &str, format: &str) -> Result<i64, Problem> {
        if let Ok(parsed) = strtime::parse(format, text) {
            if !self.takes_short_years && has_short_year(&parsed, text) {
                return Err(SHORT_YEAR);
            }
            if let Some(micros) = self.complete(parsed) {
                return Ok(micros);
            }
        }
        if resembles_standard_form(format) {
            return Err(FORMAT_MISMATCH);
        }
        self.read_standard(text).map_err(|_| FORMAT_MISMATCH)
    }

    fn complete(&self, mut parsed: strtime::BrokenDownTime) -> Option<i64> {
        if names_only_year_or_month(&parsed) {
            parsed.set_month(parsed.month().or(Some(1))).ok()?;
            parsed.set_day(Some(1)).ok()?;
        }
        if let Ok(timestamp) = parsed.to_timestamp() {
            return Some(timestamp.as_microsecond());
        }
        self.in_zone(parsed.to_datetime().ok()?)
    }

    #[inline]
    fn read_standard(&self, text: &str) -> Result<i64, Problem> {
        if let Some(micros) = read_plain_utc(text) {
            return Ok(micros);
        }
        if let Ok(whole) = text.parse::<i64>() {
            return self.read_whole(whole);
        }
        let micros = if starts_with_year(text) {
            self.read_year_first(text)
        } else {
            read_fractional_unix_time(text)
        };
        micros.ok_or(NOT_STANDARD)
    }

    #[inline]
    fn read_whole(&self, number: i64) -> Result<i64, Problem> {
        if self.takes_day_numbers && DAY_NUMBERS.contains(&number) {
            let midnight = self.read_local(number * MICROS_PER_DAY);
            return midnight.map(Time::unix_micros).ok_or(OUT_OF_RANGE);
        }
        Ok(whole_unix_time(number))
    }

    fn read_year_first(&self, text: &str) -> Option<i64> {
        // Most times need no rewriting, which allocates.
        self.read_iso_8601(text)
            .or_else(|| self.read_iso_8601(&rewrite_as_iso_8601(text)))
    }

    fn read_iso_8601(&self, text: &str) -> Option<i64> {
        let pieces = Pieces::parse(text).ok()?;
        let time_of_day = pieces.time().unwrap_or(civil::Time::midnight());
        let local = pieces.date().to_datetime(time_of_day);

        if let Some(offset) = pieces.to_numeric_offset() {
            return Some(offset.to_timestamp(local).ok()?.as_microsecond());
        }
        // A time like `2021-06-21T10:00[Europe/Paris]` must not be read in another zone.
        if pieces.time_zone_annotation().is_some() {
            return None;
        }
        self.in_zone(local)
    }

    fn in_zone(&self, local: civil::DateTime) -> Option<i64> {
        Some(self.zone.to_timestamp(local).ok()?.as_microsecond())
    }
}

fn parse_zone(name: &str) -> Result<TimeZone, SettingError> {
    DateTimeParser::new().parse_time_zone(name).map_err(|_| {
        SettingError(format!(
            "timezone must be a name like Europe/Paris or an offset like +02:00, not {name:?}"
        ))
    })
}

/// Whether times in this format could be mistaken for year-first dates or for Unix times.
fn resembles_standard_form(format: &str) -> bool {
    let has_no_separators = format.as_bytes().chunks(2).all(|pair| pair[0] == b'%');
    format.starts_with("%Y") || has_no_separators
}

/// An early year that is meant is written with its zeros, like 0024.
fn has_short_year(parsed: &strtime::BrokenDownTime, text: &str) -> bool {
    let is_short = |year| (0..100).contains(&year) && !text.contains(&format!("{year:04}"));
    parsed.year().is_some_and(is_short)
}

/// Databases write such times where there is none, or no end.
#[cold]
fn blame_placeholder(problem: Problem, text: &str) -> Problem {
    const STARTS: [&str; 4] = ["0000-00-00", "99991231", "infinity", "-infinity"];
    let mut numbers = text.split(|character: char| !character.is_ascii_digit());
    let is_in_last_year = numbers.clone().take(3).any(|number| number == "9999");
    let is_last_day = is_in_last_year && numbers.any(|number| number == "31");
    if is_last_day || STARTS.iter().any(|start| text.starts_with(start)) {
        PLACEHOLDER
    } else {
        problem
    }
}

/// Such a time stands for the start of its year or month.
fn names_only_year_or_month(parsed: &strtime::BrokenDownTime) -> bool {
    let has_finer_part = parsed.day().is_some()
        || parsed.day_of_year().is_some()
        || parsed.weekday().is_some()
        || parsed.sunday_based_week().is_some()
        || parsed.monday_based_week().is_some()
        || parsed.hour().is_some();
    parsed.year().is_some() && !has_finer_part
}

/// Tells the unit of a Unix time by its size.
#[inline]
fn nanos_per_unit(size: u64) -> i64 {
    match size {
        ..FIRST_MILLISECONDS => 1_000_000_000,
        FIRST_MILLISECONDS..FIRST_MICROSECONDS => 1_000_000,
        FIRST_MICROSECONDS..FIRST_NANOSECONDS => 1000,
        FIRST_NANOSECONDS.. => 1,
    }
}

#[inline]
fn whole_unix_time(number: i64) -> i64 {
    match nanos_per_unit(number.unsigned_abs()) {
        1 => number.div_euclid(NANOS_PER_MICRO),
        nanos => number * (nanos / NANOS_PER_MICRO),
    }
}

#[inline]
fn starts_with_year(text: &str) -> bool {
    let bytes = text.as_bytes();
    let has_separator = matches!(bytes.get(YEAR_DIGITS), Some(b'-' | b'/'));
    has_separator && bytes[..YEAR_DIGITS].iter().all(u8::is_ascii_digit)
}

/// A shortcut for the commonest form, `2021-06-21T10:19:04Z`, with up to six decimals.
#[inline]
fn read_plain_utc(text: &str) -> Option<i64> {
    const PATTERN: &[u8; 19] = b"0000-00-00T00:00:00";
    const MAX_DECIMALS: usize = 6;
    const MICROS_PER_SECOND: i64 = 1_000_000;

    let (whole, fraction) = text
        .as_bytes()
        .strip_suffix(b"Z")?
        .split_first_chunk::<19>()?;
    let fits = |(&byte, &mark): (&u8, &u8)| byte == mark || (mark == b'0' && byte.is_ascii_digit());
    if !whole.iter().zip(PATTERN).all(fits) {
        return None;
    }
    let number = |digits: &[u8]| {
        digits
            .iter()
            .fold(0, |sum, digit| 10 * sum + i64::from(digit - b'0'))
    };
    let micros = match fraction {
        [] => 0,
        [b'.', digits @ ..]
            if (1..=MAX_DECIMALS).contains(&digits.len())
                && digits.iter().all(u8::is_ascii_digit) =>
        {
            number(digits) * 10_i64.pow((MAX_DECIMALS - digits.len()) as u32)
        }
        _ => return None,
    };

    let year = number(&whole[..4]) as i16;
    let [month, day, hour, minute, second] =
        [5, 8, 11, 14, 17].map(|at| number(&whole[at..at + 2]) as i8);
    let local = civil::DateTime::new(year, month, day, hour, minute, second, 0).ok()?;
    let seconds = Offset::UTC.to_timestamp(local).ok()?.as_second();
    Some(seconds * MICROS_PER_SECOND + micros)
}

/// Takes a decimal comma but no groups of thousands, since those may be a date like 1.6.2021.
fn read_fractional_unix_time(text: &str) -> Option<i64> {
    let number: f64 = text.replacen(',', ".", 1).parse().ok()?;
    if !number.is_finite() {
        return None;
    }
    let micros_per_unit = nanos_per_unit(number.abs() as u64) as f64 / NANOS_PER_MICRO as f64;
    let micros = number * micros_per_unit;
    Some(micros.round() as i64)
}

/// Mends slashes in the date, a space before the offset, and a final "UTC" or "GMT".
fn rewrite_as_iso_8601(text: &str) -> String {
    let tidied = text
        .replacen('/', "-", 2)
        .replace(" +", "+")
        .replace(" -", "-");
    let before_utc = tidied.strip_suffix(" UTC").or(tidied.strip_suffix(" GMT"));
    match before_utc {
        Some(with_offset) if with_offset.contains('+') => with_offset.to_owned(),
        Some(without_offset) => format!("{without_offset}Z"),
        None => tidied,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reader_in(zone: &str) -> TimeReader {
        TimeReader::new(Some(zone), None).unwrap()
    }

    fn reader_of(format: &str) -> TimeReader {
        TimeReader::new(None, Some(format)).unwrap()
    }

    fn read(reader: &TimeReader, text: &str) -> Option<String> {
        let time = reader.read(text).ok()?;
        Some(time.to_string())
    }

    proptest::proptest! {
        #![proptest_config(crate::testing::seeded(5000))]

        #[test]
        fn the_shortcut_agrees_with_the_parser(
            text in "[0-9]{4}-[01][0-9]-[0-3][0-9]T[0-2][0-9]:[0-6][0-9]:[0-6][0-9](\\.[0-9]{0,7})?Z",
        ) {
            let parsed = TimeReader::default().read_iso_8601(&text);
            assert!(read_plain_utc(&text).is_none_or(|micros| Some(micros) == parsed));
            assert_eq!(read_plain_utc("1969-12-31T23:59:59.75Z"), Some(-250_000));
        }
    }

    #[test]
    fn standard_times_need_no_options() {
        let standard = TimeReader::new(None, None).unwrap();
        for text in [
            "2021-06-21T10:19:04.51Z",
            "2021-06-21T12:19:04.510+02:00",
            "2021-06-21 10:19:04.51",
            "2021/06/21 10:19:04.51",
            "2021-06-21 10:19:04.51 UTC",
            "2021-06-21 05:19:04.51 -0500",
            "1624270744.51",
            "1624270744,51",
            "1624270744510",
            "1624270744510000",
            "1624270744510000999",
            "1624270744510000.0",
        ] {
            assert_eq!(
                read(&standard, text).as_deref(),
                Some("2021-06-21T10:19:04.51Z"),
                "{text}"
            );
        }
        assert_eq!(
            read(&standard, "2021-06-21").unwrap(),
            "2021-06-21T00:00:00Z"
        );
        for text in [
            "01/02/2021",
            "21.06.2021",
            "2021-13-01",
            "10:19",
            "1e30",
            "NaN",
            "",
            "9999-12-31",
        ] {
            assert_eq!(read(&standard, text), None, "{text}");
        }
    }

    #[test]
    fn a_zone_applies_only_to_times_that_name_none() {
        assert_eq!(
            read(&reader_in("-04:00"), "2021-06-21 10:00").unwrap(),
            "2021-06-21T14:00:00Z"
        );
        assert_eq!(
            read(&reader_in("-04:00"), "2021-06-21 10:00Z").unwrap(),
            "2021-06-21T10:00:00Z"
        );
        assert!(TimeReader::new(Some("Mars/Olympus"), None).is_err());
    }

    #[test]
    fn a_year_or_a_month_stands_for_its_start() {
        let year = read(&reader_of("%Y"), "2019");
        assert_eq!(year.unwrap(), "2019-01-01T00:00:00Z");
        let month = read(&reader_of("%Y-%m"), "2020-03");
        assert_eq!(month.unwrap(), "2020-03-01T00:00:00Z");
        let day_of_year = read(&reader_of("%Y-%j"), "2020-032");
        assert_eq!(day_of_year.unwrap(), "2020-02-01T00:00:00Z");
        assert_eq!(read(&reader_of("%Y"), "2019-05-06"), None);
    }

    #[test]
    fn a_year_of_two_digits_needs_its_own_letter() {
        assert_eq!(reader_of("%d/%m/%Y").read("15/03/24"), Err(SHORT_YEAR));
        assert_eq!(reader_of("%F %R").read("24-03-15 10:30"), Err(SHORT_YEAR));
        assert!(
            read(&reader_of("%d/%m/%y"), "15/03/24")
                .unwrap()
                .starts_with("2024")
        );
        assert!(
            read(&reader_of("%d/%m/%Y"), "15/03/0024")
                .unwrap()
                .starts_with("0024")
        );
    }

    #[test]
    fn a_time_that_stands_for_none_is_said_to() {
        for text in [
            "9999-12-31",
            "9999-12-31T23:59:59Z",
            "0000-00-00 00:00:00",
            "infinity",
        ] {
            assert_eq!(TimeReader::default().read(text), Err(PLACEHOLDER), "{text}");
        }
        assert_eq!(reader_of("%d/%m/%Y").read("31/12/9999"), Err(PLACEHOLDER));
        assert_eq!(reader_of("%Y%m%d").read("99991231"), Err(PLACEHOLDER));
        assert_eq!(TimeReader::default().read("2024-02-31"), Err(NOT_STANDARD));
    }

    #[test]
    fn a_format_settles_day_and_month() {
        assert_eq!(
            read(&reader_of("%d/%m/%Y"), "01/02/2021").unwrap(),
            "2021-02-01T00:00:00Z"
        );
        let month_first = TimeReader::new(Some("+01:00"), Some("%m/%d/%Y %H:%M")).unwrap();
        assert_eq!(
            read(&month_first, "1/2/2021 3:04").unwrap(),
            "2021-01-02T02:04:00Z"
        );
        assert_eq!(
            read(&reader_of("%Y%m%d"), "20210201").unwrap(),
            "2021-02-01T00:00:00Z"
        );
        assert_eq!(read(&reader_of("%Y%m%d"), "20211301"), None);
        assert_eq!(read(&reader_of("%Y-%d-%m"), "2021-01-13"), None);
    }
}
