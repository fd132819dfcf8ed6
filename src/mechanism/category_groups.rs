//! Groups in a stream with categories, where each group has a label in each category.

use hashbrown::HashMap;

use crate::graph::{
    CategoryLabel, CategorySpeller, Counter, LabelId, LabelKind, Labels, UsedLabels,
};
use crate::privacy::Groups;

pub(crate) struct CategoryGroups {
    pub(super) table: Groups,
    /// The ids of the groups' labels, by their text.
    ids: HashMap<String, LabelId>,
    /// By id: a vertex's group, in its category. Any other label has itself.
    group_of: Vec<LabelId>,
    speller: CategorySpeller,
}

impl CategoryGroups {
    pub(super) fn new(table: Groups) -> Self {
        Self {
            table,
            ids: HashMap::new(),
            group_of: Vec::new(),
            speller: CategorySpeller::default(),
        }
    }

    /// Takes in the label with the next id. A group's comes before those of its vertices.
    pub(super) fn learn(&mut self, text: &str) {
        let id = self.group_of.len() as LabelId;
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
                    .spell(LabelKind::Group, self.table.name_of(label.name));
                group = *self
                    .ids
                    .get(text)
                    .expect("a vertex's group was interned before it");
            }
            LabelKind::Contributor => {}
        }
        self.group_of.push(group);
    }

    /// A group's label is forgotten only with the last of its vertices.
    pub(super) fn mark_used(&self, used: &mut UsedLabels) {
        used.mark_dependencies(&self.group_of);
    }

    /// For when the ids have changed.
    pub(super) fn relearn(&mut self, labels: &Labels) {
        self.ids = HashMap::new();
        self.group_of = Vec::new();
        for text in labels.since(0) {
            self.learn(text);
        }
    }

    /// A loop counts for its group with itself.
    pub(super) fn pair_of(&self, edge: Counter, directed: bool) -> Counter {
        let (source, target) = edge.halves();
        Counter::category_pair(
            self.group_of[source as usize],
            self.group_of[target as usize],
            directed,
        )
    }
}
