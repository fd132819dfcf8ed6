//! Exact sparse sums, as immutable sorted runs.

use std::hint::select_unpredictable;
use std::ops::{Add, RangeInclusive};

use super::counter::Counter;
use super::dense;
use super::renumbering::IdMap;
use super::run::Run;
use super::sort::sort_by_counter;

/// How many entries [`Sums::visit_above`] hands over at once.
const VISIT_BATCH: usize = 16;

/// A sum in grid steps for each of some counters, sorted by counter.
///
/// Sums never saturate or wrap: either would move a neighbour's difference to another round.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Sums {
    entries: Entries,
    /// At least the sum of the sums' absolute values.
    magnitude: i128,
}

/// Each counter with its sum. The sums are narrow exactly when their magnitude fits 64 bits, so no
/// addition needs an overflow check.
#[derive(Clone, Debug, PartialEq)]
enum Entries {
    Narrow(Run<i64>),
    Wide(Run<i128>),
}

impl Default for Entries {
    fn default() -> Self {
        Self::Narrow(Run::default())
    }
}

impl Entries {
    fn into_wide(self) -> Run<i128> {
        match self {
            Self::Wide(wide) => wide,
            Self::Narrow(narrow) => {
                let mut wide = Run::default();
                for (counter, sum) in narrow.iter() {
                    wide.push(counter, sum.into());
                }
                wide
            }
        }
    }
}

impl Sums {
    /// Adds up weights given in any order, and empties their buffer for reuse.
    pub fn collect(weights: &mut Vec<(Counter, i64)>) -> Self {
        let magnitude = weights
            .iter()
            .map(|&(_, steps)| i128::from(steps).abs())
            .sum();

        let entries = if !fits_narrow(magnitude) {
            let mut wide: Vec<_> = weights.iter().copied().map(widened).collect();
            sort_and_add_up(&mut wide);
            Entries::Wide(Run::of_sorted(&wide))
        } else if let Some(sums) = dense::sum_by_counter(weights) {
            Entries::Narrow(Run::of_sorted(&sums))
        } else {
            sort_and_add_up(weights);
            Entries::Narrow(Run::of_sorted(weights))
        };

        weights.clear();
        Self { entries, magnitude }
    }

    /// Appends a counter that sorts after all those present.
    #[inline]
    pub fn push(&mut self, counter: Counter, sum: i128) {
        self.magnitude += sum.abs();
        match &mut self.entries {
            Entries::Narrow(run) if fits_narrow(self.magnitude) => run.push(counter, sum as i64),
            _ => self.widen().push(counter, sum),
        }
    }

    /// Appends a run whose counters all sort after those present.
    pub fn append(&mut self, later: &Self) {
        later.visit_all(|counter, sum| self.push(counter, sum));
    }

    pub fn len(&self) -> usize {
        match &self.entries {
            Entries::Narrow(run) => run.len(),
            Entries::Wide(run) => run.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn magnitude(&self) -> i128 {
        self.magnitude
    }

    /// Of the edges alone.
    pub fn total(&self) -> i128 {
        let mut total = 0;
        self.visit_range(&Counter::EDGES, |_, sum| total += sum);
        total
    }

    pub fn memory_bytes(&self) -> usize {
        match &self.entries {
            Entries::Narrow(run) => run.len() * size_of::<(Counter, i64)>(),
            Entries::Wide(run) => run.len() * size_of::<(Counter, i128)>(),
        }
    }

    /// Each counter with its sum, in order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (Counter, i128)> {
        // One of the two stays empty. Chaining them gives both forms the same iterator type.
        let mut narrow = None;
        let mut wide = None;
        match &self.entries {
            Entries::Narrow(run) => narrow = Some(run),
            Entries::Wide(run) => wide = Some(run),
        }

        let narrow = narrow.into_iter().flat_map(Run::iter).map(widened);
        narrow.chain(wide.into_iter().flat_map(Run::iter))
    }

    /// Visits what [`Self::iter`] gives, but chooses between narrow and wide only once.
    #[inline]
    pub fn visit_all(&self, mut visit: impl FnMut(Counter, i128)) {
        match &self.entries {
            Entries::Narrow(run) => {
                for block in run.blocks() {
                    for &(counter, sum) in block {
                        visit(counter, sum.into());
                    }
                }
            }
            Entries::Wide(run) => {
                for (counter, sum) in run.iter() {
                    visit(counter, sum);
                }
            }
        }
    }

    /// Visits the entries in a range of counters, and passes over the rest quickly.
    #[inline]
    pub fn visit_range(
        &self,
        range: &RangeInclusive<Counter>,
        mut visit: impl FnMut(Counter, i128),
    ) {
        match &self.entries {
            Entries::Narrow(run) => run
                .range(range)
                .for_each(|(counter, sum)| visit(counter, sum.into())),
            Entries::Wide(run) => run
                .range(range)
                .for_each(|(counter, sum)| visit(counter, sum)),
        }
    }

    pub fn only(&self, range: &RangeInclusive<Counter>) -> Self {
        let mut sums = Self::default();
        self.visit_range(range, |counter, sum| sums.push(counter, sum));
        sums
    }

    /// Visits the entries whose sum is above `floor`, a few at a time.
    pub fn visit_above(&self, floor: i128, mut visit: impl FnMut(&[(Counter, i128)])) {
        let mut batch = [(Counter::default(), 0); VISIT_BATCH];
        let mut count = 0;
        self.visit_all(|counter, sum| {
            // An entry that is too light is overwritten by the next, which spares a branch.
            batch[count] = (counter, sum);
            count += usize::from(sum > floor);

            if count == VISIT_BATCH {
                visit(&batch);
                count = 0;
            }
        });
        visit(&batch[..count]);
    }

    /// A counter's sum, which is 0 if the counter is absent.
    pub fn get(&self, counter: Counter) -> i128 {
        match &self.entries {
            Entries::Narrow(run) => run.get(counter).into(),
            Entries::Wide(run) => run.get(counter),
        }
    }

    pub fn negated(&self) -> Self {
        self.iter().map(|(counter, sum)| (counter, -sum)).collect()
    }

    pub fn map_ids(&mut self, map: &mut IdMap<'_>) {
        match &mut self.entries {
            Entries::Narrow(run) => {
                for block in run.blocks_mut() {
                    map_counters(block, map);
                }
            }
            Entries::Wide(run) => {
                for block in run.blocks_mut() {
                    map_counters(block, map);
                }
            }
        }
    }

    /// The sum of two runs, in one pass through each.
    pub fn merge(self, other: Self) -> Self {
        if self.is_empty() {
            return other;
        }
        if other.is_empty() {
            return self;
        }

        let magnitude = self.magnitude + other.magnitude;
        let entries = match (self.entries, other.entries) {
            (Entries::Narrow(left), Entries::Narrow(right)) if fits_narrow(magnitude) => {
                Entries::Narrow(left.merge(right))
            }
            (left, right) => Entries::Wide(left.into_wide().merge(right.into_wide())),
        };
        Self { entries, magnitude }
    }

    #[cold]
    fn widen(&mut self) -> &mut Run<i128> {
        self.entries = Entries::Wide(std::mem::take(&mut self.entries).into_wide());
        let Entries::Wide(run) = &mut self.entries else {
            unreachable!("just widened")
        };
        run
    }
}

/// The counters must come in order.
impl FromIterator<(Counter, i128)> for Sums {
    fn from_iter<I: IntoIterator<Item = (Counter, i128)>>(entries: I) -> Self {
        let mut sums = Self::default();
        for (counter, sum) in entries {
            sums.push(counter, sum);
        }
        sums
    }
}

pub(super) fn map_counters<S>(entries: &mut [(Counter, S)], map: &mut IdMap<'_>) {
    for (counter, _) in entries {
        *counter = counter.map_ids(map);
    }
}

#[inline]
fn fits_narrow(magnitude: i128) -> bool {
    magnitude <= i128::from(i64::MAX)
}

#[inline]
fn widened((counter, sum): (Counter, i64)) -> (Counter, i128) {
    (counter, sum.into())
}

/// Leaves each counter once, in order. It does not branch on which entries are duplicates, because
/// that is as good as random.
fn sort_and_add_up<S: Add<Output = S> + Copy + Default>(entries: &mut Vec<(Counter, S)>) {
    sort_by_counter(entries);
    let Some(&(mut previous, mut sum)) = entries.first() else {
        return;
    };

    let mut last_written = 0;
    for position in 1..entries.len() {
        let (counter, steps) = entries[position];
        let is_duplicate = counter == previous;
        sum = select_unpredictable(is_duplicate, sum, S::default()) + steps;
        last_written += usize::from(!is_duplicate);
        entries[last_written] = (counter, sum);
        previous = counter;
    }
    entries.truncate(last_written + 1);
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    fn weights() -> impl Strategy<Value = Vec<(Counter, i64)>> {
        let counter = (0..9u32, 0..300u32).prop_map(|(a, b)| Counter::from_halves(a << 15, b));
        let sized = move |steps| vec((counter.clone(), steps), 0..600);
        prop_oneof![
            sized(1..1000),
            sized(1..1 << 57),
            sized(1..i64::MAX),
            sized(-i64::MAX..i64::MAX)
        ]
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]

        #[test]
        fn merged_runs_equal_a_naive_sum_even_past_64_bits(mut a in weights(), mut b in weights()) {
            let mut naive = BTreeMap::<Counter, i128>::new();
            for &(counter, steps) in a.iter().chain(&b) {
                *naive.entry(counter).or_default() += i128::from(steps);
            }
            let merged = Sums::collect(&mut a).merge(Sums::collect(&mut b));
            prop_assert!(naive.iter().all(|(&counter, &sum)| merged.get(counter) == sum));
            prop_assert_eq!(merged.total(), naive.values().sum::<i128>());
            prop_assert!(merged.iter().eq(naive));
        }
    }
}
