//! Periods against the dates that the `jiff` crate gives each instant.

use super::*;

fn time(text: &str) -> Time {
    Time::from_unix_micros(text.parse::<jiff::Timestamp>().unwrap().as_microsecond()).unwrap()
}

fn ends(length: &str, zone: &str, start: &str, count: u64) -> Vec<String> {
    let schedule = Schedule {
        start: time(start),
        length: Length::read(length).unwrap(),
        zone: Zone::named(zone).unwrap(),
    };
    let local = |period| schedule.zone.local(schedule.end_of(period)).to_string();
    (1..=count).map(local).collect()
}

#[test]
fn a_period_holds_the_instants_of_its_local_dates() {
    // Clock changes, a skipped midnight, half-hour offsets and changes, and a skipped day.
    for name in [
        "America/New_York",
        "America/Sao_Paulo",
        "Asia/Kolkata",
        "Australia/Lord_Howe",
        "Pacific/Apia",
    ] {
        let zone = Zone::named(name).unwrap();
        let first = time("2011-01-05T12:00:00Z");
        let days = Schedule::around(first, Length::Days(1), zone);
        let months = Schedule::around(first, Length::Months(1), zone);

        let rules = jiff::tz::TimeZone::get(name).unwrap();
        let date_of = |time: Time| {
            rules
                .to_datetime(jiff::Timestamp::from_microsecond(time.unix_micros()).unwrap())
                .date()
        };
        for half_hours in 0..2 * 24 * 420 {
            for micros in [-1, 0] {
                let time = first.plus_micros(half_hours * 1_800_000_000 + micros);
                let date = date_of(time);
                assert_eq!(
                    days.ended_by(time) as i32,
                    (date - date_of(first)).get_days(),
                    "{name}, {time}"
                );
                assert_eq!(
                    months.ended_by(time) as i16,
                    12 * (date.year() - 2011) + i16::from(date.month()) - 1
                );
            }
        }
    }
}

#[test]
fn a_start_sets_the_day_and_the_hour_of_every_end() {
    assert_eq!(
        ends("1mo", "UTC", "2024-01-31T00:00:00Z", 2),
        ["2024-02-29T00:00:00+00:00", "2024-03-31T00:00:00+00:00"]
    );
    assert_eq!(
        ends("1d", "America/New_York", "2024-03-09T04:00:00-05:00", 1),
        ["2024-03-10T04:00:00-04:00"]
    );
    assert_eq!(
        ends("1d", "America/Sao_Paulo", "2018-11-04T01:00:00-02:00", 1),
        ["2018-11-05T00:00:00-02:00"]
    );
    assert_eq!(
        ends("24h", "America/New_York", "2024-03-10T00:00:00-05:00", 1),
        ["2024-03-11T01:00:00-04:00"]
    );
}

#[test]
fn with_no_start_periods_begin_where_the_calendar_does() {
    let start = |length: &str| {
        let zone = Zone::named("Europe/Paris").unwrap();
        let schedule = Schedule::around(
            time("2024-08-15T22:30:00Z"),
            Length::read(length).unwrap(),
            zone,
        );
        zone.local(schedule.start).to_string()
    };
    assert_eq!(start("1d"), "2024-08-16T00:00:00+02:00");
    assert_eq!(start("1w"), "2024-08-12T00:00:00+02:00");
    assert_eq!(start("3mo"), "2024-07-01T00:00:00+02:00");
    assert_eq!(start("1y"), "2024-01-01T00:00:00+01:00");
}

#[test]
fn the_ends_of_time_stop_no_count() {
    for length in ["1d", "2w", "1mo", "900y"] {
        let schedule = Schedule::around(
            Time::MIN,
            Length::read(length).unwrap(),
            Zone::named("+14:00").unwrap(),
        );
        assert_eq!(schedule.end_of(u64::MAX), Time::MAX);
        assert!(schedule.end_of(schedule.ended_by(Time::MAX) + 2) == Time::MAX);
        assert_eq!(schedule.one_before(), Time::MIN);
    }
}

#[test]
fn a_length_reads_as_it_is_written() {
    for text in ["1d", "2w", "3mo", "1y", "86400s", "0.01s"] {
        assert_eq!(Length::read(text).unwrap().to_string(), text);
    }
    assert_eq!(
        Length::read("1m"),
        Some(Length::Fixed(Duration::from_secs(60)))
    );
    assert_eq!(Length::read("1d 12h"), Length::read("36h"));
    assert_eq!(Length::read("1 month"), Some(Length::Months(1)));
    assert_eq!([Length::read("1mo 1d"), Length::read("-1d")], [None, None]);
}

#[test]
fn any_time_gives_the_same_boundaries_where_a_day_was_skipped() {
    const HOUR_MICROS: i64 = 3_600_000_000;
    // Samoa had no 30 December 2011. This is ten days before.
    const FIRST_HOUR: i64 = 367_870;

    let zone = Zone::named("Pacific/Apia").unwrap();
    let at_hour = |hour: i64| Time::from_unix_micros((FIRST_HOUR + hour) * HOUR_MICROS).unwrap();
    for length in [
        Length::Days(1),
        Length::Days(2),
        Length::Days(3),
        Length::Weeks(1),
    ] {
        let earliest = Schedule::around(at_hour(0), length, zone);
        for time in (0..480).map(at_hour) {
            let span_in = |schedule: Schedule| {
                let ended = schedule.ended_by(time);
                schedule.end_of(ended)..schedule.end_of(ended + 1)
            };
            assert_eq!(
                span_in(Schedule::around(time, length, zone)),
                span_in(earliest),
                "{length} at {time}"
            );
        }
    }
}
