//! Tables whose columns have types: Parquet files, and data frames from Python.
//!
//! Start at [`read`]. A value means just what its text would in a CSV file. It is turned into that
//! text only where there is no quicker way to the same event.

mod column;
mod repeats;
mod table;

use std::ops::Range;

use anyhow::{Result, ensure};

pub(crate) use column::{Column, StoredTime};
pub(crate) use table::{Batch, TypedTable};

use self::column::Cell;
use self::repeats::{Repeat, repeats_in};
use super::columns::{self, Selection};
use super::events::collector::EventCollector;
use super::events::rows::Rows;
use crate::files::read::events::text_row::Comma;
use crate::graph::Time;
use crate::message::fields::ROLES;
use crate::message::values::read_degrees;
use crate::message::{BadPlace, Ends, EventMaker, FieldReader, TimeReader, ends_of};

/// The places of this many rows are prefetched at a time.
const PREFETCHED_ROWS: usize = 64;

pub(super) fn select(
    table: &dyn TypedTable,
    collector: &mut EventCollector<'_>,
) -> Result<Selection> {
    ensure!(
        !collector.reader.is_matrix,
        "--matrix is for text and workbooks; save this table as CSV"
    );
    collector.accept_only(&[])?;
    let selection = columns::by_name_or_path(&table.names(), &table.paths(), collector)?;
    Ok(selection.with_whole_numbers())
}

pub(super) fn read(
    table: &dyn TypedTable,
    selection: &Selection,
    collector: &mut EventCollector<'_>,
) -> Result<()> {
    let used = selection.used_columns();
    ensure!(!used.is_empty(), "none of its own columns is asked for");
    let read_piece = |piece, collector: &mut EventCollector<'_>| {
        table.for_each_batch(piece, &used, &mut |batch| {
            read_batch(batch, selection, collector)
        })
    };
    collector.read_pieces(0..table.pieces(), read_piece, |(), _| Ok(()))
}

fn read_batch(
    batch: &Batch,
    selection: &Selection,
    collector: &mut EventCollector<'_>,
) -> Result<()> {
    if collector.may_merge_rows
        && let Some(repeats) = repeats_in(batch)
    {
        return read_rows(batch, repeats, selection, collector);
    }
    let each_alone = (0..batch.rows).map(|row| Repeat { row, count: 1 });
    read_rows(batch, each_alone, selection, collector)
}

fn read_rows(
    batch: &Batch,
    repeats: impl IntoIterator<Item = Repeat>,
    selection: &Selection,
    collector: &mut EventCollector<'_>,
) -> Result<()> {
    let mut typed_row = TypedRow::first_of(batch, selection, &collector.reader.times);
    let mut events = EventMaker::default();
    let locator = collector.locator.clone();
    let mut prefetched = 0..0;

    for Repeat { row, count } in repeats {
        if let Some(locator) = &locator
            && locator.has_zones()
            && !prefetched.contains(&row)
        {
            prefetched = row..batch.rows.min(row + PREFETCHED_ROWS);
            locator.prefetch(&typed_row.ends_of_rows(prefetched.clone()));
        }

        let first = batch.first_row + row as u64;
        let rows = Rows { first, count };
        typed_row.index = row;
        let text_in = |column| batch.text(column, row);
        let other_cell = |wanted| selection.other_cell(wanted, text_in);
        if !selection.keeps(text_in) {
            collector.report.filtered += u64::from(count);
        } else if let Ok(event) = events.make(&typed_row, locator.as_deref()) {
            collector.add_with_cells(rows, &event, Comma::Ambiguous, other_cell)?;
        } else {
            collector.add_row(
                rows,
                &selection.values(text_in),
                Comma::Ambiguous,
                other_cell,
            )?;
        }
    }
    Ok(())
}

/// Where a role's values come from.
#[derive(Clone, Copy)]
enum CellSource<'a> {
    Column(&'a Column),
    /// A folder's name gives every row the same.
    Partition(&'a str),
}

impl<'a> CellSource<'a> {
    #[inline]
    fn cell(self, row: usize) -> Cell<'a> {
        match self {
            Self::Column(column) => column.cell(row),
            Self::Partition(text) => Cell::Text(text),
        }
    }
}

/// One row of a batch.
struct TypedRow<'a> {
    origins: [Option<CellSource<'a>>; ROLES.len()],
    index: usize,
    times: &'a TimeReader,
}

/// A value has to be read from its text, or explained.
struct NeedsText;

impl<'a> TypedRow<'a> {
    fn first_of(batch: &'a Batch, selection: &'a Selection, times: &'a TimeReader) -> Self {
        let origin_of = |role| match selection.column_of(role) {
            Some(position) => batch.column(position).map(CellSource::Column),
            None => selection.partition_of(role).map(CellSource::Partition),
        };
        Self {
            origins: std::array::from_fn(origin_of),
            index: 0,
            times,
        }
    }

    fn ends_of_rows(&self, rows: Range<usize>) -> Vec<Option<Ends>> {
        rows.map(|index| Self { index, ..*self }.ends()).collect()
    }

    #[inline(always)]
    fn cell(&self, role: usize) -> Option<Cell<'a>> {
        Some(self.origins[role]?.cell(self.index))
    }
}

impl FieldReader for TypedRow<'_> {
    type Error = NeedsText;

    #[inline(always)]
    fn label<'a>(
        &'a self,
        role: usize,
        spare: &'a mut String,
    ) -> Result<Option<&'a str>, NeedsText> {
        Ok(self.cell(role).map(|cell| cell.label(spare)))
    }

    #[inline(always)]
    fn number(&self, role: usize) -> Result<Option<f64>, NeedsText> {
        self.cell(role)
            .map(|cell| cell.weight().ok_or(NeedsText))
            .transpose()
    }

    #[inline(always)]
    fn time(&self, role: usize) -> Result<Option<Time>, NeedsText> {
        let read = |cell: Cell<'_>| cell.time(self.times).ok_or(NeedsText);
        self.cell(role).map(read).transpose()
    }

    fn ends(&self) -> Option<Ends> {
        ends_of(|role| {
            let cell = self.cell(role)?;
            Some(cell.weight().unwrap_or_else(|| read_degrees(&cell.text())))
        })
    }

    fn no_place(&self, _: BadPlace) -> NeedsText {
        NeedsText
    }

    fn no_vertex(&self) -> NeedsText {
        NeedsText
    }
}
