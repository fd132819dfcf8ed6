//! The sum of several rounds' own tables.

use super::Graph;
use super::dates::Dates;
use super::graph::Categories;

impl Graph {
    /// Whether it is one round's table alone.
    pub(crate) fn is_of_one_round(&self) -> bool {
        self.window
            .as_ref()
            .is_some_and(|rounds| rounds.start() == rounds.end())
    }

    /// Adds the table of a later round. It may leave out what this one lists, so it counts just as
    /// another shard would. The rounds' noise is independent, except under `tracking` with a horizon
    /// of several rounds: there some of it cancels, and the sum's errors are too high.
    pub(crate) fn add_round(&mut self, later: &Self) {
        // Only the sum over the categories is kept.
        self.categories = Categories::default();
        self.edges.retain(|edge| !edge.background);
        self.edges.extend(later.published_edges().cloned());
        self.vertices.extend_from_slice(&later.vertices);
        self.add_pairs_of(later);
        self.consolidate();

        self.ceilings.add(&later.ceilings);
        let windows = self.window.take().zip(later.window.as_ref());
        self.window = windows.map(|(first, last)| *first.start()..=*last.end());
        let dates = self.dates.zip(later.dates);
        self.dates = dates.map(|(first, last)| Dates {
            end: last.end,
            ..first
        });
    }
}
