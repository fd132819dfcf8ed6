//! A level whose pairs are watched. Each of its groups has a marked label in each category.

use hashbrown::HashMap;

use crate::graph::{CategoryLabel, CategorySpeller, Counter, LabelId, LabelKind, Labels};
use crate::privacy::Level;

pub(crate) struct WatchedLevel {
    /// Its place among the stream's levels.
    pub(super) position: usize,
    pub(super) level: Level,
    directed: bool,
    /// The ids of the groups' labels, by their text.
    ids: HashMap<String, LabelId>,
    /// By id: a vertex's group, in its category. Any other label has itself.
    pub(super) group_of: Vec<LabelId>,
    speller: CategorySpeller,
}

impl WatchedLevel {
    pub(super) fn new(position: usize, level: Level, directed: bool) -> Self {
        Self {
            position,
            level,
            directed,
            ids: HashMap::new(),
            group_of: Vec::new(),
            speller: CategorySpeller::default(),
        }
    }

    /// A group's label comes before those of its vertices.
    pub(super) fn learn(&mut self, id: LabelId, text: &str) {
        let label = CategoryLabel::read(text);
        let mut group = id;
        match label.kind {
            LabelKind::Group => {
                self.ids.insert(text.into(), id);
            }
            LabelKind::Vertex => {
                self.speller.start(label.category);
                let text = self
                    .speller
                    .spell(LabelKind::Group, &self.level.group_of(label.name));
                group = *self
                    .ids
                    .get(text)
                    .expect("a vertex's group was interned before it");
            }
            LabelKind::Contributor => {}
        }
        self.group_of.push(group);
    }

    pub(super) fn forget(&mut self) {
        self.ids = HashMap::new();
        self.group_of = Vec::new();
    }

    pub(super) fn pair_of(&self, edge: Counter) -> Counter {
        let (source, target) = edge.halves();
        let source = self.group_of[source as usize];
        let target = self.group_of[target as usize];
        Counter::watched_pair(self.position, source, target, self.directed)
    }

    pub(super) fn group_name<'a>(&self, vertex: LabelId, labels: &'a Labels) -> &'a str {
        CategoryLabel::read(&labels[self.group_of[vertex as usize]]).name
    }
}
