//! Combines the settings of cells, zones and positions.

use anyhow::{Context, Result};

use super::{Settings, catalogue};
use crate::files::read::{Positions, ZoneFile};
use crate::geography::{Atlas, Places, resolution};
use crate::privacy::{Level, SettingError, ensure_setting};

impl Settings {
    pub fn has_places(&self) -> bool {
        self.is_given(catalogue::CELLS) || self.is_given(catalogue::ZONES)
    }

    /// What coordinates become. `None` if events have labels alone.
    pub fn places(&self) -> Result<Option<Places>> {
        ensure_setting!(
            !self.has_places() || !self.get(catalogue::BIPARTITE)?,
            "bipartite does not go with cells or zones: a place is the same vertex at either end"
        );
        let Some(number) = self.cells()? else {
            return Ok(self
                .zone_file()?
                .map(|file| Places::Zones(file.zones.clone())));
        };
        let resolution = resolution(number)
            .ok_or_else(|| SettingError(format!("cells must be from 0 to 15, not {number}")))?;
        Ok(Some(Places::Cells(resolution)))
    }

    /// The places that a reader draws, and what had to be assumed in reading them.
    pub fn atlas(&self) -> Result<(Atlas, Vec<String>)> {
        let positions = match self.get(catalogue::POSITIONS)? {
            Some(path) => Positions::read(&path, self.get(catalogue::VERTEX_COLUMN)?.as_deref())?,
            None => Positions::default(),
        };
        let zones = self.zone_file()?.map(|file| file.zones.clone());
        Ok((Atlas::new(positions.by_vertex, zones), positions.notes))
    }

    /// The levels of these names, where no table of groups has them.
    pub(super) fn levels_of_places(&self, names: &[String]) -> Result<Vec<Level>> {
        if let Some(of_vertices) = self.cells()? {
            let level = |name: &String| match name.parse() {
                Ok(of_groups) => Level::of_cells(of_vertices, of_groups),
                Err(_) => Err(SettingError(format!(
                    "with cells, levels are coarser resolutions, not {name:?}"
                ))),
            };
            return Ok(names.iter().map(level).collect::<Result<_, _>>()?);
        }

        let file = self.zone_file()?.ok_or_else(|| SettingError("levels needs groups, zones or cells, of which they are columns, properties or resolutions".into()))?;
        let level = |name: &String| {
            Ok(Level::of_table(
                name,
                &file
                    .groups_by(name)
                    .context("cannot read the levels of zones")?,
            )?)
        };
        names.iter().map(level).collect()
    }

    fn cells(&self) -> Result<Option<u32>, SettingError> {
        let cells = self.get(catalogue::CELLS)?;
        ensure_setting!(
            cells.is_none() || !self.is_given(catalogue::ZONES),
            "give cells or zones, and not both"
        );
        Ok(cells)
    }

    /// It is read once, for all copies of these settings.
    fn zone_file(&self) -> Result<Option<&ZoneFile>> {
        let Some(path) = self.get(catalogue::ZONES)? else {
            return Ok(None);
        };
        if self.zones.get().is_none() {
            let property = self.get(catalogue::ZONE_PROPERTY)?;
            let file = ZoneFile::read(&path, property.as_deref()).context("cannot read zones")?;
            self.zones.get_or_init(|| file);
        }
        Ok(self.zones.get())
    }
}
