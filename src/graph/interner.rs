//! The table that numbers labels.

use std::borrow::Cow;
use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

use super::counter::{Counter, MAX_LABELS};
use super::event::{Event, Rejection};
use super::label::{LabelId, Labels, normalize};
use super::renumbering::Renumbering;

/// A label this short is its own fingerprint, so finding it reads no text.
const SHORT_BYTES: usize = 7;
/// A fingerprint's top byte is a short label's length, or all ones for a long label.
const LENGTH_SHIFT: u32 = 56;
const LONG_LABEL_MARK: u64 = 0xff << LENGTH_SHIFT;

/// A table of up to this many labels stays in the processor's cache by itself.
const MAX_CACHED_LABELS: usize = 1 << 15;

const RECENT_BITS: u32 = 12;
const RECENT_LABELS: usize = 1 << RECENT_BITS;

/// Numbers labels as they first appear.
pub(crate) struct Interner {
    labels: Labels,
    table: HashTable<Entry>,
    /// Short labels that were found lately, each in the one place that its hash gives it.
    recent: Box<[Entry; RECENT_LABELS]>,
    /// Makes the fingerprints of long labels.
    text_hasher: DefaultHashBuilder,
    fingerprint_hasher: FingerprintHasher,
}

/// One label in the table.
#[derive(Clone, Copy)]
struct Entry {
    fingerprint: u64,
    id: LabelId,
}

impl Entry {
    /// No short label has this fingerprint.
    const NONE: Self = Self {
        fingerprint: LONG_LABEL_MARK,
        id: 0,
    };
}

impl Default for Interner {
    fn default() -> Self {
        let text_hasher = DefaultHashBuilder::default();
        let fingerprint_hasher = FingerprintHasher {
            mask: text_hasher.hash_one(0u8),
            multiplier: text_hasher.hash_one(1u8) | 1,
        };
        Self {
            labels: Labels::default(),
            table: HashTable::new(),
            recent: Box::new([Entry::NONE; RECENT_LABELS]),
            text_hasher,
            fingerprint_hasher,
        }
    }
}

impl Interner {
    pub fn labels(&self) -> &Labels {
        &self.labels
    }

    pub fn renumber(&mut self, renumbering: &Renumbering) {
        let old = std::mem::take(self);
        for label in renumbering.keep(old.labels.since(0)) {
            self.insert(label);
        }
    }

    pub fn reserve(&mut self, more: usize) {
        let hash_of = |entry: &Entry| self.fingerprint_hasher.hash(entry.fingerprint);
        self.table.reserve(more, hash_of);
    }

    /// The id of the label's normalized spelling, new if need be.
    #[inline(always)]
    pub fn intern(&mut self, label: &str) -> Result<LabelId, Rejection> {
        if label.len() > SHORT_BYTES {
            return self.intern_by_table(label);
        }
        let fingerprint = self.fingerprint(label.as_bytes());
        let hash = fingerprint.wrapping_mul(FingerprintHasher::GOLDEN_MULTIPLIER);
        let place = (hash >> (u64::BITS - RECENT_BITS)) as usize;
        if self.recent[place].fingerprint != fingerprint {
            let id = self.intern_by_table(label)?;
            self.recent[place] = Entry { fingerprint, id };
        }
        Ok(self.recent[place].id)
    }

    #[inline(never)]
    fn intern_by_table(&mut self, label: &str) -> Result<LabelId, Rejection> {
        match self.find(label) {
            Some(id) => Ok(id),
            None => self.intern_unseen(label),
        }
    }

    /// The id of exactly this text, new if need be. It is not checked as a label is.
    pub fn intern_text(&mut self, text: &str) -> LabelId {
        match self.find(text) {
            Some(id) => id,
            None => self.insert(text),
        }
    }

    /// The edge between two labels, if both are known.
    pub fn find_edge(&self, (source, target): (&str, &str), directed: bool) -> Option<Counter> {
        Some(Counter::edge(
            self.find(source)?,
            self.find(target)?,
            directed,
        ))
    }

    /// The id of exactly this text.
    #[inline(always)]
    pub fn find(&self, label: &str) -> Option<LabelId> {
        if label.len() > SHORT_BYTES {
            return self.find_long(label);
        }
        self.first_with(self.fingerprint(label.as_bytes()))
    }

    #[inline(never)]
    fn find_long(&self, label: &str) -> Option<LabelId> {
        let fingerprint = self.fingerprint(label.as_bytes());
        let is_this_label =
            |entry: &Entry| entry.fingerprint == fingerprint && self.labels[entry.id] == *label;
        let hash = self.fingerprint_hasher.hash(fingerprint);
        self.table.find(hash, is_this_label).map(|entry| entry.id)
    }

    #[inline(always)]
    fn first_with(&self, fingerprint: u64) -> Option<LabelId> {
        let hash = self.fingerprint_hasher.hash(fingerprint);
        let entry = self
            .table
            .find(hash, |entry| entry.fingerprint == fingerprint)?;
        Some(entry.id)
    }

    /// Brings the entries of some events' labels into the processor's cache. In so tight a loop,
    /// many reads of memory overlap, where one event at a time would wait for each in turn.
    pub fn prefetch(&self, events: &[Event<'_>]) {
        if self.table.len() < MAX_CACHED_LABELS {
            return;
        }
        let mut fingerprints = Vec::with_capacity(2 * events.len());
        for event in events {
            fingerprints.push(self.fingerprint(event.source.as_bytes()));
            fingerprints.push(self.fingerprint(event.target.as_bytes()));
        }
        for fingerprint in fingerprints {
            std::hint::black_box(self.first_with(fingerprint));
        }
    }

    /// Adds a label that is not in the table, as it is spelled.
    pub fn insert(&mut self, label: &str) -> LabelId {
        let id = self.labels.len();
        assert!(id < MAX_LABELS, "a shard holds at most 2^31 labels");
        self.labels.push(label);

        let entry = Entry {
            fingerprint: self.fingerprint(label.as_bytes()),
            id: id as LabelId,
        };
        let hash_of = |entry: &Entry| self.fingerprint_hasher.hash(entry.fingerprint);
        self.table.insert_unique(hash_of(&entry), entry, hash_of);
        entry.id
    }

    #[inline(never)]
    fn intern_unseen(&mut self, label: &str) -> Result<LabelId, Rejection> {
        let id = match normalize(label)? {
            Cow::Borrowed(unchanged) => self.insert(unchanged),
            // The label may have been seen in its normalized spelling.
            Cow::Owned(respelled) => self.intern_text(&respelled),
        };
        Ok(id)
    }

    #[inline(always)]
    fn fingerprint(&self, bytes: &[u8]) -> u64 {
        if bytes.len() > SHORT_BYTES {
            return self.long_fingerprint(bytes);
        }
        pack_short(bytes) | (bytes.len() as u64) << LENGTH_SHIFT
    }

    #[inline(never)]
    fn long_fingerprint(&self, bytes: &[u8]) -> u64 {
        self.text_hasher.hash_one(bytes) | LONG_LABEL_MARK
    }
}

/// Packs every byte of a short label into one word. Reads that overlap spare a loop.
#[inline(always)]
fn pack_short(bytes: &[u8]) -> u64 {
    let len = bytes.len();
    if let Some(&head) = bytes.first_chunk()
        && let Some(&tail) = bytes.last_chunk()
    {
        let head = u64::from(u32::from_le_bytes(head));
        let tail = u64::from(u32::from_le_bytes(tail));
        let tail_start = len - size_of::<u32>();
        return head | tail << (8 * tail_start);
    }
    if len == 0 {
        return 0;
    }

    let first = u64::from(bytes[0]);
    let middle = u64::from(bytes[len / 2]);
    let last = u64::from(bytes[len - 1]);
    first | middle << 8 | last << 16
}

/// Hashes a fingerprint under a random key, in two multiplications.
#[derive(Clone, Copy)]
struct FingerprintHasher {
    mask: u64,
    /// Always odd.
    multiplier: u64,
}

impl FingerprintHasher {
    /// 2⁶⁴ over the golden ratio, the multiplier of Fibonacci hashing.
    const GOLDEN_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

    #[inline]
    fn hash(self, fingerprint: u64) -> u64 {
        let product = u128::from(fingerprint ^ self.mask) * u128::from(self.multiplier);
        let folded = product as u64 ^ (product >> 64) as u64;
        let mixed = folded.wrapping_mul(Self::GOLDEN_MULTIPLIER);
        mixed ^ (mixed >> 32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn composed_and_decomposed_spellings_are_one_label() {
        let mut interner = Interner::default();
        let id = interner.intern("Zu\u{308}rich").unwrap();
        assert_eq!(interner.intern("Z\u{fc}rich"), Ok(id));
        assert_eq!(interner.intern("Zu\u{308}rich"), Ok(id));
        assert_eq!(&interner.labels()[id], "Z\u{fc}rich");
    }

    #[test]
    fn every_text_of_two_letters_up_to_length_ten_gets_its_own_id() {
        let mut interner = Interner::default();
        // The bits below the highest set one are the letters.
        let spell = |code: u32| -> String {
            (0..code.ilog2())
                .map(|bit| if code >> bit & 1 == 1 { 'a' } else { '\0' })
                .collect()
        };
        for code in (2..2048).chain(2..2048) {
            assert_eq!(interner.intern(&spell(code)), Ok(code - 2));
        }
    }
}
