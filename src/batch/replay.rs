//! Runs the daemon's engine on a table of events.

use anyhow::Result;

use super::input::{fit, tell_of_skipped_events};
use super::losses::Losses;
use super::spending::{Spending, entry_of_replay};
use super::warnings::{explain_if_empty, tell_of_measures, warn_of_settings, warn_of_weights};
use super::{Job, Needs, Reporter};
use crate::display::words::count;
use crate::engine::{Engine, RoundSums, Stream};
use crate::evaluation::extent::Extent;
use crate::evaluation::playback::Playback;
use crate::evaluation::recording::Recording;
use crate::files::read::{ReadReport, Visitor};
use crate::graph::Event;
use crate::privacy::Key;
use crate::reader::Snapshot;
use crate::settings::{catalogue, note_on_partial_round};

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

    let needs = Needs::of_stream(settings)?;
    let mut recording = Recording::default();
    let (report, extent, sums) = match read_sums(job, needs, &stream)? {
        Some((report, sums)) => (report, extent_of(&sums), Some(sums)),
        None => {
            let report = job.read(needs, &mut recording)?;
            recording.sort_by_time();
            (report, recording.extent(), None)
        }
    };
    let rounds = fit(&mut stream, &choice, &extent, settings)?;
    if !(settings.is_given(catalogue::START) && settings.is_given(catalogue::END)) {
        warn_of_public_span(&stream, rounds, reporter);
    }
    // With a start, the settings have already said so.
    if !settings.is_given(catalogue::START)
        && stream.window().is_some()
        && let Some(note) = note_on_partial_round(stream.clock)
    {
        reporter.note(note);
    }

    let mut counts = sums.as_ref().map(RoundSums::counts).unwrap_or_default();
    let weight_sifted_out = sums.as_ref().map_or(0.0, RoundSums::weight_sifted_out);
    let mut engine = match sums {
        Some(sums) => sums.into_engine(stream.clone(), Key::generate())?,
        None => Engine::new(stream.clone(), Key::generate())?,
    };
    let rows = std::mem::take(&mut recording.rows);
    let mut playback = Playback::new(&recording, rows.into_items(), stream.clock);
    spending.record(&entry_of_replay(&stream), reporter)?;

    let mut losses = Losses::of_stream();
    let mut has_had_edges = false;
    for round in reporter
        .progress("replaying", Some(rounds))
        .wrap_iter(1..=rounds)
    {
        reporter.check_stop()?;
        playback.play_round(&mut engine)?;
        if emit == Emit::All || round == rounds {
            let snapshot = Snapshot::from(&engine.release().expect("a round has closed"));
            has_had_edges |= !snapshot.graph.edges().is_empty();
            if round == rounds && !has_had_edges {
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
    counts += playback.counts;

    if emit == Emit::Last && rounds > 1 {
        suggest_one_release(&stream, reporter);
    }
    let weight_dropped = weight_sifted_out + engine.weight_dropped();
    losses.tell(
        engine.weight_counted(),
        weight_dropped,
        &stream.privacy,
        reporter,
    );
    warn_of_weights(counts, &report, &stream.privacy, reporter);
    tell_of_measures(counts, &stream.privacy, reporter);
    tell_of_skipped_events(counts.skipped(), reporter);
    Ok(())
}

/// `None` if every event must be held: to be sorted into rounds that are counted in events, or since
/// those are very short.
fn read_sums(
    job: Job<'_>,
    needs: Needs,
    stream: &Stream,
) -> Result<Option<(ReadReport, RoundSums)>> {
    let Some(mut sums) = RoundSums::new(stream) else {
        return Ok(None);
    };
    let report = if stream.clock.counts_events() {
        job.read_if_sorted(needs, &mut sums)?
    } else {
        Some(job.read(needs, &mut sums)?)
    };
    Ok(report.map(|report| (report, sums)))
}

impl Visitor for RoundSums {
    #[inline]
    fn visit(&mut self, event: &Event<'_>, times: u32) -> Result<()> {
        Ok(self.add(event, times)?)
    }

    fn ignores_order(&self) -> bool {
        true
    }

    fn prefetch(&self, events: &[Event<'_>]) {
        RoundSums::prefetch(self, events);
    }
}

fn extent_of(sums: &RoundSums) -> Extent {
    let counts = sums.counts();
    Extent {
        events: counts.accepted + counts.skipped(),
        times: sums.times(),
    }
}

/// For a run that writes only the last of its rounds.
fn suggest_one_release(stream: &Stream, reporter: &dyn Reporter) {
    if stream.window().is_none() && !stream.privacy.renews_allowances() {
        reporter.note(&format!(
            "only the last round is written, but its noise pays for every round; for one graph of \
             the whole file, hushgraph release --mechanism {} would be more accurate",
            stream.privacy.mechanism.name()
        ));
    }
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
