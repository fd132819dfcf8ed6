//! The last step of a read: checks the rows of every format, and hands their events on.
//!
//! Start at `collector.rs`. `relay.rs` lets one thread read while another sums, and `pieces.rs`
//! lets several read. `agreement.rs` checks that several files have the same parts of an event, and
//! the hints suggest flags.

pub(crate) mod agreement;
pub(crate) mod collector;
mod findings;
mod label_hints;
mod notes;
pub(crate) mod pieces;
pub(crate) mod relay;
pub(crate) mod rows;
pub(crate) mod text_row;
mod time_hints;
pub(crate) mod visitor;
