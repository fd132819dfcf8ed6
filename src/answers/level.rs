//! Picks a level of groups for a question or an export.

use crate::privacy::SettingError;
use crate::reader::Graph;

/// The flag that picks a level.
#[derive(Clone, Default, clap::Args)]
pub(crate) struct LevelFlag {
    /// Of a release made with --levels, take this level's groups for the vertices and its pairs for the edges
    #[arg(long, value_name = "NAME")]
    pub level: Option<String>,
}

impl LevelFlag {
    /// The level's position. `None` if the flag was not given.
    pub fn among(&self, graph: &Graph) -> Result<Option<usize>, SettingError> {
        self.level
            .as_ref()
            .map(|name| graph.level_named(name))
            .transpose()
    }
}
