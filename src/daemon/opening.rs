//! Restores a shard that has been fenced, or creates it, unless anything says not to.

use std::ops::ControlFlow;

use tracing::warn;

use super::creation::create;
use super::freshness::{ClusterView, check_not_moved, check_not_stale};
use super::input_loss::{InputHistory, halt_for_deletion, positions_to_resume, store_deletion};
use super::refusal::{Halt, Refusal};
use super::{DaemonSettings, spending};
use crate::engine::Stream;
use crate::engine::state::proto::Manifest;
use crate::engine::state::{
    Identity, InputRules, Positions, Restored, StateSize, StoredState, Write,
};
use crate::files::ledger::Entry;
use crate::graph::Time;
use crate::kafka::{Fault, InputBounds, Log};
use crate::privacy::Key;

/// A shard that is ready to start.
pub(super) struct Opened {
    pub stream: Stream,
    /// For a new shard, its identity is among the writes to commit first.
    pub restored: Restored,
    pub positions: Positions,
    pub state_size: StateSize,
    pub input_rules: InputRules,
    /// To be recorded once those writes have committed.
    pub ledger_entry: Entry,
}

pub(super) fn open(
    log: &mut impl Log,
    settings: &DaemonSettings,
    shard: u32,
    now: Time,
    new_key: Key,
) -> Result<Opened, Halt> {
    let end = log.state_end(shard)?;
    match restore_or_create(log, settings, shard, end, now, new_key) {
        // A successor's writes can look like damage, or like output that is ahead of the state.
        Err(Halt::Refusal(_)) if log.state_end(shard)? != end => {
            Err(Fault::Interrupted("another instance has taken the shard".into()).into())
        }
        outcome => outcome,
    }
}

fn restore_or_create(
    log: &mut impl Log,
    settings: &DaemonSettings,
    shard: u32,
    end: i64,
    now: Time,
    new_key: Key,
) -> Result<Opened, Halt> {
    let stored = read_state(log, shard, end)?;
    let input = find_input(log, settings, &stored)?;
    let cluster = ClusterView::read(log, shard, &input)?;

    let mut first_writes = Vec::new();
    let identity;
    let mut manifest;
    if stored.is_empty() {
        identity = create(log, settings, shard, &cluster, now, new_key)?;
        manifest = first_manifest(&input);
        first_writes.push(identity.write());
    } else {
        identity = stored.identity()?;
        manifest = stored.manifest()?;
    }

    let stream = stream_as_created(&identity, settings, shard)?;
    let ledger_entry = spending::entry_of(&stream, &identity);
    spending::check(settings, &ledger_entry)?;
    check_not_stale(log, shard, &manifest, &cluster)?;
    check_not_moved(shard, &manifest, &cluster, settings.accept_move)?;
    manifest.cluster_id = cluster.cluster_id;
    warn_of_skipped_events(&mut manifest, &stream);

    let mut positions = manifest.positions.clone();
    // Once a stream has ended, nothing more will be read, so nothing can have been lost.
    if !stream.clock.is_over_after(manifest.sealed_round()) {
        let history = InputHistory {
            positions: &manifest.positions,
            positions_ever: &manifest.positions_ever(),
            was_deleted: stored.has_seen_input_deleted(),
        };
        positions = positions_to_resume(&history, &input, &stream, settings.accept_input_loss)?;
        if history.was_deleted {
            first_writes.push(Write::input_deletion_accepted());
        }
    }

    let state_size = stored.size();
    let mut restored = stored.restore(manifest, &stream, &identity.key)?;
    restored.first_writes.extend(first_writes);
    Ok(Opened {
        stream,
        restored,
        positions,
        state_size,
        input_rules: identity.input_rules,
        ledger_entry,
    })
}

fn read_state(log: &mut impl Log, shard: u32, end: i64) -> Result<StoredState, Fault> {
    let mut stored = StoredState::default();
    log.read_state(shard, end, &mut |key, value| {
        stored.apply(key, value);
        ControlFlow::Continue(())
    })?;
    Ok(stored)
}

fn find_input(
    log: &mut impl Log,
    settings: &DaemonSettings,
    stored: &StoredState,
) -> Result<InputBounds, Halt> {
    if let Some(input) = log.input_bounds()? {
        return Ok(input);
    }
    if !stored.is_empty() && !stored.has_seen_input_deleted() {
        store_deletion(log)?;
    }
    Err(halt_for_deletion(settings.accept_input_loss))
}

/// A new shard reads whatever its input holds.
fn first_manifest(input: &InputBounds) -> Manifest {
    let positions = input
        .iter()
        .map(|(&partition, bounds)| (partition, bounds.start))
        .collect();
    Manifest {
        positions,
        ..Manifest::default()
    }
}

/// Refuses if a setting that is fixed has changed.
fn stream_as_created(
    identity: &Identity,
    settings: &DaemonSettings,
    shard: u32,
) -> Result<Stream, Refusal> {
    let mut stream = Stream {
        shard,
        ..settings.stream.clone()
    };
    if let Some((choice, stored)) = settings.automatic.as_ref().zip(identity.mechanism()) {
        stream.privacy = choice.under(stored);
    }

    if let Some((given, stored)) = stream.zone().zip(identity.zone)
        && given == stored
        && given.changes() != stored.changes()
    {
        warn!(
            "the rules of {} have changed; the stream's rounds keep those that it was created with",
            given.name()
        );
    }

    let stream = identity.adapt(stream);
    let given = Identity::settings_of(&stream, &settings.kafka.input_topic)?;
    let differences = identity.differences(&given);
    if !differences.is_empty() {
        return Err(Refusal::SettingsChanged(differences));
    }
    let stream = identity.pin(stream);
    stream.calibrate()?;
    Ok(stream)
}

/// Only a warning: were it a refusal, readers could tell whether any event had been skipped.
fn warn_of_skipped_events(manifest: &mut Manifest, stream: &Stream) {
    let end = stream.clock.end();
    let is_passed = |old_end: &mut i64| end.is_none_or(|end| end.unix_micros() > *old_end);
    let passed_end = manifest.skipped_from_micros.take_if(is_passed);
    if let Some(old) = passed_end.and_then(Time::from_unix_micros) {
        warn!(
            "the end has moved past {old}; the later events that were skipped while that was the \
             end stay skipped"
        );
    }
}
