//! Questions about releases and their answers, as tables and as JSON: the same for the command
//! line, the HTTP API and Python. It sees only what has been released.
//!
//! Start at [`Report::new`], which answers a [`Request`] from an [`Archive`] of rounds, or at
//! [`History::new`]. A new question is computed in `reader/`. Here it needs a flag in `request.rs`,
//! a field in `questions.rs`, and its rows and JSON in `sheet.rs`.

mod archive;
mod category;
mod cut;
mod guarantee;
mod history;
mod labels;
mod level;
mod moment;
mod names;
mod questions;
mod range;
mod report;
mod request;
mod row;
mod sheet;
mod statement;

pub(crate) use archive::{Archive, InMemory, NoAnswer, Round, Span};
pub(crate) use category::{CategoryFlag, add_means, attributes_json};
pub(crate) use guarantee::guarantee_json;
pub(crate) use history::{History, HistoryOptions};
pub(crate) use labels::{reason_for_absence, search};
pub(crate) use level::LevelFlag;
pub(crate) use moment::RoundChoice;
pub(crate) use range::{DateRange, published_part};
pub(crate) use report::{Report, dates_json};
#[cfg(feature = "python")]
pub(crate) use request::match_parameters;
pub(crate) use request::{Request, parse_parameters, with_parameter_names};
pub(crate) use statement::Statement;

#[cfg(test)]
mod tests;
