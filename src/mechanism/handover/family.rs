//! All the counters that share one calibration, whether they are watched or handed over.

use super::calibration::CounterCalibration;
use super::counters::Counters;
use super::watches::{Fired, Watched, Watches};
use crate::graph::{Counter, CounterKind, IdMap, Sums};
use crate::mechanism::context::Context;
use crate::mechanism::tree::Tree;

pub(super) struct Family {
    kinds: &'static [CounterKind],
    pub counters: Counters,
    /// `None` if only the known counters are ever published.
    watches: Option<Watches>,
}

impl Family {
    pub fn new(
        kinds: &'static [CounterKind],
        calibration: CounterCalibration,
        known: &[Counter],
    ) -> Self {
        Self {
            kinds,
            counters: Counters::new(calibration, known),
            watches: calibration.watch.map(Watches::new),
        }
    }

    pub fn has(&self, counter: Counter) -> bool {
        self.kinds.contains(&counter.kind())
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
        let is_watched = |counter: Counter| {
            self.kinds.contains(&counter.kind()) && self.counters.published.slot(counter).is_none()
        };
        forced.retain(|&counter| is_watched(counter));
        forced.sort_unstable();
        forced.dedup();

        let watched = Watched {
            tree,
            latest,
            includes: &is_watched,
        };
        let fired = watches.close(watched, &forced, &context.noise);
        for watch in &fired {
            self.counters.hand_over(watch.opening);
        }
        fired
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
