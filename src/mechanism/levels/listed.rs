//! A level whose pairs are all listed. They are in order by source, then target, and an undirected
//! pair has its smaller group first.

use crate::graph::{CategoryLabel, Counter, LabelId, LabelKind};
use crate::privacy::{GroupId, Groups, Level, UNLISTED_GROUP};

pub(crate) struct ListedLevel {
    /// Its place among the stream's levels.
    pub(super) position: usize,
    pub(super) level: Level,
    directed: bool,
    has_marked_labels: bool,
    /// By label id, up to the last that the table lists.
    group_of: Vec<GroupId>,
}

impl ListedLevel {
    pub(super) fn new(
        position: usize,
        level: Level,
        directed: bool,
        has_marked_labels: bool,
    ) -> Self {
        Self {
            position,
            level,
            directed,
            has_marked_labels,
            group_of: Vec::new(),
        }
    }

    #[inline]
    fn table(&self) -> &Groups {
        self.level.table().expect("pairs of cells are watched")
    }

    pub(super) fn learn(&mut self, id: LabelId, text: &str) {
        let marked = self.has_marked_labels.then(|| CategoryLabel::read(text));
        let group = match marked {
            None => self.table().id_of(text),
            Some(label) if label.kind == LabelKind::Vertex => self.table().id_of(label.name),
            Some(_) => UNLISTED_GROUP,
        };
        if group != UNLISTED_GROUP {
            self.group_of.resize(id as usize, UNLISTED_GROUP);
            self.group_of.push(group);
        }
    }

    pub(super) fn forget(&mut self) {
        self.group_of = Vec::new();
    }

    #[inline]
    fn group(&self, vertex: LabelId) -> usize {
        let group = self.group_of.get(vertex as usize);
        group.copied().unwrap_or(UNLISTED_GROUP) as usize
    }

    pub(super) fn group_name(&self, vertex: LabelId) -> &str {
        &self.table().names()[self.group(vertex)]
    }

    pub fn pair_names(&self) -> Vec<(&str, &str)> {
        let names = self.table().names();
        let mut pairs = Vec::new();
        for (place, source) in names.iter().enumerate() {
            let first_target = if self.directed { 0 } else { place };
            for target in &names[first_target..] {
                pairs.push((source.as_str(), target.as_str()));
            }
        }
        pairs
    }

    /// The place in [`Self::pair_names`] of the pair that an edge counts for.
    #[inline]
    pub fn place_of(&self, edge: Counter) -> usize {
        let (source, target) = edge.halves();
        let source = self.group(source);
        let target = self.group(target);
        let groups = self.table().names().len();
        if self.directed {
            return source * groups + target;
        }
        let smaller = source.min(target);
        let left_out = smaller * (smaller + 1) / 2;
        smaller * groups + source.max(target) - left_out
    }
}
