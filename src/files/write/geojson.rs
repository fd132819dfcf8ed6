//! GeoJSON by RFC 7946: a line for each row of the table, and a point or a polygon for each vertex.

use std::collections::BTreeSet;
use std::io::{self, Write};

use geo::{Coord, LineString, MultiLineString, MultiPolygon, Polygon};
use serde_json::{Map, Value, json};

use super::metadata::{header_fields, labels_of};
use super::{EstimateKeys, GROUP_KEY, OutputColumn};
use crate::geography::{Atlas, OUTSIDE, line_between, rings_of};
use crate::reader::{Graph, Snapshot, UNLISTED_LABEL};

/// The property that says whether a feature is a `flow` or a `vertex`.
const KIND_KEY: &str = "feature";
/// No category's field may take its place.
pub(super) const LABEL_KEY: &str = "vertex";

/// A file that is being written, with a feature on each line.
#[derive(Default)]
pub(super) struct GeojsonFile {
    has_feature: bool,
    /// Of the last round.
    header: Map<String, Value>,
    /// The labels that the atlas lacks, and might have had. Their features have no geometry.
    pub unplaced: BTreeSet<String>,
}

impl GeojsonFile {
    pub fn start(out: &mut impl Write) -> io::Result<Self> {
        out.write_all(br#"{"type":"FeatureCollection","features":["#)?;
        Ok(Self::default())
    }

    pub fn write(
        &mut self,
        snapshot: &Snapshot,
        columns: &[OutputColumn],
        atlas: &Atlas,
        out: &mut impl Write,
    ) -> io::Result<()> {
        let header = &snapshot.header;
        self.header = header_fields(snapshot)
            .into_iter()
            .map(|field| (field.name.into(), field.value))
            .collect();
        let name_of = |column: &OutputColumn| column.name(&header.by, &header.measures);

        for (category, part) in snapshot.graph.parts() {
            // What is drawn later lies on top.
            for label in labels_of(part) {
                let mut properties = vertex_properties(label, part);
                properties.extend(columns.iter().filter_map(|column| {
                    Some((name_of(column), column.shared_value(snapshot, category)?))
                }));
                let geometry = atlas
                    .shape(label)
                    .map(|shape| shape_json(&shape))
                    .or(atlas.position(label).map(point_json));
                if geometry.is_none() && ![OUTSIDE, UNLISTED_LABEL].contains(&label) {
                    self.unplaced.insert(label.into());
                }
                self.write_feature("vertex", properties, geometry, out)?;
            }
            for edge in part.edges() {
                let properties = columns
                    .iter()
                    .map(|column| (name_of(column), column.value(edge, snapshot, category)));
                let ends = atlas
                    .position(&edge.source)
                    .zip(atlas.position(&edge.target));
                let geometry = ends.map(|(from, to)| lines_json(&line_between(from, to)));
                self.write_feature("flow", properties.collect(), geometry, out)?;
            }
        }
        Ok(())
    }

    /// The guarantee goes in a member of its own, which other tools pass over.
    pub fn finish(self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "\n],\"hushgraph\":{}}}", Value::from(self.header))
    }

    /// Properties keep their order, which becomes that of a table's columns. Of two with one name, as a
    /// category's field may have almost any, the later stays.
    fn write_feature(
        &mut self,
        kind: &str,
        mut properties: Vec<(String, Value)>,
        geometry: Option<Value>,
        out: &mut impl Write,
    ) -> io::Result<()> {
        properties.insert(0, (KIND_KEY.into(), kind.into()));
        let mut members = Vec::new();
        for (position, (name, value)) in properties.iter().enumerate() {
            if properties[position + 1..]
                .iter()
                .all(|(later, _)| later != name)
            {
                members.push(format!("{}:{value}", json!(name)));
            }
        }
        let separator = if std::mem::replace(&mut self.has_feature, true) {
            ","
        } else {
            ""
        };
        writeln!(out, "{separator}")?;
        write!(
            out,
            r#"{{"type":"Feature","properties":{{{}}},"geometry":{}}}"#,
            members.join(","),
            geometry.unwrap_or_default()
        )
    }
}

fn vertex_properties(label: &str, graph: &Graph) -> Vec<(String, Value)> {
    let mut properties = vec![(LABEL_KEY.to_owned(), label.into())];
    properties.extend(
        graph
            .group_of(label)
            .map(|group| (GROUP_KEY.into(), group.into())),
    );
    let Some(vertex) = graph.vertex(label) else {
        return properties;
    };
    let outgoing = if graph.directed {
        EstimateKeys::OUT_STRENGTH
    } else {
        EstimateKeys::STRENGTH
    };
    for (keys, strength) in [
        (outgoing, vertex.strength),
        (EstimateKeys::IN_STRENGTH, vertex.in_strength),
    ] {
        if let Some(strength) = strength {
            properties.push((keys.value.into(), strength.value.into()));
            properties.push((keys.stderr.into(), strength.stderr.into()));
        }
    }
    properties
}

fn point_json(point: Coord) -> Value {
    json!({ "type": "Point", "coordinates": [point.x, point.y] })
}

fn lines_json(lines: &MultiLineString) -> Value {
    one_or_many("LineString", lines.iter().map(corners_json).collect())
}

pub(crate) fn shape_json(shape: &MultiPolygon) -> Value {
    let rings = |polygon: &Polygon| rings_of(polygon).map(corners_json).collect();
    one_or_many("Polygon", shape.iter().map(rings).collect())
}

fn one_or_many(kind: &str, mut parts: Vec<Value>) -> Value {
    match parts.len() {
        1 => json!({ "type": kind, "coordinates": parts.remove(0) }),
        _ => json!({ "type": format!("Multi{kind}"), "coordinates": parts }),
    }
}

fn corners_json(line: &LineString) -> Value {
    line.coords()
        .map(|corner| json!([corner.x, corner.y]))
        .collect()
}
