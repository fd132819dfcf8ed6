//! Combines the settings of groups and their levels.

use anyhow::{Context, Result};

use super::group_tables::{GroupTables, NO_TABLES};
use super::{Settings, catalogue};
use crate::files::read::{VertexTable, read_groups};
use crate::privacy::{Level, SettingError, ensure_setting};

impl Settings {
    pub fn has_groups(&self) -> bool {
        self.is_given(catalogue::GROUPS) || self.is_given(catalogue::LEVELS)
    }

    /// They are read once, for all copies of these settings.
    pub fn group_tables(&self) -> Result<&GroupTables> {
        if !self.has_groups() {
            ensure_setting!(
                !self.is_given(catalogue::GROUP_SHARE),
                "group_share needs groups, a public table of vertex,group, or levels"
            );
            return Ok(&NO_TABLES);
        }
        if let Some(tables) = self.groups.get() {
            return Ok(tables);
        }
        let tables = self.read_group_tables()?;
        Ok(self.groups.get_or_init(|| tables))
    }

    /// What `--level` could name in a release with these settings.
    pub fn level_names(&self) -> Result<Vec<String>> {
        let levels = self.group_tables()?.all_levels()?;
        Ok(levels.iter().map(|level| level.name().into()).collect())
    }

    fn read_group_tables(&self) -> Result<GroupTables> {
        let names = self.get(catalogue::LEVELS)?.unwrap_or_default();
        let Some(path) = self.get(catalogue::GROUPS)? else {
            return Ok(GroupTables {
                levels: self.levels_of_places(&names)?,
                ..GroupTables::default()
            });
        };
        let vertex_column = self.get(catalogue::VERTEX_COLUMN)?;
        if !names.is_empty() {
            let table = VertexTable::read(&path, vertex_column.as_deref(), &names)
                .context("cannot read the levels of groups")?;
            return Ok(GroupTables {
                levels: levels_of(&table, &names)?,
                notes: table.notes,
                ..GroupTables::default()
            });
        }

        let table = read_groups(&path, vertex_column.as_deref())?;
        let mut tables = GroupTables {
            groups: table.rows,
            levels: Vec::new(),
            notes: table.notes,
        };
        // Only a level's pairs can be watched.
        let levels = tables.all_levels()?;
        if levels.iter().any(Level::is_large) {
            tables.groups = Vec::new();
            tables.levels = levels;
        }
        Ok(tables)
    }
}

/// `names` are those of the table's columns.
fn levels_of(table: &VertexTable, names: &[String]) -> Result<Vec<Level>, SettingError> {
    let level = |(position, name): (usize, &String)| Level::of_table(name, &table.column(position));
    names.iter().enumerate().map(level).collect()
}
