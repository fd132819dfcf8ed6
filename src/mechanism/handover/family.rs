//! All the counters that share one calibration, whether they are watched or handed over.

use std::ops::RangeInclusive;

use super::calibration::CounterCalibration;
use super::counters::Counters;
use super::watches::{Fired, Watched, Watches};
use crate::graph::{Counter, IdMap, Sums};
use crate::mechanism::context::Context;
use crate::mechanism::tree::{Era, Tree};

pub(super) struct Family {
    kind: RangeInclusive<Counter>,
    pub counters: Counters,
    /// `None` if only the known counters are ever published.
    watches: Option<Watches>,
}

impl Family {
    pub fn new(
        kind: RangeInclusive<Counter>,
        calibration: CounterCalibration,
        known: &[Counter],
    ) -> Self {
        Self {
            kind,
            counters: Counters::new(calibration, known),
            watches: calibration.watch.map(Watches::new),
        }
    }

    pub fn has(&self, counter: Counter) -> bool {
        self.kind.contains(&counter)
    }

    /// Hands over the watches that fire in the tree's next round, whose sums are `latest`. Those
    /// among `forced` fire with no test.
    pub fn fire(
        &mut self,
        tree: &Tree,
        latest: &Sums,
        mut forced: Vec<Counter>,
        context: &Context,
    ) -> Vec<Fired> {
        let Some(watches) = &mut self.watches else {
            return Vec::new();
        };
        let handed_over = &self.counters.published;
        forced.retain(|&counter| handed_over.slot(counter).is_none());
        forced.sort_unstable();
        forced.dedup();

        let watched = Watched {
            tree,
            latest,
            kind: &self.kind,
            handed_over,
        };
        let fired = watches.close(watched, &forced, &context.noise);
        for watch in &fired {
            self.counters.hand_over(watch.opening);
        }
        fired
    }

    /// Retires the counters that look idle, unless they are among those that are `needed`.
    pub fn retire_all_but(
        &mut self,
        needed: impl Iterator<Item = Counter>,
        era: &Era,
        context: &Context,
    ) {
        let mut is_needed = vec![false; self.counters.len()];
        for slot in needed.filter_map(|counter| self.counters.published.slot(counter)) {
            is_needed[slot] = true;
        }
        self.counters.retire(era, |slot| is_needed[slot], context);
    }

    pub fn map_ids(&mut self, map: &mut IdMap<'_>) {
        self.counters.published.map_ids(map);
        if let Some(watches) = &mut self.watches {
            watches.forget();
        }
    }

    pub fn visits(&self) -> u64 {
        self.watches.as_ref().map_or(0, |watches| watches.visits)
    }
}
