//! Forgetting the labels that nothing uses, and giving the rest new ids.
//!
//! Whatever holds ids has one method, `map_ids`, which passes each through a function. It serves
//! both to mark the ids in use and to replace them, so the two cannot disagree.

use super::label::LabelId;

/// Maps ids in a way that keeps their order, so what is sorted by them stays sorted.
pub(crate) type IdMap<'a> = dyn FnMut(LabelId) -> LabelId + 'a;

/// Whether each label is in use.
pub(crate) struct UsedLabels(Vec<bool>);

impl UsedLabels {
    pub fn none_of(label_count: usize) -> Self {
        Self(vec![false; label_count])
    }

    /// Marks each id that it is given, and leaves it as it is.
    pub fn marker(&mut self) -> impl FnMut(LabelId) -> LabelId {
        |id| {
            self.0[id as usize] = true;
            id
        }
    }

    /// Also marks the label that each one in use depends on, which is given by its id.
    pub fn mark_dependencies(&mut self, dependencies: &[LabelId]) {
        for (id, &dependency) in dependencies.iter().enumerate() {
            self.0[dependency as usize] |= self.0[id];
        }
    }

    pub fn renumber(self) -> Renumbering {
        let mut unused_ids = 0..;
        let new_id = |is_used: bool| if is_used { unused_ids.next() } else { None };
        Renumbering(self.0.into_iter().map(new_id).collect())
    }
}

/// Each label's new id, or `None` if it is forgotten.
pub(crate) struct Renumbering(Vec<Option<LabelId>>);

impl Renumbering {
    pub fn mapper(&self) -> impl FnMut(LabelId) -> LabelId {
        |id| self.0[id as usize].expect("every id in use was marked")
    }

    /// Of an item for each old id, those of the labels that stay.
    pub fn keep<T>(&self, by_old_id: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        let with_new_ids = by_old_id.zip(&self.0);
        with_new_ids.filter_map(|(item, new_id)| new_id.map(|_| item))
    }
}
