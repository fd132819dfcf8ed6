//! A level of groups, like districts or cities. It follows from the settings alone.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;

use super::groups::{Groups, MAX_LISTED_GROUPS};
use super::setting_error::SettingError;
use crate::geography::Coarsening;

/// One way to put every vertex in a group. The weight between its groups is released too.
///
/// ```
/// use hushgraph::{Event, Key, Level, Mechanism, Privacy, PrivateGraph, Snapshot};
///
/// let table = |rows: &[(&str, &str)]| rows.iter().map(|&(a, b)| (a.into(), b.into())).collect();
/// let districts: Vec<_> = table(&[("Zoo", "Mitte"), ("Dom", "Altstadt")]);
/// let cities: Vec<_> = table(&[("Zoo", "Berlin"), ("Dom", "Köln")]);
///
/// let mut privacy = Privacy::new(1.0);
/// privacy.mechanism = Mechanism::Handover;
/// privacy.group_share = 0.3;
/// privacy.levels = vec![Level::of_table("district", &districts)?, Level::of_table("city", &cities)?];
/// let directed = true;
/// let mut graph = PrivateGraph::new(privacy, directed)?;
/// graph.add(&Event::new("Zoo", "Dom").weight(5000.0))?;
///
/// let released = Snapshot::from(&graph.release(Key::generate())).graph;
/// let by_city = released.at_level("city").expect("it has that level");
/// assert!(by_city.edge("Berlin", "Köln").unwrap().weight.value > 4000.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Level {
    name: String,
    membership: Membership,
}

#[derive(Clone, Debug, PartialEq)]
enum Membership {
    Table(Arc<Groups>),
    Cells(Coarsening),
}

impl Level {
    /// Each row is a vertex and its group. The table is public, and must never come from the events.
    pub fn of_table(
        name: impl Into<String>,
        rows: &[(String, String)],
    ) -> Result<Self, SettingError> {
        let name = name.into();
        match Groups::of(rows)? {
            Some(table) => Ok(Self {
                name,
                membership: Membership::Table(table.into()),
            }),
            None => Err(SettingError(format!("the level {name:?} has no groups"))),
        }
    }

    /// For vertices that are H3 cells of the first resolution, whose groups are their ancestors at
    /// the second. It is named by that second number.
    pub fn of_cells(of_vertices: u32, of_groups: u32) -> Result<Self, SettingError> {
        let coarsening = Coarsening::new(of_vertices, of_groups).ok_or_else(|| {
            SettingError(format!(
                "a level of cells must have a coarser resolution than theirs, which is at most 15; \
                 {of_groups} is none for {of_vertices}"
            ))
        })?;
        Ok(Self {
            name: of_groups.to_string(),
            membership: Membership::Cells(coarsening),
        })
    }

    /// What releases call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn table(&self) -> Option<&Groups> {
        match &self.membership {
            Membership::Table(table) => Some(table),
            Membership::Cells(_) => None,
        }
    }

    pub(crate) fn coarsening(&self) -> Option<Coarsening> {
        match self.membership {
            Membership::Table(_) => None,
            Membership::Cells(coarsening) => Some(coarsening),
        }
    }

    /// Whether its pairs are too many for every release to list. No event has a say in this.
    pub(crate) fn is_large(&self) -> bool {
        self.table()
            .is_none_or(|table| table.count() > MAX_LISTED_GROUPS)
    }

    /// The name of a vertex's group. Its label must be normalized.
    pub(crate) fn group_of(&self, vertex: &str) -> Cow<'_, str> {
        match &self.membership {
            Membership::Table(table) => table.name_of(vertex).into(),
            Membership::Cells(coarsening) => coarsening.group_of(vertex).into(),
        }
    }
}

/// Those that any of the levels' tables lists.
pub(crate) fn listed_vertices<'a>(
    levels: impl IntoIterator<Item = &'a Level>,
) -> BTreeSet<&'a str> {
    let tables = levels.into_iter().filter_map(Level::table);
    tables
        .flat_map(Groups::members)
        .map(|(vertex, _)| vertex)
        .collect()
}
