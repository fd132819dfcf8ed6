//! The replies that are made for the explorer: which rounds there are, and what to draw of one.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::front::Connection;
use crate::answers::{Round, Span, add_means, attributes_json, dates_json, guarantee_json};
use crate::display::words::ERROR_BAR_CAVEAT;
use crate::graph::Schedule;
use crate::reader::{Edge, Graph};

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

/// The `top` heaviest edges and their vertices. If that is all of them, the vertices that have a
/// strength and no edge come too, up to the same number. `whole` has every category.
pub(super) fn overview(number: u64, round: &Round, whole: &Graph, top: usize) -> Value {
    let graph = round.graph();
    let edge_json = |edge| edge_json(edge, graph);
    let edges = graph.heaviest(top);
    let edge_count = graph.published_edges().count();

    let mut sizes: BTreeMap<&str, f64> = BTreeMap::new();
    for edge in &edges {
        for label in [&edge.source, &edge.target] {
            *sizes.entry(label).or_default() += edge.weight.value;
        }
    }
    let strongest = if edges.len() == edge_count && graph.has_strengths() {
        graph.strongest(top - edges.len())
    } else {
        Vec::new()
    };
    for vertex in &strongest {
        sizes.entry(&vertex.id).or_default();
    }

    let vertices = sizes
        .into_iter()
        .map(|(id, size)| vertex_json(graph, id, size));
    let mut overview = json!({
        "round": number,
        "end": round.header().and_then(|header| header.end).map(|end| end.to_string()),
        "first_round": graph.window.as_ref().map_or(1, |window| *window.start()),
        "edge_count": edge_count,
        "edges": edges.into_iter().map(edge_json).collect::<Vec<_>>(),
        "vertices": vertices.collect::<Vec<_>>(),
        "group_edges": graph.group_edges.iter().map(edge_json).collect::<Vec<_>>(),
    });
    for (key, value) in dates_json(graph.dates)
        .into_iter()
        .chain(attributes_json(graph))
    {
        overview[key] = value;
    }
    if !whole.by().is_empty() {
        overview["categories"] = whole
            .categories()
            .map(|(values, _)| json!(values))
            .collect();
    }
    overview
}

/// A vertex is as large as its strengths, or else as its edges that are drawn.
fn vertex_json(graph: &Graph, id: &str, weight_drawn: f64) -> Value {
    let listed = graph.vertex(id).into_iter();
    let strengths = listed
        .flat_map(|vertex| [vertex.strength, vertex.in_strength])
        .flatten();
    let strength: f64 = strengths.map(|strength| strength.value).sum();
    json!({ "id": id, "group": graph.group_of(id), "size": strength.max(weight_drawn) })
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
