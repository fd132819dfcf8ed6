//! Reads events from files as people have them. Start at `edge_reader.rs`, which drives these steps:
//!
//! 1. `files/unpack/` finds the tables in folders, archives and compressed files.
//! 2. `files/text/` splits their bytes into lines, rows and cells.
//! 3. `formats/` tells the formats apart, `table/forms/` settles a delimited table's form, and
//!    `columns.rs` finds the parts of an event among the columns.
//! 4. `formats/`, `table/` and `typed/` give rows.
//! 5. `events/` makes checked events of them.
//!
//! `options.rs` has what a command asks for, and `lists.rs`, `vertex_table.rs`, `positions.rs` and
//! `zones.rs` read what is public.
//!
//! One row must never change how another is read, or a release would betray that row. So a file's
//! form is settled by flags, its first bytes and its header or first row, and all else value by
//! value. `one_row_tests.rs` holds every reader to this.

mod columns;
mod edge_reader;
mod events;
pub(super) mod formats;
mod hints;
mod lists;
mod options;
mod positions;
mod table;
mod triangle;
pub(crate) mod typed;
mod vertex_table;
mod zones;

pub(crate) use events::visitor::Visitor;
pub(crate) use lists::{GraphKind, read_groups, read_labels, read_pairs};
pub(crate) use options::{EdgeReader, Need, ReadReport};
pub(crate) use positions::Positions;
pub(crate) use vertex_table::VertexTable;
pub(crate) use zones::ZoneFile;

#[cfg(test)]
mod one_row_tests;
#[cfg(test)]
pub(super) mod tests;
