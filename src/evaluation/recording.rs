//! A file's events in memory, to be played through the engine.

use anyhow::{Context, Result};

use super::extent::Extent;
use super::long_list::LongList;
use crate::files::read::Visitor;
use crate::graph::{AttributeList, Attributes, Event, Interner, LabelId, Time};

/// No label has this id.
const NO_CONTRIBUTOR: LabelId = LabelId::MAX;

/// One event, or a sum of some, in 32 bytes, since a whole file is held. `Option`s would make it more.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub source: LabelId,
    pub target: LabelId,
    /// [`NO_CONTRIBUTOR`] if it has none.
    pub(super) contributor: LabelId,
    pub weight: f64,
    pub(super) time: Time,
    /// Its position as it was recorded, and in the lowest bit whether it has a time.
    position_and_flag: u32,
}

impl Row {
    pub fn has_time(&self) -> bool {
        self.position_and_flag & 1 == 1
    }

    fn position(&self) -> usize {
        self.position_and_flag as usize / 2
    }
}

/// A file's exact events, which are private.
#[derive(Default)]
pub(crate) struct Recording {
    pub interner: Interner,
    pub rows: LongList<Row>,
    /// How many events the rows stand for.
    pub events: u64,
    attributes: AttributeList,
    /// If rows are sums: what each adds on the grid, where its events were capped one by one.
    steps: Vec<i64>,
    /// If rows are sums, and rounds are counted in events: the position of each round's first.
    pub(super) round_starts: Vec<usize>,
}

impl Recording {
    pub fn push(&mut self, event: &Event<'_>) -> Result<()> {
        self.events += 1;
        self.add_row(event)
    }

    /// Adds a row that is to be a sum of events like this one, and has none yet. Returns its position.
    pub(super) fn start_sum(&mut self, event: &Event<'_>) -> Result<u32> {
        self.add_row(&event.weight(0.0))?;
        self.steps.push(0);
        Ok(self.steps.len() as u32 - 1)
    }

    /// Returns whether the sum had room for one more event. The rows must not have been sorted yet.
    pub(super) fn add_to_sum(&mut self, position: u32, weight: f64, steps: i64) -> bool {
        let position = position as usize;
        let Some(sum) = self.steps[position].checked_add(steps) else {
            return false;
        };
        self.steps[position] = sum;
        self.rows.get_mut(position).weight += weight;
        self.events += 1;
        true
    }

    /// `None` if the row is one event.
    pub(super) fn summed_steps(&self, row: &Row) -> Option<i64> {
        self.steps.get(row.position()).copied()
    }

    fn add_row(&mut self, event: &Event<'_>) -> Result<()> {
        let source = self.interner.intern(event.source)?;
        let target = self.interner.intern(event.target)?;
        let name = event.contributor.filter(|name| !name.is_empty());
        let contributor = name.map(|name| self.interner.intern(name)).transpose()?;
        if let Some(attributes) = event.attributes {
            self.attributes.push(attributes);
        }
        let position = self.rows.len();
        let twice_position =
            u32::try_from(2 * position).context("there are too many events to hold")?;
        self.rows.push(Row {
            source,
            target,
            contributor: contributor.unwrap_or(NO_CONTRIBUTOR),
            weight: event.weight,
            time: event.time.unwrap_or(Time::UNIX_EPOCH),
            position_and_flag: twice_position | u32::from(event.time.is_some()),
        });
        Ok(())
    }

    /// `spare` holds its attributes, and is kept for this recording.
    #[inline]
    pub fn event<'a>(&'a self, row: &Row, spare: &'a mut Attributes) -> Event<'a> {
        let labels = self.interner.labels();
        let contributor = (row.contributor != NO_CONTRIBUTOR).then(|| &labels[row.contributor]);
        Event {
            source: &labels[row.source],
            target: &labels[row.target],
            weight: row.weight,
            time: row.has_time().then_some(row.time),
            contributor,
            attributes: self.attributes.get(row.position(), spare),
        }
    }

    /// Keeps some of its rows, which must be events in the order in which they came.
    pub(super) fn retain(&mut self, stays: &[bool]) -> Result<()> {
        let mut old = std::mem::take(self);
        let rows = std::mem::take(&mut old.rows).into_items();
        let mut spare = Attributes::default();
        for row in rows.filter(|row| stays[row.position()]) {
            self.push(&old.event(&row, &mut spare))?;
        }
        Ok(())
    }

    /// Ties keep the file's order, which matters where rounds are counted in events.
    pub fn sort_by_time(&mut self) {
        if !self.rows.iter().is_sorted_by_key(|row| row.time) {
            self.rows
                .rearrange(|rows| rows.sort_unstable_by_key(|row| (row.time, row.position())));
        }
    }

    /// The rows must be sorted.
    pub fn extent(&self) -> Extent {
        let mut times = self.rows.iter().map(|row| row.time);
        Extent {
            events: self.events,
            times: times
                .next()
                .map(|first| first..=times.next_back().unwrap_or(first)),
        }
    }
}

impl Visitor for Recording {
    #[inline]
    fn visit(&mut self, event: &Event<'_>, times: u32) -> Result<()> {
        (0..times).try_for_each(|_| self.push(event))
    }

    fn prefetch(&self, events: &[Event<'_>]) {
        self.interner.prefetch(events);
    }
}
