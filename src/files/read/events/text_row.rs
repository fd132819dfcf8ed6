//! Reads the fields of a row from their text.

use std::borrow::Cow;

use crate::files::text::Delimiter;
use crate::graph::{Rejection, Time};
use crate::message::fields::{EVENT_ROLES, ROLES};
use crate::message::values::{Problem, is_missing, read_degrees, read_number};
use crate::message::{BadPlace, Ends, FieldReader, TimeReader, ends_of};

/// How much of a bad value a message shows.
const MAX_SHOWN_CHARACTERS: usize = 60;

/// The text for each of an event's roles that the file has a column for.
pub(crate) type Values<'a> = [Option<Cow<'a, str>>; EVENT_ROLES];

/// A cell that only some settings read.
#[derive(Clone, Copy)]
pub(crate) enum OtherCell {
    /// By its position among the categories and measures.
    Attribute(usize),
    /// By its role.
    Coordinate(usize),
}

/// What a file's form says of the comma in a weight like `1,234`.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Comma {
    Decimal,
    /// It could also separate thousands, so such a weight makes a bad row.
    Ambiguous,
}

impl Comma {
    /// Spreadsheets write semicolons between cells where the comma is the decimal mark.
    pub fn between(delimiter: Delimiter) -> Self {
        if delimiter == Delimiter::SEMICOLON {
            Self::Decimal
        } else {
            Self::Ambiguous
        }
    }
}

#[inline]
pub(crate) fn ends_in<'t>(other_cell: impl Fn(OtherCell) -> Option<Cow<'t, str>>) -> Option<Ends> {
    ends_of(|role| other_cell(OtherCell::Coordinate(role)).map(|text| read_degrees(&text)))
}

pub(super) struct TextRow<'a> {
    pub values: &'a Values<'a>,
    pub ends: Option<Ends>,
    pub comma: Comma,
    pub times: &'a TimeReader,
}

impl FieldReader for TextRow<'_> {
    /// The cause, in words.
    type Error = String;

    #[inline(always)]
    fn label<'a>(&'a self, role: usize, _: &'a mut String) -> Result<Option<&'a str>, String> {
        Ok(self.values[role].as_deref())
    }

    #[inline(always)]
    fn number(&self, role: usize) -> Result<Option<f64>, String> {
        let Some(text) = self.values[role].as_deref() else {
            return Ok(None);
        };
        let number = read_number(text, self.comma == Comma::Decimal);
        Ok(Some(
            number.map_err(|problem| explain(role, text, problem))?,
        ))
    }

    #[inline(always)]
    fn time(&self, role: usize) -> Result<Option<Time>, String> {
        let Some(text) = self.values[role].as_deref() else {
            return Ok(None);
        };
        let time = self.times.read(text);
        Ok(Some(time.map_err(|problem| explain(role, text, problem))?))
    }

    fn ends(&self) -> Option<Ends> {
        self.ends
    }

    fn no_place(&self, cause: BadPlace) -> String {
        cause.to_string()
    }

    fn no_vertex(&self) -> String {
        Rejection::EmptyLabel.to_string()
    }
}

fn explain(role: usize, text: &str, problem: Problem) -> String {
    let role_name = ROLES[role];
    if is_missing(text) {
        return format!("the {role_name} is missing");
    }
    let shown: String = text.chars().take(MAX_SHOWN_CHARACTERS).collect();
    format!("the {role_name} {shown:?} {problem}")
}
