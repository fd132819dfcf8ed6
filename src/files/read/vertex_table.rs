//! Public tables with a row for each vertex: of its groups at several levels, or of its position.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::{EdgeReader, Need};
use crate::files::text::LineBreaks;
use crate::files::unpack::name_of;
use crate::graph::{Attributes, normalize};
use crate::message::Fields;
use crate::message::fields::{Field, SOURCE, TARGET};

/// With no such column, the vertex is the first.
const VERTEX_COLUMN: &str = "vertex|";

/// Some columns of a table of vertices.
pub(crate) struct VertexTable {
    /// Each vertex, with its cell in each of the columns.
    pub rows: Vec<(String, Vec<String>)>,
    /// What the reader had to assume.
    pub notes: Vec<String>,
}

impl VertexTable {
    /// It takes any form that events come in. Each of `columns` may be several names between bars.
    pub fn read(path: &Path, vertex_column: Option<&str>, columns: &[String]) -> Result<Self> {
        let mut fields = Fields::none();
        fields.0[SOURCE] = Field::Named(vertex_column.unwrap_or(VERTEX_COLUMN).into());
        fields.0[TARGET] = fields.0[SOURCE].clone();
        let reader = EdgeReader {
            columns: fields,
            attributes: Attributes::named(columns, std::iter::empty()),
            line_breaks: LineBreaks::InCells,
            time: Need::Ignored,
            contributor: Need::Ignored,
            is_list: true,
            lists_vertices: true,
            ..EdgeReader::default()
        };

        let mut rows = Vec::new();
        let report = reader.read(&[path.into()], &mut |event| {
            let cell = |column: &String| {
                let text = event
                    .attributes
                    .and_then(|cells| cells.category_named(column));
                text.map(String::from)
                    .with_context(|| format!("it has no {column}"))
            };
            let cells: Vec<_> = columns.iter().map(cell).collect::<Result<_>>()?;
            rows.push((normalize(event.source)?.into_owned(), cells));
            Ok(())
        })?;
        ensure!(!rows.is_empty(), "{} lists no vertex", name_of(path));
        Ok(Self {
            rows,
            notes: report.notes,
        })
    }

    /// Each vertex with its cell in one column, unless that is empty.
    pub fn column(&self, position: usize) -> Vec<(String, String)> {
        let filled = self
            .rows
            .iter()
            .filter(|(_, cells)| !cells[position].is_empty());
        filled
            .map(|(vertex, cells)| (vertex.clone(), cells[position].clone()))
            .collect()
    }
}
