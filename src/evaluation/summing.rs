//! Records one row for all the events of an edge in a round.

use anyhow::Result;
use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use super::recording::Recording;
use crate::engine::{Placement, RoundFinder};
use crate::files::read::Visitor;
use crate::graph::{Accumulator, Counter, Event, Grid, Interner, Time, Zone};
use crate::privacy::{Keying, Privacy, Spelling};

/// What events must share, besides their edge and category, to be added up.
#[derive(Eq, Hash, PartialEq)]
enum When {
    NoTime,
    Round(u32),
    BeforeStart,
    AfterEnd,
}

/// The first event of each kind stands for all, and is given their weight.
pub(crate) struct Summing {
    pub recording: Recording,
    /// `None` for a one-off release.
    rounds: Option<RoundFinder>,
    keying: Keying,
    interner: Interner,
    grid: Grid,
    rows: HashMap<(When, Counter), u32>,
}

impl Summing {
    /// Only the way that `privacy` keys and rounds an event matters, and not its budget.
    pub fn new(privacy: &Privacy, directed: bool, zone: Zone, rounds: Option<RoundFinder>) -> Self {
        Self {
            recording: Recording::default(),
            rounds,
            keying: Keying::new(privacy, directed, zone),
            interner: Interner::default(),
            grid: privacy.grid(),
            rows: HashMap::new(),
        }
    }

    /// Adds an event as contributor bounds see it.
    pub(super) fn add_contribution(
        &mut self,
        event: &Event<'_>,
        parts: &mut Accumulator,
    ) -> Result<()> {
        let steps = self.grid.round(event.weight).steps;
        let time = event.time.unwrap_or(Time::UNIX_EPOCH);
        self.keying
            .key(event, &mut self.interner)?
            .add_to(parts, steps, time, 1);
        Ok(())
    }

    /// For the edges of those.
    pub(super) fn spelling(&self) -> Spelling<'_> {
        self.keying.spelling(&self.interner)
    }

    fn when(&mut self, event: &Event<'_>) -> When {
        let has_round = |rounds: &&mut RoundFinder| event.time.is_some() || rounds.counts_events();
        let Some(rounds) = self.rounds.as_mut().filter(has_round) else {
            return When::NoTime;
        };
        match rounds.find(event.time.unwrap_or(Time::UNIX_EPOCH)) {
            Ok(number) => {
                if rounds.counts_events() && number == self.recording.round_starts.len() {
                    self.recording.round_starts.push(self.recording.rows.len());
                    self.rows.clear();
                }
                When::Round(number as u32)
            }
            Err(Placement::BeforeStart) => When::BeforeStart,
            Err(_) => When::AfterEnd,
        }
    }
}

impl Visitor for Summing {
    fn visit(&mut self, event: &Event<'_>, times: u32) -> Result<()> {
        let when = self.when(event);
        let edge = self.keying.key(event, &mut self.interner)?.edge;
        let row = match self.rows.entry((when, edge)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(self.recording.start_sum(event)?),
        };

        let steps = self.grid.round(event.weight).steps;
        for _ in 0..times {
            while !self.recording.add_to_sum(*row, event.weight, steps) {
                *row = self.recording.start_sum(event)?;
            }
        }
        Ok(())
    }

    fn prefetch(&self, events: &[Event<'_>]) {
        self.interner.prefetch(events);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_that_outgrows_its_row_goes_on_in_another() {
        const EVENTS: u32 = 70_000;
        let privacy = Privacy::new(1.0);
        let event = Event::new("a", "b").weight(4e9);
        let directed = true;
        let mut summing = Summing::new(&privacy, directed, Zone::UTC, None);
        summing.visit(&event, EVENTS).unwrap();

        let recording = summing.recording;
        let steps = recording
            .rows
            .iter()
            .map(|row| i128::from(recording.summed_steps(row).unwrap()));
        let each = privacy.grid().round(event.weight).steps;
        assert_eq!(steps.sum::<i128>(), i128::from(each) * i128::from(EVENTS));
        assert_eq!(recording.rows.len(), 2);
    }
}
