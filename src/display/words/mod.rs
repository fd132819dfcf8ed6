//! Numbers (`numbers.rs`) and guarantees (`guarantee.rs`) for people to read.
//!
//! Wording that the command line and the pages share goes here.

mod attributes;
mod guarantee;
mod numbers;
mod span;

pub(crate) use attributes::{categories, levels, listing_of_pairs, measures};
pub(crate) use guarantee::{ERROR_BAR_CAVEAT, bound_on_all_edges, counts_people, guarantee};
pub(crate) use numbers::{count, exact_number, number};
pub(crate) use span::{allowance_period, length, period_name, window};
