//! Reads the categories and measures of a row or a record. Every format gives each as text.

use std::borrow::Cow;

use super::values::{is_missing, read_number};
use crate::graph::{Attributes, Rejection, normalize};
use crate::privacy::TimePart;

/// How much of a bad value a message shows.
const MAX_SHOWN_CHARACTERS: usize = 60;

/// The fields that the settings `by` and `measure` name. A field's position is its place among the
/// categories and then the measures.
#[derive(Clone)]
pub(crate) struct AttributeFields {
    /// Those of the last row.
    pub values: Attributes,
    /// For each field of a record: its own path, and then its path in an `EdgeUpdate`.
    paths: Vec<[String; 2]>,
    has_been_found: Vec<bool>,
}

/// Why a row's attributes cannot be read.
pub(crate) struct BadAttribute {
    pub rejection: Rejection,
    /// It may quote the row, so it is not for the daemon's log.
    pub cause: String,
}

impl AttributeFields {
    /// `None` if there are no names.
    pub fn named(names: &Attributes) -> Option<Box<Self>> {
        if names.is_empty() {
            return None;
        }
        let paths_of = |(position, name): (usize, &str)| {
            let map = if position < names.categories.len() {
                "categories"
            } else {
                "measures"
            };
            [name.to_owned(), format!("{map}.{name}")]
        };
        let paths: Vec<_> = names.names().enumerate().map(paths_of).collect();
        Some(Box::new(Self {
            values: names.clone(),
            has_been_found: vec![false; paths.len()],
            paths,
        }))
    }

    pub(super) fn paths(&self) -> &[[String; 2]] {
        &self.paths
    }

    /// `text_of` takes a field's position and its paths. It gives `None` if the row has no such
    /// field, the empty text for a null, and [`NoSingleValue`] for a list or the like.
    #[inline]
    pub fn read<'t>(
        &mut self,
        comma_is_decimal: bool,
        text_of: impl Fn(usize, &[String; 2]) -> Result<Option<Cow<'t, str>>, NoSingleValue>,
    ) -> Result<(), BadAttribute> {
        let category_count = self.values.categories.len();
        for (position, paths) in self.paths.iter().enumerate() {
            let name = &paths[0];
            let measure = position.checked_sub(category_count);
            let text = text_of(position, paths).map_err(|NoSingleValue| BadAttribute {
                rejection: if measure.is_some() {
                    Rejection::BadMeasure
                } else {
                    Rejection::Undecodable
                },
                cause: format!("{name:?} does not hold one plain value"),
            })?;
            self.has_been_found[position] |= text.is_some();

            match measure {
                Some(measure) => {
                    self.values.measures[measure].1 =
                        read_measure(name, text.as_deref(), comma_is_decimal)?
                }
                None => self.values.categories[position].set(text.as_deref()),
            }
        }
        self.check_lengths()
    }

    /// A category's value is a label, or empty.
    fn check_lengths(&self) -> Result<(), BadAttribute> {
        let texts = self
            .values
            .categories
            .iter()
            .filter_map(|value| value.get());
        for text in texts.filter(|text| !text.is_empty()) {
            normalize(text).map_err(|rejection| BadAttribute {
                rejection,
                cause: "a category's value is over 1,024 bytes".into(),
            })?;
        }
        Ok(())
    }

    /// The names that no row has had so far, which are most often misspelt.
    pub fn never_found(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for (position, name) in self.values.names().enumerate() {
            if !self.has_been_found[position] && !comes_from_time(&self.values, position) {
                names.push(name);
            }
        }
        names
    }
}

/// A field holds a list, an object or the like, or a record has it twice.
pub(crate) struct NoSingleValue;

/// Whether the field at this position needs no column, where there is a time.
pub(crate) fn comes_from_time(names: &Attributes, position: usize) -> bool {
    names
        .categories
        .get(position)
        .is_some_and(|category| TimePart::named(&category.name).is_some())
}

fn read_measure(
    name: &str,
    text: Option<&str>,
    comma_is_decimal: bool,
) -> Result<f64, BadAttribute> {
    let text = text.unwrap_or_default();
    match read_number(text, comma_is_decimal) {
        Ok(number) => Ok(number),
        Err(_) if is_missing(text) => Ok(f64::NAN),
        Err(problem) => {
            let shown: String = text.chars().take(MAX_SHOWN_CHARACTERS).collect();
            Err(BadAttribute {
                rejection: Rejection::BadMeasure,
                cause: format!("the {name} {shown:?} {problem}"),
            })
        }
    }
}
