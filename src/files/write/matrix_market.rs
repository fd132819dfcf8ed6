//! Matrix Market, as SciPy reads it. What the format has no place for goes in comments.

use std::io::{self, Write};

use serde_json::Value;

use super::metadata::{fields_of_one_graph, labels_of};
use crate::reader::{Graph, Snapshot};

/// Starts a comment that gives a vertex's index, and its label as a JSON string.
pub(crate) const MTX_VERTEX: &str = "% vertex ";
/// Starts a comment that says how many of the last entries are background edges.
pub(crate) const MTX_BACKGROUND: &str = "% background entries at the end: ";

pub(super) fn write(snapshot: &Snapshot, out: &mut impl Write) -> io::Result<()> {
    let graph = &snapshot.graph;
    let labels = labels_of(graph);
    let symmetry = if graph.directed {
        "general"
    } else {
        "symmetric"
    };

    writeln!(out, "%%MatrixMarket matrix coordinate real {symmetry}")?;
    write_comments(snapshot, &labels, out)?;
    let size = labels.len();
    writeln!(out, "{size} {size} {}", graph.edges().len())?;
    write_entries(graph, &labels, out)
}

fn write_comments(snapshot: &Snapshot, labels: &[&str], out: &mut impl Write) -> io::Result<()> {
    for field in fields_of_one_graph(snapshot) {
        writeln!(out, "% {}: {}", field.name, field.value)?;
    }
    for (index, &label) in (1..).zip(labels) {
        writeln!(out, "{MTX_VERTEX}{index} {}", Value::from(label))?;
        if let Some(group) = snapshot.graph.group_of(label) {
            writeln!(out, "% group {index} {}", Value::from(group))?;
        }
    }

    let edges = snapshot.graph.edges();
    let background_edges = edges.iter().filter(|edge| edge.background).count();
    if background_edges > 0 {
        writeln!(out, "{MTX_BACKGROUND}{background_edges}")?;
    }
    Ok(())
}

/// Background edges come last, so that their count is enough to mark them.
fn write_entries(graph: &Graph, labels: &[&str], out: &mut impl Write) -> io::Result<()> {
    let published = graph.edges().iter().filter(|edge| !edge.background);
    let background = graph.edges().iter().filter(|edge| edge.background);

    for edge in published.chain(background) {
        let source = index_of(&edge.source, labels);
        let target = index_of(&edge.target, labels);
        let weight = edge.weight.value;
        if graph.directed {
            writeln!(out, "{source} {target} {weight}")?;
        } else {
            // A symmetric matrix lists its lower triangle.
            writeln!(out, "{target} {source} {weight}")?;
        }
    }
    Ok(())
}

/// A label's index, from 1, among the sorted labels.
fn index_of(label: &str, labels: &[&str]) -> usize {
    labels.partition_point(|&other| other <= label)
}
