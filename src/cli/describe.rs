//! `hushgraph describe`: writes the statement that goes out with released data.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use super::fetch::snapshot_of;
use super::output::open_output;
use super::process::note_unused;
use crate::answers::{Archive, RoundChoice, Statement};
use crate::files::saved::SavedFile;

use crate::kafka::ReleaseFeed;
use crate::settings::{CommandName, Settings};

/// Write the statement that goes out with a release: what it hides, and how to read it. Costs no
/// privacy
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hushgraph describe months.parquet -o months.md
  hushgraph describe --stream trips --json")]
pub(super) struct Describe {
    /// Releases saved as JSON Lines or Parquet [default: the output topic]
    file: Option<PathBuf>,
    #[command(flatten)]
    choice: RoundChoice,
    /// Write JSON, and not Markdown [default: if the output's name ends in .json]
    #[arg(long)]
    json: bool,
    /// Write to this file [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Describe {
    pub fn run(self, settings: &Settings) -> Result<()> {
        let times = settings.times_in_settings()?;
        let first;
        let last = if let Some(path) = &self.file {
            let mut file = SavedFile::open(path, Some(true))?;
            let span = file.span()?;
            first = file.first_written().unwrap_or(span.first);
            let is_chosen = self.choice.round.is_some() || self.choice.at.is_some();
            let chosen = is_chosen
                .then(|| self.choice.among(span, &times))
                .transpose()?;
            file.header_of(chosen)?
        } else {
            let mut feed = ReleaseFeed::connect(&settings.kafka()?)?;
            let span = feed.span()?;
            first = span.first;
            snapshot_of(&mut feed, self.choice.among(span, &times)?)?
        };
        note_unused(settings, CommandName::Describe);

        let extension = self.output.as_ref().and_then(|path| path.extension());
        let is_json = self.json || extension.is_some_and(|extension| extension == "json");
        let statement = Statement::of(&last, first.clamp(1, last.header.round.max(1)));
        let mut output = open_output(self.output.as_deref(), settings)?;
        writeln!(output, "{}", statement.to_text(is_json))?;
        output.finish()
    }
}
