//! Records one row for all the events of an edge in a round, where no bound needs them apart.

use anyhow::Result;
use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use super::recording::Recording;
use crate::engine::{Placement, RoundFinder};
use crate::files::read::Visitor;
use crate::graph::{Counter, Event, Grid, Interner, Zone};
use crate::privacy::{Keying, Privacy};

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
    /// Only the categories and the grid of `privacy` matter. It must have no contributor bounds.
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

    fn when(&mut self, event: &Event<'_>) -> When {
        let Some((rounds, time)) = self.rounds.as_mut().zip(event.time) else {
            return When::NoTime;
        };
        match rounds.find(time) {
            Ok(number) => When::Round(number as u32),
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
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => *new.insert(self.recording.start_sum(event)?),
        };

        let steps = self.grid.round(event.weight).steps;
        self.recording.add_to_sum(row, event.weight, steps, times);
        Ok(())
    }

    fn prefetch(&self, events: &[Event<'_>]) {
        self.interner.prefetch(events);
    }
}
