//! A release saved as GraphML, which NetworkX or Gephi may have saved again.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use quick_xml::XmlVersion;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesEnd, BytesStart, Event as XmlEvent};

use super::header;
use super::values::{GraphsByRound, is_true, parse_number};
use crate::display::escape::unescape_xml;
use crate::files::text::{Lines, decode};
use crate::files::write::{EstimateKeys, GROUP_KEY, graph_keys};
use crate::message::proto::Edge as EdgeMessage;
use crate::reader::{Discovery, Edge, Estimate, Graph, Vertex};

pub(super) fn read(mut lines: Lines) -> Result<GraphsByRound> {
    let mut text = String::new();
    while let Some(line) = lines.next()? {
        text.push_str(&decode(&line.bytes));
    }

    let mut xml = quick_xml::Reader::from_str(&text);
    xml.config_mut().expand_empty_elements = true;
    let mut parser = Parser::default();
    loop {
        match xml.read_event()? {
            XmlEvent::Start(tag) => parser.start_element(&tag)?,
            XmlEvent::Text(text) => parser.add_text(&text.xml10_content()),
            XmlEvent::GeneralRef(name) => {
                parser.add_text(&unescape(&format!("&{};", name.xml10_content()))?)
            }
            XmlEvent::End(tag) => parser.end_element(&tag)?,
            XmlEvent::Eof => break,
            _ => {}
        }
    }

    ensure!(parser.is_complete, "this is not a whole GraphML file");
    parser.finish()
}

/// A `<node>` or an `<edge>`, by its labels.
enum Element {
    Vertex { id: String },
    Edge { source: String, target: String },
}

/// Builds a graph from the tags of a GraphML file.
#[derive(Default)]
struct Parser {
    graph: Graph,
    /// The name of each `<key>`, by its id.
    key_names: BTreeMap<String, String>,
    /// The vertex or edge that is open.
    element: Option<Element>,
    element_data: Data,
    graph_data: Data,
    /// The name of the key whose text comes next.
    open_key: Option<String>,
    /// The closing `</graphml>` has been read.
    is_complete: bool,
}

impl Parser {
    fn start_element(&mut self, tag: &BytesStart<'_>) -> Result<()> {
        match tag.local_name().as_ref() {
            "key" => {
                let id = attribute(tag, "id")?;
                let name = attribute(tag, "attr.name").unwrap_or_default();
                self.key_names.insert(id, name);
            }
            "graph" => self.graph.directed = attribute(tag, "edgedefault")? == "directed",
            "node" => {
                let id = attribute(tag, "id")?;
                self.element = Some(Element::Vertex { id });
                self.element_data.0.clear();
            }
            "edge" => {
                let source = attribute(tag, "source")?;
                let target = attribute(tag, "target")?;
                self.element = Some(Element::Edge { source, target });
                self.element_data.0.clear();
            }
            "data" => {
                let key_id = attribute(tag, "key")?;
                self.open_key = self.key_names.get(&key_id).cloned();
            }
            _ => {}
        }
        Ok(())
    }

    /// A reference like `&amp;` splits a text into several pieces.
    fn add_text(&mut self, piece: &str) {
        let data = match self.element {
            Some(_) => &mut self.element_data,
            None => &mut self.graph_data,
        };
        if let Some(key) = &self.open_key {
            data.0.entry(key.clone()).or_default().push_str(piece);
        }
    }

    fn end_element(&mut self, tag: &BytesEnd<'_>) -> Result<()> {
        match (tag.local_name().as_ref(), &self.element) {
            ("node", Some(Element::Vertex { id })) => {
                self.graph.vertices.extend(self.element_data.vertex(id)?);
                self.element = None;
            }
            ("edge", Some(Element::Edge { source, target })) => {
                let edge = self.element_data.edge(source, target)?;
                self.graph.unsorted_edges().push(edge);
                self.element = None;
            }
            ("data", _) => self.open_key = None,
            ("graphml", _) => self.is_complete = true,
            _ => {}
        }
        Ok(())
    }

    fn finish(mut self) -> Result<GraphsByRound> {
        header::apply(&mut self.graph, |name| self.graph_data.trimmed(name))?;
        self.graph.set_discovery(self.graph_data.discovery()?);
        self.graph.group_edges = self.graph_data.group_edges()?;
        if !self.graph.group_edges.is_empty()
            || self
                .graph
                .vertices
                .iter()
                .any(|vertex| vertex.group.is_some())
        {
            // Other tools leave out an empty text, which is the name of the unlisted vertices'
            // group.
            for vertex in &mut self.graph.vertices {
                vertex.group.get_or_insert_default();
            }
        }
        Ok(header::by_round(self.graph, |name| {
            self.graph_data.trimmed(name)
        }))
    }
}

/// The text of an element's `<data>`, by the names of their keys.
#[derive(Default)]
struct Data(BTreeMap<String, String>);

impl Data {
    fn discovery(&self) -> Result<Option<Discovery>> {
        let threshold = self.number(graph_keys::VERTEX_THRESHOLD)?;
        let stderr = self.number(graph_keys::VERTEX_STDERR)?;
        let shards = self.number(graph_keys::SHARDS)?;
        let (Some(threshold), Some(stderr), Some(shards)) = (threshold, stderr, shards) else {
            return Ok(None);
        };
        Ok(Some(Discovery {
            threshold,
            stderr,
            shards: shards as u32,
        }))
    }

    fn group_edges(&self) -> Result<Vec<Edge>> {
        let Some(json) = self.text(graph_keys::GROUP_EDGES) else {
            return Ok(Vec::new());
        };
        let edges: Vec<EdgeMessage> =
            serde_json::from_str(&json).context("its group_edges are not a JSON list of edges")?;
        let to_edge =
            |edge: EdgeMessage| Edge::new(edge.source, edge.target, edge.weight, edge.stderr);
        Ok(edges.into_iter().map(to_edge).collect())
    }

    /// Gives `None` for a vertex that is only the end of some edge, with no strength or group.
    fn vertex(&self, id: &str) -> Result<Option<Vertex>> {
        let strength = self.estimate(EstimateKeys::STRENGTH)?;
        let out_strength = self.estimate(EstimateKeys::OUT_STRENGTH)?;
        let in_strength = self.estimate(EstimateKeys::IN_STRENGTH)?;

        let strength = strength.or(out_strength);
        let group = self.text(GROUP_KEY).filter(|name| !name.is_empty());
        if strength.is_none() && in_strength.is_none() && group.is_none() {
            return Ok(None);
        }
        Ok(Some(Vertex {
            strength,
            in_strength,
            ..Vertex::new(id, group)
        }))
    }

    fn edge(&self, source: &str, target: &str) -> Result<Edge> {
        let weight = self.estimate(EstimateKeys::WEIGHT)?;
        let background = self.trimmed("background");
        let weight = weight.context("an edge has no weight")?;
        let mut edge = Edge::new(source, target, weight.value, weight.stderr);
        edge.background = background.is_some_and(is_true);
        Ok(edge)
    }

    fn estimate(&self, keys: EstimateKeys) -> Result<Option<Estimate>> {
        let stderr = self.number(keys.stderr)?;
        let value = self.number(keys.value)?;
        Ok(value.map(|value| Estimate { value, stderr }))
    }

    fn number(&self, key: &str) -> Result<Option<f64>> {
        self.trimmed(key).map(parse_number).transpose()
    }

    fn text(&self, key: &str) -> Option<String> {
        Some(unescape_xml(self.0.get(key)?))
    }

    fn trimmed(&self, key: &str) -> Option<&str> {
        Some(self.0.get(key)?.trim())
    }
}

fn attribute(tag: &BytesStart<'_>, name: &str) -> Result<String> {
    let attribute = tag
        .try_get_attribute(name)?
        .with_context(|| format!("an element has no {name}"))?;
    let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
    Ok(unescape_xml(&value))
}
