//! How accurate releases are: plans made with no data, and errors measured against the true graph.
//!
//! `plan/` works out what some settings will give, and is public. The rest reads the exact events,
//! so what it finds is not private. Start at `evaluator.rs`, which runs a mechanism on the events
//! of `recording.rs` and gives the scores of `outcome.rs`. `report.rs` plots them.
//!
//! A new measure of error goes in `errors.rs` or `communities.rs`, with a field of `Scores` and a
//! column of `Outcome`.

pub(crate) mod activity;
mod communities;
mod errors;
pub(crate) mod evaluator;
pub(crate) mod extent;
mod laplacian;
mod long_list;
mod louvain;
pub(crate) mod outcome;
pub(crate) mod plan;
pub(crate) mod playback;
pub(crate) mod recording;
pub(crate) mod report;
pub(crate) mod row_keys;
pub(crate) mod sifting;
pub(crate) mod summing;
mod truth;
