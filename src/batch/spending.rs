//! Records a run's budget in the ledger, if there is one.

use anyhow::Result;

use super::Reporter;
use crate::engine::Stream;
use crate::files::ledger::{Entry, Ledger};
use crate::mechanism::Guarantee;
use crate::privacy::Privacy;
use crate::settings::Settings;

pub(super) fn entry_of_release(privacy: &Privacy) -> Entry {
    Entry::new("release".into(), None, &Guarantee::of(privacy))
}

pub(super) fn entry_of_replay(stream: &Stream) -> Entry {
    Entry::new("replay".into(), None, &Guarantee::of(&stream.privacy)).with_rounds_of(stream)
}

pub(super) struct Spending(Option<Ledger>);

impl Spending {
    /// Call it before the input is read, so that a refusal does not wait for that.
    pub fn check(settings: &Settings, entry: &Entry) -> Result<Self> {
        let ledger = settings.ledger()?;
        if let Some(ledger) = &ledger {
            ledger.check(entry)?;
        }
        Ok(Self(ledger))
    }

    /// Call it once the input has been read, so that a bad file spends nothing, and before any noise
    /// is drawn.
    pub fn record(self, entry: &Entry, reporter: &dyn Reporter) -> Result<()> {
        let Self(Some(ledger)) = self else {
            return Ok(());
        };
        let totals = ledger.record(entry)?;
        reporter.note(&format!("the ledger now has {}", totals.words()));
        if let Some(warning) = totals.warning() {
            reporter.warn(&warning);
        }
        Ok(())
    }
}
