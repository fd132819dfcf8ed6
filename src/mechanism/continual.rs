//! The interface between the curator and a stream's mechanism.

use std::panic::{RefUnwindSafe, UnwindSafe};

use super::context::Context;
use super::release::{Header, Release};
use super::tree::Tree;
use crate::graph::{Counter, IdMap, Sums};

/// A mechanism for continual release: it takes in one round after another, and can release the
/// graph after any of them.
///
/// The supertraits keep the public `Engine`, which holds one, usable across threads and panics.
pub(super) trait ContinualMechanism: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Puts a new mechanism where another stood, from the tree and from every counter that its
    /// [`Self::close`] returned.
    fn restore(&mut self, tree: &Tree, discovered: &[Counter], context: &Context);

    /// Closes the tree's next round, whose exact sums are `leaf`. Returns the counters that the
    /// round discovered, which must be stored because the tree does not show them.
    fn close(&mut self, tree: &mut Tree, leaf: Sums, context: &Context) -> Vec<Counter>;

    /// Does now what the next round's release would have to, as far as that needs none of its
    /// events. It changes no release.
    fn work_ahead(&mut self, _tree: &Tree, _context: &Context) {}

    /// The counters that are published because they were discovered, and have not been retired.
    fn discovered(&self) -> Vec<Counter> {
        Vec::new()
    }

    fn map_ids(&mut self, map: &mut IdMap<'_>);

    /// The whole graph at the last closed round.
    fn snapshot<'a>(&mut self, header: Header, context: &'a Context) -> Release<'a>;

    /// The same snapshot, for a caller that need not hold all its edges at once. `take_part` is
    /// given them in order, a few at a time. The part that is returned comes last: it has the edges
    /// that remain, and all the rest of the snapshot. It may be the only one.
    fn snapshot_in_parts<'a>(
        &mut self,
        header: Header,
        context: &'a Context,
        _take_part: &mut dyn FnMut(&Release<'a>),
    ) -> Release<'a> {
        self.snapshot(header, context)
    }

    /// What the last round changed. `None` for a mechanism under which every weight changes.
    fn delta<'a>(&self, _header: Header, _context: &'a Context) -> Option<Release<'a>> {
        None
    }

    /// How many edges a snapshot has, for a mechanism that has deltas.
    fn snapshot_size(&self) -> Option<usize> {
        None
    }

    /// How many entries of the tree's nodes it has filtered or considered for discovery.
    fn entries_processed(&self) -> u64;
}
