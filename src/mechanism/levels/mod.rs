//! Which pair of groups an edge counts for at each level, by the ids of its labels.
//!
//! A level's pairs are either all listed, which is `listed.rs`, or watched as edges are, which is
//! `watched.rs`. The settings alone say which.

mod listed;
mod watched;

use std::ops::RangeInclusive;

pub(super) use self::listed::ListedLevel;
use self::watched::WatchedLevel;
use crate::graph::{Counter, LabelId, Labels, UsedLabels};
use crate::privacy::{Level, Privacy};

pub(crate) enum IndexedLevel {
    Listed(ListedLevel),
    Watched(WatchedLevel),
}

impl IndexedLevel {
    /// They know no label yet. The settings have been checked.
    pub(super) fn all_of(privacy: &Privacy, directed: bool) -> Vec<Self> {
        let levels = privacy.all_levels().expect("the settings were checked");
        let index = |(position, level)| {
            if privacy.watches_pairs(position) {
                Self::Watched(WatchedLevel::new(position, level, directed))
            } else {
                Self::Listed(ListedLevel::new(
                    position,
                    level,
                    directed,
                    privacy.marks_labels(),
                ))
            }
        };
        levels.into_iter().enumerate().map(index).collect()
    }

    pub(super) fn level(&self) -> &Level {
        match self {
            Self::Listed(listed) => &listed.level,
            Self::Watched(watched) => &watched.level,
        }
    }

    pub(super) fn listed(&self) -> Option<&ListedLevel> {
        match self {
            Self::Listed(listed) => Some(listed),
            Self::Watched(_) => None,
        }
    }

    /// Takes in the label with the next id.
    pub(super) fn learn(&mut self, id: LabelId, text: &str) {
        match self {
            Self::Listed(listed) => listed.learn(id, text),
            Self::Watched(watched) => watched.learn(id, text),
        }
    }

    /// A group's label is forgotten only with the last of its vertices.
    pub(super) fn mark_used(&self, used: &mut UsedLabels) {
        if let Self::Watched(watched) = self {
            used.mark_dependencies(&watched.group_of);
        }
    }

    /// For when the ids have changed.
    pub(super) fn relearn(&mut self, labels: &Labels) {
        match self {
            Self::Listed(listed) => listed.forget(),
            Self::Watched(watched) => watched.forget(),
        }
        for (id, text) in (0..).zip(labels.since(0)) {
            self.learn(id, text);
        }
    }

    /// The range that its pairs' counters are in.
    pub(super) fn counters(&self) -> RangeInclusive<Counter> {
        match self {
            Self::Listed(listed) => Counter::group_pairs(listed.position),
            Self::Watched(watched) => Counter::watched_pairs(watched.position),
        }
    }

    /// All of its pairs if they are listed, and otherwise those that the known edges count for.
    pub(super) fn known_pairs(&self, known_edges: &[Counter]) -> Vec<Counter> {
        let Self::Listed(listed) = self else {
            return known_edges.iter().map(|&edge| self.pair_of(edge)).collect();
        };
        let places = 0..listed.pair_names().len();
        places
            .map(|place| Counter::group_pair(listed.position, place))
            .collect()
    }

    /// Each edge counts for one pair. A loop counts for its group with itself.
    #[inline]
    pub(super) fn pair_of(&self, edge: Counter) -> Counter {
        match self {
            Self::Listed(listed) => Counter::group_pair(listed.position, listed.place_of(edge)),
            Self::Watched(watched) => watched.pair_of(edge),
        }
    }

    pub(super) fn group_name<'a>(&'a self, vertex: LabelId, labels: &'a Labels) -> &'a str {
        match self {
            Self::Listed(listed) => listed.group_name(vertex),
            Self::Watched(watched) => watched.group_name(vertex, labels),
        }
    }
}
