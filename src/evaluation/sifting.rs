//! Under contributor bounds, records only the events that one of the bounds on trial could still keep.
//! The others count only towards the true sums, and towards the contributors' activity.

use anyhow::Result;

use super::activity::{Activity, Uses};
use super::recording::Recording;
use super::summing::Summing;
use crate::engine::{PeriodFinder, Stream};
use crate::files::read::Visitor;
use crate::graph::{Accumulator, Attributes, Contribution, Event, Time, Zone};
use crate::privacy::{Allowance, Privacy, Sieve, spending_order};

/// At least this many events are recorded between two passes that drop some.
const EVENTS_A_PASS: usize = 1 << 20;

pub(crate) struct Sifting {
    truth: Summing,
    kept: Recording,
    periods: Vec<PeriodOnTrial>,
    events_a_pass: usize,
    rows_at_next_pass: usize,
}

/// One allowance period, with all the bounds that are tried under it.
struct PeriodOnTrial {
    /// Any that has this period.
    privacy: Privacy,
    /// `None` for a one-off release.
    finder: Option<PeriodFinder>,
    allowances: Vec<Allowance>,
    /// Of the events that are no longer recorded.
    uses: Uses,
}

/// What is known of a file besides its true sums.
pub(crate) struct Sifted {
    /// Under each of the bounds, these give the same releases as all the events would.
    pub events: Recording,
    periods: Vec<PeriodOnTrial>,
}

impl Sifting {
    /// The privacies all have bounds, and the grid and categories that `truth` was given. `stream` has
    /// the rounds, unless the release is one-off.
    pub fn new(
        truth: Summing,
        mut privacies: Vec<&Privacy>,
        stream: Option<&Stream>,
        zone: Zone,
    ) -> Self {
        let period_of = |privacy: &Privacy| (privacy.allowance_period, privacy.allowance_length);
        privacies.sort_by_key(|privacy| period_of(privacy));

        let mut periods = Vec::new();
        for alike in privacies.chunk_by(|a, b| period_of(a) == period_of(b)) {
            let mut allowances: Vec<_> = alike
                .iter()
                .filter_map(|privacy| privacy.allowance())
                .collect();
            allowances.sort_unstable();
            allowances.dedup();
            periods.push(PeriodOnTrial {
                privacy: alike[0].clone(),
                finder: stream.and_then(|stream| PeriodFinder::of(stream, alike[0], zone)),
                allowances,
                uses: Uses::default(),
            });
        }
        Self {
            truth,
            kept: Recording::default(),
            periods,
            events_a_pass: EVENTS_A_PASS,
            rows_at_next_pass: EVENTS_A_PASS,
        }
    }

    /// The true sums, and the rest.
    pub fn finish(mut self) -> Result<(Recording, Sifted)> {
        let mut spare = Attributes::default();
        for row in self.kept.rows.iter() {
            let event = self.kept.event(row, &mut spare);
            let mut parts = Accumulator::default();
            self.truth.add_contribution(&event, &mut parts)?;
            for period in &mut self.periods {
                period.count(&parts.contributions_mut()[0], row.has_time());
            }
        }

        let sifted = Sifted {
            events: self.kept,
            periods: self.periods,
        };
        Ok((self.truth.recording, sifted))
    }

    /// The next pass waits for as many events as this one had work, so each event pays a constant.
    #[cold]
    fn sift(&mut self) -> Result<()> {
        let rows = &self.kept.rows;
        let contributors = rows.iter().map(|row| row.contributor);
        let mut positions: Vec<_> = contributors.zip(0_u32..).collect();
        positions.sort_unstable();

        let mut stays = vec![false; rows.len()];
        for own in positions.chunk_by(|a, b| a.0 == b.0) {
            let own: Vec<_> = own.iter().map(|&(_, position)| position as usize).collect();
            for (position, is_kept) in own.iter().zip(self.sift_contributor(&own)?) {
                stays[*position] = is_kept;
            }
        }
        self.kept.retain(&stays)?;

        let mut work = self.kept.rows.len();
        for period in &mut self.periods {
            work += period.uses.compact();
        }
        self.rows_at_next_pass = self.kept.rows.len() + work.max(self.events_a_pass);
        Ok(())
    }

    /// Whether each of one contributor's rows could still be kept. It counts the others.
    fn sift_contributor(&mut self, positions: &[usize]) -> Result<Vec<bool>> {
        let mut spare = Attributes::default();
        let mut parts = Accumulator::default();
        for &position in positions {
            let event = self.kept.event(self.kept.rows.get(position), &mut spare);
            self.truth.add_contribution(&event, &mut parts)?;
        }
        let events: Vec<_> = Contribution::events_in(parts.contributions_mut()).collect();

        // A file with no times is released once, and that takes rows in the file's order.
        let has_times = self.kept.rows.get(positions[0]).has_time();
        let is_stream = has_times && self.periods[0].finder.is_some();
        let mut order: Vec<_> = (0..events.len()).collect();
        if is_stream {
            let spelling = self.truth.spelling();
            order.sort_by(|&a, &b| spending_order(events[a], events[b], spelling));
        }

        let mut is_kept = vec![false; events.len()];
        for period in &mut self.periods {
            let span_of = |parts: &&[Contribution]| period.span_of(parts[0].time, has_times);
            let spans: Vec<_> = events.iter().map(span_of).collect();
            for &allowance in &period.allowances {
                let mut sieve = if is_stream {
                    Sieve::new(allowance)
                } else {
                    Sieve::for_one_off(allowance)
                };
                for &index in &order {
                    let Contribution {
                        contributor, edge, ..
                    } = events[index][0];
                    is_kept[index] |= spans[index]
                        .is_some_and(|span| sieve.lets_through((contributor, span.into()), edge));
                }
            }
        }

        for (parts, _) in events
            .iter()
            .zip(&is_kept)
            .filter(|&(_, &is_kept)| !is_kept)
        {
            for period in &mut self.periods {
                period.count(&parts[0], has_times);
            }
        }
        Ok(is_kept)
    }
}

impl PeriodOnTrial {
    /// `None` for a time that is in no round.
    fn span_of(&mut self, time: Time, has_times: bool) -> Option<u32> {
        match &mut self.finder {
            Some(finder) if has_times => finder.find(time),
            _ => Some(0),
        }
    }

    fn count(&mut self, event: &Contribution, has_times: bool) {
        if let Some(span) = self.span_of(event.time, has_times) {
            self.uses.add(span, event.contributor, event.edge);
        }
    }
}

impl Visitor for Sifting {
    fn visit(&mut self, event: &Event<'_>, times: u32) -> Result<()> {
        self.truth.visit(event, times)?;
        self.kept.visit(event, times)?;
        if self.kept.rows.len() >= self.rows_at_next_pass {
            self.sift()?;
        }
        Ok(())
    }

    fn prefetch(&self, events: &[Event<'_>]) {
        self.truth.prefetch(events);
    }
}

impl Sifted {
    /// One for each allowance period, the first time that it is asked. `stream_under` gives the stream
    /// with its start, unless the release is one-off.
    pub fn take_activity(
        &mut self,
        stream_under: impl Fn(&Privacy) -> Option<Stream>,
    ) -> Vec<Activity> {
        let activity = |period: PeriodOnTrial| {
            let times = period.finder.as_ref().map_or(&[][..], PeriodFinder::times);
            Activity::of(period.uses, times, stream_under(&period.privacy).as_ref())
        };
        self.periods.drain(..).map(activity).collect()
    }
}

#[cfg(test)]
mod tests;
