//! When the rounds of a window's graph began and ended, in local time.

use crate::graph::{LocalTime, Zone};
use crate::mechanism::Header;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Dates {
    pub start: LocalTime,
    /// The first instant that is not covered.
    pub end: LocalTime,
}

impl Dates {
    /// `None` for a release of everything so far, or of rounds with no times.
    pub fn of(header: &Header) -> Option<Self> {
        header.window?;
        let zone = header.zone.unwrap_or(Zone::UTC);
        Some(Self {
            start: zone.local(header.first_round_start()?),
            end: zone.local(header.end?),
        })
    }
}
