//! A list of exact sums in half the memory, since nearly all fit 64 bits.

use std::collections::BTreeMap;
use std::ops::Range;

/// It stands for a sum that is kept apart.
const ELSEWHERE: i64 = i64::MIN;
/// How many sums [`SumList::edit`] widens at a time.
const EDITED_AT_ONCE: usize = 1024;

/// Sums in grid steps, by position. None ever saturates or wraps.
#[derive(Default)]
pub(crate) struct SumList {
    narrow: Vec<i64>,
    /// It is read only where `narrow` says so.
    wide: BTreeMap<usize, i128>,
}

impl SumList {
    pub fn len(&self) -> usize {
        self.narrow.len()
    }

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
        self.set(self.len() - 1, sum);
    }

    /// Adds zeros until it has this many sums.
    pub fn grow_to(&mut self, len: usize) {
        self.narrow.resize(len.max(self.len()), 0);
    }

    pub fn clear(&mut self) {
        self.narrow.clear();
        self.wide.clear();
    }

    /// Lets `edit` change the sums at these positions, some at a time.
    pub fn edit(
        &mut self,
        positions: Range<usize>,
        mut edit: impl FnMut(Range<usize>, &mut [i128]),
    ) {
        let mut sums = Vec::with_capacity(positions.len().min(EDITED_AT_ONCE));
        for start in positions.clone().step_by(EDITED_AT_ONCE) {
            let part = start..positions.end.min(start + EDITED_AT_ONCE);
            sums.clear();
            sums.extend(part.clone().map(|position| self.get(position)));
            edit(part.clone(), &mut sums);
            for (position, &sum) in part.zip(&sums) {
                self.set(position, sum);
            }
        }
    }

    /// Keeps only some positions. They stay in order, and get new numbers.
    pub fn retain(&mut self, keeps: impl Fn(usize) -> bool) {
        let old = std::mem::take(self);
        for position in (0..old.len()).filter(|&position| keeps(position)) {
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
        let mut plain: Vec<_> = limits.into_iter().cycle().take(3000).collect();
        let mut list = SumList::default();
        for &sum in &plain {
            list.push(sum);
        }

        for steps in [-1, 2, 1 << 80, -(1 << 80), -1] {
            list.edit(1..2999, |positions, sums| {
                assert_eq!(sums, &plain[positions]);
                sums.iter_mut().for_each(|sum| *sum += steps);
            });
            list.add(0, steps);
            plain[..2999].iter_mut().for_each(|sum| *sum += steps);
        }

        list.retain(|position| position % 3 == 0);
        assert!(
            (0..list.len())
                .map(|position| list.get(position))
                .eq(plain.into_iter().step_by(3))
        );
    }
}
