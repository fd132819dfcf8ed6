//! What the readers of all formats share.

use std::borrow::Cow;
use std::collections::BTreeMap;

use anyhow::{Result, bail};

use crate::graph::normalize;
use crate::message::values::read_number;
use crate::reader::Graph;

/// The graphs in a file, by round. `None` is for edges whose round the file does not give.
pub(super) type GraphsByRound = BTreeMap<Option<u64>, Graph>;

pub(super) fn without_round(graph: Graph) -> GraphsByRound {
    GraphsByRound::from([(None, graph)])
}

/// Another tool may have respelled the labels or reordered the edges.
pub(super) fn normalize_graph(graph: &mut Graph) -> Result<()> {
    for part in graph.parts_mut() {
        for edge in part.unsorted_edges() {
            normalize_label(&mut edge.source)?;
            normalize_label(&mut edge.target)?;
        }
        for vertex in &mut part.vertices {
            normalize_label(&mut vertex.id)?;
        }
    }
    graph.consolidate();
    Ok(())
}

fn normalize_label(label: &mut String) -> Result<()> {
    if let Cow::Owned(composed) = normalize(label)? {
        *label = composed;
    }
    Ok(())
}

pub(super) fn parse_number(text: &str) -> Result<f64> {
    // We write no separators of thousands, so a comma is a spreadsheet's decimal comma.
    let comma_is_decimal = true;
    match read_number(text, comma_is_decimal) {
        Ok(number) if number.is_finite() => Ok(number),
        _ => bail!("{text:?} is not a number"),
    }
}

/// Spreadsheets and Python write `true` in their own letter cases.
pub(super) fn is_true(text: &str) -> bool {
    text.eq_ignore_ascii_case("true")
}
