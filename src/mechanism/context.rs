//! What every mechanism reads.

use super::levels::{IndexedLevel, ListedLevel};
use crate::graph::{Counter, Grid, LabelId, Labels};
use crate::privacy::Noise;

/// The parts of a shard that a mechanism reads but does not change.
pub(crate) struct Context {
    pub labels: Labels,
    pub noise: Noise,
    pub grid: Grid,
    pub directed: bool,
    /// Whether each label is spelt with its category, and a mark for what it names.
    pub has_marked_labels: bool,
    pub levels: Vec<IndexedLevel>,
    /// Those that the tables of groups list, in the order of their labels. With categories, none.
    pub listed_vertices: Vec<LabelId>,
}

impl Context {
    /// Takes in the labels with the next ids.
    pub(super) fn learn<'a>(&mut self, labels: impl Iterator<Item = &'a str>) {
        for label in labels {
            let id = self.labels.len() as LabelId;
            self.labels.push(label);
            self.noise.learn(label);
            for level in &mut self.levels {
                level.learn(id, label);
            }
        }
    }

    pub(super) fn listed_level(&self, position: usize) -> &ListedLevel {
        self.levels[position]
            .listed()
            .expect("the level's pairs are all listed")
    }

    /// Every strength of every listed vertex.
    pub(super) fn listed_strengths(&self) -> Vec<Counter> {
        let mut strengths = Vec::new();
        for &vertex in &self.listed_vertices {
            strengths.push(Counter::out_strength(vertex));
            if self.directed {
                strengths.push(Counter::in_strength(vertex));
            }
        }
        strengths
    }
}
