//! Sorts out the watches that may fire before the span ends, by a bound on their sum and one draw.

use super::firing::Test;
use super::sum_bounds::SumBounds;
use crate::graph::{Counter, CounterKind};
use crate::privacy::Noise;

/// How many watches have their draws made at once.
const BATCH: usize = 1024;
const NOT_DRAWN: u8 = 0;

/// All that is kept, for one span, of the watches that are far from firing.
#[derive(Default)]
pub(super) struct FarWatches {
    pub bounds: SumBounds,
    /// A strength is touched again and again, so its draw is kept, by [`place_of_strength`].
    rough_peaks: Vec<u8>,
}

/// `None` for any other counter.
#[inline]
fn place_of_strength(counter: Counter) -> Option<usize> {
    let is_strength = matches!(
        counter.kind(),
        CounterKind::OutStrength | CounterKind::InStrength
    );
    is_strength.then(|| counter.place_as_strength())
}

pub(super) struct Screen<'a> {
    far: &'a mut FarWatches,
    test: &'a Test<'a>,
    noise: &'a Noise,
    waiting: Vec<Counter>,
    /// What each of those has just gained, and the bounds do not have yet.
    gains: Vec<i128>,
    in_doubt: Vec<Counter>,
    pub screened: u64,
}

impl<'a> Screen<'a> {
    pub fn new(far: &'a mut FarWatches, test: &'a Test<'a>, noise: &'a Noise) -> Self {
        Self {
            far,
            test,
            noise,
            waiting: Vec::new(),
            gains: Vec::new(),
            in_doubt: Vec::new(),
            screened: 0,
        }
    }

    #[inline]
    pub fn add(&mut self, counter: Counter, gain: i128) {
        self.screened += 1;
        let kept = place_of_strength(counter).and_then(|place| self.far.rough_peaks.get(place));
        if let Some(&rough_peak) = kept.filter(|&&rough_peak| rough_peak != NOT_DRAWN) {
            self.far.bounds.add(counter, gain);
            self.judge(counter, rough_peak);
            return;
        }

        self.waiting.push(counter);
        self.gains.push(gain);
        if self.waiting.len() == BATCH {
            self.judge_waiting();
        }
    }

    /// The watches that are not far.
    pub fn finish(mut self) -> Vec<Counter> {
        self.judge_waiting();
        self.in_doubt
    }

    fn judge_waiting(&mut self) {
        // In a loop this tight, the reads of memory overlap.
        for (&counter, gain) in self.waiting.iter().zip(self.gains.drain(..)) {
            self.far.bounds.add(counter, gain);
        }

        let rough_peaks = self.test.rough_peaks(&self.noise.seeds(&self.waiting));
        for (position, rough_peak) in rough_peaks.into_iter().enumerate() {
            let counter = self.waiting[position];
            if let Some(place) = place_of_strength(counter) {
                let places = self.far.rough_peaks.len().max(place + 1);
                self.far.rough_peaks.resize(places, NOT_DRAWN);
                self.far.rough_peaks[place] = rough_peak;
            }
            self.judge(counter, rough_peak);
        }
        self.waiting.clear();
    }

    #[inline]
    fn judge(&mut self, counter: Counter, rough_peak: u8) {
        let safe_sum = self.test.safe_sum(rough_peak);
        if safe_sum.is_none_or(|safe_sum| self.far.bounds.bound(counter) > safe_sum) {
            self.in_doubt.push(counter);
        }
    }
}
