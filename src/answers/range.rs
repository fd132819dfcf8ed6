//! The rounds between two dates, and the sum of their tables.

use std::ops::RangeInclusive;

use anyhow::Result;

use super::moment::{calendar_of, read_date};
use super::{Archive, NoAnswer, Span};
use crate::graph::LocalTime;
use crate::message::TimeReader;
use crate::reader::Graph;

/// Either end may be left open.
#[derive(Clone, Copy)]
pub(crate) struct DateRange<'a> {
    pub from: Option<&'a str>,
    /// It is exclusive.
    pub to: Option<&'a str>,
}

impl DateRange<'_> {
    /// The rounds that lie wholly in it. It may reach past the span's ends, and may be empty.
    pub fn rounds(
        self,
        archive: &mut dyn Archive,
        span: Span,
        times: &TimeReader,
    ) -> Result<RangeInclusive<u64>> {
        if span.calendar.is_none() && archive.round(span.latest)?.graph().dates.is_some() {
            return self.rounds_by_their_dates(archive, span, times);
        }
        let calendar = calendar_of(span)?;
        let times = times.for_rounds(span.calendar);
        let first = match self.from {
            Some(from) => calendar.begun_before(read_date("--from", from, &times)?) + 1,
            None => span.first,
        };
        let last = match self.to {
            Some(to) => calendar.ended_by(read_date("--to", to, &times)?),
            None => span.latest,
        };
        Ok(first..=last)
    }

    /// For a table whose rows have dates, but which keeps no calendar.
    fn rounds_by_their_dates(
        self,
        archive: &mut dyn Archive,
        span: Span,
        times: &TimeReader,
    ) -> Result<RangeInclusive<u64>> {
        let near = |flag, text: Option<&str>, time: LocalTime| {
            text.map(|text| read_date(flag, text, &times.for_time(time)))
                .transpose()
        };
        let mut first = span.latest + 1;
        let mut last = 0;
        for number in held_rounds(archive, span.first..=span.latest) {
            let Some(dates) = archive.round(number)?.graph().dates else {
                continue;
            };
            if near("--from", self.from, dates.start)?.is_none_or(|from| from <= dates.start.time) {
                first = first.min(number);
            }
            // A midnight that the clocks skip is the round's end only by the offset before it.
            let ends_then = near("--to", self.to, dates.start)? == Some(dates.end.time);
            if ends_then || near("--to", self.to, dates.end)?.is_none_or(|to| dates.end.time <= to)
            {
                last = number;
            }
        }
        Ok(first..=last)
    }
}

/// The part of a range that has been published.
pub(crate) fn published_part(
    rounds: &RangeInclusive<u64>,
    span: Span,
) -> Result<RangeInclusive<u64>, NoAnswer> {
    let part = *rounds.start()..=span.latest.min(*rounds.end());
    if part.is_empty() {
        let ends = span.calendar.map_or(String::new(), |calendar| {
            let end_of = |round| calendar.zone.local(calendar.end_of(round));
            format!(
                "; the rounds go from {} to {}",
                end_of(span.first - 1),
                end_of(span.latest)
            )
        });
        return Err(NoAnswer::NotThere(format!(
            "no published round lies wholly in that range{ends}"
        )));
    }
    Ok(part)
}

/// In rising order.
fn held_rounds(archive: &dyn Archive, rounds: RangeInclusive<u64>) -> Vec<u64> {
    let held_by = |round: u64| archive.held_by(round).filter(|held| rounds.contains(held));
    let before = |&later: &u64| held_by(later.checked_sub(1)?);
    let mut held: Vec<_> = std::iter::successors(held_by(*rounds.end()), before).collect();
    held.reverse();
    held
}

/// The sum of the tables of some rounds, of which there is at least one.
pub(super) fn sum_of_tables(
    archive: &mut dyn Archive,
    span: Span,
    rounds: RangeInclusive<u64>,
) -> Result<Graph> {
    // A table of rows has nothing for a round with no edges. Elsewhere a round that is missing is lost.
    let numbers = match span.calendar {
        Some(_) => rounds.collect(),
        None => held_rounds(archive, rounds),
    };
    let mut sum: Option<Graph> = None;
    for number in numbers {
        let round = archive.round(number)?;
        match &mut sum {
            Some(sum) => sum.add_round(round.graph()),
            None => sum = Some(round.graph().clone()),
        }
    }
    Ok(sum.ok_or(NoAnswer::NotThere(
        "the file has no round in that range".into(),
    ))?)
}
