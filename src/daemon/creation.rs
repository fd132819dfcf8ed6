//! Creates a shard's identity, unless anything shows that the shard has existed before.

use super::DaemonSettings;
use super::freshness::ClusterView;
use super::refusal::{Halt, Refusal};
use crate::engine::state::{Identity, InputRules, StateError, StoredState};
use crate::graph::{Schedule, Time};
use crate::kafka::{Fault, Isolation, Log, OutputTail};
use crate::privacy::Key;

/// A round that ended longer ago than this is part of a backfill.
pub(super) const RECENT_MICROS: i64 = 3_600_000_000;

/// Shard 0 settles the stream's settings, and the others copy them. Each has a key of its own.
pub(super) fn create(
    log: &mut impl Log,
    settings: &DaemonSettings,
    shard: u32,
    cluster: &ClusterView,
    now: Time,
    key: Key,
) -> Result<Identity, Halt> {
    if has_output(log, settings, shard, cluster)? {
        return Err(Refusal::StateMissing("the output topic has been written to").into());
    }
    if !cluster.group.positions.is_empty() {
        let sign = "the stream's consumer group has committed offsets";
        return Err(Refusal::StateMissing(sign).into());
    }
    if shard > 0 {
        return Ok(Identity {
            key,
            ..identity_of_first_shard(log)?
        });
    }
    if settings.kafka.input_is_compacted && !settings.accept_compacted_input {
        return Err(Refusal::CompactedInput.into());
    }
    Ok(Identity {
        settings: Identity::settings_of(&settings.stream, &settings.kafka.input_topic)?,
        start: start_of(settings, now)?,
        zone: settings.stream.zone(),
        ledger_id: key.ledger_id(),
        key,
        input_rules: InputRules::Strict,
    })
}

/// Shard 0 is created first, so any shard's output shows that it has existed.
fn has_output(
    log: &mut impl Log,
    settings: &DaemonSettings,
    shard: u32,
    cluster: &ClusterView,
) -> Result<bool, Fault> {
    let is_written = |tail: &OutputTail| !matches!(tail, OutputTail::NeverWritten);
    if is_written(&cluster.output) {
        return Ok(true);
    }
    if shard == 0 {
        for other in 1..settings.stream.shards {
            if is_written(&log.output_tail(other, Isolation::Uncommitted)?) {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

fn start_of(settings: &DaemonSettings, now: Time) -> Result<Time, Refusal> {
    let clock = settings.stream.clock;
    let Some(schedule @ Schedule { start, .. }) = clock.schedule() else {
        return Ok(now);
    };
    if settings.stream.starts_at_creation {
        return Ok(settings.stream.start_around(now));
    }
    let age_micros = now.unix_micros() - start.unix_micros();
    if age_micros > RECENT_MICROS && !settings.backfill {
        let ended = schedule.ended_by(now);
        let rounds = clock.last_round().map_or(ended, |last| ended.min(last));
        return Err(Refusal::NeedsBackfill { start, rounds });
    }
    Ok(start)
}

fn identity_of_first_shard(log: &mut impl Log) -> Result<Identity, Halt> {
    let end = log.state_end(0)?;
    let mut stored = StoredState::default();
    log.read_state(0, end, &mut |key, value| {
        stored.apply_until_identity(key, value)
    })?;
    match stored.identity() {
        Err(StateError::Missing(_)) => {
            Err(Fault::Unavailable("waiting for shard 0 to create the stream".into()).into())
        }
        identity => Ok(identity?),
    }
}
