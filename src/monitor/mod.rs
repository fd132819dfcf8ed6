//! Metrics, health checks and the status page.
//!
//! Shards report to a [`PrivateStatus`], which only the operator's listener shows. The public
//! listener gets the `PublicStatus` inside it, which is filled from releases alone. Start at
//! `private_status.rs`. A new metric is a figure there and an entry in `metrics.rs`.

mod figures;
mod http;
mod latencies;
mod metrics;
mod page;
mod private_status;
mod public_status;
mod readiness;
mod record_log;

pub(crate) use figures::{CloseWork, Commit, Lag, RecordCounts};
pub(crate) use http::Listeners;
pub(crate) use private_status::PrivateStatus;
pub(crate) use public_status::{LatestRound, RECENT_ROUNDS, RoundSummary, RoundTally};
