//! The span that a release covers, for people to read.

use jiff::ToSpan;
use jiff::civil::DateTime;

use super::numbers::{count, number};
use crate::graph::{Length, LocalTime};
use crate::mechanism::Header;

/// `None` for a release of everything so far.
pub(crate) fn window(header: &Header) -> Option<String> {
    let length = count(header.window?, "round");
    let first = number(header.first_round() as f64);
    let last = number(header.round as f64);
    let times = match header.first_round_start().zip(header.end) {
        Some((start, end)) => format!(", from {start} to {end}"),
        None => String::new(),
    };
    Some(format!(
        "Each release covers a window of {length}. The latest has rounds {first} to {last}{times}."
    ))
}

/// Like "1 month".
pub(crate) fn length(length: Length) -> String {
    match length {
        Length::Fixed(duration) => match jiff::SignedDuration::try_from(duration) {
            Ok(duration) => format!("{duration:#}"),
            Err(_) => length.to_string(),
        },
        Length::Days(days) => count(days.into(), "day"),
        Length::Weeks(weeks) => count(weeks.into(), "week"),
        Length::Months(months) => count(months.into(), "month"),
        Length::Years(years) => count(years.into(), "year"),
    }
}

/// From a guarantee's two fields.
pub(crate) fn allowance_period(rounds: u64, own_length: Option<Length>) -> String {
    own_length.map_or_else(|| count(rounds, "round"), length)
}

/// Like "March 2014". `None` unless the period is of whole local days.
pub(crate) fn period_name(start: LocalTime, end: LocalTime) -> Option<String> {
    // Where the clocks skip midnight, a day begins an hour later.
    let is_midnight = |time: DateTime| time == time.start_of_day();
    let could_be_one =
        |time: DateTime| time.hour() <= 1 && time.minute() == 0 && time.second() == 0;
    let ends = [start.civil(), end.civil()];
    if !ends.into_iter().any(is_midnight) || !ends.into_iter().all(could_be_one) {
        return None;
    }

    let first = start.civil().date();
    let last = end
        .civil()
        .date()
        .checked_sub(1.day())
        .ok()
        .filter(|&last| last >= first)?;
    let form = if first == first.first_of_year() && last == last.last_of_year() {
        "%Y"
    } else if first == first.first_of_month() && last == last.last_of_month() {
        "%B %Y"
    } else {
        "%-d %B %Y"
    };
    let first = first.strftime(form).to_string();
    let last = last.strftime(form).to_string();
    Some(if first == last {
        first
    } else {
        format!("{first} to {last}")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_has_the_shortest_name_that_is_true() {
        let name = |start: &str, end: &str| {
            let local = |text: &str| LocalTime::read(&format!("{text}:00:00-03:00")).unwrap();
            period_name(local(start), local(end)).unwrap_or_default()
        };
        assert_eq!(name("2014-01-01T00", "2015-01-01T00"), "2014");
        assert_eq!(name("2014-03-01T00", "2014-04-01T00"), "March 2014");
        assert_eq!(
            name("2014-03-01T00", "2014-06-01T00"),
            "March 2014 to May 2014"
        );
        assert_eq!(name("2018-11-04T01", "2018-11-05T00"), "4 November 2018");
        assert_eq!(
            name("2014-03-31T00", "2014-04-07T00"),
            "31 March 2014 to 6 April 2014"
        );
        assert_eq!(name("2014-03-01T00", "2014-03-01T01"), "");
        assert_eq!(name("2014-03-01T04", "2014-03-02T04"), "");
    }
}
