//! Reads delimited tables: CSV, TSV and edge lists.
//!
//! Start at `forms/`, which looks at the flags and `first_lines.rs` to settle a table's `Layout`. A
//! new form of table goes there. The loop below then reads every row by that layout. `matrix/` is
//! for `--matrix`, under which each cell is an event.

mod first_lines;
mod forms;
mod layout;
mod matrix;
mod value_notes;
mod width_check;

use std::borrow::Cow;

use anyhow::Result;

use super::events::collector::EventCollector;
use super::events::pieces::BlockSearch;
use super::options::FormFlag;
use crate::files::read::events::text_row::{Comma, Values, ends_in};
use crate::files::text::{Cells, Lines, PlainRow, PlainSplitter, Row, RowReader};
use crate::message::Ends;
use layout::{Layout, RowShape};
use value_notes::ValueNotes;
use width_check::WidthCheck;

pub(super) fn read(mut lines: Lines, collector: &mut EventCollector<'_>) -> Result<()> {
    let layout_flag = if lines.is_sheet() {
        FormFlag::Sheet
    } else {
        FormFlag::Delimiter
    };
    if collector.reader.is_matrix {
        collector.accept_only(&[layout_flag, FormFlag::Matrix, FormFlag::UpperTriangle])?;
        return matrix::read(lines, collector);
    }
    collector.accept_only(&[layout_flag, FormFlag::NoHeader])?;
    let Some(mut layout) = forms::settle_layout(&mut lines, collector)? else {
        return Ok(());
    };
    layout.omits_empty_cells = lines.is_sheet();

    TableRows::new(&layout, WidthCheck::default(), collector).read_all(lines)
}

/// Where few lines are plain, it costs more to look for them than it saves.
#[derive(Default)]
struct Backoff {
    /// In rows. It doubles with each look that finds few.
    pause: u32,
    rows_left: u32,
}

impl Backoff {
    const WORTHWHILE_LINES: u64 = 32;
    const MAX_PAUSE: u32 = 1024;

    /// Counts one row.
    fn is_over(&mut self) -> bool {
        self.rows_left = self.rows_left.saturating_sub(1);
        self.rows_left == 0
    }

    fn note(&mut self, plain_lines: u64) {
        self.pause = if plain_lines < Self::WORTHWHILE_LINES {
            (2 * self.pause).clamp(1, Self::MAX_PAUSE)
        } else {
            0
        };
        self.rows_left = self.pause;
    }
}

/// A table whose form is settled.
struct TableRows<'a, 'c> {
    layout: &'a Layout,
    comma: Comma,
    value_notes: ValueNotes,
    width_check: WidthCheck,
    collector: &'a mut EventCollector<'c>,
}

impl<'a, 'c> TableRows<'a, 'c> {
    fn new(
        layout: &'a Layout,
        width_check: WidthCheck,
        collector: &'a mut EventCollector<'c>,
    ) -> Self {
        let comma = Comma::between(layout.delimiter);
        Self {
            layout,
            comma,
            value_notes: ValueNotes::new(comma, &collector.reader.times),
            width_check,
            collector,
        }
    }

    fn read_all(&mut self, lines: Lines) -> Result<()> {
        let layout = self.layout;
        let mut rows = RowReader::new(lines, layout.delimiter, self.collector.reader.line_breaks);
        let mut splitter = layout.plain_splitter();
        let mut backoff = Backoff::default();
        let mut blocks = BlockSearch::default();
        let mut cells = Cells::default();
        loop {
            if blocks.is_due(rows.lines_read(), self.collector) {
                self.read_blocks(&mut rows)?;
                blocks.ended_at(rows.lines_read());
            }
            if let Some((splitter, lines)) = splitter.as_mut().zip(rows.lines_at_row())
                && backoff.is_over()
            {
                let first_line = lines.lines_read();
                while self.read_plain_rows(splitter, lines)? > 0 {}
                backoff.note(lines.lines_read() - first_line);
            }

            let is_event = |cells: &Cells| layout.is_event(cells, self.collector);
            let Some(row) = rows.next(&mut cells, &is_event)? else {
                return Ok(());
            };
            self.read_row(row, &cells)?;
        }
    }

    /// Has other threads read on, for as long as each line is surely a row.
    fn read_blocks(&mut self, rows: &mut RowReader) -> Result<()> {
        let Self {
            layout,
            width_check,
            ..
        } = *self;
        self.collector.read_pieces(
            std::iter::from_fn(|| rows.next_block().transpose()),
            |block, collector| {
                TableRows::new(layout, width_check, collector).read_all(Lines::of_block(block?))
            },
            |(), _| Ok(()),
        )
    }

    fn read_row(&mut self, row: Row, cells: &Cells) -> Result<()> {
        let Row { line, outcome } = row;
        if let Err(cause) = outcome {
            return self.collector.add_bad_row(line, cause);
        }
        if let Err(cause) = self.layout.check_width(cells) {
            return self.collector.add_bad_row(line, &cause);
        }
        if self.layout.is_repeated_header(cells) {
            return Ok(());
        }
        if matches!(self.layout.shape, RowShape::AtLeast(_)) {
            self.width_check.check(line, cells, self.collector)?;
        }

        if self.layout.keeps(cells) {
            let layout = self.layout;
            let values = layout.values(cells);
            self.note_values(line, &values);
            self.collector.add_row(line, &values, self.comma, |wanted| {
                layout.other_cell(wanted, cells)
            })
        } else {
            self.collector.report.filtered += 1;
            Ok(())
        }
    }

    /// Does what [`Self::read_row`] would for the rows of one run. Returns how many bytes they had.
    fn read_plain_rows(
        &mut self,
        splitter: &mut PlainSplitter,
        lines: &mut Lines,
    ) -> Result<usize> {
        let selection = &self.layout.selection;
        let header_start = self.layout.start_of_repeatable_header();
        let mut line = lines.lines_read();
        let mut bytes = 0;

        let rows = splitter.rows(lines.fetched());
        let mut ends_ahead = self.read_ends_ahead(rows.clone()).into_iter();
        for row in rows {
            if header_start.as_deref() == row.get(0) {
                break;
            }
            line += 1;
            bytes = row.end();

            let cell = |column| row.get(column).map(Cow::Borrowed);
            if selection.keeps(cell) {
                let values = selection.values(cell);
                let ends = ends_ahead.next().flatten();
                self.note_values(line, &values);
                self.collector
                    .add_row_with_ends(line, &values, ends, self.comma, |wanted| {
                        selection.other_cell(wanted, cell)
                    })?;
            } else {
                self.collector.report.filtered += 1;
            }
        }
        lines.skip_plain(bytes, line);
        Ok(bytes)
    }

    /// Those of each row that is kept, if the vertices are places. Their zones are prefetched together.
    fn read_ends_ahead<'r>(&self, rows: impl Iterator<Item = PlainRow<'r>>) -> Vec<Option<Ends>> {
        let Some(locator) = &self.collector.locator else {
            return Vec::new();
        };
        let selection = &self.layout.selection;
        let mut ends = Vec::new();
        for row in rows {
            let cell = |column| row.get(column).map(Cow::Borrowed);
            if selection.keeps(cell) {
                ends.push(ends_in(|wanted| selection.other_cell(wanted, cell)));
            }
        }
        locator.prefetch(&ends);
        ends
    }

    #[inline(always)]
    fn note_values(&mut self, line: u64, values: &Values<'_>) {
        if let Some(note) = self.value_notes.note_for(values) {
            self.collector
                .note_once_a_file(note, &format!("line {line}: {note}"));
        }
    }
}
