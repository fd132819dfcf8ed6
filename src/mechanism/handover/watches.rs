//! Finds the watches that fire in a round, with no work for idle ones.
//!
//! The tree holds every watch's sum, and `firing.rs` decides from that and the key alone. This file
//! only remembers which tests can be skipped, so it is never stored and changes no release.
//!
//! A watch is *far* if one draw shows that it stays quiet for the whole span, and next to nothing is kept of
//! it. Any other is *near*, and is tested again when its last verdict runs out.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use hashbrown::HashMap;

use super::calibration::WatchCalibration;
use super::firing::{Test, Verdict};
use super::opening::without_lean;
use super::screen::{FarWatches, Screen};
use crate::graph::{Counter, Sums};
use crate::mechanism::discoveries::Opening;
use crate::mechanism::published::PublishedCounters;
use crate::mechanism::tree::{NodeId, Tree};
use crate::privacy::Noise;

/// How many watches are tested at once.
const BATCH: usize = 1024;

/// The watches of one kind of counter.
pub(super) struct Watches {
    calibration: WatchCalibration,
    /// The span for which the rest holds. `None` if nothing is known.
    span: Option<NodeId>,
    far: FarWatches,
    near: HashMap<Counter, Respite>,
    /// By round, the near watches whose respite ends with it. Some have been given another since.
    due: BTreeMap<u64, Vec<Counter>>,
    /// How many times a watch was screened or tested.
    pub visits: u64,
}

/// What is left of a [`Verdict::Quiet`].
struct Respite {
    until: u64,
    headroom: i64,
}

/// All that the watches have taken, up to the round that is closing.
#[derive(Clone, Copy)]
pub(super) struct Watched<'a> {
    /// The rounds before it.
    pub tree: &'a Tree,
    /// That round's sums, of watched counters of this kind only.
    pub latest: &'a Sums,
    pub kind: &'a RangeInclusive<Counter>,
    /// Those of this kind that are no longer watched.
    pub handed_over: &'a PublishedCounters,
}

/// A watch that has fired.
pub(super) struct Fired {
    pub opening: Opening,
    /// Its exact sum.
    pub sum: i128,
}

impl Watched<'_> {
    fn round(&self) -> u64 {
        self.tree.round() + 1
    }

    fn sum_of(&self, counter: Counter) -> i128 {
        self.tree.sum_in_nodes(counter) + self.latest.get(counter)
    }

    /// A counter comes once for each node that has it.
    fn visit_earlier(&self, mut visit: impl FnMut(Counter, i128)) {
        for (_, node) in self.tree.nodes() {
            node.visit_range(self.kind, |counter, sum| {
                if self.handed_over.slot(counter).is_none() {
                    visit(counter, sum);
                }
            });
        }
    }
}

impl Watches {
    pub fn new(calibration: WatchCalibration) -> Self {
        Self {
            calibration,
            span: None,
            far: FarWatches::default(),
            near: HashMap::new(),
            due: BTreeMap::new(),
            visits: 0,
        }
    }

    /// For when the ids change. The next round then looks at every watch.
    pub fn forget(&mut self) {
        *self = Self {
            visits: self.visits,
            ..Self::new(self.calibration)
        };
    }

    /// Fires the `forced` watches, and tests the others. `forced` is sorted, with each once.
    pub fn close(&mut self, watched: Watched<'_>, forced: &[Counter], noise: &Noise) -> Vec<Fired> {
        let calibration = self.calibration;
        let test = Test::new(&calibration, noise, watched.round());

        let mut fired = Vec::new();
        for (&counter, seed) in forced.iter().zip(noise.seeds(forced)) {
            let sum = watched.sum_of(counter);
            fired.push(self.fire(counter, sum, test.round, test.force(seed, sum)));
        }

        let mut in_doubt = self.find_in_doubt(watched, &test, noise);
        in_doubt.sort_unstable();
        in_doubt.dedup();
        in_doubt.retain(|counter| forced.binary_search(counter).is_err());
        self.visits += in_doubt.len() as u64;

        for counters in in_doubt.chunks(BATCH) {
            for (&counter, seed) in counters.iter().zip(noise.seeds(counters)) {
                let sum = watched.sum_of(counter);
                match test.run(seed, sum) {
                    Verdict::Fires(value) => {
                        let steps = without_lean(&calibration, test.round, test.threshold, value);
                        fired.push(self.fire(counter, sum, test.round, steps));
                    }
                    Verdict::Quiet { until, headroom } => self.rest(counter, until, headroom),
                }
            }
        }
        fired
    }

    fn fire(&mut self, counter: Counter, sum: i128, round: u64, steps: i128) -> Fired {
        self.near.remove(&counter);
        let opening = Opening {
            counter,
            round,
            steps,
        };
        Fired { opening, sum }
    }

    fn rest(&mut self, counter: Counter, until: u64, headroom: i128) {
        let headroom = i64::try_from(headroom).unwrap_or(i64::MAX);
        let before = self.near.insert(counter, Respite { until, headroom });
        if before.is_none_or(|before| before.until != until) {
            self.due.entry(until).or_default().push(counter);
        }
    }

    /// Every watch that may fire in this round, some of them more than once.
    fn find_in_doubt(
        &mut self,
        watched: Watched<'_>,
        test: &Test<'_>,
        noise: &Noise,
    ) -> Vec<Counter> {
        let is_new_span = self.span != Some(test.span);
        if is_new_span {
            self.forget();
            self.span = Some(test.span);
            let mut entries = watched.latest.len();
            watched.visit_earlier(|_, _| entries += 1);
            self.rebuild_bounds(entries, test, watched);
        } else if !self.far.bounds.has_room_for(watched.latest.len()) {
            // They at least double, so that this costs a constant for each watch.
            let capacity = self.far.bounds.capacity() + watched.latest.len();
            self.rebuild_bounds(capacity, test, watched);
        }

        let mut in_doubt = self.due.remove(&(test.round - 1)).unwrap_or_default();
        in_doubt.retain(|counter| {
            self.near
                .get(counter)
                .is_some_and(|respite| respite.until < test.round)
        });

        let mut screen = Screen::new(&mut self.far, test, noise);
        if is_new_span {
            watched.visit_earlier(|counter, _| screen.add(counter, 0));
        }
        watched
            .latest
            .visit_all(|counter, sum| match self.near.get_mut(&counter) {
                Some(respite) if sum > respite.headroom.into() => in_doubt.push(counter),
                Some(respite) => respite.headroom -= sum.max(0) as i64,
                None => screen.add(counter, sum),
            });
        self.visits += screen.screened;
        in_doubt.append(&mut screen.finish());
        in_doubt
    }

    fn rebuild_bounds(&mut self, capacity: usize, test: &Test<'_>, watched: Watched<'_>) {
        let bounds = &mut self.far.bounds;
        bounds.reset(test.threshold, capacity);
        watched.visit_earlier(|counter, sum| bounds.add(counter, sum));
    }
}
