//! Tables with a header that names a source and a target, perhaps below some lines of title.
//!
//! A header below the first line could be a row that only looks like one, and would turn the rows
//! above it into titles. So it is taken only if the file cannot be read from higher up.
//!
//! That takes two bad rows among the first eleven lines, so that no one row decides. Under
//! `--skip-bad-rows`, bad rows rule nothing out.

use anyhow::{Result, ensure};

use super::first_row;
use super::form::{Reading, first_match};
use crate::files::read::events::collector::EventCollector;
use crate::files::read::events::relay::Outlet;
use crate::files::read::table::first_lines::{BAD_ROWS_THAT_RULE_OUT, FirstLines};
use crate::files::read::table::layout::Layout;
use crate::files::read::{EdgeReader, columns};
use crate::files::text::{Cells, Delimiter, Line, Lines, RowReader, UNCLOSED_QUOTE};

pub(super) fn recognize(
    first_lines: &FirstLines,
    collector: &mut EventCollector<'_>,
) -> Result<Option<Reading>> {
    if collector.reader.has_no_header {
        return Ok(None);
    }
    match choose(first_lines, collector.reader)? {
        Some(header) => Ok(Some(header.reading(collector)?)),
        None => Ok(None),
    }
}

/// A line that names a source and a target.
struct HeaderLine {
    /// Its place among the first lines.
    index: usize,
    delimiter: Delimiter,
    names: Cells,
}

impl HeaderLine {
    /// The line at `index`, if it could be a header with only titles above it.
    fn at(index: usize, first_lines: &FirstLines, reader: &EdgeReader) -> Option<Self> {
        let line = &first_lines.lines[index];
        let lines_above = &first_lines.lines[..index];

        for &delimiter in first_lines.delimiters() {
            let Some(names) = Cells::of(&line.bytes, delimiter) else {
                continue;
            };
            let header = Self {
                index,
                delimiter,
                names,
            };
            if columns::is_header(reader, &header.names.texts())
                && lines_above.iter().all(|line| header.could_have_title(line))
            {
                return Some(header);
            }
        }
        None
    }

    /// Whether it could itself be a title, like "Calls from Paris to Rome".
    fn could_be_prose(&self) -> bool {
        self.delimiter == Delimiter::Blanks && self.names.texts().iter().any(|word| word == "from")
    }

    /// A title is a line that could not be a row under this header.
    fn could_have_title(&self, line: &Line) -> bool {
        if self.delimiter.is_comment(&line.bytes) {
            return true;
        }

        let header_cells = count_filled(&self.names);
        let line_cells = match Cells::of(&line.bytes, self.delimiter) {
            Some(cells) => count_filled(&cells),
            None => 0,
        };
        match self.delimiter {
            Delimiter::Blanks => line_cells != header_cells,
            Delimiter::Byte(_) => line_cells < header_cells,
        }
    }

    fn reading(&self, collector: &mut EventCollector<'_>) -> Result<Reading> {
        Ok(Reading {
            layout: Layout::with_header(self.delimiter, self.names.clone(), collector)?,
            lines_above_rows: self.index + 1,
        })
    }
}

fn count_filled(cells: &Cells) -> usize {
    cells.texts().iter().filter(|cell| !cell.is_empty()).count()
}

/// Takes the highest header, or a lower one if those above it could be prose. Fails if the file
/// could also be read from above the header.
fn choose(first_lines: &FirstLines, reader: &EdgeReader) -> Result<Option<HeaderLine>> {
    // To try a reading must leave no notes, so it has a collector of its own.
    let mut trial = EventCollector::new(reader, Outlet::Nowhere);

    let mut chosen: Option<HeaderLine> = None;
    for (index, line) in first_lines.lines.iter().enumerate() {
        let Some(header) = HeaderLine::at(index, first_lines, reader) else {
            continue;
        };

        let higher_reading = match &chosen {
            Some(higher_header) => higher_header.reading(&mut trial).ok(),
            None if index == 0 => None,
            None => first_match(first_row::FORMS, first_lines, &mut trial).ok(),
        };
        if let Some(higher_reading) = higher_reading {
            ensure!(
                is_ruled_out(&higher_reading, first_lines, &trial),
                "line {} could be a header below a title, or a row that only looks like one; if \
                 it is the header, give --delimiter or take out the lines above it, and if the \
                 file has none, give --no-header",
                line.number
            );
        }

        if !header.could_be_prose() {
            return Ok(Some(header));
        }
        chosen = Some(header);
    }
    Ok(chosen)
}

/// Whether a reading would stop the command even with any one row taken out.
fn is_ruled_out(reading: &Reading, first_lines: &FirstLines, trial: &EventCollector<'_>) -> bool {
    !trial.reader.skip_bad_rows
        && count_bad_rows(reading, first_lines, trial) >= BAD_ROWS_THAT_RULE_OUT
}

fn count_bad_rows(
    reading: &Reading,
    first_lines: &FirstLines,
    trial: &EventCollector<'_>,
) -> usize {
    let layout = &reading.layout;
    let is_event = |cells: &Cells| layout.is_event(cells, trial);
    let lines = Lines::from_slice(&first_lines.lines[reading.lines_above_rows..]);
    let mut rows = RowReader::new(lines, layout.delimiter, trial.reader.line_breaks);

    let mut cells = Cells::default();
    let mut bad_rows = 0;
    while let Ok(Some(row)) = rows.next(&mut cells, &is_event) {
        let is_bad = match row.outcome {
            // The first lines may end in the middle of a cell.
            Err(cause) => cause != UNCLOSED_QUOTE,
            Ok(()) => !layout.is_repeated_header(&cells) && !is_event(&cells),
        };
        if is_bad {
            bad_rows += 1;
        }
    }
    bad_rows
}
