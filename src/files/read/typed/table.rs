//! What a typed table gives.

use std::borrow::Cow;

use anyhow::{Result, ensure};

use super::column::Column;

/// A table that gives some of its columns, a few thousand rows at a time.
pub(crate) trait TypedTable: Sync {
    fn names(&self) -> Vec<String>;

    /// The dotted paths of the fields inside its structs. Their positions follow the columns'.
    fn paths(&self) -> Vec<String>;

    /// How many pieces it has. They hold its rows in order, and can be read at the same time.
    fn pieces(&self) -> usize {
        1
    }

    /// `used` is sorted, and each batch has those columns alone.
    fn for_each_batch(
        &self,
        piece: usize,
        used: &[usize],
        visit: &mut dyn FnMut(&Batch) -> Result<()>,
    ) -> Result<()>;
}

/// Some adjacent rows of a table.
pub(crate) struct Batch {
    /// The number by which messages name the first.
    pub first_row: u64,
    pub rows: usize,
    /// By their positions in the table. Those that were not asked for are `None`.
    pub(super) columns: Vec<Option<Column>>,
}

impl Batch {
    /// `columns` are those at the positions in `used`. There must be one.
    pub fn new(first_row: u64, used: &[usize], columns: Vec<Column>) -> Result<Self> {
        let rows = columns[0].len();
        ensure!(
            columns.iter().all(|column| column.len() == rows),
            "its columns are not all of one length"
        );

        let mut placed = Vec::new();
        for (&position, column) in used.iter().zip(columns) {
            placed.resize_with(position, || None);
            placed.push(Some(column));
        }
        Ok(Self {
            first_row,
            rows,
            columns: placed,
        })
    }

    pub fn text(&self, column: usize, row: usize) -> Option<Cow<'_, str>> {
        Some(self.column(column)?.cell(row).text())
    }

    pub(super) fn column(&self, position: usize) -> Option<&Column> {
        self.columns.get(position)?.as_ref()
    }
}
