//! The table that numbers labels.

use std::borrow::Cow;
use std::hash::BuildHasher;

use hashbrown::DefaultHashBuilder;

use super::counter::{Counter, MAX_LABELS};
use super::event::{Event, Rejection};
use super::label::{LabelId, Labels, normalize};
use super::label_table::{Entry, GOLDEN_MULTIPLIER, LabelTable};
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
    table: LabelTable,
    /// Short labels that were found lately, each in the one place that its hash gives it.
    recent: Box<[Entry; RECENT_LABELS]>,
    /// Makes the fingerprints of long labels.
    text_hasher: DefaultHashBuilder,
}

impl Default for Interner {
    fn default() -> Self {
        Self {
            labels: Labels::default(),
            table: LabelTable::default(),
            recent: Box::new([Entry::NONE; RECENT_LABELS]),
            text_hasher: DefaultHashBuilder::default(),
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
        self.table.reserve(more);
    }

    /// The id of the label's normalized spelling, new if need be.
    #[inline(always)]
    pub fn intern(&mut self, label: &str) -> Result<LabelId, Rejection> {
        if label.len() > SHORT_BYTES {
            return self.intern_by_table(label);
        }
        let fingerprint = self.fingerprint(label.as_bytes());
        let hash = fingerprint.wrapping_mul(GOLDEN_MULTIPLIER);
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
        self.table
            .find(self.fingerprint(label.as_bytes()), |_| true)
    }

    #[inline(never)]
    fn find_long(&self, label: &str) -> Option<LabelId> {
        let fingerprint = self.fingerprint(label.as_bytes());
        self.table.find(fingerprint, |id| self.labels[id] == *label)
    }

    /// Brings the entries of some events' labels into the processor's cache. In so tight a loop,
    /// many reads of memory overlap, where one event at a time would wait for each in turn.
    pub fn prefetch(&self, events: &[Event<'_>]) {
        if self.labels.len() < MAX_CACHED_LABELS {
            return;
        }
        let mut fingerprints = Vec::with_capacity(2 * events.len());
        for event in events {
            fingerprints.push(self.fingerprint(event.source.as_bytes()));
            fingerprints.push(self.fingerprint(event.target.as_bytes()));
        }
        self.table.prefetch(&fingerprints);
    }

    /// The same for one event, whose two reads then overlap.
    #[inline(always)]
    pub fn prefetch_ends(&self, event: &Event<'_>) {
        if self.labels.len() >= MAX_CACHED_LABELS {
            let ends = [event.source, event.target];
            self.table
                .prefetch(&ends.map(|label| self.fingerprint(label.as_bytes())));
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
        self.table.insert(entry);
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
