//! The replies that are made for the explorer: which rounds there are, and what to draw of one.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::front::Connection;
use crate::answers::{Round, Span, add_means, attributes_json, dates_json, guarantee_json};
use crate::display::words::ERROR_BAR_CAVEAT;
use crate::files::write::shape_json;
use crate::geography::Atlas;
use crate::graph::Schedule;
use crate::reader::{Edge, Graph, heaviest};

/// The most vertices that an overview adds for a map, and the most pairs of groups that it has.
const MAX_PLACES: usize = 10_000;
const MAX_PAIRS: usize = 257 * 257;

pub(super) fn rounds(span: Span, latest: &Round, connection: Connection) -> Value {
    let header = latest.header();
    let end_of = |round| {
        span.calendar
            .map(|calendar| calendar.end_of(round).to_string())
    };
    let length = span.calendar.map(|calendar| calendar.length);
    let seconds = length.map(|length| length.typical().as_secs_f64());
    json!({
        "stream": header.map(|header| &header.stream),
        "first": span.first,
        "latest": span.latest,
        "first_end": end_of(span.first),
        "latest_end": end_of(span.latest),
        "round_seconds": seconds,
        "calendar": header.and_then(|header| header.calendar).map(calendar_json),
        "window": header.and_then(|header| header.window),
        "directed": latest.graph().directed,
        "guarantee": header.map(guarantee_json),
        "caveat": ERROR_BAR_CAVEAT,
        "source": match connection {
            Connection::None => "file",
            Connection::Lost => "topic_out_of_reach",
            Connection::Starting | Connection::Working => "topic",
        },
    })
}

/// Enough for a page to name any round, with no zone's rules.
fn calendar_json(calendar: Schedule) -> Value {
    json!({
        "timezone": calendar.zone.name(),
        "local_start": calendar.civil_start().to_string(),
        "months": calendar.length.months().unwrap_or(0),
        "days": calendar.length.days().unwrap_or(0),
    })
}

/// What to draw of one round.
pub(super) struct Overview<'a> {
    pub number: u64,
    pub round: &'a Round,
    /// It has every category.
    pub whole: &'a Graph,
    /// The level whose groups and pairs are drawn, in place of vertices and edges.
    pub level: Option<usize>,
    pub atlas: &'a Atlas,
}

impl Overview<'_> {
    /// The `top` heaviest edges and their vertices.
    pub fn to_json(&self, top: usize) -> Value {
        let of_vertices = self.round.graph();
        let of_level = self.level.map(|level| of_vertices.of_pairs(level));
        let graph = of_level.as_ref().unwrap_or(of_vertices);
        let edge_json = |edge| edge_json(edge, graph);
        let edges = graph.heaviest(top);
        let edge_count = graph.published_edges().count();

        let mut sizes: BTreeMap<&str, f64> = BTreeMap::new();
        for edge in &edges {
            for label in [&edge.source, &edge.target] {
                *sizes.entry(label).or_default() += edge.weight.value;
            }
        }
        // A map shades every place. Elsewhere a vertex with no edge is drawn only if every edge is.
        let is_map = graph
            .labels()
            .any(|label| self.atlas.position(label).is_some());
        let room = if is_map {
            MAX_PLACES
        } else if edges.len() == edge_count {
            top - edges.len()
        } else {
            0
        };
        let strongest = if graph.has_strengths() {
            graph.strongest(room)
        } else {
            Vec::new()
        };
        for vertex in &strongest {
            sizes.entry(&vertex.id).or_default();
        }

        let vertices = sizes
            .into_iter()
            .map(|(id, size)| self.vertex_json(graph, id, size));
        let mut overview = json!({
            "round": self.number,
            "end": self.round.header().and_then(|header| header.end).map(|end| end.to_string()),
            "first_round": graph.window.as_ref().map_or(1, |window| *window.start()),
            "edge_count": edge_count,
            "edges": edges.into_iter().map(edge_json).collect::<Vec<_>>(),
            "vertices": vertices.collect::<Vec<_>>(),
            "group_edges": self.pairs().into_iter().map(edge_json).collect::<Vec<_>>(),
        });
        for (key, value) in dates_json(graph.dates)
            .into_iter()
            .chain(attributes_json(of_vertices))
        {
            overview[key] = value;
        }
        if !self.whole.by().is_empty() {
            overview["categories"] = self
                .whole
                .categories()
                .map(|(values, _)| json!(values))
                .collect();
        }
        if self.whole.has_groups() {
            overview["levels"] = json!(self.whole.level_names());
        }
        if !self.atlas.zone_names().is_empty() {
            overview["has_zones"] = true.into();
        }
        overview
    }

    /// Those of the level, or of the first. No level that lists every pair has too many.
    fn pairs(&self) -> Vec<&Edge> {
        let pairs = self.round.graph().pairs(self.level.unwrap_or(0));
        if pairs.len() <= MAX_PAIRS {
            return pairs.iter().collect();
        }
        heaviest(pairs.iter(), MAX_PAIRS, |pair| pair.weight.value)
    }

    /// A vertex is as large as its strengths, or else as its edges that are drawn.
    fn vertex_json(&self, graph: &Graph, id: &str, weight_drawn: f64) -> Value {
        let listed = graph.vertex(id).into_iter();
        let strengths = listed
            .flat_map(|vertex| [vertex.strength, vertex.in_strength])
            .flatten();
        let strength: f64 = strengths.map(|strength| strength.value).sum();
        let mut json =
            json!({ "id": id, "group": graph.group_of(id), "size": strength.max(weight_drawn) });
        if let Some(point) = self.atlas.position(id) {
            json["position"] = json!([point.x, point.y]);
        }
        // Zones are the same in every round, and have a route of their own.
        if !self.atlas.is_zone(id)
            && let Some(cell) = self.atlas.shape(id)
        {
            json["cell"] = shape_json(&cell);
        }
        json
    }
}

fn edge_json(edge: &Edge, graph: &Graph) -> Value {
    let mut json = json!({
        "source": edge.source,
        "target": edge.target,
        "weight": edge.weight.value,
        "stderr": edge.weight.stderr,
    });
    add_means(&mut json, edge, graph);
    json
}
