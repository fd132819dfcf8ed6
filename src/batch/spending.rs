//! Records a run's budget in the ledger, if there is one.

use anyhow::Result;

use super::Reporter;
use crate::files::ledger::{Entry, Ledger};
use crate::mechanism::Guarantee;
use crate::privacy::Privacy;
use crate::settings::Settings;

pub(super) struct Spending {
    ledger: Option<Ledger>,
    command: &'static str,
}

impl Spending {
    /// Call it before the input is read, so that a refusal does not wait for that.
    pub fn check(settings: &Settings, privacy: &Privacy, command: &'static str) -> Result<Self> {
        let spending = Self {
            ledger: settings.ledger()?,
            command,
        };
        if let Some(ledger) = &spending.ledger {
            ledger.check(&spending.entry(privacy))?;
        }
        Ok(spending)
    }

    /// Call it once the input has been read, so that a bad file spends nothing, and before any noise
    /// is drawn.
    pub fn record(self, privacy: &Privacy, reporter: &dyn Reporter) -> Result<()> {
        let Some(ledger) = &self.ledger else {
            return Ok(());
        };
        let totals = ledger.record(&self.entry(privacy))?;
        reporter.note(&format!("the ledger now has {}", totals.words()));
        if let Some(warning) = totals.warning() {
            reporter.warn(&warning);
        }
        Ok(())
    }

    fn entry(&self, privacy: &Privacy) -> Entry {
        Entry::new(self.command.into(), None, &Guarantee::of(privacy))
    }
}
