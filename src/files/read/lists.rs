//! Public lists: of vertices, of edges, and of vertices with their groups.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::{EdgeReader, Need, VertexTable};
use crate::files::text::{LineBreaks, Lines};
use crate::files::unpack::name_of;
use crate::graph::normalize;
use crate::message::Fields;
use crate::message::names::same_name;

/// What people call the first column of a table of groups.
const VERTEX_HEADINGS: [&str; 7] = ["vertex", "node", "nodeid", "id", "label", "name", "person"];

/// Reads a list of vertices, one label a line.
pub(crate) fn read_labels(path: &Path) -> Result<Vec<String>> {
    labels_in(path).with_context(|| name_of(path))
}

fn labels_in(path: &Path) -> Result<Vec<String>> {
    let mut lines = Lines::open(path)?;
    let mut labels = Vec::new();
    while let Some(line) = lines.next()? {
        let text = line.text()?;
        if text.is_empty() {
            continue;
        }
        let label = normalize(&text).with_context(|| format!("line {}", line.number))?;
        labels.push(label.into_owned());
    }
    Ok(labels)
}

/// The settings that say what a row's two labels mean.
#[derive(Clone, Copy)]
pub(crate) struct GraphKind {
    pub directed: bool,
    pub bipartite: bool,
}

/// Reads a list of edges, each as its source and target, in any form that events come in. Weights
/// and times are ignored.
pub(crate) fn read_pairs(path: &Path, kind: GraphKind) -> Result<Vec<(String, String)>> {
    let reader = EdgeReader {
        directed: kind.directed,
        bipartite: kind.bipartite,
        ..list_reader("weight=")
    };
    Ok(pairs_in(path, &reader)?.rows)
}

/// The rows of a table of two labels.
pub(crate) struct Pairs {
    pub rows: Vec<(String, String)>,
    /// What the reader had to assume, such as an encoding.
    pub notes: Vec<String>,
}

/// Reads a table of vertices, each with its group: the columns `vertex` and `group`, or else the
/// only two, or else the first and `group`.
pub(crate) fn read_groups(path: &Path, vertex_column: Option<&str>) -> Result<Pairs> {
    if vertex_column.is_some() {
        return group_column_in(path, vertex_column);
    }
    let by_name = list_reader("source=vertex,target=group,weight=");
    let mut table = pairs_in(path, &by_name)
        .or_else(|error| two_columns_in(path).ok_or(error))
        .or_else(|error| group_column_in(path, None).map_err(|_| error))
        .context("cannot read groups as a table of vertex,group; --levels chooses other columns")?;

    // Concatenated files repeat their header.
    table
        .rows
        .retain(|(vertex, group)| !(same_name(vertex, "vertex") && same_name(group, "group")));
    ensure!(
        !table.rows.is_empty(),
        "{}: groups lists no vertex",
        name_of(path)
    );
    Ok(table)
}

fn group_column_in(path: &Path, vertex_column: Option<&str>) -> Result<Pairs> {
    let table = VertexTable::read(path, vertex_column, &["group".into()])?;
    let rows = table.column(0);
    ensure!(
        rows.len() == table.rows.len(),
        "{}: a vertex has no group",
        name_of(path)
    );
    Ok(Pairs {
        rows,
        notes: table.notes,
    })
}

/// `None` unless the table has two columns, and its first line is clearly a row or a header.
fn two_columns_in(path: &Path) -> Option<Pairs> {
    let reader = EdgeReader {
        columns: Fields::default(),
        has_no_header: true,
        ..list_reader("weight=")
    };
    let mut table = pairs_in(path, &reader).ok()?;

    let ((first_vertex, first_group), others) = table.rows.split_first()?;
    if others.iter().any(|(_, group)| group == first_group) {
        return Some(table);
    }
    if !VERTEX_HEADINGS
        .iter()
        .any(|name| same_name(first_vertex, name))
    {
        return None;
    }
    table.rows.remove(0);
    Some(table)
}

fn list_reader(columns: &str) -> EdgeReader {
    EdgeReader {
        columns: columns.parse().expect("a valid mapping"),
        line_breaks: LineBreaks::InCells,
        time: Need::Ignored,
        contributor: Need::Ignored,
        is_list: true,
        ..EdgeReader::default()
    }
}

fn pairs_in(path: &Path, reader: &EdgeReader) -> Result<Pairs> {
    let mut rows = Vec::new();
    let report = reader.read(&[path.into()], &mut |event| {
        rows.push((event.source.into(), event.target.into()));
        Ok(())
    })?;
    Ok(Pairs {
        rows,
        notes: report.notes,
    })
}
