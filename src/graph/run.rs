//! A sorted run of entries, held in blocks so that a merge can free its inputs as it goes.

use std::hint::select_unpredictable;
use std::iter::once;
use std::mem::{replace, take};
use std::ops::{Add, RangeInclusive};

use super::counter::Counter;

/// The entries in a full block. Blocks are all alike, so a merge's output reuses the memory of the
/// blocks that it has read.
const BLOCK: usize = 1 << 14;

type Block<S> = Vec<(Counter, S)>;

/// Counters in order, each with a sum of type `S`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Run<S> {
    full: Vec<Block<S>>,
    /// It is empty only if the run is, so equal runs have equal blocks.
    last: Block<S>,
}

impl<S: Add<Output = S> + Copy + Default> Run<S> {
    /// The entries must be in order, each counter once.
    pub fn of_sorted(entries: &[(Counter, S)]) -> Self {
        let mut run = Self::default();
        run.extend(entries);
        run
    }

    pub fn len(&self) -> usize {
        self.full.len() * BLOCK + self.last.len()
    }

    pub fn blocks(&self) -> impl Iterator<Item = &[(Counter, S)]> {
        self.full.iter().chain(once(&self.last)).map(Vec::as_slice)
    }

    /// Whatever changes the counters must keep them in order.
    pub fn blocks_mut(&mut self) -> impl Iterator<Item = &mut [(Counter, S)]> {
        let blocks = self.full.iter_mut().chain(once(&mut self.last));
        blocks.map(Vec::as_mut_slice)
    }

    pub fn iter(&self) -> impl Iterator<Item = (Counter, S)> {
        self.blocks().flatten().copied()
    }

    pub fn range(&self, range: &RangeInclusive<Counter>) -> impl Iterator<Item = (Counter, S)> {
        self.blocks().flat_map(move |block| {
            let start = block.partition_point(|(counter, _)| counter < range.start());
            let end = block.partition_point(|(counter, _)| counter <= range.end());
            block[start..end].iter().copied()
        })
    }

    /// A counter's sum, which is 0 if the counter is absent.
    pub fn get(&self, wanted: Counter) -> S {
        let ends_before = |block: &Block<S>| block[BLOCK - 1].0 < wanted;
        let blocks_before = self.full.partition_point(ends_before);
        let block = self.full.get(blocks_before).unwrap_or(&self.last);

        match block.binary_search_by_key(&wanted, |&(counter, _)| counter) {
            Ok(position) => block[position].1,
            Err(_) => S::default(),
        }
    }

    /// Appends a counter that sorts after all those present.
    #[inline]
    pub fn push(&mut self, counter: Counter, sum: S) {
        self.block_with_room().push((counter, sum));
    }

    fn extend(&mut self, mut entries: &[(Counter, S)]) {
        while !entries.is_empty() {
            let block = self.block_with_room();
            let count = entries.len().min(BLOCK - block.len());
            block.extend_from_slice(&entries[..count]);
            entries = &entries[count..];
        }
    }

    /// The caller must add at least one entry to it.
    #[inline]
    fn block_with_room(&mut self) -> &mut Block<S> {
        if self.last.len() == BLOCK {
            let full = replace(&mut self.last, Vec::with_capacity(BLOCK));
            self.full.push(full);
        }
        &mut self.last
    }

    /// Merges two runs, and adds the sums of a counter that is in both.
    pub fn merge(self, other: Self) -> Self {
        let mut merged = Self {
            full: Vec::new(),
            last: Vec::with_capacity(BLOCK.min(self.len() + other.len())),
        };
        let mut left = Reader::new(self);
        let mut right = Reader::new(other);
        while left.has_more() && right.has_more() {
            merge_until_a_block_ends(&mut left, &mut right, merged.block_with_room());
        }

        for side in [&mut left, &mut right] {
            while side.has_more() {
                merged.extend(side.take_rest_of_block());
            }
        }
        merged.last.shrink_to_fit();
        merged
    }
}

/// Goes through a run once, and frees each block as it leaves it.
struct Reader<S> {
    block: Block<S>,
    /// The position in `block` of the first entry that has not been read.
    next: usize,
    later_full: std::vec::IntoIter<Block<S>>,
    later_last: Block<S>,
}

impl<S> Reader<S> {
    fn new(run: Run<S>) -> Self {
        Self {
            block: Vec::new(),
            next: 0,
            later_full: run.full.into_iter(),
            later_last: run.last,
        }
    }

    /// Whether any entry is left. If so, `next` is then its position in `block`.
    fn has_more(&mut self) -> bool {
        if self.next == self.block.len() {
            let full = self.later_full.next();
            self.block = full.unwrap_or_else(|| take(&mut self.later_last));
            self.next = 0;
        }
        !self.block.is_empty()
    }

    fn take_rest_of_block(&mut self) -> &[(Counter, S)] {
        let first = replace(&mut self.next, self.block.len());
        &self.block[first..]
    }
}

/// Goes on until either side's block is read, or `merged` is full. It does not branch on which side
/// is next, because that is as good as random.
fn merge_until_a_block_ends<S>(left: &mut Reader<S>, right: &mut Reader<S>, merged: &mut Block<S>)
where
    S: Add<Output = S> + Copy + Default,
{
    // Locals stay in registers, where fields would be stored after every entry.
    let left_block = left.block.as_slice();
    let right_block = right.block.as_slice();
    let mut next_left = left.next;
    let mut next_right = right.next;
    while merged.len() < BLOCK
        && let Some(&(left_counter, left_sum)) = left_block.get(next_left)
        && let Some(&(right_counter, right_sum)) = right_block.get(next_right)
    {
        let take_left = left_counter <= right_counter;
        let take_right = right_counter <= left_counter;
        let counter = select_unpredictable(take_left, left_counter, right_counter);
        let sum = select_unpredictable(take_left, left_sum, S::default())
            + select_unpredictable(take_right, right_sum, S::default());
        merged.push((counter, sum));

        next_left += usize::from(take_left);
        next_right += usize::from(take_right);
    }
    left.next = next_left;
    right.next = next_right;
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    /// Entries on every `stride`th vertex from `first` on.
    fn entries(first: usize, stride: usize, count: usize) -> Vec<(Counter, i64)> {
        let vertices = (first..).step_by(stride).take(count);
        vertices
            .map(|vertex| (Counter::out_strength(vertex as u32), vertex as i64 + 1))
            .collect()
    }

    #[test]
    fn a_merge_equals_a_naive_sum_wherever_blocks_end() {
        let lengths = [0, 1, BLOCK - 1, BLOCK, BLOCK + 1, 2 * BLOCK];
        // The same counters, alternate ones, some shared, and all after the other side's.
        let right_sides = [(0, 2), (1, 2), (0, 3), (9 * BLOCK, 1)];
        for (left_length, right_length) in lengths.iter().flat_map(|&a| lengths.map(|b| (a, b))) {
            for (first, stride) in right_sides {
                let left = entries(0, 2, left_length);
                let right = entries(first, stride, right_length);
                let mut naive = BTreeMap::<Counter, i64>::new();
                for &(counter, sum) in left.iter().chain(&right) {
                    *naive.entry(counter).or_default() += sum;
                }
                let mut pushed = Run::default();
                for (&counter, &sum) in &naive {
                    pushed.push(counter, sum);
                }

                let merged = Run::of_sorted(&left).merge(Run::of_sorted(&right));
                assert_eq!(merged.len(), naive.len());
                assert!(merged.iter().eq(naive));
                assert!(merged == pushed);
                assert!(merged == Run::of_sorted(&right).merge(Run::of_sorted(&left)));
            }
        }
    }

    #[test]
    fn a_sum_is_found_in_whichever_block_holds_it() {
        let run = Run::of_sorted(&entries(1, 2, 2 * BLOCK + 5));
        for vertex in 0..5 * BLOCK {
            let is_present = vertex % 2 == 1 && vertex / 2 < run.len();
            let expected = if is_present { vertex as i64 + 1 } else { 0 };
            assert_eq!(run.get(Counter::out_strength(vertex as u32)), expected);
        }
    }
}
