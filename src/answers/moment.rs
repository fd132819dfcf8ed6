//! From a number, a date or a duration to a round.

use anyhow::Result;

use super::{NoAnswer, Span};
use crate::graph::{Length, Schedule, Time};
use crate::message::TimeReader;
use crate::privacy::{SettingError, ensure_setting};

/// The flags that choose one round.
#[derive(Clone, Default, clap::Args)]
pub(crate) struct RoundChoice {
    /// [default: the latest]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..))]
    pub round: Option<u64>,
    /// The last round that had ended by then, like 2013-02-01 or 2013-02-01T12:00:00Z
    #[arg(long, value_name = "DATE", conflicts_with = "round")]
    pub at: Option<String>,
}

impl RoundChoice {
    /// A time after the latest round gives that round. A number may lie outside the span.
    pub fn among(&self, span: Span, times: &TimeReader) -> Result<u64> {
        let Some(text) = &self.at else {
            return Ok(self.round.unwrap_or(span.latest));
        };
        let time = read_date("--at", text, &times.for_rounds(span.calendar))?;
        let calendar = calendar_of(span)?;
        match calendar.ended_by(time) {
            0 => Err(NoAnswer::NotThere(format!(
                "no round had ended by {time}; the first ends at {}",
                calendar.end_of(1)
            ))
            .into()),
            ended => Ok(ended.min(span.latest)),
        }
    }
}

/// The round that `--since` stands for, where `round` is the one asked about. It is 0 for a time by
/// which none had ended.
pub(super) fn round_since(text: &str, round: u64, span: Span, times: &TimeReader) -> Result<u64> {
    if let Ok(number) = text.parse() {
        ensure_setting!(
            number > 0,
            "--since must not be 0, since rounds count from 1"
        );
        return Ok(number);
    }
    if let Some(length) = Length::read(text) {
        let calendar = calendar_of(span)?;
        let start = calendar.end_of(round);
        return Ok(calendar.ended_by(
            Schedule {
                start,
                length,
                ..calendar
            }
            .one_before(),
        ));
    }
    let time = read_time(text, &times.for_rounds(span.calendar)).ok_or_else(|| {
        SettingError(format!(
            "--since must be a round, a time like 2013-02-01 or a duration like 7d, not {text:?}"
        ))
    })?;
    Ok(calendar_of(span)?.ended_by(time))
}

pub(super) fn read_date(flag: &str, text: &str, times: &TimeReader) -> Result<Time, SettingError> {
    read_time(text, times).ok_or_else(|| {
        SettingError(format!(
            "{flag} must be a time like 2013-02-01 or 2013-02-01T12:00:00Z, not {text:?}"
        ))
    })
}

/// A small number is more likely a round or a year than a moment in 1970.
fn read_time(text: &str, times: &TimeReader) -> Option<Time> {
    const LEAST_UNIX_TIME: f64 = 1e8;
    if text
        .parse::<f64>()
        .is_ok_and(|number| number < LEAST_UNIX_TIME)
    {
        return None;
    }
    times.read(text).ok()
}

pub(super) fn calendar_of(span: Span) -> Result<Schedule, NoAnswer> {
    span.calendar.ok_or_else(|| {
        NoAnswer::Unanswerable(
            "these rounds have no calendar, since they are counted in events, made once, or saved in \
             another format than JSON Lines; give a round's number, or for dated tables --from and --to"
                .into(),
        )
    })
}
