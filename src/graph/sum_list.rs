//! A list of exact sums in half the memory, since nearly all fit 64 bits.

use std::collections::BTreeMap;

/// It stands for a sum that is kept apart.
const ELSEWHERE: i64 = i64::MIN;

/// Sums in grid steps, by position. None ever saturates or wraps.
#[derive(Default)]
pub(crate) struct SumList {
    narrow: Vec<i64>,
    /// It is read only where `narrow` says so.
    wide: BTreeMap<usize, i128>,
}

impl SumList {
    #[inline(always)]
    pub fn get(&self, position: usize) -> i128 {
        match self.narrow[position] {
            ELSEWHERE => self.get_wide(position),
            sum => sum.into(),
        }
    }

    #[inline(always)]
    pub fn set(&mut self, position: usize, sum: i128) {
        let narrow = i64::try_from(sum).unwrap_or(ELSEWHERE);
        self.narrow[position] = narrow;
        if narrow == ELSEWHERE {
            self.set_wide(position, sum);
        }
    }

    #[inline(always)]
    pub fn add(&mut self, position: usize, steps: i128) {
        self.set(position, self.get(position) + steps);
    }

    pub fn push(&mut self, sum: i128) {
        self.narrow.push(0);
        self.set(self.narrow.len() - 1, sum);
    }

    /// Keeps only some positions. They stay in order, and get new numbers.
    pub fn retain(&mut self, keeps: impl Fn(usize) -> bool) {
        let old = std::mem::take(self);
        for position in (0..old.narrow.len()).filter(|&position| keeps(position)) {
            self.push(old.get(position));
        }
    }

    #[cold]
    fn get_wide(&self, position: usize) -> i128 {
        self.wide[&position]
    }

    #[cold]
    fn set_wide(&mut self, position: usize, sum: i128) {
        self.wide.insert(position, sum);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_stay_exact_across_the_limits_of_64_bits() {
        let limits = [i64::MIN, i64::MIN + 1, 0, i64::MAX].map(i128::from);
        let mut plain: Vec<_> = limits.into_iter().cycle().take(12).collect();
        let mut list = SumList::default();
        for &sum in &plain {
            list.push(sum);
        }

        for steps in [-1, 2, 1 << 80, -(1 << 80), -1] {
            for (position, sum) in plain.iter_mut().enumerate() {
                list.add(position, steps);
                *sum += steps;
                assert_eq!(list.get(position), *sum);
            }
        }

        list.retain(|position| position % 3 == 0);
        assert!(
            (0..4)
                .map(|position| list.get(position))
                .eq(plain.into_iter().step_by(3))
        );
    }
}
