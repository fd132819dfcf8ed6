//! The one place where the fields of a row or a record become an event.
//!
//! Text, typed columns, JSON and records with a schema each say how to read a label, a number and a
//! time. What an event is made of is said here alone.

use std::borrow::Cow;

use super::fields::{CONTRIBUTOR, SOURCE, TARGET, TIME, WEIGHT};
use super::locator::{BadPlace, Ends, Locator};
use crate::graph::{Event, Time};

/// The weight of an event whose row or record gives none.
pub(crate) const DEFAULT_WEIGHT: f64 = 1.0;

/// One row or record. Each method reads the field that has a role, and gives `None` if it has none.
pub(crate) trait FieldReader {
    type Error;

    /// `spare` is for a label that is not stored as plain text.
    fn label<'a>(
        &'a self,
        role: usize,
        spare: &'a mut String,
    ) -> Result<Option<&'a str>, Self::Error>;

    fn number(&self, role: usize) -> Result<Option<f64>, Self::Error>;

    fn time(&self, role: usize) -> Result<Option<Time>, Self::Error>;

    /// `None` if it has no field for any coordinate.
    fn ends(&self) -> Option<Ends>;

    /// For a row with no source or no target.
    fn no_vertex(&self) -> Self::Error;

    fn no_place(&self, cause: BadPlace) -> Self::Error;
}

/// Holds the labels that had to be spelt out, until it makes the next event.
#[derive(Default)]
pub(crate) struct EventMaker {
    source: String,
    target: String,
    contributor: String,
}

impl EventMaker {
    /// Labels and weights are left for the caller to check. With a `locator`, the labels are places.
    #[inline(always)]
    pub fn make<'a, F: FieldReader>(
        &'a mut self,
        fields: &'a F,
        locator: Option<&'a Locator>,
    ) -> Result<Event<'a>, F::Error> {
        let [source, target] = match locator {
            Some(locator) => places_of(fields, locator, &mut self.source, &mut self.target)?,
            None => labels_of(fields, &mut self.source, &mut self.target)?,
        };
        let weight = fields.number(WEIGHT)?.unwrap_or(DEFAULT_WEIGHT);
        let time = fields.time(TIME)?;
        let contributor = fields.label(CONTRIBUTOR, &mut self.contributor)?;

        Ok(Event {
            source,
            target,
            weight,
            time,
            contributor: contributor.filter(|name| !name.is_empty()),
            attributes: None,
        })
    }
}

#[inline(always)]
fn labels_of<'a, F: FieldReader>(
    fields: &'a F,
    source: &'a mut String,
    target: &'a mut String,
) -> Result<[&'a str; 2], F::Error> {
    let source = fields
        .label(SOURCE, source)?
        .ok_or_else(|| fields.no_vertex())?;
    let target = fields
        .label(TARGET, target)?
        .ok_or_else(|| fields.no_vertex())?;
    Ok([source, target])
}

/// Only a row that has no field for any coordinate may name its places instead.
#[inline(never)]
fn places_of<'a, F: FieldReader>(
    fields: &'a F,
    locator: &'a Locator,
    source: &'a mut String,
    target: &'a mut String,
) -> Result<[&'a str; 2], F::Error> {
    let no_place = |cause| fields.no_place(cause);
    let Some([from, to]) = fields.ends() else {
        let source = fields.label(SOURCE, source)?.unwrap_or_default();
        let target = fields.label(TARGET, target)?.unwrap_or_default();
        return Ok([
            locator.label_for(source).map_err(no_place)?,
            locator.label_for(target).map_err(no_place)?,
        ]);
    };

    let source = locator.label_at(from, source).map_err(no_place)?;
    let target = locator.label_at(to, target).map_err(no_place)?;
    Ok([source, target])
}

/// The text itself if it is borrowed, and otherwise its copy in `spare`.
#[inline(always)]
pub(super) fn keep_in<'a>(spare: &'a mut String, text: Cow<'a, str>) -> &'a str {
    match text {
        Cow::Borrowed(text) => text,
        Cow::Owned(text) => {
            *spare = text;
            spare
        }
    }
}
