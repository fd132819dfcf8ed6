//! From a file's bytes to lines, rows and cells. Nothing here knows what a cell means.
//!
//! Start at `source.rs`, which decodes the text; a new encoding goes there. `lines.rs`
//! then splits the text into lines, `row_reader.rs` gathers lines into rows, and `cells.rs` splits
//! a row at its delimiter. `plain.rs` is a shortcut past all three, for the commonest lines, which
//! `marks.rs` finds.

mod buffer;
mod cells;
mod delimiter;
mod encoding_check;
mod lines;
mod marks;
mod multiline;
mod plain;
mod quotes;
mod row_reader;
mod source;

pub(super) use cells::{Cells, UNCLOSED_QUOTE};
pub(crate) use delimiter::Delimiter;
pub(super) use lines::{Line, Lines, decode};
pub(super) use plain::{PlainRow, PlainSplitter};
pub(super) use quotes::QuoteScan;
pub(crate) use row_reader::LineBreaks;
pub(super) use row_reader::{Row, RowReader};
pub(super) use source::read_whole;
