//! Labels: their one spelling, and the list that holds them.

use std::borrow::Cow;
use std::ops::Index;

use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::event::Rejection;

const MAX_LABEL_BYTES: usize = 1024;

/// A label's place in order of first appearance. That order is private, so an id never decides
/// noise or the order of output.
pub(crate) type LabelId = u32;

/// The label in Unicode's composed form, if it is a valid one.
#[inline]
pub(crate) fn normalize(label: &str) -> Result<Cow<'_, str>, Rejection> {
    if is_plain(label) {
        return Ok(Cow::Borrowed(label));
    }
    compose(label)
}

/// Whether it is ASCII and of a valid length, as most labels are.
#[inline]
pub(crate) fn is_plain(label: &str) -> bool {
    // For a few bytes, this is quicker than `is_ascii`, which branches on each.
    (1..=MAX_LABEL_BYTES).contains(&label.len())
        && label.bytes().fold(0, |all, byte| all | byte).is_ascii()
}

#[inline(never)]
fn compose(label: &str) -> Result<Cow<'_, str>, Rejection> {
    // Composing never shrinks text to under a quarter of its size.
    let is_surely_too_long = label.len() > 4 * MAX_LABEL_BYTES;
    let label = if is_surely_too_long || is_nfc(label) {
        Cow::Borrowed(label)
    } else {
        Cow::Owned(label.nfc().collect())
    };

    match label.len() {
        0 => Err(Rejection::EmptyLabel),
        1..=MAX_LABEL_BYTES => Ok(label),
        _ => Err(Rejection::LongLabel),
    }
}

/// An append-only list of labels in one allocation.
#[derive(Clone)]
pub(crate) struct Labels {
    text: String,
    /// Label `id` is the text from `bounds[id]` to `bounds[id + 1]`.
    bounds: Vec<usize>,
}

impl Default for Labels {
    fn default() -> Self {
        Self {
            text: String::new(),
            bounds: vec![0],
        }
    }
}

impl Labels {
    /// `None` unless the bounds start at 0 and cut the text into whole characters, in order.
    pub fn from_parts(text: String, bounds: Vec<usize>) -> Option<Self> {
        let is_sound = bounds.first() == Some(&0)
            && bounds.is_sorted()
            && bounds.iter().all(|&bound| text.is_char_boundary(bound));
        is_sound.then_some(Self { text, bounds })
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn push(&mut self, label: &str) {
        self.text.push_str(label);
        self.bounds.push(self.text.len());
    }

    /// The labels from number `first` on.
    pub fn since(&self, first: usize) -> impl Iterator<Item = &str> {
        self.bounds[first..]
            .windows(2)
            .map(|span| &self.text[span[0]..span[1]])
    }
}

impl Index<LabelId> for Labels {
    type Output = str;

    #[inline]
    fn index(&self, id: LabelId) -> &str {
        &self.text[self.bounds[id as usize]..self.bounds[id as usize + 1]]
    }
}

impl<'a> FromIterator<&'a str> for Labels {
    fn from_iter<I: IntoIterator<Item = &'a str>>(source: I) -> Self {
        let mut labels = Self::default();
        for label in source {
            labels.push(label);
        }
        labels
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn empty_and_long_labels_are_rejected() {
        assert_eq!(normalize(""), Err(Rejection::EmptyLabel));
        assert_eq!(normalize(&"x".repeat(1025)), Err(Rejection::LongLabel));
        assert!(normalize(&"e\u{301}".repeat(512)).is_ok());
    }
}
