//! A recording's edges as a stream counts them: by their labels, and their category if there are any.

use super::recording::{Recording, Row};
use crate::graph::{Attributes, Counter, Interner, Zone};
use crate::privacy::{Keying, Privacy, find_listed_edge};

pub(crate) struct RowKeys<'a> {
    recording: &'a Recording,
    directed: bool,
    /// `None` without categories, when the ids are the recording's.
    keying: Option<Box<Keying>>,
    interner: Interner,
    spare: Attributes,
}

impl<'a> RowKeys<'a> {
    pub fn new(recording: &'a Recording, privacy: &Privacy, directed: bool, zone: Zone) -> Self {
        Self {
            recording,
            directed,
            keying: Keying::of(privacy, directed, zone).filter(|_| !privacy.by.is_empty()),
            interner: Interner::default(),
            spare: Attributes::default(),
        }
    }

    pub(super) fn has_categories(&self) -> bool {
        self.keying.is_some()
    }

    pub(super) fn edge_of(&mut self, row: &Row) -> Counter {
        let Some(keying) = &mut self.keying else {
            return Counter::edge(row.source, row.target, self.directed);
        };
        let event = self.recording.event(row, &mut self.spare);
        keying
            .key(&event, &mut self.interner)
            .expect("the row was checked as it was read")
            .edge
    }

    /// With categories, its rows must have been shown to [`Self::edge_of`].
    pub(super) fn listed_edge(&self, category: &[String], pair: (&str, &str)) -> Counter {
        let interner = if self.has_categories() {
            &self.interner
        } else {
            &self.recording.interner
        };
        find_listed_edge(
            self.keying.as_deref(),
            interner,
            category,
            pair,
            self.directed,
        )
        .expect("a known label")
    }
}
