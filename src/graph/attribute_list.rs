//! The attributes of a batch of events, in a few long lists.

use super::attributes::Attributes;
use super::label::{LabelId, Labels};

/// The attributes of many events, which all have the same names.
#[derive(Default)]
pub(crate) struct AttributeList {
    /// The first event's.
    names: Attributes,
    texts: Labels,
    has_fields: Vec<bool>,
    measures: Vec<f64>,
    len: usize,
}

impl AttributeList {
    /// Returns their position.
    pub fn push(&mut self, attributes: &Attributes) -> usize {
        if self.len == 0 {
            self.names = attributes.clone();
        }
        for category in &attributes.categories {
            let text = category.get();
            self.texts.push(text.unwrap_or_default());
            self.has_fields.push(text.is_some());
        }
        self.measures
            .extend(attributes.measures.iter().map(|&(_, value)| value));
        self.len += 1;
        self.len - 1
    }

    /// `None` if the list is empty. `spare` is empty at first, and is then kept for this list.
    #[inline(always)]
    pub fn get<'a>(&self, position: usize, spare: &'a mut Attributes) -> Option<&'a Attributes> {
        if self.len == 0 {
            return None;
        }
        self.copy_into(position, spare);
        Some(spare)
    }

    fn copy_into(&self, position: usize, spare: &mut Attributes) {
        if spare.is_empty() {
            spare.clone_from(&self.names);
        }

        let first = position * spare.categories.len();
        for (place, category) in (first..).zip(&mut spare.categories) {
            category.set(self.has_fields[place].then(|| &self.texts[place as LabelId]));
        }
        let first = position * spare.measures.len();
        for ((_, value), &own) in spare.measures.iter_mut().zip(&self.measures[first..]) {
            *value = own;
        }
    }
}
