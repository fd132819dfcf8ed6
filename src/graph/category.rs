//! Marked labels, which a stream has if it has categories or watches pairs of groups. Each is
//! interned together with its category, so a counter is still two ids, and its noise is keyed by its
//! category too.
//!
//! The text is each value after one character that gives its length, then a mark for what the label
//! names, and then the label. It is part of the stored format.

/// The character for a length of 0. The marks are all below it.
const FIRST_LENGTH: u32 = '0' as u32;

/// One value for each field of `by`.
///
/// ```
/// use hushgraph::{Attributes, Event, Key, Mechanism, Privacy, PrivateGraph};
///
/// let mut privacy = Privacy::new(1.0);
/// privacy.mechanism = Mechanism::Handover;
/// privacy.by = vec!["mode".into()];
/// let directed = true;
/// let mut graph = PrivateGraph::new(privacy, directed)?;
/// let by_bus = Attributes::default().category("mode", "bus");
/// graph.add(&Event::new("Mitte", "Pankow").weight(5000.0).with(&by_bus))?;
///
/// let release = graph.release(Key::generate());
/// let category: hushgraph::Category = release.edge_category(0);
/// assert!(category.values().eq(["bus"]));
/// # Ok::<(), hushgraph::OneOffError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Category<'a>(&'a str);

impl<'a> Category<'a> {
    /// In the order of `by`. A missing value is empty.
    pub fn values(self) -> impl Iterator<Item = &'a str> {
        let mut rest = self.0;
        std::iter::from_fn(move || take_value(&mut rest))
    }

    pub(crate) fn owned_values(self) -> Vec<String> {
        self.values().map(String::from).collect()
    }
}

/// `None` at a mark, or at the end.
fn take_value<'a>(text: &mut &'a str) -> Option<&'a str> {
    let mut characters = text.chars();
    let length = u32::from(characters.next()?).checked_sub(FIRST_LENGTH)?;
    let (value, rest) = characters.as_str().split_at_checked(length as usize)?;
    *text = rest;
    Some(value)
}

/// What a label names. Texts of different kinds are never equal.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum LabelKind {
    Vertex,
    Group,
    /// It has no category.
    Contributor,
}

impl LabelKind {
    fn mark(self) -> char {
        match self {
            Self::Vertex => ' ',
            Self::Contributor => '!',
            Self::Group => '#',
        }
    }
}

/// An interned text, taken apart.
#[derive(Clone, Copy)]
pub(crate) struct CategoryLabel<'a> {
    pub category: Category<'a>,
    pub kind: LabelKind,
    pub name: &'a str,
}

impl<'a> CategoryLabel<'a> {
    pub fn read(text: &'a str) -> Self {
        let mut rest = text;
        while take_value(&mut rest).is_some() {}
        let kinds = [LabelKind::Vertex, LabelKind::Group];
        let kind = kinds.into_iter().find(|kind| rest.starts_with(kind.mark()));
        Self {
            category: Category(&text[..text.len() - rest.len()]),
            kind: kind.unwrap_or(LabelKind::Contributor),
            name: rest.get(1..).unwrap_or_default(),
        }
    }
}

/// Spells the labels of one category at a time.
#[derive(Default)]
pub(crate) struct CategorySpeller {
    text: String,
    category_bytes: usize,
}

impl CategorySpeller {
    pub fn start(&mut self, category: Category<'_>) {
        self.text.clear();
        self.text.push_str(category.0);
        self.category_bytes = self.text.len();
    }

    /// Adds a value to the category. It is empty, or a normalized label.
    pub fn add_value(&mut self, value: &str) {
        let length = char::from_u32(FIRST_LENGTH + value.len() as u32).expect("a label is short");
        self.text.truncate(self.category_bytes);
        self.text.push(length);
        self.text.push_str(value);
        self.category_bytes = self.text.len();
    }

    pub fn spell(&mut self, kind: LabelKind, name: &str) -> &str {
        self.text.truncate(self.category_bytes);
        self.text.push(kind.mark());
        self.text.push_str(name);
        &self.text
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(200))]

        /// So no two categories or labels share a text, and with it their noise.
        #[test]
        fn a_text_gives_back_its_parts(values in vec("[0-3 !#é\\x00]{0,300}", 0..4), name in "[0-3 !#é]{0,5}") {
            let mut speller = CategorySpeller::default();
            for value in &values {
                speller.add_value(value);
            }
            for kind in [LabelKind::Vertex, LabelKind::Group, LabelKind::Contributor] {
                let label = CategoryLabel::read(speller.spell(kind, &name));
                prop_assert!(label.category.values().eq(&values) && label.kind == kind);
                prop_assert_eq!(label.name, &name);
            }
        }
    }
}
