//! `hushgraph replay`: runs the daemon's engine on a file.

use anyhow::Result;

use super::output::{GraphOutput, RoundCount};
use super::process::{Terminal, note_unused};
use crate::batch::{self, Emit, Input};
use crate::settings::{CommandName, Settings};

/// Run the daemon's engine on a file, with no broker. Each run spends the budget again
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  hushgraph replay samples/nyc-flights-2013.csv.gz --epsilon 1 \
    --every 1d -o flights.jsonl"
)]
pub(super) struct ReplayCommand {
    #[command(flatten)]
    input: Input,
    /// Which rounds to write
    #[arg(long, default_value = "last")]
    emit: Emit,
    #[command(flatten)]
    output: GraphOutput,
}

impl ReplayCommand {
    pub fn run(self, settings: &Settings) -> Result<()> {
        let mut writer = self.output.open(
            match self.emit {
                Emit::All => RoundCount::Many,
                Emit::Last => RoundCount::One,
            },
            settings,
        )?;
        writer.check(settings)?;
        let job = Terminal::job(&self.input, settings);
        batch::replay(job, self.emit, |snapshot| writer.write(snapshot))?;
        note_unused(settings, CommandName::Replay);
        writer.finish()
    }
}
