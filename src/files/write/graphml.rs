//! GraphML, as NetworkX and Gephi read it.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::Figure;
use super::metadata::{HeaderField, fields_of_one_graph, labels_of};
use crate::display::escape::Markup;
use crate::reader::{Edge, Estimate, Graph, Snapshot};

const START_OF_FILE: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#;

/// The names of the graph's own keys that are read back.
pub(crate) mod graph_keys {
    pub const VERTEX_THRESHOLD: &str = "vertex_threshold";
    pub const VERTEX_STDERR: &str = "vertex_stderr";
    pub const SHARDS: &str = "shards";
    pub const GROUP_EDGES: &str = "group_edges";
}

/// The name of the key that holds a vertex's group.
pub(crate) const GROUP_KEY: &str = "group";

/// The names of the two keys that hold an estimate.
#[derive(Clone, Copy)]
pub(crate) struct EstimateKeys {
    pub value: &'static str,
    pub stderr: &'static str,
}

impl EstimateKeys {
    pub const WEIGHT: Self = Self {
        value: "weight",
        stderr: "stderr",
    };
    pub const STRENGTH: Self = Self {
        value: "strength",
        stderr: "strength_stderr",
    };
    pub const OUT_STRENGTH: Self = Self {
        value: "out_strength",
        stderr: "out_stderr",
    };
    pub const IN_STRENGTH: Self = Self {
        value: "in_strength",
        stderr: "in_stderr",
    };
}

pub(super) fn write(snapshot: &Snapshot, out: &mut impl Write) -> io::Result<()> {
    let graph = &snapshot.graph;
    let mut header = fields_of_one_graph(snapshot);
    header.append(&mut discovery_fields(graph));
    header.extend(group_edges_field(graph));
    let direction = if graph.directed {
        "directed"
    } else {
        "undirected"
    };

    writeln!(out, "{START_OF_FILE}")?;
    declare_keys(graph, &header, out)?;

    writeln!(out, r#"  <graph edgedefault="{direction}">"#)?;
    for field in &header {
        write_header_field(field, out)?;
    }
    for label in labels_of(graph) {
        write_vertex(graph, label, out)?;
    }
    for edge in graph.edges() {
        write_edge(edge, out)?;
    }
    writeln!(out, "  </graph>\n</graphml>")
}

/// What a cut's range needs to know of the strengths that are not listed.
fn discovery_fields(graph: &Graph) -> Vec<HeaderField> {
    let Some(discovery) = graph.ceilings.discovery else {
        return Vec::new();
    };
    let field = |name, value: Value| HeaderField { name, value };
    vec![
        field(graph_keys::VERTEX_THRESHOLD, discovery.threshold.into()),
        field(graph_keys::VERTEX_STDERR, discovery.stderr.into()),
        field(graph_keys::SHARDS, discovery.shards.into()),
    ]
}

/// GraphML has no place for edges between groups, so they go in one field, as JSON.
fn group_edges_field(graph: &Graph) -> Option<HeaderField> {
    if graph.group_edges.is_empty() {
        return None;
    }
    let to_json = |edge: &Edge| {
        json!({
            "source": edge.source,
            "target": edge.target,
            "weight": edge.weight.value,
            "stderr": edge.weight.stderr,
        })
    };
    let edges: Value = graph.group_edges.iter().map(to_json).collect();
    Some(HeaderField {
        name: graph_keys::GROUP_EDGES,
        value: edges.to_string().into(),
    })
}

fn declare_keys(graph: &Graph, header: &[HeaderField], out: &mut impl Write) -> io::Result<()> {
    for field in header {
        declare_key(field.name, "graph", type_of(&field.value), out)?;
    }

    if graph.directed {
        declare_estimate(EstimateKeys::OUT_STRENGTH, "node", out)?;
        declare_estimate(EstimateKeys::IN_STRENGTH, "node", out)?;
    } else {
        declare_estimate(EstimateKeys::STRENGTH, "node", out)?;
    }
    if graph.has_groups() {
        declare_key(GROUP_KEY, "node", "string", out)?;
    }

    declare_estimate(EstimateKeys::WEIGHT, "edge", out)?;
    for (position, measure) in graph.measures().iter().enumerate() {
        for figure in Figure::ALL {
            writeln!(
                out,
                r#"  <key id="{}" for="edge" attr.name="{}" attr.type="double"/>"#,
                key_of(position, figure),
                Markup(&figure.column_name(measure))
            )?;
        }
    }
    declare_key("background", "edge", "boolean", out)
}

/// An id cannot hold every name that a measure can have.
fn key_of(position: usize, figure: Figure) -> String {
    format!("measure_{position}_{}", figure as u8)
}

fn declare_estimate(keys: EstimateKeys, element: &str, out: &mut impl Write) -> io::Result<()> {
    declare_key(keys.value, element, "double", out)?;
    declare_key(keys.stderr, element, "double", out)
}

fn declare_key(name: &str, element: &str, type_name: &str, out: &mut impl Write) -> io::Result<()> {
    writeln!(
        out,
        r#"  <key id="{name}" for="{element}" attr.name="{name}" attr.type="{type_name}"/>"#
    )
}

fn type_of(value: &Value) -> &'static str {
    if value.is_string() {
        "string"
    } else if value.is_boolean() {
        "boolean"
    } else if value.is_u64() {
        "long"
    } else {
        "double"
    }
}

fn write_header_field(field: &HeaderField, out: &mut impl Write) -> io::Result<()> {
    let name = field.name;
    let text = match &field.value {
        Value::String(text) => text.clone(),
        number => number.to_string(),
    };
    writeln!(out, r#"    <data key="{name}">{}</data>"#, Markup(&text))
}

fn write_vertex(graph: &Graph, label: &str, out: &mut impl Write) -> io::Result<()> {
    write!(out, r#"    <node id="{}">"#, Markup(label))?;
    if let Some(vertex) = graph.vertex(label) {
        if graph.directed {
            write_estimate(EstimateKeys::OUT_STRENGTH, vertex.strength, out)?;
            write_estimate(EstimateKeys::IN_STRENGTH, vertex.in_strength, out)?;
        } else {
            write_estimate(EstimateKeys::STRENGTH, vertex.strength, out)?;
        }
    }
    if let Some(group) = graph.group_of(label) {
        write!(out, r#"<data key="{GROUP_KEY}">{}</data>"#, Markup(group))?;
    }
    writeln!(out, "</node>")
}

fn write_edge(edge: &Edge, out: &mut impl Write) -> io::Result<()> {
    let source = Markup(&edge.source);
    let target = Markup(&edge.target);
    write!(out, r#"    <edge source="{source}" target="{target}">"#)?;
    write_estimate(EstimateKeys::WEIGHT, Some(edge.weight), out)?;
    for (position, mean) in edge.means().iter().enumerate() {
        for figure in Figure::ALL {
            write_number(&key_of(position, figure), figure.of(mean), out)?;
        }
    }
    write!(out, r#"<data key="background">{}</data>"#, edge.background)?;
    writeln!(out, "</edge>")
}

fn write_estimate(
    keys: EstimateKeys,
    estimate: Option<Estimate>,
    out: &mut impl Write,
) -> io::Result<()> {
    let Some(estimate) = estimate else {
        return Ok(());
    };
    write_number(keys.value, estimate.value, out)?;
    if let Some(stderr) = estimate.stderr {
        write_number(keys.stderr, stderr, out)?;
    }
    Ok(())
}

fn write_number(key: &str, number: f64, out: &mut impl Write) -> io::Result<()> {
    write!(out, r#"<data key="{key}">{number}</data>"#)
}
