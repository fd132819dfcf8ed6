//! The one place where the fields of a row or a record become an event.
//!
//! Text, typed columns, JSON and records with a schema each say how to read a label, a number and a
//! time. What an event is made of is said here alone.

use std::borrow::Cow;

use super::fields::{CONTRIBUTOR, SOURCE, TARGET, TIME, WEIGHT};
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

    /// For a row with no source or no target.
    fn no_vertex(&self) -> Self::Error;
}

/// Holds the labels that had to be spelt out, until it makes the next event.
#[derive(Default)]
pub(crate) struct EventMaker {
    source: String,
    target: String,
    contributor: String,
}

impl EventMaker {
    /// Labels and weights are left for the caller to check.
    #[inline(always)]
    pub fn make<'a, F: FieldReader>(&'a mut self, fields: &'a F) -> Result<Event<'a>, F::Error> {
        let source = fields.label(SOURCE, &mut self.source)?;
        let source = source.ok_or_else(|| fields.no_vertex())?;
        let target = fields.label(TARGET, &mut self.target)?;
        let target = target.ok_or_else(|| fields.no_vertex())?;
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
