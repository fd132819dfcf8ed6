//! The counters of one kind that are known or have been handed over: their sums and their noise.

use std::ops::Range;

use super::calibration::{CounterCalibration, idle_limit};
use super::opening::{NoisyValue, opening_error, portion_after};
use super::seeds::KeptSeeds;
use crate::graph::{Counter, SumList, Sums};
use crate::mechanism::context::Context;
use crate::mechanism::discoveries::Opening;
use crate::mechanism::published::PublishedCounters;
use crate::mechanism::tree::{Era, Tree};

/// A known counter is counted from round 1, as if it had been handed over before that.
const BEFORE_ROUND_1: u64 = 0;
/// How many counters have their noise moved at once.
const BATCH: usize = 4096;

/// Each list is by slot, and the known counters come first.
pub(super) struct Counters {
    pub calibration: CounterCalibration,
    /// A total is exact. It is of the rounds after the counter's τ that a release covers.
    pub published: PublishedCounters,
    pub known_count: usize,
    /// τ: the round in which the watch fired.
    fired: Vec<u64>,
    openings: SumList,
    seeds: KeptSeeds,
    /// The noise on each total in `noise_round`. The newest counters have none yet.
    noise: Vec<i128>,
    noise_round: u64,
}

/// A sum with the noise of some nodes.
#[derive(Clone, Copy, Default)]
pub(super) struct NoisySum {
    pub steps: i128,
    pub draws: u64,
}

impl NoisySum {
    #[inline]
    pub fn add(&mut self, other: Self) {
        self.steps += other.steps;
        self.draws += other.draws;
    }
}

impl Counters {
    pub fn new(calibration: CounterCalibration, known: &[Counter]) -> Self {
        let mut counters = Self {
            calibration,
            published: PublishedCounters::default(),
            known_count: 0,
            fired: Vec::new(),
            openings: SumList::default(),
            seeds: KeptSeeds::default(),
            noise: Vec::new(),
            noise_round: 0,
        };
        for &counter in known {
            counters.hand_over(Opening {
                counter,
                round: BEFORE_ROUND_1,
                steps: 0,
            });
        }
        counters.known_count = counters.len();
        counters
    }

    pub fn len(&self) -> usize {
        self.published.len()
    }

    pub fn hand_over(&mut self, opening: Opening) {
        let is_new = self.published.publish(opening.counter) == self.fired.len();
        if is_new {
            self.fired.push(opening.round);
            self.openings.push(opening.steps);
        }
    }

    /// Adds a counter that has no watch, with all that the tree has for it.
    pub fn add_from_round_1(&mut self, counter: Counter, tree: &Tree) {
        let slot = self.len();
        self.hand_over(Opening {
            counter,
            round: BEFORE_ROUND_1,
            steps: 0,
        });
        self.published.totals.set(slot, tree.total(counter));
    }

    pub fn openings(&self) -> impl Iterator<Item = Opening> {
        (self.known_count..self.len()).map(|slot| Opening {
            counter: self.published.counters[slot],
            round: self.fired[slot],
            steps: self.openings.get(slot),
        })
    }

    /// Takes the sums of the round that is closing. Returns those of the counters that are watched.
    pub fn count(&mut self, sums: &Sums) -> Sums {
        let mut watched = Sums::default();
        sums.visit_all(|counter, sum| match self.published.slot(counter) {
            Some(slot) => self.published.totals.add(slot, sum),
            None => watched.push(counter, sum),
        });
        watched
    }

    /// The same for counters that have no watch.
    pub fn count_listed(&mut self, sums: &Sums) {
        self.count_earlier(sums, BEFORE_ROUND_1 + 1);
    }

    /// Adds the sums of an earlier round to the counters that had been handed over by then.
    pub fn count_earlier(&mut self, sums: &Sums, round: u64) {
        sums.visit_all(|counter, sum| {
            if let Some(slot) = self.published.slot(counter)
                && self.fired[slot] < round
            {
                self.published.totals.add(slot, sum);
            }
        });
    }

    /// For counters that have just been restored.
    pub fn read_totals(&mut self, tree: &Tree) {
        if tree.shape().window.is_some() {
            for leaf in tree.leaves_after(0) {
                self.count_earlier(&leaf.sums, leaf.round);
            }
            return;
        }
        for slot in 0..self.len() {
            self.published
                .totals
                .set(slot, tree.sum_in_nodes(self.published.counters[slot]));
        }
    }

    /// Works out the noise on each total in `round`. It reads no sum.
    pub fn move_noise_to(&mut self, round: u64, context: &Context) {
        let counters = &self.published.counters;
        self.seeds.update(counters, context);
        let CounterCalibration {
            shape, tree, node, ..
        } = self.calibration;
        let add = |slots: Range<usize>, from: u64, to: u64, noise: &mut [i128]| {
            if from == to {
                return;
            }
            for first in slots.clone().step_by(BATCH) {
                let batch = first..slots.end.min(first + BATCH);
                let seeds = self.seeds.of(batch.clone(), counters, context);
                context
                    .noise
                    .add_laplaces(node, &seeds, tree.terms(from, to), &mut noise[batch]);
            }
        };

        let old_round = std::mem::replace(&mut self.noise_round, round);
        let shares_no_round = shape
            .window
            .is_some_and(|window| round.abs_diff(old_round) >= window);
        if shares_no_round {
            self.noise.clear();
        }

        // The noise on a period is that at its end, less that at its start. Both ends move.
        let moved = self.noise.len();
        add(0..moved, old_round, round, &mut self.noise);
        let start = |fired: u64, round: u64| noise_start(&self.calibration, fired, round);
        if shape.window.is_some() {
            let starts = |fired: u64| (start(fired, old_round), start(fired, round));
            for (slots, (old_start, new_start)) in runs(&self.fired, 0..moved, starts) {
                add(slots, new_start, old_start, &mut self.noise);
            }
        }

        self.noise.resize(self.fired.len(), 0);
        let new_slots = moved..self.fired.len();
        for (slots, start) in runs(&self.fired, new_slots, |fired| start(fired, round)) {
            add(slots, start, round, &mut self.noise);
        }
    }

    /// The noisy values of `round`, which must be the last that was counted.
    pub fn noisy(&self, round: u64) -> NoisyCounters<'_> {
        // Two rounds' totals under one noise would give away the exact sums between them.
        assert!(
            self.noise_round == round && self.noise.len() == self.len(),
            "the noise is of this round"
        );
        let CounterCalibration { shape, tree, .. } = self.calibration;
        let round_before = shape.round_before(round);
        NoisyCounters {
            counters: self,
            round,
            round_before,
            last_typical: if shape.window.is_some() {
                round_before
            } else {
                round - 1
            },
            typical_draws: tree.draws(round_before, round),
            node_variance: self.calibration.node_deviation().powi(2),
            opening_error: opening_error(self.calibration.test_deviation(), round),
        }
    }

    /// Drops each counter that looks idle, both in the era that has ended and in the window, unless
    /// it is known or `is_needed`. It compares only noisy sums: by an exact one, a counter that
    /// stayed would betray an event.
    pub fn retire(&mut self, era: &Era, is_needed: impl Fn(usize) -> bool, context: &Context) {
        let round = era.id.last_round();
        self.move_noise_to(round, context);
        let noisy = self.noisy(round);
        let looks_idle =
            |value: NoisyValue| value.steps as f64 <= idle_limit(value.variance.sqrt());

        let may_go = |&slot: &usize| !is_needed(slot) && looks_idle(noisy.value(slot));
        let idle_in_window: Vec<_> = (self.known_count..self.len()).filter(may_go).collect();
        let mut stays = vec![true; self.len()];
        for (&slot, value) in
            idle_in_window
                .iter()
                .zip(noisy.over_era(&idle_in_window, era, context))
        {
            stays[slot] = !looks_idle(value);
        }

        self.published.retain(|slot| stays[slot]);
        self.fired = kept(&self.fired, &stays);
        self.openings.retain(|slot| stays[slot]);
        self.seeds = KeptSeeds::default();
        self.noise = kept(&self.noise, &stays);
    }
}

/// A total has the noise of the rounds after this one. With a window it leaves out those of the
/// watch, and so whatever the counter took before it was last retired.
#[inline]
fn noise_start(calibration: &CounterCalibration, fired: u64, round: u64) -> u64 {
    match calibration.shape.window {
        Some(_) => calibration.shape.round_before(round).max(fired),
        None => 0,
    }
}

/// The runs of adjacent slots whose τ give the same key.
fn runs<K: PartialEq>(
    fired: &[u64],
    slots: Range<usize>,
    key: impl Fn(u64) -> K + Copy,
) -> impl Iterator<Item = (Range<usize>, K)> {
    let mut next = slots.start;
    let runs = fired[slots].chunk_by(move |&a, &b| key(a) == key(b));
    runs.map(move |run| {
        next += run.len();
        (next - run.len()..next, key(run[0]))
    })
}

fn kept<T: Copy>(by_slot: &[T], stays: &[bool]) -> Vec<T> {
    let staying = by_slot.iter().zip(stays).filter(|&(_, &stays)| stays);
    staying.map(|(&item, _)| item).collect()
}

/// The counters as of one round. Every value that it gives has its noise.
pub(super) struct NoisyCounters<'a> {
    pub counters: &'a Counters,
    round: u64,
    round_before: u64,
    /// The last τ with which a counter has the typical draws.
    last_typical: u64,
    typical_draws: u64,
    pub node_variance: f64,
    opening_error: f64,
}

impl NoisyCounters<'_> {
    /// The opening and the counter together.
    #[inline(always)]
    pub fn value(&self, slot: usize) -> NoisyValue {
        self.opening(slot, self.round_before)
            .plus(self.counted(slot), self.node_variance)
    }

    /// The counter, without its opening.
    #[inline(always)]
    pub fn counted(&self, slot: usize) -> NoisySum {
        let steps = self.counters.published.totals.get(slot) + self.counters.noise[slot];
        let fired = self.counters.fired[slot];
        if fired <= self.last_typical {
            let draws = self.typical_draws;
            return NoisySum { steps, draws };
        }
        // In round τ the counter is known to be 0.
        if fired == self.round {
            return NoisySum::default();
        }
        let draws = self.counters.calibration.tree.draws(fired, self.round);
        NoisySum { steps, draws }
    }

    #[inline(always)]
    fn opening(&self, slot: usize, round_before: u64) -> NoisyValue {
        let fired = self.counters.fired[slot];
        if fired <= round_before {
            return NoisyValue::default();
        }
        let steps = self.counters.openings.get(slot);
        match &self.counters.calibration.watch {
            Some(watch) if watch.shape.window.is_some() => {
                portion_after(watch, round_before, fired, steps, self.opening_error)
            }
            _ => NoisyValue {
                steps,
                variance: self.opening_error.powi(2),
            },
        }
    }

    /// Some slots' values in the era that this round ends.
    fn over_era(&self, slots: &[usize], era: &Era, context: &Context) -> Vec<NoisyValue> {
        let Counters {
            calibration,
            published,
            fired,
            ..
        } = self.counters;
        let before_era = calibration.shape.round_before_era(self.round);
        let start_of = |slot: usize| before_era.max(fired[slot]);

        let mut values = Vec::with_capacity(slots.len());
        for slots in slots.chunk_by(|&a, &b| start_of(a) == start_of(b)) {
            let start = start_of(slots[0]);
            let counters: Vec<_> = slots.iter().map(|&slot| published.counters[slot]).collect();
            let seeds = context.noise.seeds(&counters);
            let mut sums: Vec<_> = counters
                .iter()
                .map(|&counter| era.sums.get(counter))
                .collect();
            let terms = calibration.tree.terms(start, self.round);
            context
                .noise
                .add_laplaces(calibration.node, &seeds, terms, &mut sums);

            let draws = calibration.tree.draws(start, self.round);
            for (&slot, steps) in slots.iter().zip(sums) {
                let counted = NoisySum { steps, draws };
                values.push(
                    self.opening(slot, before_era)
                        .plus(counted, self.node_variance),
                );
            }
        }
        values
    }
}

impl NoisyValue {
    #[inline]
    pub fn plus(self, sum: NoisySum, node_variance: f64) -> Self {
        Self {
            steps: self.steps + sum.steps,
            variance: self.variance + sum.draws as f64 * node_variance,
        }
    }
}
