//! `hushgraph evaluate`: measures mechanisms against the true graph.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use super::output::{open_output, print, print_json};
use super::process::{Terminal, note_unused};
use crate::batch::{Evaluation, Input};

use crate::settings::{CommandName, Settings};

/// Measure mechanisms against the true graph, to choose settings. The output is NOT private
///
/// --epsilon, --mechanism, the two contributor bounds and --allowance-period take lists, like
/// 0.5,1,2 or 1d,7d,none. By default every mechanism that the other
/// settings allow is measured. A file with no times is measured as a one-off release. Cuts are
/// measured around the --groups, or else around communities that are found in the true graph.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  hushgraph evaluate samples/nyc-flights-2013.csv.gz --epsilon 0.5,1 \
        --every 1d --report report.html"
)]
pub(super) struct Evaluate {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    evaluation: Evaluation,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Also write a self-contained page of plots
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

impl Evaluate {
    pub fn run(self, settings: &Settings) -> Result<()> {
        // A wrong path should not wait for the measurements.
        let page = match &self.report {
            Some(path) => Some(open_output(Some(path), settings)?),
            None => None,
        };
        let findings = self.evaluation.run(Terminal::job(&self.input, settings))?;
        note_unused(settings, CommandName::Evaluate);

        if let Some(mut page) = page {
            page.write_all(findings.to_html().as_bytes())?;
            page.finish()?;
        }
        if self.json {
            print_json(&findings.to_json())
        } else {
            print(findings.to_text())
        }
    }
}
