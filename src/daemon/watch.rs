//! Keeps an eye on the cluster, so that even a standby knows when something is wrong.

use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use tracing::warn;

use crate::kafka::{Fault, KafkaSettings, Lease};

const PROBE_EVERY: Duration = Duration::from_secs(2);
/// Probes in a row after which a trouble is no passing one.
const LASTING: u32 = 8;

#[derive(Clone, Copy, Default, Eq, PartialEq)]
enum Finding {
    #[default]
    Well,
    NoAnswer,
    NoStateTopic,
    NotJoined,
}

#[derive(Default)]
pub(super) struct Watch {
    probed_at: Option<Instant>,
    finding: Finding,
    /// How many probes in a row have had that finding.
    streak: u32,
}

impl Watch {
    pub fn is_due(&self) -> bool {
        self.probed_at.is_none_or(|at| at.elapsed() > PROBE_EVERY)
    }

    /// Returns whether a broker answers. Fails for what waiting will not mend.
    pub fn probe(&mut self, lease: &Lease, kafka: &KafkaSettings) -> Result<bool> {
        let finding = match unless_unavailable(lease.topic_exists())? {
            None => Finding::NoAnswer,
            Some(false) => Finding::NoStateTopic,
            Some(true) if lease.has_joined() => Finding::Well,
            Some(true) => Finding::NotJoined,
        };
        self.streak = if finding == self.finding { self.streak + 1 } else { 1 };
        (self.finding, self.probed_at) = (finding, Some(Instant::now()));
        match (finding, self.streak % LASTING) {
            (Finding::NoAnswer, 0) if lease.is_unauthenticated() => {
                bail!(
                    "the brokers refuse this instance's credentials ({}); check kafka.properties",
                    lease.trouble()
                )
            }
            (Finding::NoAnswer, 1) => {
                warn!("no broker answers at {}; waiting ({})", kafka.brokers, lease.trouble())
            }
            (Finding::NoStateTopic, 0) => bail!(
                "the state topic {} has been deleted; restore it from a whole, current copy",
                kafka.state_topic
            ),
            (Finding::NotJoined, 0) => warn!(
                "cannot join the consumer group {} ({}); check that nothing else uses that name \
                 and, on under three brokers, offsets.topic.replication.factor",
                kafka.stream,
                lease.trouble()
            ),
            _ => {}
        }
        Ok(finding != Finding::NoAnswer)
    }
}

pub(super) fn unless_unavailable<T>(outcome: Result<T, Fault>) -> Result<Option<T>, Fault> {
    match outcome {
        Err(Fault::Unavailable(_)) => Ok(None),
        outcome => outcome.map(Some),
    }
}
