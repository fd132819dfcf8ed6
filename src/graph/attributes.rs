//! What an event says besides its edge: the values of its category, and its measures.

/// An event's categories and measures, by name. Those that the settings do not name are not read.
///
/// ```
/// use hushgraph::{Attributes, Event};
///
/// let attributes = Attributes::default().category("mode", "bus").measure("minutes", 12.5);
/// let trip = Event::new("Mitte", "Pankow").with(&attributes);
/// assert_eq!(trip.attributes, Some(&attributes));
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Attributes {
    pub(crate) categories: Vec<CategoryValue>,
    /// NaN is a missing value.
    pub(crate) measures: Vec<(String, f64)>,
}

/// Readers write each event's value over the last one's, to use its memory again.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct CategoryValue {
    pub name: String,
    text: String,
    has_field: bool,
}

impl CategoryValue {
    /// `None` if the event has no such field. A missing value is empty.
    #[inline]
    pub fn get(&self) -> Option<&str> {
        self.has_field.then_some(&self.text)
    }

    #[inline]
    pub fn set(&mut self, text: Option<&str>) {
        self.has_field = text.is_some();
        self.text.clear();
        self.text.push_str(text.unwrap_or_default());
    }
}

impl Attributes {
    /// The same with this value for a field of `by`. The empty text is a missing value.
    pub fn category(mut self, name: &str, value: &str) -> Self {
        self.categories.retain(|category| category.name != name);
        self.categories.push(CategoryValue {
            name: name.into(),
            text: value.into(),
            has_field: true,
        });
        self
    }

    /// The same with this value for a measure. NaN is a missing value.
    pub fn measure(mut self, name: &str, value: f64) -> Self {
        self.measures.retain(|(other, _)| other != name);
        self.measures.push((name.into(), value));
        self
    }

    /// A place for each of these names, with no values yet.
    pub(crate) fn named<'a>(by: &[String], measures: impl Iterator<Item = &'a str>) -> Self {
        let unset = |name: &String| CategoryValue {
            name: name.clone(),
            ..CategoryValue::default()
        };
        Self {
            categories: by.iter().map(unset).collect(),
            measures: measures.map(|name| (name.into(), f64::NAN)).collect(),
        }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.categories.is_empty() && self.measures.is_empty()
    }

    /// Those of the categories, and then those of the measures.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        let categories = self
            .categories
            .iter()
            .map(|category| category.name.as_str());
        categories.chain(self.measures.iter().map(|(name, _)| name.as_str()))
    }

    #[inline]
    pub(crate) fn category_named(&self, name: &str) -> Option<&str> {
        self.categories
            .iter()
            .find(|category| category.name == name)?
            .get()
    }

    #[inline]
    pub(crate) fn measure_named(&self, name: &str) -> f64 {
        let found = self.measures.iter().find(|(other, _)| other == name);
        found.map_or(f64::NAN, |&(_, value)| value)
    }
}
