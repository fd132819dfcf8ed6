//! How Python's keywords arrive, and the settings that they give.

use std::sync::Arc;

use anyhow::Result;
use clap::Command;

use crate::answers::match_parameters;
use crate::batch::Reporter;
use crate::geography::Atlas;
use crate::settings::{CommandName, Settings, add_flags};

/// Each keyword with its value, as a flag would have it. A keyword may come more than once.
pub(super) type Keywords = Vec<(String, String)>;

pub(super) fn with_settings(name: CommandName) -> Command {
    add_flags(Command::new(name.as_str()))
}

/// The environment is not read, so a call means the same in any process.
pub(super) fn settings_of(name: CommandName, keywords: &Keywords) -> Result<Settings> {
    let flags = match_parameters(with_settings(name), keywords)?;
    Ok(Settings::load(&flags, std::iter::empty())?)
}

/// A release keeps its places, in case it is saved as GeoJSON.
pub(super) fn atlas_of(settings: &Settings, reporter: &dyn Reporter) -> Result<Arc<Atlas>> {
    let (atlas, notes) = settings.atlas()?;
    for note in notes {
        reporter.note(&note);
    }
    Ok(atlas.into())
}
