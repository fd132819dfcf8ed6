//! The binary tree of sparse partial sums.

use super::window::{Leaf, Window};
use crate::graph::{Counter, IdMap, Sums};
use crate::privacy::TreeShape;

/// The node that sums rounds `index · 2^level + 1` to `(index + 1) · 2^level`.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct NodeId {
    pub level: u32,
    pub index: u64,
}

impl NodeId {
    /// The node of this level that was the last to complete, as of `round`.
    fn last_completed(level: u32, round: u64) -> Self {
        Self {
            level,
            index: (round >> level) - 1,
        }
    }

    /// The last of the rounds that it sums.
    pub(super) fn last_round(self) -> u64 {
        (self.index + 1) << self.level
    }

    /// The nodes that cover rounds 1 to `round`: one for each set bit, oldest first.
    pub fn covering(round: u64) -> impl Iterator<Item = Self> {
        let is_set = move |level: &u32| (round >> level) & 1 == 1;
        let levels = (0..u64::BITS).rev().filter(is_set);
        levels.map(move |level| Self::last_completed(level, round))
    }
}

/// The nodes that cover the closed rounds. With a window, those of past eras are empty, and the
/// window's leaves are kept too.
pub(crate) struct Tree {
    shape: TreeShape,
    round: u64,
    nodes: Vec<Sums>,
    window: Option<Window>,
    entries_merged: u64,
}

/// The sums of an era that has ended.
pub(super) struct Era {
    pub id: NodeId,
    pub sums: Sums,
}

impl Tree {
    pub fn new(shape: TreeShape) -> Self {
        Self::restored(shape, 0, Vec::new(), Vec::new())
    }

    /// `nodes` are those of [`NodeId::covering`], in its order. `leaves` are the window's.
    pub fn restored(shape: TreeShape, round: u64, nodes: Vec<Sums>, leaves: Vec<Leaf>) -> Self {
        assert_eq!(
            nodes.len(),
            round.count_ones() as usize,
            "one node for each set bit"
        );
        let mut window = Window::default();
        for leaf in leaves {
            window.push(leaf);
        }
        Self {
            shape,
            round,
            nodes,
            window: shape.window.map(|_| window),
            entries_merged: 0,
        }
    }

    pub fn shape(&self) -> TreeShape {
        self.shape
    }

    /// The number of closed rounds.
    pub fn round(&self) -> u64 {
        self.round
    }

    pub fn entries_merged(&self) -> u64 {
        self.entries_merged
    }

    /// Each node with its sums, oldest first.
    pub fn nodes(&self) -> impl Iterator<Item = (NodeId, &Sums)> {
        NodeId::covering(self.round).zip(&self.nodes)
    }

    /// The window's leaves for the rounds after this one, oldest first.
    pub fn leaves_after(&self, round: u64) -> impl Iterator<Item = &Leaf> {
        self.window
            .iter()
            .flat_map(move |window| window.leaves_after(round))
    }

    /// Runs that add up to the rounds that a release covers.
    pub fn released_runs(&self) -> Vec<&Sums> {
        match self.window {
            Some(_) => self.leaves_after(0).map(|leaf| &leaf.sums).collect(),
            None => self.nodes.iter().collect(),
        }
    }

    /// A counter's sum over those rounds.
    pub fn total(&self, counter: Counter) -> i128 {
        match &self.window {
            Some(window) => window.sum_of(counter),
            None => self.sum_in_nodes(counter),
        }
    }

    /// A counter's sum over every closed round, or with a window over those of this era.
    pub(super) fn sum_in_nodes(&self, counter: Counter) -> i128 {
        self.nodes.iter().map(|node| node.get(counter)).sum()
    }

    /// Whether the last round ended an era.
    pub(super) fn is_at_end_of_era(&self) -> bool {
        self.shape.eras_left_behind(self.round + 1) > self.shape.eras_left_behind(self.round)
    }

    /// If the last round ended an era, takes its sums out, and all else from before the window.
    pub(super) fn take_era(&mut self) -> Option<Era> {
        if !self.is_at_end_of_era() {
            return None;
        }
        self.window.as_mut()?.forget_expired();
        Some(Era {
            id: NodeId::last_completed(self.shape.top_level(), self.round),
            sums: std::mem::take(self.nodes.last_mut()?),
        })
    }

    /// Makes room in the window for the next round. Returns the change to the totals, if any.
    pub(super) fn slide(&mut self) -> Option<Sums> {
        let leaving = self.shape.round_before(self.round + 1);
        self.window.as_mut()?.expire(leaving)
    }

    pub(super) fn map_ids(&mut self, map: &mut IdMap<'_>) {
        for node in &mut self.nodes {
            node.map_ids(map);
        }
        if let Some(window) = &mut self.window {
            window.map_ids(map);
        }
    }

    /// Closes a round, carrying like a binary counter. `completed` sees every node that ends with
    /// this round, from the leaf up; what it leaves in the node is what is carried on.
    pub(super) fn close(&mut self, leaf: Sums, mut completed: impl FnMut(NodeId, &mut Sums)) {
        self.round += 1;
        if let Some(window) = &mut self.window {
            window.push(Leaf {
                round: self.round,
                sums: leaf.clone(),
            });
        }

        let mut node = leaf;
        completed(NodeId::last_completed(0, self.round), &mut node);

        for level in 1..=self.round.trailing_zeros() {
            let left = self.nodes.pop().expect("a right child has a left sibling");
            self.entries_merged += (left.len() + node.len()) as u64;
            node = left.merge(node);
            completed(NodeId::last_completed(level, self.round), &mut node);
        }
        self.nodes.push(node);
    }
}
