//! An upper bound on each watch's sum, in about a byte a watch.
//!
//! The exact sum takes a search of every node of the tree. Most watches are so light that a bound
//! settles their test. Counters share cells by a hash, which can only raise a bound.

use std::hash::BuildHasher;

use hashbrown::DefaultHashBuilder;

use crate::graph::Counter;

const MIN_CELLS: usize = 256;
/// The threshold is at most this many of the units that a cell counts in, and at least half as many.
const UNITS_IN_THRESHOLD: u128 = 240;

/// It must be reset before it is used.
#[derive(Default)]
pub(super) struct SumBounds {
    /// A full cell bounds nothing.
    cells: Vec<u8>,
    cells_in_use: usize,
    /// A unit is 2 to this power in steps.
    unit_bits: u32,
    hasher: DefaultHashBuilder,
}

impl SumBounds {
    /// Empties the cells, and makes room for this many counters.
    pub fn reset(&mut self, threshold: i128, counters: usize) {
        // The old cells go first, so that both are never held at once.
        *self = Self::default();
        self.cells = vec![0; counters.max(MIN_CELLS).next_power_of_two()];
        let unit = threshold.unsigned_abs().div_ceil(UNITS_IN_THRESHOLD);
        self.unit_bits = unit.next_power_of_two().ilog2();
    }

    pub fn capacity(&self) -> usize {
        self.cells.len()
    }

    /// Whether the bounds stay close with this many more counters.
    pub fn has_room_for(&self, counters: usize) -> bool {
        self.cells_in_use + counters <= self.cells.len() / 8 * 7
    }

    #[inline]
    pub fn add(&mut self, counter: Counter, sum: i128) {
        if sum <= 0 {
            return;
        }
        let units = (((sum - 1) >> self.unit_bits) + 1).min(u8::MAX.into()) as u8;
        let position = self.position(counter);
        let cell = &mut self.cells[position];
        self.cells_in_use += usize::from(*cell == 0);
        *cell = cell.saturating_add(units);
    }

    /// At least all that was added for this counter.
    #[inline]
    pub fn bound(&self, counter: Counter) -> i128 {
        match self.cells[self.position(counter)] {
            u8::MAX => i128::MAX,
            units => i128::from(units) << self.unit_bits,
        }
    }

    /// Counters come sorted, so this keeps the strengths, and a hub's edges, near each other.
    #[inline]
    fn position(&self, counter: Counter) -> usize {
        let (first, second) = counter.halves();
        let position = self.hasher.hash_one(first).wrapping_add(second.into());
        position as usize & (self.cells.len() - 1)
    }
}
