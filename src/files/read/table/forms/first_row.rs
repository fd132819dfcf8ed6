//! The forms of a table that has no usual header, which its first row settles.

use anyhow::{Result, ensure};

use super::chosen_columns;
use super::form::{Form, Reading};
use crate::files::read::columns::{self, position};
use crate::files::read::events::collector::EventCollector;
use crate::files::read::table::first_lines::FirstLines;
use crate::files::read::table::layout::{Layout, PAIR_WIDTH, RowShape, has_attributes};
use crate::files::text::{Cells, Delimiter};
use crate::message::Fields;
use crate::message::fields::{TIME, WEIGHT};
use crate::message::values::is_missing;

/// Those that the first row decides, which may be an event.
pub(super) const FORMS: &[Form] = &[
    Form {
        name: "NetworkX",
        recognize: networkx,
    },
    Form {
        name: "SNAP",
        recognize: snap,
    },
    Form {
        name: "unusual header",
        recognize: unusual_header,
    },
    Form {
        name: "edge list",
        recognize: edge_list,
    },
];

/// NetworkX's edge list, with rows like `a b {'weight': 2}`.
fn networkx(
    first_lines: &FirstLines,
    collector: &mut EventCollector<'_>,
) -> Result<Option<Reading>> {
    let line = &first_lines.first().bytes;
    let has_dictionary =
        |delimiter| Cells::of(line, delimiter).is_some_and(|row| has_attributes(&row));
    if !has_dictionary(Delimiter::TAB) && !has_dictionary(Delimiter::Blanks) {
        return Ok(None);
    }

    let delimiter = if line.contains(&b'\t') {
        Delimiter::TAB
    } else {
        Delimiter::Blanks
    };
    let layout = Layout::by_position(delimiter, RowShape::Attributes, collector)?;
    Ok(Some(Reading::from_first_line(layout)))
}

/// SNAP's edge list, whose last comment names the columns, like `# FromNodeId ToNodeId`.
fn snap(first_lines: &FirstLines, collector: &mut EventCollector<'_>) -> Result<Option<Reading>> {
    let fields = &collector.reader.columns;
    let Some(row) = FirstRow::split(first_lines, fields) else {
        return Ok(None);
    };
    let comment = first_lines.last_comment.as_deref();
    let Some(names) = comment.and_then(|comment| Cells::of(comment, row.delimiter)) else {
        return Ok(None);
    };
    if names.width() != row.cells.width() || !columns::is_header(collector.reader, &names.texts()) {
        return Ok(None);
    }

    let layout = Layout::with_header(row.delimiter, names, collector)?;
    Ok(Some(Reading::from_first_line(layout)))
}

/// A header that only `--columns` shows to be one: it asks for a column by name, or for a weight or
/// a time where the first line has words.
fn unusual_header(
    first_lines: &FirstLines,
    collector: &mut EventCollector<'_>,
) -> Result<Option<Reading>> {
    let reader = collector.reader;
    let Some(row) = FirstRow::split(first_lines, &reader.columns) else {
        return Ok(None);
    };
    let is_header =
        chosen_columns::has_names(&reader.columns) || row.has_words_for_numbers(&reader.columns);
    if reader.has_no_header || !is_header {
        return Ok(None);
    }

    Ok(Some(Reading {
        layout: Layout::with_header(row.delimiter, row.cells, collector)?,
        lines_above_rows: 1,
    }))
}

/// A plain edge list: two columns, or more if `--columns` chooses among them.
fn edge_list(
    first_lines: &FirstLines,
    collector: &mut EventCollector<'_>,
) -> Result<Option<Reading>> {
    let reader = collector.reader;
    let Some(row) = FirstRow::split(first_lines, &reader.columns) else {
        return Ok(None);
    };
    let line = first_lines.first().number;
    let width = row.cells.width();

    chosen_columns::refuse_names_without_header(reader)?;
    let starts_like_matrix = row.cells.get(0).is_some_and(|corner| corner.is_empty());
    let or_matrix = if starts_like_matrix {
        ", or give --matrix if it has a row for each source and a column for each target"
    } else {
        ""
    };
    ensure!(
        width == PAIR_WIDTH || chosen_columns::allows_unread_columns(&reader.columns),
        "line {line} has {width} columns and no header that names a source and a target, so the \
         others could be weights or times; say which with --columns, like \
         source=1,target=2,weight=3{or_matrix}"
    );

    let could_be_header = !row.cells.texts().iter().all(|cell| has_digit(cell));
    if could_be_header && !reader.has_no_header {
        collector.note(&format!(
            "no header was recognized, so line {line} is an edge; if it is a header, give its \
             names to --columns"
        ));
    }

    let layout = Layout::by_position(row.delimiter, RowShape::Exactly(width), collector)?;
    Ok(Some(Reading::from_first_line(layout)))
}

/// A table's first line, split into cells.
struct FirstRow {
    delimiter: Delimiter,
    cells: Cells,
}

impl FirstRow {
    /// Splits the line at the first delimiter that gives it every chosen column.
    fn split(first_lines: &FirstLines, fields: &Fields) -> Option<Self> {
        let line = &first_lines.first().bytes;
        let least_width = chosen_columns::least_width(fields);

        for delimiter in first_lines.delimiters_of(first_lines.first()) {
            if let Some(cells) = Cells::of(line, delimiter)
                && cells.width() >= least_width
            {
                return Some(Self { delimiter, cells });
            }
        }
        None
    }

    /// Whether a weight or a time is chosen by position, and each such cell holds a word.
    fn has_words_for_numbers(&self, fields: &Fields) -> bool {
        let mut chosen_cells = Vec::new();
        for role in [WEIGHT, TIME] {
            if let Some(column) = position(&fields.0[role])
                && let Some(cell) = self.cells.get(column)
            {
                chosen_cells.push(cell);
            }
        }
        !chosen_cells.is_empty() && chosen_cells.iter().all(|cell| is_word(cell))
    }
}

/// Whether a cell could be neither a number nor a time, not even a missing or infinite one.
fn is_word(cell: &str) -> bool {
    !is_missing(cell) && cell.parse::<f64>().is_err() && !has_digit(cell)
}

fn has_digit(cell: &str) -> bool {
    cell.contains(|character: char| character.is_ascii_digit())
}
