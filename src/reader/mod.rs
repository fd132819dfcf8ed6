//! What anyone may do with releases: assemble them, fill them in and query them.
//!
//! Nothing here can name an exact sum or an event, so none of it costs privacy.
//!
//! Start at `graph.rs`, the released [`Graph`] that the rest works on. `assembler/` builds one from
//! the records of an output topic. `cut/`, `query.rs` and `period.rs` answer questions about it.
//! `background/` and `ceilings.rs` account for the weight that was not published, on the numbered
//! forms of `numbered.rs` and `groups.rs`.
//!
//! A new query is a method of [`Graph`]. A short one goes in `query.rs`, and one with types of its
//! own gets a file, like `period.rs`. `answers/` then gives it a flag.

#![allow(deprecated, reason = "this folder keeps `Graph::edges` in order")]

mod assembler;
mod background;
mod categories;
mod category_choice;
mod ceilings;
mod cut;
mod dates;
mod graph;
mod groups;
mod heaviest;
mod levels;
mod numbered;
mod parts;
mod period;
mod query;
mod range;
mod snapshot;
mod wire;

pub use assembler::Assembler;
pub(crate) use category_choice::CategoryChoice;
pub(crate) use ceilings::Discovery;
pub use cut::Cut;
#[cfg(feature = "files")]
pub(crate) use cut::{Cuts, KeptBackground};
pub(crate) use dates::Dates;
pub use graph::Graph;
pub(crate) use heaviest::{Heaviest, heaviest};
pub(crate) use levels::{UNLISTED_LABEL, UNNAMED_LEVEL, position_among};
use parts::find_vertex;
pub use parts::{Edge, Estimate, Vertex};
pub use period::Period;
pub use snapshot::Snapshot;

#[cfg(test)]
mod tests;
