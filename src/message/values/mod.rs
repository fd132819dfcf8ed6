//! Reads numbers, times and durations from text, and decimals and UUIDs from bytes.
//!
//! Each value is read on its own, so no row changes how another is read.

mod binary;
mod compact;
mod duration;
mod number;
mod time;

pub(crate) use binary::{decimal_text, uuid_text};
pub(crate) use compact::compact_format_of;
pub(crate) use duration::read_duration;
pub(crate) use number::{
    exact_integer, is_missing, read_degrees, read_number, without_zero_fraction,
};
pub(crate) use time::TimeReader;

/// Why a value cannot be read, in words that follow "the value" in a message.
pub(crate) type Problem = &'static str;
