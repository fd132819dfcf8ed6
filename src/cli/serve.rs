//! `hushgraph serve`: the explorer and its JSON API.

use std::path::PathBuf;

use anyhow::Result;

use super::process::{note_unused, say, start_log, stop_on_signal, wait_until_stopped};
use crate::files::saved::SavedFile;
use crate::serve::{self, Library, MapSource, Tiles};
use crate::settings::{CommandName, Settings, catalogue};

/// Serve an explorer and a JSON API for the releases on the output topic, or in a file. Costs no
/// privacy
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hushgraph serve flights.jsonl
  hushgraph serve trips.jsonl --positions stations.csv
  hushgraph serve --stream flights --listen 0.0.0.0:8090")]
pub(super) struct Serve {
    /// A release saved by replay, release or fetch [default: the output topic]
    file: Option<PathBuf>,
    /// Where to listen; port 0 takes any free one
    #[arg(
        long = "listen",
        value_name = "ADDRESS",
        default_value = "127.0.0.1:8090"
    )]
    address: String,
    /// Draw the map over tiles from this address, like https://HOST/{z}/{x}/{y}.png; each reader's
    /// browser then asks that host [default: none]
    #[arg(long, value_name = "URL")]
    tiles: Option<String>,
    /// The credit that the tiles' terms ask for, which the map shows
    #[arg(long, value_name = "TEXT", requires = "tiles")]
    tiles_credit: Option<String>,
}

impl Serve {
    pub fn run(self, settings: &Settings) -> Result<()> {
        let level = settings.get(catalogue::LOG_LEVEL)?;
        let format = settings.get(catalogue::LOG_FORMAT)?;
        let times = settings.times_in_settings()?;
        let tiles = self
            .tiles
            .map(|address| Tiles::new(address, self.tiles_credit))
            .transpose()?;
        let (atlas, notes) = settings.atlas()?;
        for note in notes {
            say("note", note);
        }
        let listener = serve::bind(&self.address)?;

        start_log(level, format);
        let library = match &self.file {
            Some(path) => Library::of_file(SavedFile::open(path, settings.stated_direction()?)?)?,
            None => Library::of_topic(settings.kafka()?),
        };
        note_unused(settings, CommandName::Serve);
        let stop = stop_on_signal()?;
        let address = serve::start(listener, library, times, MapSource::new(atlas, tiles))?;
        tracing::info!("the explorer is serving http://{address}/");

        wait_until_stopped(stop);
        Ok(())
    }
}
