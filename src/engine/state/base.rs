//! Turns the mechanism's state into the records of a new base.

use std::collections::VecDeque;

use super::pages::Pages;
use super::proto::{Base, Span};
use super::record::{Series, Write};
use super::rows;
use crate::mechanism::{NodeId, StateAdditions, Tree};

/// A base, and the records that must be stored before the manifest may name it.
pub(crate) struct NewBase {
    pub(super) base: Base,
    pub(super) writes: VecDeque<Write>,
}

/// Remembers what the last base holds, so that each node is written once.
pub(crate) struct BaseBuilder {
    base: Base,
    leaf_pages: Pages,
    unsaved: StateAdditions,
    /// Records of discoveries that the next base will name.
    early_writes: VecDeque<Write>,
}

impl BaseBuilder {
    pub(super) fn new(base: Base, leaf_pages: Pages) -> Self {
        Self {
            base,
            leaf_pages,
            unsaved: StateAdditions::default(),
            early_writes: VecDeque::new(),
        }
    }

    pub fn note(&mut self, additions: StateAdditions) {
        self.unsaved.append(additions);
        // An opening takes a quarter of the memory once it is in a record.
        if self.unsaved.discovered.openings.len() >= rows::MAX_ROWS {
            self.write_discovered();
        }
    }

    fn write_discovered(&mut self) {
        let discovered = std::mem::take(&mut self.unsaved.discovered);
        let counters = rows::of_counters(&discovered.counters);
        for rows in counters.chain(rows::of_openings(&discovered.openings)) {
            let span = self.base.discovered.get_or_insert_default();
            self.early_writes
                .push_back(Series::Discovered.append(span, &rows));
        }
    }

    /// The caller must store every base that it asks for, in order.
    pub fn build(&mut self, tree: &Tree) -> NewBase {
        let mut writes = VecDeque::new();
        self.add_leaves(tree, &mut writes);
        self.add_nodes(tree, &mut writes);

        self.write_discovered();
        writes.append(&mut self.early_writes);

        let StateAdditions {
            spent,
            renews_allowances,
            ..
        } = std::mem::take(&mut self.unsaved);
        if renews_allowances {
            self.base.spent = self.base.spent.map(Span::following);
        }
        for rows in rows::of_spent(&spent) {
            let span = self.base.spent.get_or_insert_default();
            writes.push_back(Series::Spent.append(span, &rows));
        }
        NewBase {
            base: self.base.clone(),
            writes,
        }
    }

    /// A base that shares no record with the last. `state` is all that the tree does not hold.
    pub(super) fn build_afresh(&mut self, tree: &Tree, state: StateAdditions) -> NewBase {
        self.base = Base {
            round: 0,
            nodes: Vec::new(),
            next_node_record: self.base.next_node_record,
            discovered: self.base.discovered.map(Span::following),
            spent: self.base.spent.map(Span::following),
            leaves: self.base.leaves.map(Span::following),
        };
        self.leaf_pages = Pages::default();
        self.early_writes.clear();
        self.unsaved = state;
        self.build(tree)
    }

    /// Lets go of the leaves that have left the window, and writes those that the base did not
    /// have.
    fn add_leaves(&mut self, tree: &Tree, writes: &mut VecDeque<Write>) {
        if let Some(span) = &mut self.base.leaves {
            let last_expired = tree.shape().round_before(tree.round());
            self.leaf_pages.drop_through(last_expired, span);
        }
        let groups = tree.leaves_after(self.base.round).flat_map(rows::of_leaf);
        writes.extend(
            self.leaf_pages
                .append(Series::Leaves, &mut self.base.leaves, groups),
        );
    }

    /// Moves the base on to the tree's round, and writes the nodes that it did not have.
    fn add_nodes(&mut self, tree: &Tree, writes: &mut VecDeque<Write>) {
        let base = &mut self.base;
        let stored_spans = std::mem::take(&mut base.nodes);
        let stored: Vec<_> = NodeId::covering(base.round).zip(stored_spans).collect();
        base.round = tree.round();
        for (id, node) in tree.nodes() {
            if let Some((_, span)) = stored.iter().find(|(stored_id, _)| *stored_id == id) {
                base.nodes.push(*span);
                continue;
            }
            let mut span = Span::empty_at(base.next_node_record);
            for rows in rows::of_sums(node) {
                writes.push_back(Series::Node.append(&mut span, &rows));
            }
            base.next_node_record = span.end;
            base.nodes.push(span);
        }
    }
}
