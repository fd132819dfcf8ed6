//! Everything that the daemon runs with.

use std::net::SocketAddr;
use std::time::Duration;

use super::SchemaPatience;
use crate::engine::Stream;
use crate::files::ledger::Ledger;
use crate::kafka::{KafkaSettings, Registry};
use crate::mechanism::PrivacyChoice;
use crate::message::{Encoding, RecordSettings};

/// Checked by whoever builds it.
#[derive(Clone)]
pub(crate) struct DaemonSettings {
    /// For shard 0. If it starts at its creation, the clock's start is only settled by the state.
    pub stream: Stream,
    /// Set under `mechanism = "auto"`. `stream` is then what a new stream would be, and one that
    /// exists keeps the mechanism that it stored.
    pub automatic: Option<PrivacyChoice>,
    pub ledger: Option<Ledger>,
    pub kafka: KafkaSettings,
    pub records: RecordSettings,
    pub registry: Option<(Registry, SchemaPatience)>,
    pub grace: Duration,
    pub max_ahead: Duration,
    pub backfill: bool,
    pub accept_input_loss: bool,
    pub accept_compacted_input: bool,
    pub accept_move: bool,
    pub encoding: Encoding,
    pub deltas: bool,
    pub listen: Option<SocketAddr>,
    pub public_listen: Option<SocketAddr>,
    pub tuning: Tuning,
}

/// Sizes that only the simulation changes, so that small inputs take every path.
#[derive(Clone, Copy)]
pub(crate) struct Tuning {
    pub checkpoint_every: Duration,
    /// Input bytes after which a checkpoint does not wait.
    pub checkpoint_bytes: usize,
    /// Releases and large merges are committed about this much at a time.
    pub transaction_bytes: usize,
    /// Repeated rows that the journal may hold before it is worth rewriting.
    pub journal_slack_rows: usize,
    /// Whether rounds are closed on a thread of their own, so that input is read meanwhile.
    pub closes_on_own_thread: bool,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            checkpoint_every: Duration::from_secs(2),
            checkpoint_bytes: 32 << 20,
            transaction_bytes: 8 << 20,
            journal_slack_rows: 1 << 16,
            closes_on_own_thread: true,
        }
    }
}
