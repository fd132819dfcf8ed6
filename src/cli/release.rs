//! `hushgraph release`: makes one private graph from a static edge list.

use anyhow::Result;

use super::output::{GraphOutput, RoundCount};
use super::process::{Terminal, note_unused};
use crate::batch::{self, Input, WalkOptions};
use crate::settings::{CommandName, Settings, catalogue};

/// Make one private graph from a static edge list. Each run spends the budget again
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  hushgraph release samples/nyc-flights-2013.csv.gz --epsilon 1 -o \
        routes.graphml"
)]
pub(super) struct ReleaseCommand {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    walk: WalkOptions,
    #[command(flatten)]
    output: GraphOutput,
}

impl ReleaseCommand {
    pub fn run(self, settings: &Settings) -> Result<()> {
        // One release has no dates to show in a zone.
        let mut writer = self
            .output
            .open(RoundCount::One, &settings.without(catalogue::TIMEZONE))?;
        writer.check(settings)?;
        writer.write(batch::release(
            Terminal::job(&self.input, settings),
            &self.walk,
        )?)?;
        note_unused(settings, CommandName::Release);
        writer.finish()
    }
}
