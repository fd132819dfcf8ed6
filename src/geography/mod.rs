//! Cells and zones. All of it is public: it follows from the settings, and from no event.
//!
//! `cell.rs` has the H3 grid's cells as labels.

mod cell;

pub(crate) use cell::{Coarsening, cell_named};
