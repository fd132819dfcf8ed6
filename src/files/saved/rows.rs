//! Releases saved as one edge a row: Parquet, the flows of GeoJSON, or CSV that a spreadsheet may have saved again.

use std::borrow::Cow;
use std::collections::HashSet;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::attribute_columns::AttributeColumns;
use super::header;
use super::values::{GraphsByRound, is_true, parse_number, without_round};
use crate::files::read::formats::parquet::ParquetTable;
use crate::files::read::typed::{Batch, TypedTable};
use crate::files::text::{Cells, Delimiter, LineBreaks, Lines, RowReader, decode};
use crate::files::write::{BY_COLUMN, OutputColumn, unguard_formula};
use crate::message::names::same_name;
use crate::reader::{Edge, Graph};

const CELLS_DO_NOT_MATCH: &str = "its cells do not match the header";

pub(super) fn read_csv(mut lines: Lines, directed: Option<bool>) -> Result<GraphsByRound> {
    // The first comma, semicolon or tab in the header is the delimiter.
    let first_line = lines.peek_content()?.unwrap_or_default();
    let mark = first_line.iter().find(|byte| b",;\t".contains(byte));
    let delimiter = mark.map_or(Delimiter::COMMA, |&byte| Delimiter::Byte(byte));

    let mut rows = RowReader::new(lines, delimiter, LineBreaks::InCells);
    let mut cells = Cells::default();
    rows.next_of_any_kind(&mut cells)?;
    let mut table = SavedTable::new(cells.texts(), unguard_formula, directed)?;

    while let Some(row) = rows.next_of_any_kind(&mut cells)? {
        let outcome = row.outcome.map_err(anyhow::Error::msg);
        outcome
            .and_then(|()| table.add(&cells))
            .with_context(|| format!("line {}", row.line))?;
    }
    table.finish()
}

pub(super) fn read_parquet(parquet: ParquetTable, directed: Option<bool>) -> Result<GraphsByRound> {
    let names = parquet.names();
    let is_ours = |name: &String| {
        AttributeColumns::may_be_among(&names)
            || OutputColumn::FIXED
                .iter()
                .any(|ours| same_name(name, &ours.name(&[], &[])))
    };
    let used: Vec<_> = (0..names.len()).filter(|&at| is_ours(&names[at])).collect();

    let mut table = SavedTable::new(names, |label| label, directed)?;
    let mut cells = Cells::default();
    let mut read_batch = |batch: &Batch| {
        for row in 0..batch.rows {
            cells.clear();
            for &column in &used {
                cells.pad(column);
                cells.push(batch.text(column, row).unwrap_or_default().as_bytes());
            }
            let place = || format!("row {}", batch.first_row + row as u64);
            table.add(&cells).with_context(place)?;
        }
        Ok(())
    };
    for piece in 0..parquet.pieces() {
        parquet.for_each_batch(piece, &used, &mut read_batch)?;
    }
    table.finish()
}

/// In any encoding, however it is indented, and with its keys sorted or not.
pub(super) fn starts_like_geojson(first_bytes: &[u8]) -> bool {
    let marks: Vec<_> = first_bytes
        .iter()
        .copied()
        .filter(u8::is_ascii_graphic)
        .collect();
    marks.starts_with(br#"{"type":"FeatureCollection""#) || marks.starts_with(br#"{"features":["#)
}

pub(super) fn read_geojson(mut lines: Lines, directed: Option<bool>) -> Result<GraphsByRound> {
    #[derive(Deserialize)]
    struct Collection {
        features: Vec<Feature>,
    }
    #[derive(Deserialize)]
    struct Feature {
        properties: Map<String, Value>,
    }

    let mut text = String::new();
    while let Some(line) = lines.next()? {
        text.push_str(&decode(&line.bytes));
    }
    let Collection { mut features } =
        serde_json::from_str(&text).context("it is not whole GeoJSON")?;
    let is_of = |feature: &Feature, kind: &str| {
        feature
            .properties
            .get(kind)
            .is_some_and(|label| !label.is_null())
    };
    let is_ours = features
        .iter()
        .all(|feature| is_of(feature, "source") || is_of(feature, "vertex"));
    ensure!(
        is_ours,
        "it is a map, and not a saved release; give it to --zones"
    );
    features.retain(|feature| is_of(feature, "source"));
    let Some(first) = features.first() else {
        return Ok(without_round(Graph::empty(directed == Some(true))));
    };

    let names: Vec<_> = first.properties.keys().cloned().collect();
    let mut table = SavedTable::new(names.clone(), |label| label, directed)?;
    let mut cells = Cells::default();
    for (number, feature) in (1..).zip(&features) {
        cells.clear();
        for name in &names {
            match feature.properties.get(name) {
                None | Some(Value::Null) => cells.push(b""),
                Some(Value::String(text)) => cells.push(text.as_bytes()),
                Some(other) => cells.push(other.to_string().as_bytes()),
            }
        }
        table
            .add(&cells)
            .with_context(|| format!("flow {number}"))?;
    }
    table.finish()
}

/// The graphs of the rows so far.
struct SavedTable {
    names: Vec<String>,
    header: SavedColumns,
    /// Once there has been a row.
    attributes: Option<AttributeColumns>,
    /// Gives the label that a cell stands for.
    label_in: fn(&str) -> &str,
    /// What the user has said, which holds unless the rows say that they are directed.
    directed: Option<bool>,
    graphs: GraphsByRound,
}

impl SavedTable {
    fn new(names: Vec<String>, label_in: fn(&str) -> &str, directed: Option<bool>) -> Result<Self> {
        let Some(header) = SavedColumns::of(&names) else {
            bail!(
                "it is not a saved release: JSON Lines, GraphML, Matrix Market, or CSV or Parquet \
                 with the columns source,target,weight"
            )
        };
        Ok(Self {
            names,
            header,
            attributes: None,
            label_in,
            directed,
            graphs: without_round(Graph::empty(directed == Some(true))),
        })
    }

    fn add(&mut self, cells: &Cells) -> Result<()> {
        let attributes = match &mut self.attributes {
            Some(known) => known,
            unknown => unknown.insert(AttributeColumns::of(&self.names, cells, self.label_in)?),
        };
        let mut edge = self.header.edge(cells, self.label_in)?;
        edge.set_means(attributes.means(cells, &edge)?);
        let round = self.header.round(cells)?;

        let graph = self.graphs.entry(round).or_insert(Graph::empty(false));
        if graph.rows().next().is_none() {
            graph.categories.by.clone_from(&attributes.by);
            graph.measures.clone_from(&attributes.measures);
            let field = |name: &str| optional_cell(cells, column_named(&self.names, name));
            let says_directed = field("directed").is_some_and(|text| is_true(&text));
            graph.directed = says_directed || self.directed == Some(true);
            header::apply(graph, field)?;
        }
        graph
            .part_for(&attributes.category(cells))
            .unsorted_edges()
            .push(edge);
        Ok(())
    }

    fn finish(self) -> Result<GraphsByRound> {
        let looks_directed =
            |graph: &Graph| !graph.directed && graph.parts().any(|(_, part)| lists_both_ways(part));
        ensure!(
            self.directed.is_some() || !self.graphs.values().any(looks_directed),
            "it lists a pair of vertices both ways, and does not say that it is directed; give \
             --directed, or --directed=false to add the two ways up"
        );
        Ok(self.graphs)
    }
}

fn lists_both_ways(graph: &Graph) -> bool {
    let downward: HashSet<_> = graph
        .edges()
        .iter()
        .filter(|edge| edge.source > edge.target)
        .map(|edge| (&edge.target, &edge.source))
        .collect();
    let is_reversed = |edge: &Edge| downward.contains(&(&edge.source, &edge.target));
    graph.edges().iter().any(is_reversed)
}

/// The column, from 0, of each part of a released edge.
struct SavedColumns {
    width: usize,
    source: usize,
    target: usize,
    weight: usize,
    round: Option<usize>,
    stderr: Option<usize>,
    background: Option<usize>,
}

impl SavedColumns {
    fn of(names: &[String]) -> Option<Self> {
        let column = |wanted| column_named(names, wanted);
        Some(Self {
            width: names.len(),
            source: column("source")?,
            target: column("target")?,
            weight: column("weight")?,
            round: column("round"),
            stderr: column("stderr"),
            background: column("background"),
        })
    }

    fn edge(&self, cells: &Cells, label_in: fn(&str) -> &str) -> Result<Edge> {
        ensure!(cells.width() <= self.width, CELLS_DO_NOT_MATCH);
        let source = required_cell(cells, self.source)?;
        let target = required_cell(cells, self.target)?;
        let weight = required_cell(cells, self.weight)?;

        let stderr = match optional_cell(cells, self.stderr) {
            Some(text) => Some(parse_number(&text)?),
            None => None,
        };
        let mut edge = Edge::new(
            label_in(&source),
            label_in(&target),
            parse_number(&weight)?,
            stderr,
        );
        edge.background = optional_cell(cells, self.background).is_some_and(|text| is_true(&text));
        Ok(edge)
    }

    fn round(&self, cells: &Cells) -> Result<Option<u64>> {
        let Some(text) = optional_cell(cells, self.round) else {
            return Ok(None);
        };
        let round = text.parse().context("the round is not a whole number")?;
        Ok(Some(round))
    }
}

fn column_named(names: &[String], wanted: &str) -> Option<usize> {
    names
        .iter()
        .position(|name| name != BY_COLUMN && same_name(name, wanted))
}

/// An empty cell counts as none.
fn optional_cell(cells: &Cells, column: Option<usize>) -> Option<Cow<'_, str>> {
    cells.get(column?).filter(|cell| !cell.is_empty())
}

fn required_cell(cells: &Cells, column: usize) -> Result<Cow<'_, str>> {
    optional_cell(cells, Some(column)).context(CELLS_DO_NOT_MATCH)
}
