//! Records a stream's budget in the ledger, if there is one.
//!
//! A stream is checked before it is created, and recorded after that and before it publishes. So a
//! creation that fails spends nothing, and no crash lets a release out unrecorded.

use tracing::{info, warn};

use super::DaemonSettings;
use super::refusal::Refusal;
use crate::engine::Stream;
use crate::engine::state::Identity;
use crate::files::ledger::Entry;
use crate::mechanism::Guarantee;
use crate::privacy::SettingError;

pub(super) fn entry_of(stream: &Stream, identity: &Identity) -> Entry {
    let id = match identity.ledger_id.as_str() {
        "" => format!("{} from {}", stream.name, identity.start),
        id => id.into(),
    };
    Entry::new(
        format!("stream {}", stream.name),
        Some(id),
        &Guarantee::of(&stream.privacy),
    )
    .with_rounds_of(stream)
}

pub(super) fn check(settings: &DaemonSettings, entry: &Entry) -> Result<(), Refusal> {
    settings
        .ledger
        .as_ref()
        .map_or(Ok(()), |ledger| ledger.check(entry).map_err(refusal))
}

pub(super) fn record(settings: &DaemonSettings, entry: &Entry) -> Result<(), Refusal> {
    let Some(ledger) = &settings.ledger else {
        return Ok(());
    };
    let totals = ledger.record(entry).map_err(refusal)?;
    info!("with this stream, the ledger has {}", totals.words());
    if let Some(warning) = totals.warning() {
        warn!("{warning}");
    }
    Ok(())
}

fn refusal(error: anyhow::Error) -> Refusal {
    match error.downcast::<SettingError>() {
        Ok(over_the_limit) => over_the_limit.into(),
        Err(error) => Refusal::Ledger(format!("{error:#}")),
    }
}
