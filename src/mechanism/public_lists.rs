//! The edges and vertices that the settings make public. Every release lists them, with no test.

use crate::graph::{Counter, Interner, LabelId, Rejection, Zone};
use crate::privacy::{Keying, Privacy, listed_vertices};

/// The public lists, by the ids of their labels.
#[derive(Clone, Default)]
pub(crate) struct PublicLists {
    pub known_edges: Vec<Counter>,
    /// Those that the tables of groups list, in the order of their labels.
    pub vertices: Vec<LabelId>,
}

impl PublicLists {
    /// Gives their labels ids, if they have none yet. `known_edges` are those that this shard lists,
    /// and the settings have been checked.
    pub fn new(
        privacy: &Privacy,
        known_edges: &[(String, String)],
        directed: bool,
        interner: &mut Interner,
    ) -> Result<Self, Rejection> {
        let mut lists = Self::default();
        // Nothing is known in a category, since its values are private.
        if !privacy.by.is_empty() {
            return Ok(lists);
        }

        let mut keying = Keying::of(privacy, directed, Zone::UTC);
        let mut id_of = |label: &str| match &mut keying {
            Some(keying) => keying.vertex(label, interner),
            None => interner.intern(label),
        };
        for (source, target) in known_edges {
            lists
                .known_edges
                .push(Counter::edge(id_of(source)?, id_of(target)?, directed));
        }
        let levels = privacy.all_levels().expect("the settings were checked");
        for vertex in listed_vertices(&levels) {
            lists.vertices.push(id_of(vertex)?);
        }
        Ok(lists)
    }
}
