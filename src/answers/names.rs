//! What a name in a question means, where vertices and the groups of several levels may share one.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use crate::reader::Graph;

pub(super) struct Names<'a> {
    graph: &'a Graph,
    chosen_level: Option<usize>,
    /// Each group's vertices. Most questions name nothing, and need none.
    by_level: OnceCell<Vec<BTreeMap<&'a str, Vec<&'a str>>>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Vertex,
    GroupOfLevel(usize),
}

impl<'a> Names<'a> {
    pub fn of(graph: &'a Graph, chosen_level: Option<usize>) -> Self {
        Self {
            graph,
            chosen_level,
            by_level: OnceCell::new(),
        }
    }

    pub fn with_members_of_groups(&self, side: &BTreeSet<String>) -> BTreeSet<String> {
        let mut labels = BTreeSet::new();
        for name in side {
            if let Some(&Meaning::GroupOfLevel(level)) = self.meanings(name).first() {
                let members = &self.by_level()[level][name.as_str()];
                labels.extend(members.iter().map(|&member| member.to_owned()));
            } else {
                labels.insert(name.clone());
            }
        }
        labels
    }

    /// Those of every level.
    pub fn of_groups(&self) -> impl Iterator<Item = &'a str> {
        self.by_level().iter().flat_map(BTreeMap::keys).copied()
    }

    /// For a name that has several meanings, or is of another level than the chosen one.
    pub fn note_in_cut(&self, name: &str) -> Option<String> {
        let meanings = self.meanings(name);
        let taken = *meanings.first()?;
        let is_clear = match self.chosen_level {
            Some(level) => taken == Meaning::GroupOfLevel(level),
            None => meanings.len() == 1,
        };
        if is_clear {
            return None;
        }
        Some(format!(
            "the cut takes {name:?} for {}; --level chooses the level that is tried first",
            self.words(taken)
        ))
    }

    /// For a group's name where a vertex is wanted.
    pub fn note_outside_cut(&self, name: &str) -> Option<String> {
        if self.chosen_level.is_some() {
            return None;
        }
        let first = *self.meanings(name).first()?;
        if first == Meaning::Vertex {
            return None;
        }
        Some(format!(
            "{name:?} is {}; --level asks about groups",
            self.words(first)
        ))
    }

    /// The first is the one that a cut takes: a group of the chosen level, or else a vertex, or else a
    /// group of the first level that has one. A name that no group has gets none.
    fn meanings(&self, name: &str) -> Vec<Meaning> {
        let mut meanings = Vec::new();
        for (level, groups) in self.by_level().iter().enumerate() {
            if groups.contains_key(name) {
                meanings.push(Meaning::GroupOfLevel(level));
            }
        }
        if !meanings.is_empty() && self.graph.labels().any(|vertex| vertex == name) {
            meanings.insert(0, Meaning::Vertex);
        }
        let chosen = self.chosen_level.map(Meaning::GroupOfLevel);
        meanings.sort_by_key(|&meaning| Some(meaning) != chosen);
        meanings
    }

    fn by_level(&self) -> &[BTreeMap<&'a str, Vec<&'a str>>] {
        self.by_level.get_or_init(|| {
            let levels = 0..self.graph.level_names().len();
            levels
                .map(|level| self.graph.members_by_group(level))
                .collect()
        })
    }

    fn words(&self, meaning: Meaning) -> String {
        match meaning {
            Meaning::Vertex => "the vertex".into(),
            Meaning::GroupOfLevel(level) => {
                format!("a group of the level {:?}", self.graph.level_names()[level])
            }
        }
    }
}
