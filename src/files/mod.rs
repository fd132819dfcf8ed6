//! Events from files, and released graphs to files. `docs/files.md` has the rules.
//!
//! `read/` makes events of files, which `unpack/` and `text/` open. `write/` saves releases, and
//! `saved/` reads them back. `ledger.rs` counts the budgets that have been spent.

pub(crate) mod ledger;
pub(crate) mod read;
pub(crate) mod saved;
mod text;
mod unpack;
pub(crate) mod write;

pub(crate) use text::{Delimiter, LineBreaks};
