//! `hushgraph produce`: sends a file's events to the input topic.

use anyhow::{Context, Result};

use super::process::{Terminal, note_unused, progress, say};
use crate::batch::{Input, Needs};
use crate::display::words::count;
use crate::engine::{contributor_key, record_key};
use crate::evaluation::recording::Recording;
use crate::files::read::Need;
use crate::graph::{Attributes, Event};
use crate::kafka::{KafkaSettings, Sender, prepare_input_topic};
use crate::message::Encoding;
use crate::settings::{CommandName, Settings, TimeRange, catalogue};

/// Send a file's events to the input topic, which is created if it is missing
///
/// Records are keyed by edge, or by contributor if there are both contributor bounds and shards.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  hushgraph produce samples/nyc-flights-2013.csv.gz --brokers \
    127.0.0.1:9092 --input-topic edges"
)]
pub(super) struct Produce {
    #[command(flatten)]
    input: Input,
}

/// How events become records.
#[derive(Clone, Copy)]
pub(super) struct RecordFormat {
    pub encoding: Encoding,
    pub key: RecordKey,
}

/// What a record's key is made of, which decides its shard.
#[derive(Clone, Copy)]
pub(super) enum RecordKey {
    Edge { directed: bool },
    Contributor,
}

impl RecordKey {
    fn of(self, event: &Event<'_>) -> Vec<u8> {
        match self {
            Self::Edge { directed } => record_key(event.source, event.target, directed),
            Self::Contributor => contributor_key(event.contributor.unwrap_or_default()),
        }
    }
}

impl Produce {
    pub fn run(self, settings: &Settings) -> Result<()> {
        let kafka = settings.kafka()?;
        let topic = &kafka.input_topic;
        let mut format = RecordFormat {
            encoding: settings.get(catalogue::ENCODING)?,
            key: RecordKey::Edge {
                directed: settings.get(catalogue::DIRECTED)?,
            },
        };
        let mut needs = Needs {
            time: Need::Optional,
            contributor: Need::Optional,
            span: TimeRange::default(),
        };
        let shards = settings.get(catalogue::SHARDS)?;
        let max_edges = settings.get_if(shards > 1, catalogue::MAX_EDGES_PER_CONTRIBUTOR)?;
        let max_events = settings.get_if(shards > 1, catalogue::MAX_EVENTS_PER_CONTRIBUTOR)?;
        if max_edges.or(max_events).is_some() {
            format.key = RecordKey::Contributor;
            needs.contributor = Need::Required;
        }

        // All is read first, so that a bad row stops the command before anything is sent.
        let recording = Terminal::job(&self.input, settings).record(needs)?;
        note_unused(settings, CommandName::Produce);

        let was_created = prepare_input_topic(&kafka, shards)?;
        if was_created {
            say("note", format!("created the topic {topic}"));
        }

        send(&recording, &kafka, format).context(
            "some events may have been sent, and sending them again would count them twice",
        )?;
        let events = count(recording.rows.len() as u64, "event");
        say("done", format!("sent {events} to {topic}"));
        Ok(())
    }
}

pub(super) fn send(
    recording: &Recording,
    kafka: &KafkaSettings,
    format: RecordFormat,
) -> Result<()> {
    let sender = Sender::for_events(kafka)?;
    let bar = progress("sending", recording.rows.len() as u64);
    let mut spare = Attributes::default();
    for row in bar.wrap_iter(recording.rows.iter()) {
        let event = recording.event(row, &mut spare);
        let key = format.key.of(&event);
        sender.send_event(&kafka.input_topic, &key, &event.encode(format.encoding))?;
    }
    Ok(sender.finish()?)
}
