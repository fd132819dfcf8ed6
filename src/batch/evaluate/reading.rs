//! Reads the events, and holds as little of them as the runs need.

use anyhow::{Result, ensure};

use super::budgets::Budget;
use crate::batch::{Job, Needs};
use crate::engine::{RoundFinder, Stream};
use crate::evaluation::recording::Recording;
use crate::evaluation::sifting::{Sifted, Sifting};
use crate::evaluation::summing::Summing;
use crate::files::read::Need;
use crate::graph::Zone;
use crate::settings::{Settings, catalogue};

pub(super) struct Events {
    /// They add up to the true graph.
    pub recording: Recording,
    /// Set under contributor bounds.
    pub sifted: Option<Sifted>,
}

/// Without `--every`, a file may have no times, but it may not have only some.
pub(super) fn read(job: Job<'_>, budgets: &[Budget], is_one_off: bool) -> Result<Events> {
    let settings = job.settings;
    if is_one_off {
        return read_for(job, Needs::of_one_off(settings)?, budgets, None);
    }

    let has_every = settings.is_given(catalogue::EVERY);
    let mut needs = Needs::of_stream(settings)?;
    if !has_every && !settings.span()?.is_bounded() {
        needs.time = Need::Optional;
    }
    let stream = settings
        .without(catalogue::SHARDS)
        .stream_of(&budgets[0].choice)?;
    let events = read_for(job, needs, budgets, Some(&stream))?;

    let rows = &events.recording.rows;
    let timed = rows.iter().filter(|row| row.has_time()).count();
    ensure!(
        has_every || timed == 0 || timed == rows.len(),
        "only some events have a time; give --every, or --one-off"
    );
    Ok(events)
}

/// `stream` is `None` for one-off releases.
fn read_for(
    job: Job<'_>,
    needs: Needs,
    budgets: &[Budget],
    stream: Option<&Stream>,
) -> Result<Events> {
    let settings = job.settings;
    let directed = settings.get(catalogue::DIRECTED)?;
    let rounds = stream.and_then(RoundFinder::of);
    let has_rounds_to_sum = rounds.is_some();
    let mut sums = Summing::new(
        &budgets[0].privacy,
        directed,
        zone_of_categories(settings)?,
        rounds,
    );

    if settings.has_contributor_bounds() {
        let privacies = budgets.iter().map(|budget| &budget.privacy).collect();
        let mut sifting = Sifting::new(sums, privacies, stream, settings.zone()?);
        job.read(needs, &mut sifting)?;
        let (recording, sifted) = sifting.finish()?;
        return Ok(Events {
            recording,
            sifted: Some(sifted),
        });
    }

    let recording = if stream.is_none_or(|stream| !stream.clock.counts_events()) {
        job.read(needs, &mut sums)?;
        sums.recording
    } else if has_rounds_to_sum && job.read_if_sorted(needs, &mut sums)?.is_some() {
        sums.recording
    } else {
        drop(sums);
        job.record(needs)?
    };
    Ok(Events {
        recording,
        sifted: None,
    })
}

pub(super) fn zone_of_categories(settings: &Settings) -> Result<Zone> {
    Ok(if settings.is_by_time()? {
        settings.zone()?
    } else {
        Zone::UTC
    })
}
