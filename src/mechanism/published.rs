//! The counters that have been published, and the order in which a release lists them.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::graph::{Counter, IdMap, Labels, SumList};

/// Published counters, each with a total. A counter's slot is its place in order of publication.
#[derive(Default)]
pub(super) struct PublishedCounters {
    /// The counter in each slot.
    pub counters: Vec<Counter>,
    /// The total in each slot, in steps.
    pub totals: SumList,
    /// Each slot, by the hash of its counter.
    slots: HashTable<u32>,
    hasher: DefaultHashBuilder,
    /// The slots in the order of their labels, as of the last [`Self::sort`].
    sorted: Vec<SortedSlot>,
}

/// A slot with the order of its counter's ends, so that no release need compare them again. It is
/// packed because every published counter has one.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct SortedSlot {
    slot: u32,
    is_reversed: bool,
}

impl SortedSlot {
    #[inline]
    fn names<'a>(self, counters: &[Counter], labels: &'a Labels) -> (&'a str, &'a str) {
        counters[self.slot as usize].names_given(labels, self.is_reversed)
    }
}

/// A published counter's slot and labels. A strength has its vertex as both labels.
pub(super) struct LabelledSlot<'a> {
    pub slot: usize,
    pub source: &'a str,
    pub target: &'a str,
}

impl PublishedCounters {
    pub fn len(&self) -> usize {
        self.counters.len()
    }

    /// The counter's slot, if it has been published.
    #[inline]
    pub fn slot(&self, counter: Counter) -> Option<usize> {
        let holds_counter = |&slot: &u32| self.counters[slot as usize] == counter;
        let slot = self
            .slots
            .find(self.hasher.hash_one(counter), holds_counter)?;
        Some(*slot as usize)
    }

    /// The counter's slot. One that was not yet published gets a new slot, with a total of 0.
    pub fn publish(&mut self, counter: Counter) -> usize {
        if let Some(slot) = self.slot(counter) {
            return slot;
        }
        let slot = self.counters.len();
        self.counters.push(counter);
        self.totals.push(0);
        self.index(slot);
        slot
    }

    fn index(&mut self, slot: usize) {
        let slot = u32::try_from(slot).expect("a shard publishes under 2^32 counters");
        let hash_of = |&slot: &u32| self.hasher.hash_one(self.counters[slot as usize]);
        self.slots.insert_unique(hash_of(&slot), slot, hash_of);
    }

    /// Keeps only some slots. They stay in order, and get new numbers.
    pub fn retain(&mut self, keeps_slot: impl Fn(usize) -> bool) {
        let old = std::mem::take(self);
        for old_slot in (0..old.len()).filter(|&slot| keeps_slot(slot)) {
            let slot = self.publish(old.counters[old_slot]);
            self.totals.set(slot, old.totals.get(old_slot));
        }
    }

    pub fn map_ids(&mut self, map: &mut IdMap<'_>) {
        for counter in &mut self.counters {
            *counter = counter.map_ids(map);
        }
        self.slots.clear();
        for slot in 0..self.len() {
            self.index(slot);
        }
    }

    /// Brings the order of [`Self::by_label`] up to date.
    pub fn sort(&mut self, labels: &Labels, directed: bool) {
        let new_slots = self.sorted.len()..self.len();
        if new_slots.is_empty() {
            return;
        }

        self.sorted.reserve(new_slots.len());
        for slot in new_slots {
            self.sorted.push(SortedSlot {
                slot: slot as u32,
                is_reversed: self.counters[slot].is_reversed(labels, directed),
            });
        }
        // The stable sort finds the sorted run, and merges the new slots into it.
        self.sorted
            .sort_by_key(|entry| entry.names(&self.counters, labels));
    }

    /// Each slot with its labels, by label bytes. Slots and ids are private, and this order is not.
    pub fn by_label<'a>(&self, labels: &'a Labels) -> impl Iterator<Item = LabelledSlot<'a>> {
        debug_assert_eq!(
            self.sorted.len(),
            self.len(),
            "sorted since the last publication"
        );
        self.sorted.iter().map(|entry| {
            let (source, target) = entry.names(&self.counters, labels);
            LabelledSlot {
                slot: entry.slot as usize,
                source,
                target,
            }
        })
    }
}
