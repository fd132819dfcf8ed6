//! Runs a stream's shards against Kafka, so that each event counts once and each round is
//! published once.
//!
//! Start at `shard/mod.rs`, the loop that reads, checkpoints, seals and publishes. `supervisor.rs`
//! decides which shards run here, `opening.rs` restores one, and `closer.rs` turns its sealed
//! rounds into releases. A new reason to stop goes in `refusal.rs`.
//!
//! The threads:
//!
//! - Main: starts and stops shards, and abandons one whose call to Kafka never returns. It never
//!   waits on Kafka itself.
//! - `lease`: polls the consumer group. The state partitions that it is assigned are the shards
//!   that this instance may run.
//! - `shard-N`: reads and decodes the input, and makes every transaction.
//! - `closer-N`: merges nodes, draws noise and encodes releases, at most one batch ahead. A long
//!   merge thus never stalls reading, though forgetting does.
//! - `write-check-N`: finds out at start whether the shard may write to its topics, and then ends.
//! - `registry`: fetches and compiles one schema, while the shard holds back the record that needs
//!   it.
//! - One for each Kafka client, under OAuth: hands the client each new token.
//! - `listen`, `public_listen`: serve the operator's and the public HTTP routes.
//! - `input-policy`: warns if the input topic becomes compacted.
//! - `signals`: turns `SIGINT` and `SIGTERM` into a clean stop.

mod closer;
mod creation;
mod freshness;
mod input_ends;
mod input_loss;
mod membership;
mod opening;
mod probe;
mod records;
mod refusal;
mod run;
mod schema_search;
mod schema_wait;
mod settings;
mod shard;
mod spending;
mod supervisor;
mod watchdog;
mod worker;

pub(crate) use input_ends::InputEnds;
pub(crate) use refusal::Refusal;
pub(crate) use schema_search::SchemaPatience;
pub(crate) use settings::{DaemonSettings, Tuning};
pub(crate) use supervisor::Daemon;

#[cfg(test)]
mod tests;
