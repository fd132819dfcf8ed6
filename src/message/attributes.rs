//! Reads the categories and measures of a row or a record. Every format gives each as text.

use std::borrow::Cow;

use super::fields::{Field, Fields, ROLES, WEIGHT};
use super::names::{same_name, usual_rank};
use super::values::{is_missing, read_number};
use crate::graph::{Attributes, Rejection, normalize};
use crate::privacy::{SettingError, TimePart, ensure_setting};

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
    /// Whether any row has had a time, which has an hour and a weekday.
    pub has_seen_time: bool,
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
            has_seen_time: false,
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

    /// Takes note of the fields that other rows had.
    pub fn absorb(&mut self, other: &Self) {
        self.has_seen_time |= other.has_seen_time;
        for (found, &found_there) in self.has_been_found.iter_mut().zip(&other.has_been_found) {
            *found |= found_there;
        }
    }

    /// The names that no row has had so far, which are most often misspelt.
    pub fn never_found(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for (position, name) in self.values.names().enumerate() {
            let is_from_time = self.has_seen_time && comes_from_time(&self.values, position);
            if !self.has_been_found[position] && !is_from_time {
                names.push(name);
            }
        }
        names
    }
}

/// Refuses a category or measure that has the weight's own name, unless `fields` says where the
/// weight is. `setting` is what chooses the fields.
pub(crate) fn check_apart_from_weight(
    fields: &Fields,
    names: &Attributes,
    setting: &str,
) -> Result<(), SettingError> {
    let could_be_weight = names.names().any(|name| same_name(name, ROLES[WEIGHT]));
    ensure_setting!(
        !could_be_weight || fields.0[WEIGHT] != Field::Usual,
        "a category or measure is named weight, so say whether it is each event's weight too: give \
         {setting} weight= if it is not, or weight=NAME"
    );
    Ok(())
}

/// Keeps a category or measure like `value` from being guessed to be the weight. Its events would be
/// heavy, and so be published outright.
pub(crate) fn without_guessed_weight(mut fields: Fields, names: &Attributes) -> Fields {
    let could_be_guessed = names.names().any(|name| usual_rank(WEIGHT, name).is_some());
    if could_be_guessed && fields.0[WEIGHT] == Field::Usual {
        fields.0[WEIGHT] = Field::Named(format!("{}|", ROLES[WEIGHT]));
    }
    fields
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
