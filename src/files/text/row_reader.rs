//! Gathers lines into rows, and passes over comments and empty rows.

use std::io;

use anyhow::{Result, ensure};

use super::cells::{Cells, UNCLOSED_QUOTE};
use super::delimiter::Delimiter;
use super::lines::{Block, Lines, TOO_LONG};
use super::marks::bytes_before_doubt;
use super::multiline::{AmbiguityCheck, MultilineRow, too_long_in_quotes};
use super::quotes::QuoteScan;

/// What the user has said of line breaks inside quotes.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub(crate) enum LineBreaks {
    /// A cell may span lines only if none of them could be a row.
    #[default]
    Unstated,
    /// They are part of the cell.
    InCells,
    /// Every line is a row.
    EndRows,
}

/// A row that has been read. Its cells are in the caller's [`Cells`].
pub(crate) struct Row {
    /// The number of its first line.
    pub line: u64,
    /// Whether it could be split into cells, or else why not.
    pub outcome: Result<(), &'static str>,
}

/// A line that is too long, of which only the start has been scanned for quotes.
struct TruncatedLine {
    number: u64,
    scan: QuoteScan,
}

/// Reads a delimited file row by row.
pub(crate) struct RowReader {
    lines: Lines,
    delimiter: Delimiter,
    line_breaks: LineBreaks,
    ambiguity: AmbiguityCheck,
    truncated_line: Option<TruncatedLine>,
}

impl RowReader {
    pub fn new(lines: Lines, delimiter: Delimiter, line_breaks: LineBreaks) -> Self {
        Self {
            lines,
            delimiter,
            line_breaks,
            ambiguity: AmbiguityCheck::new(delimiter),
            truncated_line: None,
        }
    }

    /// The lines from the start of the next row, if that is known yet.
    pub fn lines_at_row(&mut self) -> Option<&mut Lines> {
        let is_known = self.truncated_line.is_none() && self.ambiguity.is_at_rest();
        is_known.then_some(&mut self.lines)
    }

    /// Takes many of the next lines, if each is surely a whole row, whatever the others hold.
    pub fn next_block(&mut self) -> io::Result<Option<Block>> {
        let delimiter = match self.delimiter {
            Delimiter::Byte(0) => return Ok(None),
            Delimiter::Byte(byte) => byte,
            Delimiter::Blanks => b' ',
        };
        let Some(lines) = self.lines_at_row() else {
            return Ok(None);
        };
        lines.next_block(|ahead| bytes_before_doubt(ahead, delimiter))
    }

    pub fn lines_read(&self) -> u64 {
        self.lines.lines_read()
    }

    /// Like [`Self::next`], for a file in which any row would count.
    pub fn next_of_any_kind(&mut self, cells: &mut Cells) -> Result<Option<Row>> {
        self.next(cells, &|_| true)
    }

    /// Reads the next row that is neither empty nor a comment into `cells`. `is_event` tells
    /// whether a row of given cells would count. An error must not be skipped as a bad row is.
    pub fn next(
        &mut self,
        cells: &mut Cells,
        is_event: &dyn Fn(&Cells) -> bool,
    ) -> Result<Option<Row>> {
        self.finish_truncated_line()?;

        while let Some(line) = self.lines.next()? {
            let number = line.number;
            let may_span_lines = self.line_breaks != LineBreaks::EndRows
                && (line.is_too_long || memchr::memchr(b'"', &line.bytes).is_some());
            let mut scan = QuoteScan::new(self.delimiter);
            if may_span_lines {
                self.ambiguity.follow_unfinished_row(line)?;
                scan.feed(&line.bytes);
            }
            let mut goes_on = scan.is_open();
            if goes_on && self.line_breaks == LineBreaks::Unstated {
                goes_on = !self.ambiguity.accept_as_whole_row(line);
            }

            let outcome = if line.is_too_long {
                if may_span_lines {
                    self.truncated_line = Some(TruncatedLine { number, scan });
                }
                Err(TOO_LONG)
            } else if goes_on {
                let mut row = MultilineRow::new(line, scan, self.delimiter);
                self.read_to_end_of(&mut row, is_event)?;
                if row.is_comment() {
                    continue;
                }
                self.check_end_is_known(&row)?;
                cells.split(row.text(), self.delimiter)
            } else if self.delimiter.is_comment(&line.bytes) {
                continue;
            } else {
                cells.split(&line.bytes, self.delimiter)
            };

            let is_empty = outcome.is_ok() && cells.width() == 0;
            if !is_empty {
                return Ok(Some(Row {
                    line: number,
                    outcome,
                }));
            }
        }
        Ok(None)
    }

    /// This waits for the next read, since an endless line must not delay the report of it.
    fn finish_truncated_line(&mut self) -> Result<()> {
        let Some(mut line) = self.truncated_line.take() else {
            return Ok(());
        };
        self.lines.pass_over_rest(|piece| line.scan.feed(piece))?;
        ensure!(!line.scan.is_open(), too_long_in_quotes(line.number));
        Ok(())
    }

    /// Adds lines to a row until its quotes are closed, or the file ends.
    fn read_to_end_of(
        &mut self,
        row: &mut MultilineRow,
        is_event: &dyn Fn(&Cells) -> bool,
    ) -> Result<()> {
        while row.is_open()
            && let Some(line) = self.lines.next()?
        {
            row.push(line)?;
            if self.line_breaks == LineBreaks::Unstated {
                self.ambiguity.check_inner_line(line, row, is_event)?;
            }
        }
        self.ambiguity.check_whole_row(row, is_event)
    }

    /// Under [`LineBreaks::InCells`] a row's lines are not checked, so to skip it as a bad row
    /// could skip other rows.
    fn check_end_is_known(&self, row: &MultilineRow) -> Result<()> {
        ensure!(
            self.line_breaks != LineBreaks::InCells || row.is_properly_quoted(),
            "line {}: {UNCLOSED_QUOTE}, so the row's end is unknown",
            row.first_line()
        );
        Ok(())
    }
}
