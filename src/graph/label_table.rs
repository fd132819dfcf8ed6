//! Label ids by their fingerprints, in one array with linear probing.
//!
//! A general table reads memory twice for a lookup, the second time where the first says. This one
//! knows the place from the hash alone, so the reads of many lookups can overlap.

use std::hash::BuildHasher;

use hashbrown::DefaultHashBuilder;

use super::label::LabelId;

const MIN_PLACES: usize = 16;
/// 2⁶⁴ over the golden ratio, the multiplier of Fibonacci hashing.
pub(super) const GOLDEN_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// One label in the table. It is packed, since there are more places than labels.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(super) struct Entry {
    pub fingerprint: u64,
    pub id: LabelId,
}

impl Entry {
    /// No label has this id, and no short one this fingerprint.
    pub const NONE: Self = Self {
        fingerprint: u64::MAX,
        id: LabelId::MAX,
    };

    #[inline(always)]
    fn is_none(self) -> bool {
        self.id == Self::NONE.id
    }
}

pub(super) struct LabelTable {
    /// A power of two, of which at most three quarters are taken.
    places: Vec<Entry>,
    len: usize,
    // The hash's random key. The multiplier is odd.
    mask: u64,
    multiplier: u64,
}

impl Default for LabelTable {
    fn default() -> Self {
        let random = DefaultHashBuilder::default();
        Self {
            places: vec![Entry::NONE; MIN_PLACES],
            len: 0,
            mask: random.hash_one(0_u8),
            multiplier: random.hash_one(1_u8) | 1,
        }
    }
}

impl LabelTable {
    /// The first id with this fingerprint that `is_wanted`.
    #[inline(always)]
    pub fn find(&self, fingerprint: u64, is_wanted: impl Fn(LabelId) -> bool) -> Option<LabelId> {
        let mut place = self.first_place(fingerprint);
        loop {
            let entry = self.places[place];
            if entry.is_none() {
                return None;
            }
            if entry.fingerprint == fingerprint && is_wanted(entry.id) {
                return Some(entry.id);
            }
            place = self.wrapped(place + 1);
        }
    }

    /// Brings these fingerprints' places into the processor's cache. Nothing waits for what is read.
    pub fn prefetch(&self, fingerprints: &[u64]) {
        let mut all_read = 0;
        for &fingerprint in fingerprints {
            let place = self.first_place(fingerprint);
            all_read ^= self.places[place].fingerprint;
            all_read ^= u64::from(self.places[self.wrapped(place + 1)].id);
        }
        std::hint::black_box(all_read);
    }

    pub fn insert(&mut self, entry: Entry) {
        self.reserve(1);
        self.put(entry);
        self.len += 1;
    }

    pub fn reserve(&mut self, more: usize) {
        let needed = (self.len + more).div_ceil(3) * 4;
        if needed <= self.places.len() {
            return;
        }
        let larger = vec![Entry::NONE; needed.next_power_of_two()];
        for entry in std::mem::replace(&mut self.places, larger) {
            if !entry.is_none() {
                self.put(entry);
            }
        }
    }

    fn put(&mut self, entry: Entry) {
        let mut place = self.first_place(entry.fingerprint);
        while !self.places[place].is_none() {
            place = self.wrapped(place + 1);
        }
        self.places[place] = entry;
    }

    #[inline(always)]
    fn first_place(&self, fingerprint: u64) -> usize {
        let product = u128::from(fingerprint ^ self.mask) * u128::from(self.multiplier);
        let folded = product as u64 ^ (product >> 64) as u64;
        let mixed = folded.wrapping_mul(GOLDEN_MULTIPLIER);
        self.wrapped((mixed ^ (mixed >> 32)) as usize)
    }

    #[inline(always)]
    fn wrapped(&self, place: usize) -> usize {
        place & (self.places.len() - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_that_share_a_fingerprint_are_told_apart_as_the_table_grows() {
        let fingerprint_of = |id: LabelId| u64::MAX - u64::from(id / 3);
        let mut table = LabelTable::default();
        for id in 0..5000 {
            let fingerprint = fingerprint_of(id);
            assert_eq!(table.find(fingerprint, |found| found == id), None);
            table.insert(Entry { fingerprint, id });
        }
        for id in 0..5000 {
            let found = table.find(fingerprint_of(id), |found| found == id);
            assert_eq!(found, Some(id));
        }
        assert_eq!(table.find(0, |_| true), None);
    }
}
