//! Matrix Market's coordinate format, with the labels that our own files carry in comments.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::HashMap;

use anyhow::{Result, bail, ensure};

use crate::files::read::events::agreement::FileOutline;
use crate::files::read::events::collector::EventCollector;
use crate::files::read::events::text_row::{Comma, Values};
use crate::files::read::options::FormFlag;
use crate::files::read::triangle::Triangle;
use crate::files::text::{Cells, Delimiter, LineBreaks, Lines, RowReader, decode};
use crate::files::write::{MTX_BACKGROUND, MTX_VERTEX};
use crate::message::DEFAULT_WEIGHT;
use crate::message::fields::{Field, SOURCE, TARGET, WEIGHT};

const BANNER_START: &[u8] = b"%%MatrixMarket";

pub(crate) fn is_banner(line: &[u8]) -> bool {
    line.get(..BANNER_START.len())
        .is_some_and(|start| start.eq_ignore_ascii_case(BANNER_START))
}

pub(super) fn read(mut lines: Lines, collector: &mut EventCollector<'_>) -> Result<()> {
    let matrix = Matrix::open(&mut lines)?;
    collector.refuse_columns("Matrix Market")?;
    collector.accept_only(&[FormFlag::Matrix, FormFlag::UpperTriangle])?;
    collector.note_unread_partitions();
    if !collector.reader.bipartite {
        matrix.check_square()?;
    }

    if matrix.is_symmetric() {
        ensure!(
            !collector.reader.bipartite,
            "a symmetric matrix has the same vertices on both sides; leave out --bipartite"
        );
        ensure!(
            !collector.reader.directed,
            "a symmetric matrix is an undirected graph; leave out --directed"
        );
    }
    // A symmetric file holds one triangle to begin with.
    let mut triangle = (!matrix.is_symmetric()).then(|| Triangle::new(collector));

    let ignores_weight = collector.reader.columns.0[WEIGHT] == Field::Ignored;
    let has_weights = matrix.banner.has_weights && !ignores_weight;
    collector.outline = Some(FileOutline::stated(|role| role == WEIGHT && has_weights));
    matrix.read_entries(lines, |entry| match entry.values {
        Ok(mut values) => {
            let weight = values[WEIGHT].as_deref().and_then(|text| text.parse().ok());
            if let Some(triangle) = &mut triangle
                && !triangle.keeps(entry.row_to_column, weight.unwrap_or(DEFAULT_WEIGHT))
            {
                return Ok(());
            }
            if ignores_weight {
                values[WEIGHT] = None;
            }
            collector.add_row(entry.line, &values, Comma::Ambiguous, |_| None)
        }
        Err(cause) => collector.add_bad_row(entry.line, &cause),
    })?;
    if let Some(triangle) = triangle {
        triangle.finish(collector);
    }
    Ok(())
}

/// All that a file says before its first entry.
pub(crate) struct Matrix {
    banner: Banner,
    comments: Comments,
    size: Size,
}

/// One line below the size line.
pub(crate) struct MatrixEntry<'a> {
    pub line: u64,
    /// How its row compares with its column.
    row_to_column: Ordering,
    /// Its labels and weight, or why it is a bad row.
    pub values: Result<Values<'a>, String>,
}

impl Matrix {
    /// Reads up to the first entry.
    pub fn open(lines: &mut Lines) -> Result<Self> {
        let banner = match lines.next()? {
            Some(line) => Banner::parse(&decode(&line.bytes))?,
            None => Banner::parse("")?,
        };

        let mut comments = Comments::default();
        while let Some(line) = lines.next()? {
            let text = line.text()?;
            if text.starts_with('%') {
                comments.add(&text);
            } else if !text.is_empty() {
                return Ok(Self {
                    banner,
                    comments,
                    size: Size::parse(&text, line.number)?,
                });
            }
        }
        bail!("the Matrix Market file ends before its size line")
    }

    pub fn is_symmetric(&self) -> bool {
        self.banner.is_symmetric
    }

    pub fn check_square(&self) -> Result<()> {
        let [rows, columns] = self.size.shape;
        ensure!(
            rows == columns,
            "the matrix is {rows} by {columns}, and a graph's is square; if its rows and columns \
             are different kinds of vertex, give --bipartite"
        );
        Ok(())
    }

    pub fn header_field(&self, name: &str) -> Option<&String> {
        self.comments.header_fields.get(name)
    }

    /// How many entries come before those that are background edges.
    pub fn entries_before_background(&self) -> u64 {
        let background = self.comments.background_entries;
        self.size.entries.saturating_sub(background)
    }

    /// Calls `visit` with each entry, and checks that none is missing.
    pub fn read_entries(
        &self,
        lines: Lines,
        mut visit: impl FnMut(MatrixEntry<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut rows = RowReader::new(lines, Delimiter::Blanks, LineBreaks::EndRows);
        let mut cells = Cells::default();
        let mut count = 0;
        while let Some(row) = rows.next_of_any_kind(&mut cells)? {
            count += 1;
            let values = match row.outcome {
                Ok(()) => self.values(&cells),
                Err(cause) => Err(cause.into()),
            };
            visit(MatrixEntry {
                line: row.line,
                row_to_column: index_in(&cells, 0).cmp(&index_in(&cells, 1)),
                values,
            })?;
        }

        ensure!(
            count == self.size.entries,
            "it declares {} entries and holds {count}",
            self.size.entries
        );
        Ok(())
    }

    fn values<'a>(&'a self, cells: &'a Cells) -> Result<Values<'a>, String> {
        let mut values = Values::default();
        values[SOURCE] = self.label(cells, 0);
        values[TARGET] = self.label(cells, 1);
        values[WEIGHT] = cells.get(2);

        let width = if self.banner.has_weights { 3 } else { 2 };
        if cells.len() != width || values[SOURCE].is_none() || values[TARGET].is_none() {
            let [rows, columns] = self.size.shape;
            return Err(format!(
                "an entry must have {width} numbers, the first from 1 to {rows} and the second \
                 from 1 to {columns}"
            ));
        }
        Ok(values)
    }

    /// The label of the vertex whose index is in this column. With no comment, it is the index.
    fn label(&self, cells: &Cells, column: usize) -> Option<Cow<'_, str>> {
        let index = index_in(cells, column)?;
        if !(1..=self.size.shape[column]).contains(&index) {
            return None;
        }
        match self.comments.labels.get(&index) {
            Some(label) => Some(label.into()),
            None => Some(index.to_string().into()),
        }
    }
}

fn index_in(cells: &Cells, column: usize) -> Option<u64> {
    cells.get(column)?.parse().ok()
}

/// The first line, like `%%MatrixMarket matrix coordinate real general`.
struct Banner {
    is_symmetric: bool,
    has_weights: bool,
}

impl Banner {
    fn parse(line: &str) -> Result<Self> {
        let line = line.to_lowercase();
        let words: Vec<_> = line.split_whitespace().collect();
        let [
            _,
            "matrix",
            "coordinate",
            value_type @ ("real" | "double" | "integer" | "unsigned-integer" | "pattern"),
            symmetry @ ("general" | "symmetric"),
        ] = words[..]
        else {
            bail!(
                "a Matrix Market graph must be a coordinate matrix, real, integer or pattern, \
                 and general or symmetric"
            )
        };
        Ok(Self {
            is_symmetric: symmetry == "symmetric",
            has_weights: value_type != "pattern",
        })
    }
}

/// What our own files say in their comments.
#[derive(Default)]
struct Comments {
    /// Each vertex's label, by its index.
    labels: HashMap<u64, String>,
    /// How many of the last entries are background edges.
    background_entries: u64,
    /// The comments like `% round: 7`, by name.
    header_fields: HashMap<String, String>,
}

impl Comments {
    /// Another tool's comment may start as ours do, so one that makes no sense is no error.
    fn add(&mut self, comment: &str) {
        if let Some(vertex) = comment.strip_prefix(MTX_VERTEX)
            && let Some((index, label)) = vertex.split_once(' ')
            && let Ok(index) = index.parse()
            && let Ok(label) = serde_json::from_str(label)
        {
            self.labels.insert(index, label);
        } else if let Some(count) = comment.strip_prefix(MTX_BACKGROUND) {
            self.background_entries = count.parse().unwrap_or(0);
        } else if let Some(field) = comment.strip_prefix("% ")
            && let Some((name, value)) = field.split_once(": ")
            && !name.contains(' ')
        {
            self.header_fields.insert(name.into(), value.into());
        }
    }
}

/// The line that gives the matrix's rows, columns and entries.
struct Size {
    /// How many rows and columns there are.
    shape: [u64; 2],
    entries: u64,
}

impl Size {
    fn parse(text: &str, line: u64) -> Result<Self> {
        let numbers: Result<Vec<u64>, _> = text.split_whitespace().map(str::parse).collect();
        let Ok(&[rows, columns, entries]) = numbers.as_deref() else {
            bail!("line {line}: it must give the matrix's rows, columns and entries")
        };
        Ok(Self {
            shape: [rows, columns],
            entries,
        })
    }
}
