//! The discrete Laplace distribution again, as exact, in one block of bits for most draws.
//!
//! A magnitude is cut into a *cell*, which is a 32nd of the scale wide, and a place in that cell.
//! The cell is read from a table of exp(-j/32), which is the same for every scale. The place is
//! uniform, and is kept with probability exp(-place / scale). The order in which this reads bits is
//! part of the stored format.

use std::sync::LazyLock;

use num_bigint::BigUint;

use super::bits::{Bits, scale_down};

const CELLS_PER_SCALE: u64 = 32;
/// The table ends after this many cells. A draw that passes them all starts again from there.
const CELLS: usize = 256;

// A block's low word picks the place. Its high word has a sign, a coin and a uniform number.
const COIN_BITS: u32 = CELLS_PER_SCALE.ilog2();
const UNIFORM_BITS: u32 = u64::BITS - COIN_BITS - 1;
/// This many of the uniform number's first bits say where to start in the table.
const GUIDE_BITS: u32 = 12;

static TABLE: LazyLock<Table> = LazyLock::new(Table::new);

struct Table {
    /// For each cell, the first bits of the probability of passing it.
    passing: [u64; CELLS],
    /// How many cells every uniform number with some first bits passes.
    guide: [u16; 1 << GUIDE_BITS],
}

impl Table {
    fn new() -> Self {
        let passing: [u64; CELLS] = std::array::from_fn(|cell| {
            let bits = bits_of_passing(cell, UNIFORM_BITS);
            u64::try_from(bits).expect("a probability is below 1")
        });
        let guide = std::array::from_fn(|first_bits| {
            let end = (first_bits as u64 + 1) << (UNIFORM_BITS - GUIDE_BITS);
            passing.partition_point(|&chance| chance >= end) as u16
        });
        Self { passing, guide }
    }

    /// How many cells a uniform number with these first bits passes for certain.
    #[inline]
    fn cells_passed(&self, uniform: u64) -> usize {
        let mut cell = usize::from(self.guide[(uniform >> (UNIFORM_BITS - GUIDE_BITS)) as usize]);
        while cell < CELLS && uniform < self.passing[cell] {
            cell += 1;
        }
        cell
    }
}

/// ⌊2^`bits` · exp(-(`cell` + 1)/32)⌋. The series of the reciprocal is summed in exact fractions,
/// until its remainder cannot change the answer.
fn bits_of_passing(cell: usize, bits: u32) -> BigUint {
    /// From this term on each is at most half of the last, so it bounds the remainder.
    const TERMS_BETWEEN_CHECKS: u64 = 16;

    let mut sum = BigUint::from(1_u8);
    let mut term = BigUint::from(1_u8);
    let mut denominator = BigUint::from(1_u8);
    for count in 1.. {
        term *= cell + 1;
        sum = sum * (CELLS_PER_SCALE * count) + &term;
        denominator *= CELLS_PER_SCALE * count;

        if count % TERMS_BETWEEN_CHECKS == 0 {
            let scaled = &denominator << bits;
            let most = &scaled / &sum;
            if most == scaled / (&sum + &term) {
                return most;
            }
        }
    }
    unreachable!("the probability is irrational")
}

/// Whether a uniform number passes a cell, where their first bits are the same.
#[cold]
fn passes_after_a_tie(cell: usize, first_bits: u64, bits: &mut impl Bits) -> bool {
    let mut uniform = BigUint::from(first_bits);
    let mut length = UNIFORM_BITS;
    loop {
        uniform = (uniform << u64::BITS) + bits.word();
        length += u64::BITS;
        let passing = bits_of_passing(cell, length);
        if uniform != passing {
            return uniform < passing;
        }
    }
}

/// The fields of one block of bits.
struct Attempt {
    place_word: u64,
    uniform: u64,
    /// True one time in 32.
    tests_place: bool,
    is_negative: bool,
}

impl Attempt {
    #[inline]
    fn of(block: u128) -> Self {
        let high = (block >> u64::BITS) as u64;
        Self {
            place_word: block as u64,
            uniform: high >> (COIN_BITS + 1),
            tests_place: (high >> 1).is_multiple_of(CELLS_PER_SCALE),
            is_negative: high & 1 == 1,
        }
    }
}

/// Draws x with probability exactly proportional to exp(-|x| / scale), over all integers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TabledLaplace {
    cell_width: u64,
}

impl TabledLaplace {
    /// The narrowest with at least this scale, which must be positive and below 2⁵⁶.
    pub fn at_least(scale: u64) -> Self {
        Self {
            cell_width: scale.div_ceil(CELLS_PER_SCALE),
        }
    }

    pub fn scale(self) -> u64 {
        self.cell_width * CELLS_PER_SCALE
    }

    /// A draw for each first block. `later_bits` gives the rest of a draw's bits, by its position.
    #[inline]
    pub(super) fn sample_each<B: Bits>(
        self,
        first_blocks: impl Iterator<Item = u128>,
        later_bits: impl Fn(usize) -> B,
        mut take: impl FnMut(usize, i128),
    ) {
        let table = &*TABLE;
        for (position, block) in first_blocks.enumerate() {
            let draw = match self.sample_at_once(table, block) {
                Some(draw) => draw.into(),
                None => self.sample(table, block, &mut later_bits(position)),
            };
            take(position, draw);
        }
    }

    /// What [`Self::sample`] gives, if that needs no more bits.
    #[inline]
    fn sample_at_once(self, table: &Table, block: u128) -> Option<i64> {
        let attempt = Attempt::of(block);
        let place = scale_down(attempt.place_word, self.cell_width)?;
        let cell = table.cells_passed(attempt.uniform);
        let magnitude = (cell as u64 * self.cell_width + place) as i64;

        let is_settled = cell < CELLS && attempt.uniform != table.passing[cell];
        if !is_settled || attempt.tests_place || magnitude == 0 {
            return None;
        }
        Some(std::hint::select_unpredictable(
            attempt.is_negative,
            -magnitude,
            magnitude,
        ))
    }

    #[inline(never)]
    fn sample(self, table: &Table, mut block: u128, bits: &mut impl Bits) -> i128 {
        loop {
            if let Some(draw) = self.try_once(table, Attempt::of(block), bits) {
                return draw;
            }
            block = bits.double_word();
        }
    }

    fn try_once(self, table: &Table, attempt: Attempt, bits: &mut impl Bits) -> Option<i128> {
        let place = u128::from(scale_down(attempt.place_word, self.cell_width)?);

        // The first trial of the coin for exp(-place / scale) is split in two: 1/32, and the rest.
        let passes_first_trial = attempt.tests_place && bits.chance(place, self.cell_width.into());
        if passes_first_trial && !bits.exp_coin_from(2, place, self.scale().into()) {
            return None;
        }

        let cell = draw_cell(table, attempt.uniform, bits);
        let magnitude = cell * i128::from(self.cell_width) + place as i128;
        match (attempt.is_negative, magnitude) {
            // Zero would otherwise come up twice as often.
            (true, 0) => None,
            (true, _) => Some(-magnitude),
            (false, _) => Some(magnitude),
        }
    }
}

/// Draws j ≥ 0 with probability exactly proportional to exp(-j/32).
fn draw_cell(table: &Table, mut uniform: u64, bits: &mut impl Bits) -> i128 {
    let mut earlier_cells = 0;
    loop {
        let mut cell = table.cells_passed(uniform);
        let is_tie = table.passing.get(cell) == Some(&uniform);
        if is_tie && passes_after_a_tie(cell, uniform, bits) {
            cell += 1;
        }
        if cell < CELLS {
            return earlier_cells + cell as i128;
        }
        earlier_cells += CELLS as i128;
        uniform = bits.word() >> (u64::BITS - UNIFORM_BITS);
    }
}

#[cfg(test)]
mod tests;
