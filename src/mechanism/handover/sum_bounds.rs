//! An upper bound on each watch's sum, in two or three bytes a watch.
//!
//! The exact sum takes a search of every node of the tree. Most watches are so light that a bound
//! settles their test. Counters share cells by a hash, which can only raise a bound.

use std::hash::BuildHasher;

use hashbrown::DefaultHashBuilder;

use crate::graph::Counter;

const MIN_CELLS: usize = 256;
/// A cell counts in units of about this share of a watch's scale.
const UNITS_PER_SCALE: u64 = 16;

pub(super) struct SumBounds {
    /// A full cell bounds nothing.
    cells: Vec<u16>,
    cells_in_use: usize,
    /// A unit is 2 to this power in steps.
    unit_bits: u32,
    hasher: DefaultHashBuilder,
}

impl SumBounds {
    pub fn new(scale: u64, counters: usize) -> Self {
        Self {
            cells: vec![0; counters.max(MIN_CELLS).next_power_of_two()],
            cells_in_use: 0,
            unit_bits: (scale / UNITS_PER_SCALE).max(1).ilog2(),
            hasher: DefaultHashBuilder::default(),
        }
    }

    pub fn capacity(&self) -> usize {
        self.cells.len()
    }

    /// Whether the bounds stay close with this many more counters.
    pub fn has_room_for(&self, counters: usize) -> bool {
        self.cells_in_use + counters <= self.cells.len() / 4 * 3
    }

    #[inline]
    pub fn add(&mut self, counter: Counter, sum: i128) {
        if sum <= 0 {
            return;
        }
        let units = (((sum - 1) >> self.unit_bits) + 1).min(u16::MAX.into()) as u16;
        let position = self.position(counter);
        let cell = &mut self.cells[position];
        self.cells_in_use += usize::from(*cell == 0);
        *cell = cell.saturating_add(units);
    }

    /// At least all that was added for this counter.
    #[inline]
    pub fn bound(&self, counter: Counter) -> i128 {
        match self.cells[self.position(counter)] {
            u16::MAX => i128::MAX,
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
