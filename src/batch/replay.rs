//! Runs the daemon's engine on a table of events.

use anyhow::Result;

use super::input::{fit, tell_of_skipped_events};
use super::losses::Losses;
use super::spending::{Spending, entry_of_replay};
use super::warnings::{explain_if_empty, tell_of_measures, warn_of_settings, warn_of_weights};
use super::{Job, Needs, Reporter};
use crate::display::words::count;
use crate::engine::{Engine, Stream};
use crate::evaluation::recording::{Recording, Replay};
use crate::privacy::Key;
use crate::reader::Snapshot;
use crate::settings::catalogue;

/// Which rounds are handed on.
#[derive(Clone, Copy, Eq, PartialEq, clap::ValueEnum)]
pub(crate) enum Emit {
    All,
    Last,
}

/// Each call spends the budget again.
pub(crate) fn replay(
    job: Job<'_>,
    emit: Emit,
    mut take: impl FnMut(Snapshot) -> Result<()>,
) -> Result<()> {
    let Job {
        settings, reporter, ..
    } = job;
    let choice = settings.privacy()?;
    let mut stream = settings.without(catalogue::SHARDS).stream_of(&choice)?;
    warn_of_settings(settings, &stream.privacy, reporter)?;

    let spending = Spending::check(settings, &entry_of_replay(&stream))?;

    let mut recording = Recording::default();
    let report = job.read(Needs::of_stream(settings)?, &mut recording)?;
    let rounds = fit(&mut stream, &choice, &mut recording, settings)?;
    if !(settings.is_given(catalogue::START) && settings.is_given(catalogue::END)) {
        warn_of_public_span(&stream, rounds, reporter);
    }

    let rows = std::mem::take(&mut recording.rows);
    let mut replay = Replay::new(&recording, rows, stream.clock);
    let mut engine = Engine::new(stream.clone(), Key::generate())?;
    spending.record(&entry_of_replay(&stream), reporter)?;

    let mut losses = Losses::of_stream();
    for round in reporter
        .progress("replaying", Some(rounds))
        .wrap_iter(1..=rounds)
    {
        reporter.check_stop()?;
        replay.play_round(&mut engine, |_| {})?;
        if emit == Emit::All || round == rounds {
            let snapshot = Snapshot::from(&engine.release().expect("a round has closed"));
            if round == rounds {
                explain_if_empty(&snapshot.graph, &stream.privacy, stream.shape()?, reporter);
            }
            // Counting back from the last, these releases share no round.
            if (rounds - round).is_multiple_of(stream.window().unwrap_or(rounds)) {
                let listed = snapshot.graph.row_keys();
                losses.add(&snapshot.graph, engine.coverage(listed));
            }
            take(snapshot)?;
        }
    }

    let release_would_do = stream.window().is_none() && !stream.privacy.renews_allowances();
    if emit == Emit::Last && rounds > 1 && release_would_do {
        reporter.note(&format!(
            "only the last round is written, but its noise pays for every round; for one graph of \
             the whole file, hushgraph release --mechanism {} would be more accurate",
            stream.privacy.mechanism.name()
        ));
    }
    losses.tell(
        engine.weight_counted(),
        engine.weight_dropped(),
        &stream.privacy,
        reporter,
    );
    warn_of_weights(replay.counts, &report, &stream.privacy, reporter);
    tell_of_measures(replay.counts, &stream.privacy, reporter);
    tell_of_skipped_events(replay.left_out(), reporter);
    Ok(())
}

/// For a file whose first or last event decides when the rounds begin or end.
fn warn_of_public_span(stream: &Stream, rounds: u64, reporter: &dyn Reporter) {
    // Round 0 ends at the start.
    let Some(from) = stream.clock.end_of(0) else {
        return;
    };
    let Some(to) = stream.clock.end_of(rounds) else {
        return;
    };
    let span = format!(
        "the file's span, {} from {from} to {to}",
        count(rounds, "round")
    );
    let remedy = "--start and --end would keep it private";

    if stream.privacy.bounds().is_some() {
        reporter.warn(&format!(
            "{span}, is treated as public, and can betray one contributor, whose event is the \
             first or the last; {remedy}"
        ));
    } else {
        reporter.note(&format!("{span}, is treated as public; {remedy}"));
    }
}
