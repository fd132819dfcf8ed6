//! The tables of groups, once they have been read.

use crate::privacy::{Level, SettingError};
use crate::reader::UNNAMED_LEVEL;

/// The public tables that put vertices in groups. At most one of the two lists has anything.
#[derive(Default)]
pub(crate) struct GroupTables {
    /// Each vertex with its group.
    pub groups: Vec<(String, String)>,
    pub levels: Vec<Level>,
    /// What had to be assumed in reading them.
    pub notes: Vec<String>,
}

pub(super) static NO_TABLES: GroupTables = GroupTables {
    groups: Vec::new(),
    levels: Vec::new(),
    notes: Vec::new(),
};

impl GroupTables {
    /// The levels, or else the groups as one.
    pub fn all_levels(&self) -> Result<Vec<Level>, SettingError> {
        if self.groups.is_empty() {
            return Ok(self.levels.clone());
        }
        Ok(vec![Level::of_table(UNNAMED_LEVEL, &self.groups)?])
    }
}
