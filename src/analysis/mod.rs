//! Reading releases: cuts, filling in, errors and reports.

#[cfg(feature = "cli")]
pub(crate) mod errors;
#[cfg(feature = "cli")]
pub(crate) mod evaluation;
mod fill;
#[cfg(feature = "cli")]
pub(crate) mod html;
mod period;
#[cfg(feature = "cli")]
pub(crate) mod plan;
mod query;
#[cfg(feature = "cli")]
pub(crate) mod recording;
mod residuals;
#[cfg(feature = "cli")]
pub(crate) mod words;

pub use period::Period;
pub use query::Cut;
#[cfg(feature = "cli")]
pub(crate) use query::heaviest;

#[cfg(test)]
mod tests;
