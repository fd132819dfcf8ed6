//! `hushgraph run`: starts the daemon.

use anyhow::Result;
use tracing::{info, warn};

use super::process::{note_unused, say, start_log, stop_on_signal, unless_stopped};
use crate::batch::warnings::weak_budget_warning;
use crate::daemon::{Daemon, DaemonSettings};
use crate::engine::Stream;
use crate::kafka::{prepare_topics, watch_input_policy};
use crate::monitor::Listeners;
use crate::privacy::Mechanism;
use crate::settings::{CommandName, Settings, catalogue};

/// Run the daemon: events in from one topic, a private graph out to another every round
#[derive(clap::Args)]
#[command(after_help = "Examples:
  hushgraph run --config hushgraph.toml
  hushgraph run --stream calls --input-topic edges --epsilon 1 --every 1m")]
pub(super) struct RunCommand {}

impl RunCommand {
    pub fn run(self, settings: &Settings) -> Result<()> {
        let level = settings.get(catalogue::LOG_LEVEL)?;
        let format = settings.get(catalogue::LOG_FORMAT)?;
        for note in settings.notes()? {
            say("note", note);
        }
        let daemon = settings.daemon()?;

        start_log(level, format);
        let stop = stop_on_signal()?;
        let named = settings.named_mechanism()?;
        log_start(&daemon.stream, named);
        note_unused(settings, CommandName::Run);

        let listeners = Listeners::start(&daemon.stream, daemon.listen, daemon.public_listen)?;
        if let Some(mechanism) = named {
            listeners.private_status.public.note_mechanism(mechanism);
        }
        let kafka = daemon.kafka.clone();
        let stream = daemon.stream.clone();
        let prepared = unless_stopped(stop, move || prepare_topics(kafka, &stream))?;
        if let Some(kafka) = prepared {
            watch_input_policy(kafka.clone())?;
            Daemon::new(DaemonSettings { kafka, ..daemon }, listeners).run(stop)?;
        }

        info!("stopped");
        Ok(())
    }
}

fn log_start(stream: &Stream, named: Option<Mechanism>) {
    let privacy = &stream.privacy;
    info!(
        stream = stream.name,
        mechanism = named.map_or("auto", Mechanism::name),
        privacy.epsilon,
        privacy.delta,
        shards = stream.shards,
        "starting"
    );
    for warning in weak_budget_warning(privacy) {
        warn!("{warning}");
    }
}
