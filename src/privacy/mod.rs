//! Budgets, calibration, samplers, keyed noise and contribution bounds.
//!
//! These are the parts that every mechanism shares. The argument is in `docs/mechanisms.md`, and
//! `docs/architecture.md` lists what else a privacy review reads. Start at `noise.rs`, which turns a
//! key into draws.
//!
//! | Part of the argument | Files |
//! |---|---|
//! | The settings | `settings.rs`, `groups.rs`, `level.rs`, `tree_shape.rs`, `setting_error.rs` |
//! | Arithmetic: the samplers | `bits.rs`, `laplace.rs`, `tabled_laplace.rs`, `exponential.rs`, `gaussian.rs`, `normal.rs` |
//! | Arithmetic: the keyed function | `key.rs`, `noise.rs` |
//! | Contributor level | `allowance.rs`, `periods.rs`, `edge_choice.rs`, `sieve.rs` |
//! | Categories and measures | `keying.rs`, `measure.rs` |
//!
//! A new distribution gets a file beside `laplace.rs`, and a kind of draw in `noise.rs`. The samplers
//! and the keyed function are part of the stored format, so they must keep giving the same bits.

mod allowance;
mod bits;
mod edge_choice;
mod exponential;
mod gaussian;
mod groups;
mod key;
mod keying;
mod laplace;
mod level;
mod measure;
mod noise;
mod normal;
mod periods;
mod setting_error;
mod settings;
mod sieve;
mod tabled_laplace;
mod tree_shape;

pub(crate) use allowance::{Allowances, KeptEvents, Spelling, Spent, spending_order};
pub(crate) use bits::Bits;
pub(crate) use edge_choice::EdgeChoice;
pub(crate) use exponential::Exponential;
pub(crate) use gaussian::Gaussian;
pub(crate) use groups::{GroupId, Groups, MAX_LISTED_GROUPS, UNLISTED_GROUP};
pub use key::Key;
pub(crate) use keying::{Keying, MeasureFlags, TimePart, find_listed_edge};
pub(crate) use laplace::Laplace;
pub use level::Level;
pub(crate) use level::listed_vertices;
pub use measure::Measure;
#[cfg(test)]
pub(crate) use noise::IGNORED_ADDRESS_BITS;
pub(crate) use noise::{Address, Noise, Seed, Sign};
pub(crate) use normal::{largest_mu, quantile};
pub(crate) use periods::Periods;
pub use setting_error::SettingError;
pub(crate) use setting_error::ensure_setting;
pub(crate) use settings::{Allowance, MAX_CATEGORY_FIELDS};
pub use settings::{ContributorBounds, Mechanism, Privacy, Threshold};
pub(crate) use sieve::Sieve;
pub(crate) use tabled_laplace::TabledLaplace;
pub(crate) use tree_shape::TreeShape;
