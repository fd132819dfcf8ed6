//! The tree, and the mechanisms: the only code that turns exact sums into a [`Release`].
//!
//! Start at `curator.rs`, which holds a shard's tree (`tree.rs`, `window.rs`) and hands each round
//! to the stream's mechanism. Each mechanism has a folder, a line in `catalogue.rs`, and a section
//! in `docs/mechanisms.md`. `continual.rs` says what it must give, and `docs/architecture.md` how to
//! add one. `one_off/` releases a static graph.

mod calibration;
mod catalogue;
mod choice;
mod context;
mod continual;
mod curator;
mod discoveries;
mod feature;
mod filter;
mod guarantee;
mod handover;
mod levels;
mod listing;
mod mean;
mod noise_model;
mod one_off;
mod public_lists;
mod published;
mod release;
mod rounding;
pub(crate) mod tracking;
mod tree;
mod window;

pub(crate) use calibration::{Scale, Scales};
pub(crate) use choice::PrivacyChoice;
pub(crate) use continual::Calibrated;
pub(crate) use curator::{Coverage, Curator, StateAdditions};
pub(crate) use discoveries::Opening;
pub(crate) use feature::Feature;
pub use guarantee::Guarantee;
pub use mean::Mean;
pub(crate) use mean::Noisy;
pub(crate) use noise_model::{ErrorByRound, ErrorParts, GainVariance, NoiseModel, TypicalErrors};
pub use one_off::{OneOffError, PrivateGraph};
pub(crate) use public_lists::PublicLists;
pub use release::{Header, LevelHeader, Release, ReleaseKind, ReleasedEdge, ReleasedVertex};
pub(crate) use tree::{NodeId, Tree};
pub(crate) use window::Leaf;

#[cfg(test)]
mod tests;
