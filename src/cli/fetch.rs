//! `hushgraph fetch`: writes rounds from the output topic to a file.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use anyhow::Result;

use super::output::{GraphOutput, GraphWriter, RoundCount};
use super::process::{Terminal, note_unused, stop_on_signal};
use crate::answers::{Archive, DateRange, RoundChoice, published_part};
use crate::batch::Reporter;
use crate::batch::warnings::explain_empty_release;
use crate::kafka::ReleaseFeed;
use crate::message::TimeReader;
use crate::reader::Snapshot;
use crate::settings::{CommandName, Settings};

/// How long to wait for a round before checking for Ctrl-C.
pub(super) const FEED_WAIT: Duration = Duration::from_millis(100);

/// Read a whole round from the output topic
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hushgraph fetch --stream flights -o flights.graphml
  hushgraph fetch --stream flights --at 2013-02-01 -o january.parquet
  hushgraph fetch --stream trips --from 2014-01-01 --to 2014-07-01 -o months.csv
  hushgraph fetch --stream flights --follow --format jsonl")]
pub(super) struct Fetch {
    #[command(flatten)]
    choice: RoundChoice,
    /// Write every round that begins at this time or later, as one table, and then stop
    #[arg(long, value_name = "DATE", conflicts_with_all = ["round", "at", "follow"])]
    from: Option<String>,
    /// The same for every round that has ended by then; so 2014-04-01 stops after March
    #[arg(long, value_name = "DATE", conflicts_with_all = ["round", "at", "follow"])]
    to: Option<String>,
    /// Go on with every later round, until Ctrl-C
    #[arg(long, short)]
    follow: bool,
    #[command(flatten)]
    output: GraphOutput,
}

impl Fetch {
    pub fn run(self, settings: &Settings) -> Result<()> {
        let kafka = settings.kafka()?;
        let has_range = self.from.is_some() || self.to.is_some();
        let rounds = if self.follow || has_range {
            RoundCount::Many
        } else {
            RoundCount::One
        };
        let mut writer = self.output.open(rounds, settings)?;
        let mut feed = ReleaseFeed::connect(&kafka)?;

        let times = settings.times_in_settings()?;
        note_unused(settings, CommandName::Fetch);

        if self.follow {
            self.follow_feed(&mut feed, &mut writer, &times)?;
        } else if has_range {
            self.write_range(&mut feed, &mut writer, &times)?;
        } else {
            let span = feed.span()?;
            let snapshot = snapshot_of(&mut feed, self.choice.among(span, &times)?)?;
            if snapshot.graph.edges().is_empty() {
                explain_empty_release(&Terminal);
            }
            writer.write(snapshot)?;
        }
        writer.finish()
    }

    fn write_range(
        &self,
        feed: &mut ReleaseFeed,
        writer: &mut GraphWriter,
        times: &TimeReader,
    ) -> Result<()> {
        let span = feed.span()?;
        let range = DateRange {
            from: self.from.as_deref(),
            to: self.to.as_deref(),
        };
        let asked = range.rounds(feed, span, times)?;
        for number in published_part(&asked, span)? {
            writer.write(snapshot_of(feed, number)?)?;
        }
        if *asked.end() > span.latest {
            Terminal.warn(&format!(
                "the range goes up to round {}, but only those up to {} have been published",
                asked.end(),
                span.latest
            ));
        }
        Ok(())
    }

    /// Writes the round asked for and every later one, until a signal stops it.
    fn follow_feed(
        &self,
        feed: &mut ReleaseFeed,
        writer: &mut GraphWriter,
        times: &TimeReader,
    ) -> Result<()> {
        let stop = stop_on_signal()?;
        let mut wanted = self.choice.round;
        if self.choice.at.is_some() {
            wanted = Some(self.choice.among(feed.span()?, times)?);
        }

        // If the round asked for is still to come, reading starts at the latest.
        let mut next = None;
        if let Some(latest) = feed.latest()? {
            let first_read = wanted.unwrap_or(latest.round).min(latest.round);
            next = Some(feed.read(first_read, latest.shards)?);
        }

        while !stop.load(Ordering::Relaxed) {
            if let Some(snapshot) = next
                && snapshot.header.round >= wanted.unwrap_or(1)
            {
                writer.write(snapshot)?;
                writer.flush()?;
            }
            next = feed.next(FEED_WAIT)?;
        }
        Ok(())
    }
}

pub(super) fn snapshot_of(feed: &mut ReleaseFeed, number: u64) -> Result<Snapshot> {
    let round = Arc::unwrap_or_clone(feed.round(number)?);
    Ok(round
        .into_snapshot()
        .expect("a topic keeps each round's header"))
}
