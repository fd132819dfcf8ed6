//! Puts events into rounds, closes the rounds and stores them. It does no I/O and has no clock of
//! its own.
//!
//! Start at `in_memory.rs`, which joins the two halves: `intake.rs` sums events into open rounds,
//! and `releaser.rs` runs the mechanism on closed ones. The daemon runs the same two halves on
//! separate threads, with `state/` between them. What is fixed for a stream is in `stream.rs`.
//! `round_sums.rs` fills the open rounds from a whole file, for `replay`.

mod admission;
mod clock;
mod in_memory;
mod intake;
mod period_finder;
mod releaser;
mod round_finder;
mod round_sums;
mod routing;
mod saving;
pub(crate) mod state;
mod stream;

pub(crate) use admission::AdmissionCounts;
pub use admission::{Admission, Placement};
pub use clock::{Calendar, Clock};
pub(crate) use clock::{check_length, zone_named};
pub use in_memory::Engine;
pub(crate) use intake::Intake;
pub(crate) use period_finder::PeriodFinder;
pub(crate) use releaser::{Releaser, SnapshotSchedule};
pub(crate) use round_finder::RoundFinder;
pub(crate) use round_sums::RoundSums;
pub use routing::{contributor_key, record_key};
pub use saving::RestoreError;
pub use stream::Stream;
pub(crate) use stream::{MAX_SHARDS, PERIODS_CROSS_ROUNDS};

#[cfg(test)]
mod tests;
