//! What an open round holds.

use super::counter::{Counter, CounterKind};
use super::label::LabelId;
use super::renumbering::IdMap;
use super::sums::{Sums, map_counters};
use super::time::Time;

/// An event kept whole, because its contributor's bounds are only applied as its round closes.
/// It is followed by one more for each measure, with that measure's counter in place of the edge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Contribution {
    pub contributor: LabelId,
    pub time: Time,
    pub edge: Counter,
    /// The weight, which is at most one sensitivity either way.
    pub steps: i32,
}

impl Contribution {
    /// Each event, with its measures.
    pub fn events_in(list: &[Self]) -> impl Iterator<Item = &[Self]> {
        list.chunk_by(|_, next| next.is_measure())
    }

    #[inline]
    pub fn is_measure(&self) -> bool {
        self.edge.kind() != CounterKind::Edge
    }

    /// The sum of their weights' absolute values, in steps.
    pub fn size_of_all(events: &[Self]) -> i128 {
        events
            .iter()
            .filter(|event| !event.is_measure())
            .map(|event| i128::from(event.steps).abs())
            .sum()
    }
}

/// An event with no measures is a list of one.
impl AsRef<[Self]> for Contribution {
    #[inline]
    fn as_ref(&self) -> &[Self] {
        std::slice::from_ref(self)
    }
}

/// Some or all of a round's events. A stream with contributor bounds uses only `contributions`,
/// and any other only `sums`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct RoundInput {
    pub sums: Sums,
    pub contributions: Vec<Contribution>,
}

/// Sums a round's events in memory proportional to its distinct edges.
#[derive(Clone, Default)]
pub(crate) struct Accumulator {
    unsorted: Vec<(Counter, i64)>,
    /// Sorted runs, each over twice the size of the next.
    runs: Vec<Sums>,
    contributions: Vec<Contribution>,
}

impl Accumulator {
    /// This many entries can be sorted within the processor's cache.
    const MAX_UNSORTED: usize = 1 << 14;
    const MIN_COMPACTED: usize = 32;

    #[inline]
    pub fn add(&mut self, counter: Counter, steps: i64) {
        if steps != 0 {
            self.unsorted.push((counter, steps));
        }
        if self.unsorted.len() == Self::MAX_UNSORTED {
            self.sort_newest();
        }
    }

    #[cold]
    fn sort_newest(&mut self) {
        let run = Sums::collect(&mut self.unsorted);
        self.add_run(run);
    }

    /// Like [`Self::add`], for a sum that may not fit 64 bits.
    #[inline]
    pub fn add_wide(&mut self, counter: Counter, steps: i128) {
        match i64::try_from(steps) {
            Ok(steps) => self.add(counter, steps),
            Err(_) => {
                let mut run = Sums::default();
                run.push(counter, steps);
                self.add_run(run);
            }
        }
    }

    pub fn add_contribution(&mut self, contribution: Contribution) {
        self.contributions.push(contribution);
    }

    pub fn contributions_mut(&mut self) -> &mut Vec<Contribution> {
        &mut self.contributions
    }

    /// Adds up what is unsorted and frees its room, unless that is less than a run takes.
    pub fn compact(&mut self) {
        if self.unsorted.len() >= Self::MIN_COMPACTED {
            self.sort_newest();
        }
        self.unsorted.shrink_to_fit();
    }

    /// Adds the events that another accumulator has finished.
    pub fn absorb(&mut self, mut input: RoundInput) {
        self.add_run(input.sums);
        self.contributions.append(&mut input.contributions);
    }

    /// How many entries are held in memory. A counter may be in several.
    pub fn entries(&self) -> usize {
        let sorted: usize = self.runs.iter().map(Sums::len).sum();
        sorted + self.unsorted.len() + self.contributions.len()
    }

    pub fn finish(mut self) -> RoundInput {
        // Merging the smallest runs first copies the fewest entries.
        let mut sums = Sums::collect(&mut self.unsorted);
        while let Some(older) = self.runs.pop() {
            sums = sums.merge(older);
        }

        RoundInput {
            sums,
            contributions: self.contributions,
        }
    }

    /// A counter's sum in all that was added as runs.
    pub fn sum_in_runs(&self, counter: Counter) -> i128 {
        self.runs.iter().map(|run| run.get(counter)).sum()
    }

    pub fn map_ids(&mut self, map: &mut IdMap<'_>) {
        map_counters(&mut self.unsorted, map);
        for run in &mut self.runs {
            run.map_ids(map);
        }
        for event in &mut self.contributions {
            event.contributor = map(event.contributor);
            event.edge = event.edge.map_ids(map);
        }
    }

    pub fn add_run(&mut self, mut run: Sums) {
        while let Some(older) = self.runs.pop_if(|older| older.len() <= 2 * run.len()) {
            run = older.merge(run);
        }
        self.runs.push(run);
    }
}
