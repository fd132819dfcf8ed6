//! What takes the events of a read.

use anyhow::Result;

use crate::graph::Event;

pub(crate) trait Visitor {
    /// Takes `times` rows that are all this event. An error stops the read, and is given the file
    /// and line of the first.
    fn visit(&mut self, event: &Event<'_>, times: u32) -> Result<()>;

    /// Whether rows may come in any order, and those that are alike together.
    fn ignores_order(&self) -> bool {
        false
    }

    /// May be shown the next events before it is given them.
    fn prefetch(&self, _events: &[Event<'_>]) {}
}

/// Calls a function for each row, in order.
pub(crate) struct EachRow<'a>(pub &'a mut dyn FnMut(&Event<'_>) -> Result<()>);

impl Visitor for EachRow<'_> {
    fn visit(&mut self, event: &Event<'_>, times: u32) -> Result<()> {
        (0..times).try_for_each(|_| (self.0)(event))
    }
}
