//! Notices a name in `fields` that no record has, which is most often a misspelling.

use super::fields::{Field, Fields, ROLES};

/// The named fields that no record has had yet.
pub(crate) struct MissingFields {
    /// Each role, with its name as it was given.
    never_found: Vec<(usize, String)>,
    has_new_record: bool,
    has_new_edge_update: bool,
}

impl MissingFields {
    pub(super) fn new(fields: &Fields) -> Self {
        let mut never_found = Vec::new();
        for (role, field) in fields.0.iter().enumerate() {
            if let Field::Named(name) = field {
                never_found.push((role, name.clone()));
            }
        }
        Self {
            never_found,
            has_new_record: false,
            has_new_edge_update: false,
        }
    }

    /// Takes note of a record to which `fields` applies.
    #[inline]
    pub(super) fn saw(&mut self, has_role: impl Fn(usize) -> bool) {
        self.never_found.retain(|&(role, _)| !has_role(role));
        self.has_new_record = true;
    }

    /// Takes note of a record to which it does not.
    #[inline]
    pub(super) fn saw_edge_update(&mut self) {
        self.has_new_edge_update = true;
    }

    /// Texts like `weight=wieght`. `None` if no record has come since the last call.
    pub fn take(&mut self) -> Option<Vec<String>> {
        let had_edge_update = std::mem::take(&mut self.has_new_edge_update);
        if !std::mem::take(&mut self.has_new_record) {
            return had_edge_update.then(Vec::new);
        }

        let describe = |(role, name): &(usize, String)| format!("{}={name}", ROLES[*role]);
        Some(self.never_found.iter().map(describe).collect())
    }
}
