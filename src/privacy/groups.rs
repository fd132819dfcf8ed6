//! The public table that puts vertices in groups.

use std::collections::BTreeMap;

use super::setting_error::{SettingError, ensure_setting};
use crate::graph::normalize;

/// With up to this many groups, every pair of them can be in every release.
pub(crate) const MAX_LISTED_GROUPS: usize = 256;
/// The name of the group of all the vertices that the table does not list. No label is empty.
const UNLISTED_NAME: &str = "";

/// A group's place among the names, which are sorted.
pub(crate) type GroupId = u32;
pub(crate) const UNLISTED_GROUP: GroupId = 0;

/// The table in its one normal form, however its rows were ordered, repeated or spelled.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Groups {
    /// Sorted by bytes, so the group of unlisted vertices is first.
    names: Vec<String>,
    members: BTreeMap<String, GroupId>,
}

impl Groups {
    /// Each row is a vertex and its group. `None` if there are no rows.
    pub fn of(rows: &[(String, String)]) -> Result<Option<Self>, SettingError> {
        if rows.is_empty() {
            return Ok(None);
        }
        let group_names = group_of_each_vertex(rows)?;

        let mut names: Vec<_> = group_names.values().cloned().collect();
        names.sort_unstable();
        names.dedup();

        names.insert(UNLISTED_GROUP as usize, UNLISTED_NAME.into());

        let mut members = BTreeMap::new();
        for (vertex, name) in group_names {
            let id = names.binary_search(&name).expect("every name is listed");
            members.insert(vertex, id as GroupId);
        }
        Ok(Some(Self { names, members }))
    }

    /// How many groups the table has. That of the unlisted vertices is one more.
    pub fn count(&self) -> usize {
        self.names.len() - 1
    }

    /// Each group's name, by its id.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Each listed vertex with its group, in the order of their labels.
    pub fn members(&self) -> impl Iterator<Item = (&str, GroupId)> {
        self.members.iter().map(|(vertex, &id)| (&**vertex, id))
    }

    /// A vertex's group. Its label must be normalized.
    pub fn id_of(&self, vertex: &str) -> GroupId {
        self.members.get(vertex).copied().unwrap_or(UNLISTED_GROUP)
    }

    pub fn name_of(&self, vertex: &str) -> &str {
        &self.names[self.id_of(vertex) as usize]
    }
}

fn group_of_each_vertex(
    rows: &[(String, String)],
) -> Result<BTreeMap<String, String>, SettingError> {
    let normalized = |label: &str| match normalize(label) {
        Ok(label) => Ok(label.into_owned()),
        Err(rejection) => Err(SettingError(format!("in groups, {rejection}"))),
    };

    let mut groups = BTreeMap::new();
    for (vertex, group) in rows {
        let group = normalized(group)?;
        if let Some(other) = groups.insert(normalized(vertex)?, group.clone()) {
            ensure_setting!(
                other == group,
                "in groups, the vertex {vertex:?} is in two groups, {other:?} and {group:?}"
            );
        }
    }
    Ok(groups)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn groups(rows: &[(&str, &str)]) -> Result<Option<Groups>, SettingError> {
        let rows: Vec<_> = rows.iter().map(|&(a, b)| (a.into(), b.into())).collect();
        Groups::of(&rows)
    }

    #[test]
    fn order_repeats_and_spelling_do_not_matter() {
        let plain = groups(&[("Z\u{fc}rich", "caf\u{e9}"), ("a", "b")]).unwrap();
        let other = groups(&[("a", "b"), ("Zu\u{308}rich", "cafe\u{301}"), ("a", "b")]);
        assert_eq!(plain, other.unwrap());
        assert_eq!(plain.unwrap().names(), ["", "b", "caf\u{e9}"]);
    }

    #[test]
    fn a_vertex_in_two_groups_is_named() {
        let error = groups(&[("ada", "x"), ("bo", "x"), ("ada", "y")]).unwrap_err();
        assert!(error.0.contains(r#""ada" is in two groups, "x" and "y""#));
    }

    #[test]
    fn no_group_is_nameless() {
        assert!(groups(&[("ada", "")]).is_err());
    }
}
